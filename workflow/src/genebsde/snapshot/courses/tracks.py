"""Cells that are seen again: rows with one label, within a condition and a replicate."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from genebsde.arrays import Integers
from genebsde.errors import InputError, Notice
from genebsde.snapshot.data import Snapshot
from genebsde.snapshot.formats.table import TEXT, Table, excerpt, typed
from genebsde.snapshot.tables.labels import factorize, read_labels, to_float
from genebsde.snapshot.tables.pooling import strata_of

_FEWEST_CELLS = 10
"""Among fewer at each time, a measured whole number could pass for a label."""
_TRIAL_ROWS = 200
_BEYOND_CHANCE = 4
"""In standard errors."""


def _within(groups: Integers, codes: Integers) -> Integers:
    return pd.factorize(groups * (codes.max() + 1) + codes)[0]


def _series(snapshot: Snapshot) -> Integers:
    """Labs number their cells from 1 in each condition and replicate."""
    return strata_of(replace(snapshot, times=None))


def with_tracks(snapshot: Snapshot) -> Snapshot:
    """With a number for each cell, in place of one for each label."""
    if (labels := snapshot.tracks) is None:
        return snapshot
    seen = _within(strata_of(snapshot), labels)
    if (again := pd.Series(seen).duplicated().to_numpy()).any():
        second = int(again.argmax())
        first, rows, files = int(np.argmax(seen == seen[second])), snapshot.rows, snapshot.files
        places = [
            f"row {np.asarray(rows)[at]}"
            + ("" if files is None else f" of the file in row {files[at]}")
            for at in (first, second)
        ]
        when = "" if snapshot.times is None else f" at time {snapshot.times[second]:g}"
        raise InputError(
            f"The cell {excerpt(snapshot.track_names[labels[second]])!r} is seen twice{when} in "
            f"{snapshot.source}: in {places[0]} and in {places[1]}. Give each cell a label of its "
            "own, or name the column that tells them apart with --time-column, --condition or "
            "--replicate."
        )
    tracks = _within(_series(snapshot), labels)
    names = np.array(snapshot.track_names, object)[labels[np.unique(tracks, return_index=True)[1]]]
    return replace(snapshot, tracks=tracks, track_names=tuple(names))


def identifiers(table: Table, cells: Snapshot, used: Collection[int]) -> dict[str, np.ndarray]:
    """The other columns that could name each of the table's `cells`, with their values."""
    positions = np.searchsorted(table.rows, np.asarray(cells.rows))
    trial = table.picked(positions[strata_of(cells) == 0][:_TRIAL_ROWS])
    found = {}
    for column, name in list(enumerate(table.names))[table.annotations_from :]:
        if column in used or not name or name.startswith("Unnamed: "):
            continue
        codes, distinct = factorize(trial(column))
        if len(distinct) == len(codes) and not any(to_float(cell) % 1 > 0 for cell in distinct):
            found[name] = table.load(column)[positions].astype(TEXT)
    return found


def with_recurring_labels(
    cells: Snapshot, columns: Mapping[str, np.ndarray], label: str
) -> Snapshot:
    """Fixed cells are numbered afresh at each time too, so labels that recur are tracks only if
    the cells of one label also resemble each other.
    """
    if not columns:
        return cells
    strata, series = strata_of(cells), _series(cells)
    sizes = np.bincount(strata)
    times = np.bincount(series[np.unique(strata, return_index=True)[1]])[series]
    repeated, doubts = times > 1, []
    for name, values in columns.items() if repeated.any() and sizes.mean() >= _FEWEST_CELLS else ():
        codes, names = read_labels(values)
        tracks = _within(series, codes)
        seen = np.bincount(tracks)[tracks]
        if _within(strata, codes).max() + 1 < len(codes) or np.mean(seen[repeated] > 1) < 0.5:
            continue
        recur, option = (
            f"The labels in column {name!r} of {label} recur",
            typed("--cell-column", name),
        )
        if _resemble(cells, strata, tracks):
            message = (
                f"{recur}, and rows with one label resemble each other, so they are taken as one "
                f"cell seen again. Give {option} to confirm that, or else remove the column."
            )
            return _noted(replace(cells, tracks=codes, track_names=tuple(names)), message)
        if np.all(seen == times):
            doubts.append(
                f"{recur} at every time, but their values are unrelated, so each row is taken as "
                f"another cell. If they are the same cells seen again, give {option}."
            )
    return _noted(cells, doubts[0]) if doubts else cells


def _noted(cells: Snapshot, message: str) -> Snapshot:
    return replace(cells, warnings=(*cells.warnings, Notice("snapshot_notice", message)))


def _resemble(cells: Snapshot, strata: Integers, tracks: Integers) -> bool:
    """Whether a species' ranks in its snapshots are correlated along the tracks, beyond chance."""
    ranks = pd.DataFrame(cells.values).groupby(strata).rank(pct=True)
    ranks -= ranks.groupby(strata).transform("mean")
    products = ((ranks.groupby(tracks).sum() ** 2).sum() - (ranks**2).sum()) / 2
    lengths = np.bincount(tracks)
    return bool(
        np.any(products > _BEYOND_CHANCE * ranks.var() * np.sqrt(lengths @ (lengths - 1) / 2))
    )
