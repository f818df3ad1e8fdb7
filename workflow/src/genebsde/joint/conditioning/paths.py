"""Paths that pass through the measured cells."""

from collections.abc import Sequence

import numpy as np

from genebsde.arrays import Flags, Floats, Integers
from genebsde.joint.conditioning.ensemble import Ensemble
from genebsde.joint.conditioning.transport import balance, pair, resample
from genebsde.joint.fitting.conservation import Ties, find_ties, possible_changes

# Rounding a shift adds variance, which a species that varies less than this cannot afford.
LEAST_SHIFTED_SD = 3.0


def share_out(cells: int, samples: int, rng: np.random.Generator) -> Integers:
    """The measured cell for each sample: all equally often, as nearly as can be."""
    rounds = [rng.permutation(cells) for _ in range(-(-samples // cells))]
    return np.concatenate(rounds)[:samples]


def condition(
    ensemble: Ensemble, targets: Sequence[int], sources: Sequence[Integers]
) -> tuple[Integers, list[Integers]]:
    """Paths under one condition, and for each of its `targets` the cell that each passes through.

    The paths are reweighted to the first snapshot. At every snapshot they are then paired with its
    `sources` by transport, and shifted to close the last gap. Histograms have no cells to pass
    through, so for them the paths are only reweighted.
    """
    scorer, forward = ensemble.scorer, ensemble.scorer.forward
    first = forward.targets[targets[0]]
    weights = balance(ensemble.sight(targets[0]).features, scorer.means[targets[0]])
    chosen = forward.rng.permutation(resample(weights, len(sources[0]), forward.rng))
    simulated = ensemble.run.paths[first.condition]
    paths = simulated[chosen]
    if not first.paired:
        return paths, list(sources)

    changes = possible_changes(forward.problem.model)
    level = paths[:, ensemble.moment(first.time)].mean(axis=0)
    order = sorted(
        range(len(level)),
        key=lambda i: (i not in first.observed, np.abs(changes[:, i]).max(), level[i]),
    )
    ties = find_ties(changes, order)
    partners = [
        _pass_through(ensemble, paths, chosen, ties, target, cells, target == targets[0])
        for target, cells in zip(targets, sources, strict=True)
    ]
    moments = [ensemble.moment(forward.targets[target].time) for target in targets]
    _carry_between(paths, simulated[:, moments][chosen], moments, ensemble.times, ties, forward.rng)
    return paths, partners


def _pass_through(
    ensemble: Ensemble,
    paths: Integers,
    chosen: Integers,
    ties: Ties,
    index: int,
    sources: Integers,
    rewinding: bool,
) -> Integers:
    """Shift `paths` at the snapshot's time, and if `rewinding` before it. Returns their cells."""
    forward, features = ensemble.scorer.forward, ensemble.scorer.features[index]
    target, sight = forward.targets[index], ensemble.sight(index)
    ours, theirs = features.sphere(sight.ends[chosen]), features.sphere(target.cells[sources])
    sources = sources[pair(theirs, ours, forward.rng)]
    cells, last = target.cells[sources], ensemble.moment(target.time)
    gap, counted = features(cells) - sight.features[chosen], np.array(target.observed)[target.exact]
    moments = range(0 if rewinding else last, last + 1)
    bridge = sight.bridge(ensemble.run.paths[target.condition][:, moments.start : moments.stop])
    for moment, slopes in zip(moments, np.moveaxis(bridge, 1, 0), strict=True):
        states, shift = paths[:, moment], gap @ slopes
        movable = states.std(axis=0) >= LEAST_SHIFTED_SD
        if moment == last:
            movable[counted] = True
            shift[:, counted] = cells[:, target.exact] - states[:, counted]
        paths[:, moment] = _shifted(states, shift, movable, ties)
    paths[:, last, counted] = cells[:, target.exact]
    return sources


def neighbour_weights(times: Floats, measured: Floats) -> Floats:
    """Shape (times, measured): the say of each snapshot, linear between the two nearest."""
    return np.column_stack([np.interp(times, measured, unit) for unit in np.eye(len(measured))])


def _carry_between(
    paths: Integers,
    unshifted: Integers,
    moments: list[int],
    times: Floats,
    ties: Ties,
    rng: np.random.Generator,
) -> None:
    """Between snapshots, each quantile moves as it did at the two nearest.

    It does so on the scale of square roots, so that a miss at the top of a pulse fades with it.
    """
    between = sorted(set(range(moments[0], len(times))) - set(moments))
    if not between:
        return
    # The dither ranks equal counts, and lets a move of less than a molecule reach its share.
    dither, everything = rng.random(paths[:, 0].shape), np.ones(paths.shape[2], dtype=bool)
    moves = np.sort(np.sqrt(paths[:, moments] + dither[:, None]), axis=0)
    moves -= np.sort(np.sqrt(unshifted + dither[:, None]), axis=0)
    for moment, weights in zip(
        between, neighbour_weights(times[between], times[moments]), strict=True
    ):
        states = paths[:, moment]
        roots, near = np.sqrt(states + dither), np.flatnonzero(weights)
        move = np.empty_like(roots)
        np.put_along_axis(move, roots.argsort(axis=0), weights[near] @ moves[:, near], axis=0)
        shift = np.floor(np.square(np.maximum(roots + move, 0.0)) + 1e-9) - states
        shift[:, ties.dependent] = shift[:, ties.independent] @ ties.slopes
        paths[:, moment] = _shifted(states, shift, everything, ties)


def _shifted(states: Integers, shift: Floats, movable: Flags, ties: Ties) -> Floats:
    """Move by whole molecules, staying non-negative and true to the conserved totals."""
    free, tied = ties.independent, ties.dependent
    if not tied:
        return np.maximum(states + np.rint(shift) * movable, 0)
    whole = np.zeros(shift.shape)
    whole[:, free] = np.maximum(np.rint(shift[:, free]), -states[:, free]) * movable[free]
    totals = np.rint(shift[:, tied] - shift[:, free] @ ties.slopes)
    whole[:, tied] = totals + whole[:, free] @ ties.slopes
    moved = states + whole
    valid = ((moved >= 0) & (moved == np.rint(moved))).all(axis=1)
    return np.where(valid[:, None], moved, states)
