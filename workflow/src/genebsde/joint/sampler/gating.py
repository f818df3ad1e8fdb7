"""Cells that pass the snapshots' gates, by rejection sampling.

A cell that fails is drawn again at the same point, with its start and its own rates. Each snapshot
is gated by itself, and between snapshots a path is that of the cell which passes at the next, or of
its ancestors.
"""

from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.experiment.design import Experiment
from genebsde.joint.sampler.coordinates import Coordinates
from genebsde.joint.start.shape import Shape
from genebsde.joint.trials.forward import Forward, Run

LEAST_PASSING = 0.004
"""Where fewer pass, the cells that came nearest stand in. They miss the snapshot, and so tell the
sampler which way to go."""
LEAST_BATCH, MOST_TRIES = 2000, 500
OF_SNAPSHOTS = {"paths", "ends", "middles", "tracks"}
"""Each snapshot chooses these for itself. A track has the gates already, as gaps."""


def run_passing(
    forward: Forward,
    space: Coordinates,
    shape: Shape,
    points: Floats,
    times: Floats | None = None,
    *,
    quiet: bool = True,
    only: int | None = None,
) -> tuple[Run, Floats]:
    """A cell at each point, and the deviates of its start. `only` gates that snapshot alone."""

    def simulated(some: Floats) -> tuple[Run, Floats]:
        deviates = shape.draw(len(some), forward.rng)
        simulate = forward.trial if quiet else forward.run
        found = simulate(space.cells(some, deviates), times), deviates
        is_spliced = forward.problem.cuts and found[0].cells.lines
        return _as_ancestors(found, forward, gated, earliest, times) if is_spliced else found

    gated = range(len(forward.targets)) if only is None else [only]
    earliest = min(gated, key=lambda index: forward.targets[index].time)
    run, deviates = simulated(points)
    if not forward.problem.cuts:
        return run, deviates
    depths = np.array([forward.depth_in_cuts(run.ends[index]) for index in gated])
    passing = 1.0
    while passing >= LEAST_PASSING and len(waiting := np.flatnonzero(depths.any(axis=0))):
        tries = min(max(len(points), LEAST_BATCH) // len(waiting), MOST_TRIES)
        more, their_deviates = simulated(points[waiting].repeat(tries, axis=0))
        passing = 0.0
        for index, own in zip(gated, depths, strict=True):
            theirs = forward.depth_in_cuts(more.ends[index]).reshape(len(waiting), tries)
            if (fails := own[waiting] > 0).any():
                passing = max(passing, float(np.mean(theirs[fails] == 0) * fails.mean()))
            better = np.flatnonzero(theirs.min(axis=1) < own[waiting])
            places, chosen = waiting[better], better * tries + theirs[better].argmin(axis=1)
            own[places] = theirs.ravel()[chosen]
            run.ends[index][places] = more.ends[index][chosen]
            if index in run.middles:
                run.middles[index][places] = more.middles[index][chosen]
            for number, moments in _guided(forward, gated, index, earliest, times).items():
                run.paths[number][places, moments] = more.paths[number][chosen, moments]
            if index == earliest:
                run, deviates = _with_cells((run, deviates), (more, their_deviates), places, chosen)
    return run, deviates


def tries_for_each(forward: Forward, coordinates: Floats) -> float:
    """About how many cells like these are simulated for each that passes."""
    if not forward.problem.cuts:
        return 1.0
    passing = min(
        np.sum(forward.depth_in_cuts(ends) == 0) for ends in forward.trial(coordinates).ends
    )
    return float(len(coordinates) / max(passing, 1))


def _as_ancestors(
    found: tuple[Run, Floats],
    forward: Forward,
    gated: Sequence[int],
    earliest: int,
    times: Floats | None,
) -> tuple[Run, Floats]:
    """Dividing cells whose paths are their own ancestors', and so refer to no other's line."""
    run, deviates = found
    own = replace(run, cells=replace(run.cells, lines=None), chosen={}, lines=None), deviates
    if run.lines is None or times is None:
        return own
    for index in gated:
        target = forward.targets[index]
        lines = run.chosen[target.condition][:, times.searchsorted(target.time)]
        for number, moments in _guided(forward, gated, index, earliest, times).items():
            run.paths[number][:, moments] = run.lines.paths[number][lines, moments]
        if index == earliest:
            own = _with_cells(own, own, np.arange(len(lines)), lines)
    return own


def _guided(
    forward: Forward, gated: Sequence[int], index: int, earliest: int, times: Floats | None
) -> dict[int, slice]:
    """By condition, the moments at which a path is that of this snapshot's cell."""
    if times is None:
        return {}
    target, seen = forward.targets[index], {forward.targets[i].condition for i in gated}
    own = [forward.targets[i].time for i in forward.targets_of(target.condition) if i in gated]
    ends = [0, *np.searchsorted(times, own[:-1], "right"), len(times)]
    unseen = set(forward.conditions) - seen if index == earliest else ()
    place = own.index(target.time)
    return {target.condition: slice(*ends[place : place + 2])} | dict.fromkeys(unseen, np.s_[:])


def _with_cells(
    ours: tuple[Run, Floats], theirs: tuple[Run, Floats], places: Integers, chosen: Integers
) -> tuple[Run, Floats]:
    """With all that the `chosen` have of their own in these `places`, but `OF_SNAPSHOTS`."""
    counts = len(ours[1]), len(theirs[1])

    def put(old: Any, new: Any) -> Any:
        if isinstance(old, np.ndarray) and old.ndim and (len(old), len(new)) == counts:
            old = old.copy()
            old[places] = new[chosen]
        elif isinstance(old, Mapping):
            return {key: put(part, new[key]) for key, part in old.items()}
        elif type(old) is tuple:
            return tuple(map(put, old, new))
        elif is_dataclass(old) and not isinstance(old, type | Experiment):
            names = {field.name for field in fields(old)} - OF_SNAPSHOTS
            return replace(old, **{n: put(getattr(old, n), getattr(new, n)) for n in names})
        return old

    return put(ours[0], theirs[0]), put(ours[1], theirs[1])
