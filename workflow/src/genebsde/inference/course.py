"""Cells sorted by time, condition and replicate. One snapshot is the simplest case."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from genebsde.arrays import Flags, Floats, Integers
from genebsde.errors import InputError, Notice
from genebsde.experiment.checked_effects import parameter_id
from genebsde.model.network import Model
from genebsde.model.values import stated_values, with_values
from genebsde.problem import Course, snapshot_rows
from genebsde.snapshot.data import PER_CELL, Snapshot
from genebsde.snapshot.formats.table import listing

FEWEST_CELLS = 10
MOST_SNAPSHOTS = 500
SAME_TIME = 1e-9
"""As a share of the whole span: 3 × 0.1 is meant as 0.3."""


def conditions_of(snapshot: Snapshot) -> tuple[Floats, Integers]:
    """The distinct settings in order, of shape (conditions, names), and each cell's place there."""
    if snapshot.settings is None:
        return np.zeros((1, 0)), np.zeros(snapshot.cells, dtype=np.int64)
    settings, places = np.unique(snapshot.settings, axis=0, return_inverse=True)
    return settings, places.ravel()  # NumPy 2.0.0 gives them a second axis


def snapshots_of(snapshot: Snapshot) -> Iterator[tuple[dict[str, float], float | None, Integers]]:
    """Each snapshot's condition, time and cells, by condition and then by time."""
    settings, conditions = conditions_of(snapshot)
    times = np.zeros(snapshot.cells) if snapshot.times is None else snapshot.times
    for cells in snapshot_rows(times, conditions):
        condition = zip(
            snapshot.setting_names, settings[conditions[cells[0]]].tolist(), strict=True
        )
        yield dict(condition), None if snapshot.times is None else float(times[cells[0]]), cells


def measured_moments(snapshot: Snapshot) -> Floats:
    """The means and the sds, of shape (2, snapshots, species). A bin's cells are at its centre."""
    if snapshot.values is not None:
        parts = [snapshot.values[cells] for *_, cells in snapshots_of(snapshot)]
        return np.array([[p.mean(axis=0) for p in parts], [p.std(axis=0) for p in parts]])
    histograms = snapshot.marginals or ()
    means = [np.average(h.centres, weights=h.counts) for h in histograms]
    variances = [np.cov(h.centres, aweights=h.counts, ddof=0) for h in histograms]
    return np.array([[means], [np.sqrt(variances)]])


def condition_text(condition: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.10g}" for name, value in condition.items())


def row_name(snapshot: Snapshot, cell: int) -> str:
    row = f"row {cell if snapshot.rows is None else snapshot.rows[cell]}"
    return row if snapshot.files is None else f"{row} of the file in row {snapshot.files[cell]}"


def with_conditions(snapshot: Snapshot, model: Model) -> Snapshot:
    """With the model's value wherever a row sets none."""
    if snapshot.settings is None:
        return snapshot
    names = tuple(parameter_id(model, name, "--set-from") for name in snapshot.setting_names)
    usual = [stated_values(model)[name] for name in names]
    filled = np.where(np.isnan(snapshot.settings), usual, snapshot.settings)
    return replace(snapshot, settings=filled + 0.0, setting_names=names)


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
    source = snapshot.source or "the snapshot"
    if snapshot.values is None:
        sizes = [("", snapshot.cells)]
    else:
        sizes = [(_place(given, time), len(cells)) for given, time, cells in snapshots_of(snapshot)]
    place, least = min(sizes, key=lambda size: size[1])
    if least < FEWEST_CELLS:
        others = sum(cells < FEWEST_CELLS for _, cells in sizes) - 1
        advice = "Check --where, or pool replicates."
        if len(sizes) > 1:
            advice = (
                "Remove those rows with --where, or round times and doses that are meant alike."
            )
        raise InputError(
            f"Too few cells in {source}{place}: {least}, and a distribution needs at least "
            f"{FEWEST_CELLS}.{f' So it is in {others:,} more snapshots.' * bool(others)} {advice}"
        )
    if len(sizes) > MOST_SNAPSHOTS:
        raise InputError(
            f"{source} has {len(sizes):,} pairs of a time and a condition, and the limit is "
            f"{MOST_SNAPSHOTS}. Calibrate on some, and rewind the others with --calibration."
        )


def _place(condition: Mapping[str, float], time: float | None) -> str:
    when = "" if time is None else f" at time {time:.10g}"
    return when + (f" with {condition_text(condition)}" if condition else "")


def last_time(times: Floats, start_time: float) -> float:
    if times.min() < start_time:
        raise InputError(
            f"Some cells were measured at time {times.min():g}, before the start at "
            f"{start_time:g}. Give --start-time {times.min():g}, or remove them with --where."
        )
    if times.max() == start_time:
        raise InputError(
            f"Every cell was measured at the start, time {start_time:g}, so there is nothing to "
            "rewind. Check --time-column and --where, or give an earlier --start-time."
        )
    return float(times.max())


def as_measured(times: Floats, snapshot: Snapshot, start_time: float) -> Floats:
    """`times`, with each that misses a measured time only by rounding moved onto it."""
    measured = np.unique(np.asarray(snapshot.times))
    nearest = measured[np.abs(times[:, None] - measured).argmin(axis=1)]
    close = np.abs(nearest - times) <= SAME_TIME * (measured[-1] - start_time)
    return np.unique(np.where(close, nearest, times))


def set_aside(snapshot: Snapshot, times: Floats) -> tuple[Snapshot, Snapshot]:
    """The cells to use, and those that `--leave-out` names."""
    measured = np.asarray(snapshot.times)
    if len(absent := np.setdiff1d(times, measured)):
        raise InputError(
            f"--leave-out names time {absent[0]:.12g}, at which no cell was measured. The times "
            f"are {listing(f'{time:.12g}' for time in np.unique(measured))}."
        )
    left = np.isin(measured, times)
    latest = {condition_text(condition): time for condition, time, _ in snapshots_of(snapshot)}
    for condition, time in latest.items():
        if time in times:
            raise InputError(
                f"--leave-out names time {time:g}, the last{f' with {condition}' * bool(condition)}"
                ". infer looks only back from a snapshot, so leave out an earlier one."
            )
    return _only(snapshot, ~left), _only(snapshot, left)


def _only(snapshot: Snapshot, kept: Flags) -> Snapshot:
    arrays = {name: getattr(snapshot, name) for name in ("values", *PER_CELL)}
    return replace(snapshot, **{name: a[kept] for name, a in arrays.items() if a is not None})


def make_course(snapshot: Snapshot, model: Model, end_time: float) -> Course | None:
    """None if the cells are one snapshot, under the model's own values."""
    times = np.full(snapshot.cells, end_time) if snapshot.times is None else snapshot.times
    replicates = None
    if snapshot.replicates is not None and np.ptp(snapshot.replicates):
        # Numbered by name, so that neither the order of rows nor cells left out have a say.
        ranks = np.argsort(np.argsort(snapshot.replicate_names))
        replicates = np.unique(ranks[snapshot.replicates], return_inverse=True)[1]
    if snapshot.settings is None and replicates is None and not np.ptp(times):
        return None
    values, conditions = conditions_of(snapshot)
    settings = tuple(
        {
            name: value
            for name, value in zip(snapshot.setting_names, row, strict=True)
            # A derived parameter that keeps its value keeps its formula too.
            if name not in model.derived or value != stated_values(model)[name]
        }
        for row in values.tolist()
    )
    for setting in settings:
        with_values(model, setting)
    return Course(times, conditions, settings, replicates)
