"""Divides a data set into the cells that are fitted, rewound and scored.

Each part is a table with a row for each cell, a column `time`, and a column for each species.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from genebsde.tabular import write_csv

DUSP1_COLUMNS = {"RNA_nuc": "nuc", "RNA_cyto": "cyt"}

Parts = tuple[pd.DataFrame, pd.DataFrame]
"""The cells that may be fitted, and those that are held out."""


def split(
    measurements: Path,
    training: Path,
    snapshot: Path,
    truth: Path,
    data: str,
    fold: str,
    train: list[float] | None,
    at: list[float],
    end: float | None,
) -> None:
    """`truth` has the held-out cells at the times `at`, and `snapshot` those at `end`, if any."""
    if data == "induction":
        fitted, held = _by_time(measurements, at)
    else:
        fitted, held = {"egfp": _by_cell, "block": _by_series}[data](measurements, int(fold))
    write_csv(training, fitted if train is None else fitted[fitted["time"].isin(train)])
    write_csv(snapshot, held[held["time"] == end])
    write_csv(truth, held[held["time"].isin(at)])


def read_tracks(workbook: Path) -> pd.DataFrame:
    """The sheet has no header: a row for each time in seconds, and a column for each cell."""
    return pd.read_excel(workbook, header=None, index_col=0)


def _by_cell(workbook: Path, seed: int) -> Parts:
    """Random halves. The fitted half loses its tracks, and the other keeps its order of cells."""
    tracks = read_tracks(workbook)
    hours = tracks.index / 3600
    rng = np.random.default_rng(seed)
    fitted, held = np.array_split(rng.permutation(tracks.to_numpy(float), axis=1), 2, axis=1)

    def table(half: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame({"time": np.repeat(hours, half.shape[1]), "protein": half.ravel()})

    return table(rng.permuted(fitted, axis=1)), table(held)


def _by_time(table: Path, scored: list[float]) -> Parts:
    names = {"time": "time", "Rep_num": "replicate", **DUSP1_COLUMNS}
    cells = pd.read_csv(table)[list(names)].rename(columns=names)
    held = cells["time"].isin(scored)
    return cells[~held], cells[held]


def read_series(table: Path) -> pd.DataFrame:
    """Unblocked cells begin the series that is blocked at their time."""
    names = {"time_index": "time", "t_TPL": "block", "conc": "dose", **DUSP1_COLUMNS}
    cells = pd.read_csv(table)[list(names)].rename(columns=names)
    cells["block"] = cells["block"].fillna(cells["time"])
    return cells


def _by_series(table: Path, block: int) -> Parts:
    cells = read_series(table)
    held = cells["block"] == block
    return cells[~held], cells[held]
