"""Divides a data set into the cells that are fitted, rewound and scored.

Each part is a table with a row for each cell, a column `time`, and a column for each species.
"""

import re
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import numpy as np
import pandas as pd

from genebsde import read_snapshot

DUSP1_COLUMNS = {"RNA_nuc": "nuc", "RNA_cyto": "cyt"}

Parts = tuple[pd.DataFrame, pd.DataFrame]
"""The cells that may be fitted, and those that are held out."""


def split(
    measurements: Path, protocol: Mapping[str, Any], fold: str
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The cells to fit, any held-out snapshot to rewind, and the held-out cells that score."""
    own = protocol["folds"][fold]
    at, predict = own["at"], own.get("predict", [])
    parts: dict[str, Callable[..., Parts]] = {
        "egfp": lambda: _by_cell(measurements, int(fold)),
        "block": lambda: _by_series(measurements, int(fold)),
        "induction": lambda: _by_time(_read_induction(measurements), at),
        "snapmmd": lambda **task: _by_time(_read_task(measurements, **task), at),
        "yeast": lambda doses: _by_tube(measurements, doses, at, [c["dose"] for c in predict]),
        "genes": lambda: (cells := pd.read_csv(measurements).drop(columns="barcode"), cells),
    }
    fitted, held = parts[protocol["data"]](**protocol.get("select", {}))
    if "train" in protocol:
        fitted = fitted[fitted["time"].isin(protocol["train"])]
    return fitted, held[held["time"] == own.get("time")], held[held["time"].isin(at)]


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


def _by_time(cells: pd.DataFrame, scored: list[float]) -> Parts:
    held = cells["time"].isin(scored)
    return cells[~held], cells[held]


def _read_induction(table: Path) -> pd.DataFrame:
    names = {"time": "time", "Rep_num": "replicate", **DUSP1_COLUMNS}
    return pd.read_csv(table)[list(names)].rename(columns=names)


def _read_task(archive: Path, task: str, species: list[str]) -> pd.DataFrame:
    """One file has the whole times, and another those between them."""
    tables = []
    with ZipFile(archive) as files:
        for part in ("data", "data_interp_val"):
            with files.open(f"{task}_{part}.npz") as file, np.load(file) as stored:
                for time, cells in zip(stored["dts"], stored["Xs"], strict=True):
                    tables.append(pd.DataFrame(cells, columns=species).assign(time=float(time)))
    return pd.concat(tables)


def _by_tube(archive: Path, doses: list[float], scored: list[float], unseen: list[float]) -> Parts:
    """The `unseen` doses are held out, or without any, the `scored` times of the fitted ones."""
    tubes = []
    with ZipFile(archive) as files, tempfile.TemporaryDirectory() as scratch:
        for name in files.namelist():
            dose, time = map(float, re.findall(r"_(\d+(?:\.\d+)?)", name))
            tube = read_snapshot(files.extract(name, scratch), columns={"GFP": "FITC-A"})
            tubes.append(
                pd.DataFrame({"dose": dose, "time": time, "GFP": np.asarray(tube.values)[:, 0]})
            )
    cells = pd.concat(tubes).sort_values(["dose", "time"], kind="stable")
    fitted = cells[cells["dose"].isin(doses)]
    return (fitted, cells[cells["dose"].isin(unseen)]) if unseen else _by_time(fitted, scored)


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
