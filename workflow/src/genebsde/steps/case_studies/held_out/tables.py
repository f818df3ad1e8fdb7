"""The scores of all folds as tables: of each study, each row, tracked cells and the benchmark."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import pandas as pd

from genebsde.steps.case_studies.answers import (
    CELL_COLUMNS,
    FLOOR,
    INTERPOLATION,
    JOINT,
    MEASURED,
    MIDPOINT,
    MODEL_ALONE,
    NO_CHANGE,
    PUBLISHED,
    SCALING,
)
from genebsde.steps.paper.formats import Column, exact, write_table

METHODS = (JOINT, SCALING, INTERPOLATION, MODEL_ALONE, PUBLISHED, NO_CHANGE, FLOOR)
PLACE = ["study", "fold", "dose", "species", "time"]
QUESTIONS = ("between", "forecast")


def _key(method: str) -> str:
    return method.lower().replace(" ", "_")


_WORST = "Worst fold"
KEYS = {method: _key(method) for method in METHODS}
_DISTANCES = tuple(Column(key, method) for method, key in KEYS.items())
_STUDY = exact("study", "Study")
_COUNTS = (
    exact("rows", "Rows"),
    exact("held", "Hold the mean"),
    exact("undetermined", "Undetermined"),
    exact("held_or_undetermined", "Either"),
)
_WIDTHS = (
    Column("half_width_sd", "Median half-width / sd"),
    Column("mean_half_width_sd", "Mean half-width / sd"),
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
    table = pd.concat(
        pd.read_csv(file, dtype={"fold": str}).assign(study=file.parents[1].name) for file in scores
    )
    of_some_studies = ["dose", *(column.key for column in CELL_COLUMNS)]
    return table.reindex(columns=table.columns.union(of_some_studies))


def write_tables(
    scores: list[Path],
    studies: list[Path],
    rows: list[Path],
    cells: list[Path],
    benchmark: list[Path],
    reported: Mapping[str, Mapping[str, list[float]]],
) -> None:
    """`reported` has, for each task of the benchmark, other methods' scores in both QUESTIONS."""
    table = read_scores(scores)
    by_row = each_row(table)
    place = (_STUDY, exact("fold", "Fold"), exact("species", "Species"), exact("time", "Time"))
    _write(rows, (*place, *_VERDICT, *_DISTANCES, exact("dose", "Dose")), by_row)
    _write(studies, (_STUDY, *_DISTANCES, *_COUNTS, *_WIDTHS), _each_study(by_row))
    tracked = table.dropna(subset="rms_error_sd").groupby(["study", "time", "method"], sort=False)
    labels = (_STUDY, exact("time", "At (h)"), Column("method", "Method"))
    _write(cells, (*labels, *CELL_COLUMNS), tracked[[c.key for c in CELL_COLUMNS]].mean())
    others = dict.fromkeys(method for task in reported.values() for method in task)
    names = (JOINT, _WORST, *others, MIDPOINT, NO_CHANGE)
    task = (_STUDY, exact("question", "Question"))
    columns = tuple(Column(_key(name), name, ".3f") for name in names)
    _write(benchmark, (*task, *columns), pd.DataFrame(_each_task(table, reported)))


def each_row(table: pd.DataFrame) -> pd.DataFrame:
    """The joint method's answers, with a column for each method's distance."""
    table = table.dropna(subset="species")
    table = table.assign(place=table.groupby(PLACE, dropna=False).ngroup()).set_index("place")
    of = {name: table[table["method"] == name] for name in (MEASURED, *METHODS)}
    sd = of[MEASURED]["sd"].where(of[MEASURED]["sd"] > 0)  # A gene may be 0 in every cell.
    return of[JOINT].assign(
        measured_mean=of[MEASURED]["mean"],
        half_width_sd=(of[JOINT]["mean_high"] - of[JOINT]["mean_low"]) / 2 / sd,
        determined=of[JOINT]["determined"].map({True: "yes", False: "no"}),
        **{key: of[method]["wasserstein_sd"] for method, key in KEYS.items()},
    )


def _each_study(rows: pd.DataFrame) -> pd.DataFrame:
    held, undetermined = rows["mean_held"] == "yes", rows["determined"] == "no"
    studies = rows.assign(
        rows=1, held=held, undetermined=undetermined, held_or_undetermined=held | undetermined
    ).groupby("study", sort=False)
    distances, widths = studies[list(KEYS.values())].mean(), studies["half_width_sd"]
    return distances.join(studies[[c.key for c in _COUNTS]].sum()).assign(
        half_width_sd=widths.median(), mean_half_width_sd=widths.mean()
    )


def _each_task(
    table: pd.DataFrame, reported: Mapping[str, Mapping[str, list[float]]]
) -> Iterator[dict[str, object]]:
    for study, others in reported.items():
        for index, question in enumerate(QUESTIONS):
            rows = table[(table["study"] == study) & (table["question"] == question)]
            folds = rows.groupby(["fold", "method"])["wasserstein_2"].mean().unstack()
            scores = {_WORST: folds[JOINT].max(), MIDPOINT: None, **folds.mean().to_dict()}
            scores |= {method: both[index] for method, both in others.items()}
            yield {"study": study, "question": question} | {_key(m): s for m, s in scores.items()}


def _write(files: list[Path], columns: tuple[Column, ...], table: pd.DataFrame) -> None:
    cells = table.reset_index().astype(object)
    rows = [
        {column.key: None if pd.isna(row[column.key]) else row[column.key] for column in columns}
        for _, row in cells.iterrows()
    ]
    write_table(files, columns, rows)
