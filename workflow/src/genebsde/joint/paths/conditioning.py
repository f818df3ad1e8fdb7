"""Paths that pass through the measured cells."""

from collections.abc import Sequence

import numpy as np

from genebsde.arrays import Flags, Floats, Integers, by_columns
from genebsde.draws import quantiles, resample
from genebsde.joint.paths.ensemble import Ensemble
from genebsde.joint.paths.transport import balance, pair
from genebsde.model.conservation import Ties, find_ties, possible_changes

# Rounding a shift adds variance, which a species that varies less than this cannot afford.
LEAST_SHIFTED_SD = 3.0
SCALING_ROUNDS = 3


def share_out(cells: Floats, samples: int, rng: np.random.Generator) -> Integers:
    """The measured cell for each sample: all equally often, and the rest evenly by amount."""
    ranked = (cells / (cells.std(axis=0) + 1)).sum(axis=1).argsort(kind="stable")
    return rng.permutation(ranked[resample(np.full(len(cells), 1 / len(cells)), samples, rng)])


def condition(
    ensemble: Ensemble, sources: Sequence[Integers], weights: Floats, means: Floats
) -> tuple[list[Integers], list[Integers]]:
    """Paths under each condition, and for each snapshot the cell that each passes through.

    The paths are reweighted to their first snapshot. At every snapshot they are then paired with
    its `sources` by transport, and shifted to close the last gap. At other times they move as the
    kriging `weights` have it, to these `means`. Histograms have no cells to pass through, and
    only reweight.
    """
    scorer, forward = ensemble.scorer, ensemble.scorer.forward
    count, ties = len(sources[0]), _ties(ensemble)
    each, partners = [], list(sources)
    for number, simulated in ensemble.run.paths.items():
        targets, chosen = forward.targets_of(number), np.arange(count)
        if targets:
            wanted = scorer.features[targets[0]].moments(ensemble.snapshot(targets[0]).cells)[0]
            tilted = balance(ensemble.measurement(targets[0]).features, wanted)
            chosen = forward.rng.permutation(resample(tilted, count, forward.rng))
        each.append(simulated[chosen])
        for index in targets if forward.targets[0].paired else ():
            partners[index] = _pass_through(ensemble, each[-1], chosen, ties, index, sources[index])
    if forward.targets[0].paired:
        _carry(ensemble, each, weights, means, ties)
    return each, partners


def _ties(ensemble: Ensemble) -> Ties:
    """What was measured moves freely, and abundant species take up what a total leaves over."""
    forward = ensemble.scorer.forward
    changes = possible_changes(forward.problem.model, forward.problem.experiment.untied)
    first = forward.targets[0]
    level = ensemble.run.paths[first.condition][:, ensemble.moment(first.time)].mean(axis=0)
    order = sorted(
        range(len(level)),
        key=lambda i: (i not in first.observed, np.abs(changes[:, i]).max(), level[i]),
    )
    return find_ties(changes, order)


def _pass_through(
    ensemble: Ensemble,
    paths: Integers,
    chosen: Integers,
    ties: Ties,
    index: int,
    sources: Integers,
) -> Integers:
    """Shift `paths` at the moments that the snapshot guides. Returns their cells."""
    forward, features = ensemble.scorer.forward, ensemble.scorer.features[index]
    target, seen = ensemble.snapshot(index), ensemble.measurement(index)
    ours, theirs = features.sphere(seen.ends[chosen]), features.sphere(target.cells[sources])
    sources = sources[pair(theirs, ours, forward.rng)]
    cells, last = target.cells[sources], ensemble.moment(target.time)
    gap, counted = features(cells) - seen.features[chosen], target.counted
    moments = ensemble.guided_by(index)
    bridge = seen.bridge(ensemble.run.paths[target.condition][:, moments.start : moments.stop])
    for moment, slopes in zip(moments, np.moveaxis(bridge, 1, 0), strict=True):
        states, shift = paths[:, moment], gap @ slopes
        movable = states.std(axis=0) >= LEAST_SHIFTED_SD
        if moment == last:
            movable[counted] = True
            counts = target.counts(sources, states[:, counted] + np.rint(shift[:, counted]))
            shift[:, counted] = counts - states[:, counted]
        paths[:, moment] = _shifted(states, shift, movable, ties)
    paths[:, last, counted] = counts
    return sources


def _carry(
    ensemble: Ensemble, each: list[Integers], weights: Floats, means: Floats, ties: Ties
) -> None:
    """Away from the snapshots, each quantile of the model moves by their weighted moves.

    Moves are on the scale of square roots, so a miss at the top of a pulse fades with it.
    """
    forward, simulated = ensemble.scorer.forward, ensemble.run.paths
    open_moments = np.ones(weights.shape[:2], dtype=bool)
    for index, target in enumerate(forward.targets):
        open_moments[target.condition, ensemble.guided_by(index)] = False
    if not open_moments.any():
        return
    # The dither ranks equal counts, and lets a move of less than a molecule reach its share.
    dither = by_columns(forward.rng.random(simulated[0][:, 0].shape))
    count, everything = len(each[0]), np.ones(dither.shape[1], dtype=bool)

    def roots(states: Floats) -> Floats:
        return by_columns(quantiles(np.sqrt(states + dither[: len(states)]), count))

    moves = []
    for target in forward.targets:
        moment = ensemble.moment(target.time)
        ours, theirs = (by_columns(p[target.condition][:, moment]) for p in (simulated, each))
        moves.append(roots(theirs) - roots(ours))
    stacked = np.array(moves)
    for number, moment in np.argwhere(open_moments):
        states, ours = each[number][:, moment], by_columns(simulated[number][:, moment])
        own = roots(ours) + np.tensordot(weights[number, moment], stacked, 1)
        amounts = np.square(np.sort(np.maximum(own, 0.0), axis=0))
        mean = np.maximum(means[number, moment], 0.0)
        moved = np.empty_like(amounts)
        ranks = (states + dither[:count]).argsort(axis=0)
        np.put_along_axis(moved, ranks, _with_mean(amounts, mean), axis=0)
        shift = moved - states
        shift[:, ties.dependent] = shift[:, ties.independent] @ ties.slopes
        each[number][:, moment] = _shifted(states, shift, everything, ties)


def _with_mean(amounts: Floats, mean: Floats) -> Floats:
    """Whole counts, from dithered ones that are scaled until they have that mean."""
    for _ in range(SCALING_ROUNDS):
        amounts = amounts * (mean + 0.5) / (np.floor(amounts).mean(axis=0) + 0.5)
    return np.floor(amounts)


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
