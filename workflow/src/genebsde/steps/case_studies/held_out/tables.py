"""The scores of all folds as tables: of each study, each row, and each tracked cell."""

from pathlib import Path

import pandas as pd

from genebsde.steps.case_studies.answers import (
    CELL_COLUMNS,
    INTERPOLATION,
    JOINT,
    MEASURED,
    MODEL_ALONE,
    NO_CHANGE,
    PUBLISHED,
    SCALING,
)
from genebsde.steps.case_studies.held_out.scores import FLOOR
from genebsde.steps.paper.formats import Column, exact, write_table

METHODS = (JOINT, SCALING, INTERPOLATION, MODEL_ALONE, PUBLISHED, NO_CHANGE, FLOOR)
PLACE = ["study", "fold", "species", "time"]

_KEYS = {method: method.lower().replace(" ", "_") for method in METHODS}
_DISTANCES = tuple(Column(key, method) for method, key in _KEYS.items())
_STUDY = exact("study", "Study")
_COUNTS = (
    exact("rows", "Rows"),
    exact("held", "Hold the mean"),
    exact("undetermined", "Undetermined"),
    exact("held_or_undetermined", "Either"),
)
_VERDICT = (
    Column("measured_mean", "Measured mean", ".1f"),
    Column("mean", "Inferred", ".1f"),
    Column("mean_low", "95% low", ".1f"),
    Column("mean_high", "95% high", ".1f"),
    Column("mean_held", "Holds it"),
    Column("determined", "Determined"),
)


def read_scores(scores: list[Path]) -> pd.DataFrame:
    """Each file lies in the folder <study>/<fold>."""
    return pd.concat(
        pd.read_csv(file, dtype={"fold": str}).assign(study=file.parents[1].name) for file in scores
    )


def write_tables(
    scores: list[Path], studies: list[Path], rows: list[Path], cells: list[Path]
) -> None:
    table = read_scores(scores)
    each_row = _each_row(table)
    place = (_STUDY, exact("fold", "Fold"), exact("species", "Species"), exact("time", "Time"))
    _write(rows, (*place, *_VERDICT, *_DISTANCES), each_row)
    _write(studies, (_STUDY, *_DISTANCES, *_COUNTS), _each_study(each_row))
    tracked = table.dropna(subset="rms_error_sd").groupby(["study", "time", "method"], sort=False)
    labels = (_STUDY, exact("time", "At (h)"), Column("method", "Method"))
    _write(cells, (*labels, *CELL_COLUMNS), tracked[[c.key for c in CELL_COLUMNS]].mean())


def _each_row(table: pd.DataFrame) -> pd.DataFrame:
    of = {name: table[table["method"] == name].set_index(PLACE) for name in (MEASURED, *METHODS)}
    return of[JOINT].assign(
        measured_mean=of[MEASURED]["mean"],
        determined=of[JOINT]["determined"].map({True: "yes", False: "no"}),
        **{key: of[method]["wasserstein_sd"] for method, key in _KEYS.items()},
    )


def _each_study(rows: pd.DataFrame) -> pd.DataFrame:
    held, undetermined = rows["mean_held"] == "yes", rows["determined"] == "no"
    studies = rows.assign(
        rows=1, held=held, undetermined=undetermined, held_or_undetermined=held | undetermined
    ).groupby("study", sort=False)
    return studies[list(_KEYS.values())].mean().join(studies[[c.key for c in _COUNTS]].sum())


def _write(files: list[Path], columns: tuple[Column, ...], table: pd.DataFrame) -> None:
    cells = table.reset_index().astype(object)
    rows = [
        {column.key: None if pd.isna(row[column.key]) else row[column.key] for column in columns}
        for _, row in cells.iterrows()
    ]
    write_table(files, columns, rows)
