"""The detectors' limits in each snapshot: those that a file shows, and any pile-up at an end."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.errors import Notice
from genebsde.inference.course import snapshots_of
from genebsde.inference.roles import Roles
from genebsde.problem import NOTABLE_SHARE, Limits, Problem
from genebsde.snapshot.data import Snapshot
from genebsde.snapshot.formats.saturation import ends_in_pile, piles_at_top

SIDES = (1, -1)
LOWEST_SHARE = 0.02
"""Other dyes smear the limit of a compensated channel. It is put below all but this share of the
saturated events, and every cell is clipped there."""


def with_limits(problem: Problem, cells: Snapshot, roles: Roles) -> Problem:
    """`cells` are those of the problem, in molecules."""
    if cells.values is None:
        return _with_last_bins(problem)
    flags, spillover = saturation(cells)
    places, values, limits = roles.observed_places, cells.values.copy(), {}
    response = spillover * roles.scale[places, None] / roles.scale[places]
    for index, (*_, rows) in enumerate(snapshots_of(cells)):
        if flags[rows].any():
            readings, own = values[rows] @ response, flags[rows]
            high, low = (side * _lowest(side * readings, own == side) for side in SIDES)
            shares = np.mean([readings <= low, readings >= high], axis=1)
            limits[index] = Limits(response, low, high, shares)
            values[rows] = limits[index].clipped(values[rows])
    return replace(problem, values=values, limits=limits) if limits else problem


def saturation(cells: Snapshot) -> tuple[Integers, Floats]:
    """`Snapshot.saturated` and `spillover` for each species, with the pile-ups in its values."""
    values = np.asarray(cells.values)
    flags, spillover = np.zeros(values.shape, np.int64), np.eye(values.shape[1])
    if cells.saturated is not None and cells.spillover is not None:
        ours = [i for i, name in enumerate(cells.species) if name in cells.detectors]
        theirs = [cells.detectors.index(cells.species[i]) for i in ours]
        flags[:, ours] = cells.saturated[:, theirs]
        if flags.any():
            spillover[np.ix_(ours, ours)] = cells.spillover[np.ix_(theirs, theirs)]
    samples = list(_samples(cells))
    for column, side in np.ndindex(values.shape[1], len(SIDES)):
        own = SIDES[side] * values[:, column]
        # A limit that one sample shows also holds in those with too few cells there to show it.
        piles = {own[rows].max() for rows in samples if piles_at_top(own[rows])}
        for rows in samples if piles else ():
            if (top := own[rows].max()) in piles:
                flags[rows[own[rows] == top], column] = SIDES[side]
    return flags, spillover


def clipped_like(ours: Floats, measured: Floats) -> Floats:
    """One species, clipped at any end at which the `measured` cells pile up."""
    high, low = (
        s * ((s * measured).max() if piles_at_top(s * measured) else np.inf) for s in SIDES
    )
    return np.clip(ours, low, high)


def limit_notices(problem: Problem, is_joint: bool) -> Iterator[Notice]:
    facts = []
    for column, place in enumerate(problem.observed):
        name = problem.model.species_ids[place]
        # Cells with no molecules are no news, unless noise was cut off there.
        floor = -np.inf if problem.effects.noise_sd.get(name) else 0.0
        for side, words in enumerate(("bottom", "top")):
            found = [
                (limits.shares[side, column], end)
                for limits in problem.limits.values()
                if floor < (end := (limits.low, limits.high)[side][column]) < np.inf
            ]
            share, end = max(found, default=(0.0, 0.0))
            if share >= NOTABLE_SHARE:
                shown = end * problem.effects.scale[name] + problem.effects.offset[name]
                most = "up to " * (len(found) > 1)
                facts.append(f"{most}{share:.0%} at the {words} of {name} ({shown:.6g})")
    if facts:
        yield Notice(
            "snapshot_notice",
            f"The cells pile up, as at a detector's limit: {' and '.join(facts)}. "
            + (
                "The simulated cells are clipped alike, and the answer is of the true amounts. "
                "Beyond the limit it rests on the model alone."
                if is_joint
                else "The paper's method uses them as recorded, which understates the spread. "
                "Use --method joint."
            ),
        )


def _samples(cells: Snapshot) -> Iterator[Integers]:
    """The cells that were surely recorded with one gain."""
    labels = [own for own in (cells.files, cells.replicates) if own is not None]
    for *_, rows in snapshots_of(cells):
        keys = labels[0][rows] if labels else 0 * rows
        yield from (rows[keys == key] for key in np.unique(keys))


def _lowest(readings: Floats, saturated: np.ndarray) -> Floats:
    columns = (own[flags] for own, flags in zip(readings.T, saturated.T, strict=True))
    return np.array(
        [np.quantile(own, LOWEST_SHARE, method="lower") if len(own) else np.inf for own in columns]
    )


def _with_last_bins(problem: Problem) -> Problem:
    """A histogram's last bin may hold all that lay beyond it."""
    high, shares = np.full(len(problem.observed), np.inf), np.zeros((2, len(problem.observed)))
    for column, histogram in enumerate(problem.marginals or ()):
        last, widths = np.flatnonzero(histogram.counts)[-1], np.diff(histogram.edges)
        if ends_in_pile((histogram.counts * widths[last] / widths)[: last + 1]):
            high[column] = histogram.centres[last]
            shares[1, column] = histogram.counts[last] / histogram.counts.sum()
    limits = Limits(np.eye(len(high)), np.full(len(high), -np.inf), high, shares)
    return replace(problem, limits={0: limits}) if np.isfinite(high).any() else problem
