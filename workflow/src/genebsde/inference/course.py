"""Cells sorted by time, condition and replicate. One snapshot is the simplest case."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from genebsde.arrays import Flags, Floats, Integers
from genebsde.errors import InputError, Notice
from genebsde.experiment.checked_effects import parameter_id
from genebsde.experiment.design import Condition, Named, condition_text
from genebsde.model.network import Model, unused_id
from genebsde.problem import Course
from genebsde.snapshot.courses.windows import (
    FEWEST_CELLS,
    MOST_SNAPSHOTS,
    frame_rows,
    middle_time,
    snapshot_rows,
)
from genebsde.snapshot.data import PER_CELL, Snapshot
from genebsde.snapshot.formats.table import listing
from genebsde.snapshot.tables.labels import to_float

FEWEST_TRACKS = 5
"""Fewer cannot show how much cells differ."""
SAME_TIME = 1e-9
"""As a share of the whole span: 3 × 0.1 is meant as 0.3."""


def conditions_of(snapshot: Snapshot) -> tuple[list[Named], Integers]:
    """The distinct conditions, by label and then by value, and each cell's place among them."""
    parts = [part for part in (snapshot.conditions, snapshot.settings) if part is not None]
    if not parts:
        return [{}], np.zeros(snapshot.cells, dtype=np.int64)
    table, places = np.column_stack(parts), np.zeros(snapshot.cells, dtype=np.int64)
    for column in table.T:  # far faster than sorting whole rows
        distinct, codes = np.unique(column, return_inverse=True)
        _, firsts, places = np.unique(places * len(distinct) + codes, True, True)
    names: Sequence[str] = snapshot.setting_names
    values = table[firsts].tolist()
    if snapshot.conditions is not None:
        names = (snapshot.condition_column, *names)
        values = [[snapshot.condition_names[int(code)], *rest] for code, *rest in values]
    return [dict(zip(names, row, strict=True)) for row in values], places


def snapshots_of(
    snapshot: Snapshot, pooled: bool = True
) -> Iterator[tuple[Named, float | None, Integers]]:
    """Each snapshot's condition, time and cells, by condition and then by time.

    Unless they are `pooled` as the fit has them, each is one frame.
    """
    conditions, places = conditions_of(snapshot)
    times = np.zeros(snapshot.cells) if snapshot.times is None else snapshot.times
    tracked = snapshot.tracks is not None
    for cells in snapshot_rows(times, places, tracked) if pooled else frame_rows(times, places):
        time = None if snapshot.times is None else middle_time(times[cells])
        yield dict(conditions[places[cells[0]]]), time, cells


def measured_moments(snapshot: Snapshot) -> Floats:
    """The means and the sds, of shape (2, snapshots, species). A bin's cells are at its centre."""
    if snapshot.values is not None:
        parts = [snapshot.values[cells] for *_, cells in snapshots_of(snapshot)]
        return np.array([[p.mean(axis=0) for p in parts], [p.std(axis=0) for p in parts]])
    histograms = snapshot.marginals or ()
    means = [np.average(h.centres, weights=h.counts) for h in histograms]
    variances = [np.cov(h.centres, aweights=h.counts, ddof=0) for h in histograms]
    return np.array([[means], [np.sqrt(variances)]])


def row_name(snapshot: Snapshot, cell: int) -> str:
    row = f"row {cell if snapshot.rows is None else snapshot.rows[cell]}"
    return row if snapshot.files is None else f"{row} of the file in row {snapshot.files[cell]}"


def with_conditions(snapshot: Snapshot, model: Model) -> Snapshot:
    """With each parameter under its id."""
    if snapshot.settings is None:
        return snapshot
    names = tuple(parameter_id(model, name, "--set-from") for name in snapshot.setting_names)
    column = snapshot.condition_column and unused_id(snapshot.condition_column, {*names})
    settings = snapshot.settings + 0.0  # -0 is the dose 0
    return replace(snapshot, settings=settings, setting_names=names, condition_column=column)


def without_levels(snapshot: Snapshot, model: Model) -> Snapshot:
    """Less the column of any input that is no longer a count, since the options give its level."""
    kept = [i for i, name in enumerate(snapshot.species) if name in model.species_ids]
    if len(kept) == len(snapshot.species):
        return snapshot
    names = listing(name for name in snapshot.species if name not in model.species_ids)
    if not kept:
        raise InputError(f"Only {names} was measured, and the options set it. Add another species.")
    message = f"The column for {names} is not used, since the options give its level."
    return replace(
        snapshot,
        species=tuple(snapshot.species[i] for i in kept),
        columns=tuple(snapshot.columns[i] for i in kept),
        values=None if snapshot.values is None else snapshot.values[:, kept],
        marginals=snapshot.marginals and tuple(snapshot.marginals[i] for i in kept),
        warnings=(*snapshot.warnings, Notice("snapshot_notice", message)),
    )


def check_cells(snapshot: Snapshot) -> None:
    """Times are pooled as needed, and conditions never."""
    source = snapshot.source or "the snapshot"
    conditions, places = conditions_of(snapshot) if snapshot.values is not None else ([{}], None)
    if len(conditions) > MOST_SNAPSHOTS:
        raise InputError(
            f"{source} has {len(conditions):,} conditions, and the limit is {MOST_SNAPSHOTS}. "
            "Round doses that are meant alike, or give a value of each cell with --per-cell."
        )
    sizes = np.array([snapshot.cells]) if places is None else np.bincount(places)
    fewest, what, needs = FEWEST_CELLS, "cells", "a distribution needs"
    if snapshot.tracks is not None and places is not None and sizes.min() >= FEWEST_CELLS:
        sizes = np.bincount(places[np.unique(snapshot.tracks, return_index=True)[1]])
        fewest, what, needs = FEWEST_TRACKS, "tracked cells", "their differences need"
    if sizes.min() < fewest:
        given, others = conditions[sizes.argmin()], (sizes < fewest).sum() - 1
        advice = "Check --where, or pool replicates."
        if len(sizes) > 1:
            advice = "Remove those rows with --where, or round doses that are meant alike."
        raise InputError(
            f"Too few {what} in {source}{f' with {condition_text(given)}' * bool(given)}: "
            f"{sizes.min()}, and {needs} at least {fewest}."
            f"{f' So it is under {others:,} more conditions.' * bool(others)} {advice}"
        )


def last_time(times: Floats, start_time: float) -> float:
    if times.min() < start_time:
        raise InputError(
            f"Some cells were measured at time {times.min():g}, before the start at "
            f"{start_time:g}. Give --start-time {times.min():g}, or remove them with --where."
        )
    if times.max() == start_time:
        raise InputError(
            f"Every cell was measured at the start, time {start_time:g}, so there is nothing to "
            "rewind. Check --time-column, --where and --leave-out, or give an earlier --start-time."
        )
    return float(times.max())


def as_measured(times: Floats, snapshot: Snapshot, start_time: float) -> Floats:
    """`times`, with each that misses a measured time only by rounding moved onto it."""
    measured = np.unique(np.asarray(snapshot.times))
    nearest = measured[np.abs(times[:, None] - measured).argmin(axis=1)]
    close = np.abs(nearest - times) <= SAME_TIME * (measured[-1] - start_time)
    return np.unique(np.where(close, nearest, times))


def label_among(value: Any, labels: Sequence[str]) -> str | None:
    """The label that is meant. A config or a table may have made 2.0 of 2."""
    text = str(value).strip()
    alike = (label for label in labels if to_float(label) == to_float(text))
    return text if text in labels else next(alike, None)


def number_for(option: str, value: Any) -> float:
    number = math.nan if "," in str(value) else to_float(str(value))  # 1,2 may be two doses
    if not math.isfinite(number):
        advice = (
            "Repeat the option for each value." if "," in str(value) else "Give a number alone."
        )
        raise InputError(f"{option} must be a finite number, not {value!r}. {advice}")
    return number + 0.0


def set_aside(
    snapshot: Snapshot, times: Floats, conditions: Sequence[Mapping[str, Any]], model: Model
) -> tuple[Snapshot, Snapshot | None]:
    """The cells to use, and those that `--leave-out` names."""
    if not len(times) and not conditions:
        return snapshot, None
    measured = np.zeros(snapshot.cells) if snapshot.times is None else snapshot.times
    if len(absent := np.setdiff1d(times, measured)):
        raise InputError(
            f"--leave-out names time {absent[0]:.12g}, at which no cell was measured. The times "
            f"are {listing(f'{time:.12g}' for time in np.unique(measured))}."
        )
    left = np.isin(measured, times)
    for given in conditions:
        left |= _under(snapshot, given, model)
    if left.all():
        raise InputError("--leave-out sets aside every cell, and leaves none to fit. Name less.")
    for condition, time, cells in snapshots_of(aside := _only(snapshot, left), pooled=False):
        if len(cells) < FEWEST_TRACKS:
            place = "" if time is None else f" at time {time:.10g}"
            place += f" with {condition_text(condition)}" * bool(condition)
            raise InputError(
                f"Too few cells are left out{place}: {len(cells)}, and a score needs at least "
                f"{FEWEST_TRACKS}. Give --leave-out another, or remove those rows with --where."
            )
    return _only(snapshot, ~left), aside


def _under(snapshot: Snapshot, given: Mapping[str, Any], model: Model) -> Flags:
    """The cells of every condition that has these values."""
    conditions, places = conditions_of(snapshot)
    matches = np.ones(len(conditions), dtype=bool)
    for key, value in given.items():
        name = key if key in conditions[0] else model.aliases.get(key, key)
        if name not in conditions[0]:
            raise InputError(
                f"--leave-out names {key!r}, which is not what tells the conditions apart"
                + (f": {listing(conditions[0])}." if conditions[0] else ".")
                + " Name a parameter of --set-from, or the column of --condition."
            )
        own = [condition[name] for condition in conditions]
        if name == snapshot.condition_column:
            matches &= np.array(own) == label_among(value, snapshot.condition_names)
        else:
            matches &= np.isclose(own, number_for(f"--leave-out {key}", value), SAME_TIME, 0.0)
    if not matches.any():
        raise InputError(
            f"--leave-out names {condition_text(given)}, under which no cell was measured. The "
            f"conditions are {listing(f'({condition_text(c)})' for c in conditions)}. For one "
            "without cells, use --predict."
        )
    return matches[places]


def _only(snapshot: Snapshot, kept: Flags) -> Snapshot:
    arrays = {name: getattr(snapshot, name) for name in ("values", *PER_CELL)}
    return replace(snapshot, **{name: a[kept] for name, a in arrays.items() if a is not None})


def make_course(
    snapshot: Snapshot, conditions: tuple[Condition, ...], end_time: float
) -> Course | None:
    """None if the cells are one snapshot, under the model's own values."""
    if snapshot.values is None:  # histograms have no rows
        alone = conditions == (Condition(),)
        return None if alone else Course(np.zeros(0), np.zeros(0, dtype=np.int64), conditions)
    times = np.full(snapshot.cells, end_time) if snapshot.times is None else snapshot.times
    replicates = None
    if snapshot.replicates is not None and np.ptp(snapshot.replicates):
        # Numbered by name, so that neither the order of rows nor cells left out have a say.
        ranks = np.argsort(np.argsort(snapshot.replicate_names))
        replicates = np.unique(ranks[snapshot.replicates], return_inverse=True)[1]
    if conditions == (Condition(),) and replicates is None and not np.ptp(times):
        return None
    return Course(times, conditions_of(snapshot)[1], conditions, replicates, snapshot.tracks)
