"""Paths that end in the measured cells."""

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.joint.conditioning.ensemble import Ensemble
from genebsde.joint.conditioning.transport import balance, pair, resample
from genebsde.joint.fitting.conservation import Ties, find_ties, possible_changes
from genebsde.joint.fitting.score import Scorer

# Rounding a shift adds variance, which a species that varies less than this cannot afford.
LEAST_SHIFTED_SD = 3.0


def share_out(cells: int, samples: int, rng: np.random.Generator) -> Integers:
    """The measured cell for each sample: all equally often, as nearly as can be."""
    rounds = [rng.permutation(cells) for _ in range(-(-samples // cells))]
    return np.concatenate(rounds)[:samples]


def condition(scorer: Scorer, ensemble: Ensemble, sources: Integers) -> Integers:
    """One path for each source cell: reweight, pair by transport, then close the last gap.

    Histograms have no cells to end in, so for them the paths are only reweighted.
    """
    forward, features = scorer.forward, scorer.features
    chosen = resample(balance(ensemble.features, scorer.mean), len(sources), forward.rng)
    if not forward.target.paired:
        return ensemble.paths[forward.rng.permutation(chosen)]

    cells, observed = forward.target.cells[sources], forward.target.observed
    chosen = chosen[
        pair(features.sphere(ensemble.ends[chosen]), features.sphere(cells), forward.rng)
    ]
    paths, gap = ensemble.paths[chosen], features(cells) - ensemble.features[chosen]
    changes, level = possible_changes(forward.problem.model), paths[:, -1].mean(axis=0)
    order = sorted(
        range(len(level)), key=lambda i: (i not in observed, np.abs(changes[:, i]).max(), level[i])
    )
    ties = find_ties(changes, order)
    for moment, bridge in enumerate(ensemble.bridge):
        states, shift = paths[:, moment], gap @ bridge
        movable = states.std(axis=0) >= LEAST_SHIFTED_SD
        if moment == len(ensemble.bridge) - 1:
            movable[observed] = True
            shift[:, observed] = cells - states[:, observed]
        paths[:, moment] = _shifted(states, shift, movable, ties)
    paths[:, -1, observed] = cells
    return paths


def _shifted(states: Integers, shift: Floats, movable: np.ndarray, ties: Ties) -> Floats:
    """Move by whole molecules, staying non-negative and true to the conserved totals."""
    free, tied = ties.independent, ties.dependent
    whole = np.zeros(shift.shape)
    whole[:, free] = np.maximum(np.rint(shift[:, free]), -states[:, free]) * movable[free]
    totals = np.rint(shift[:, tied] - shift[:, free] @ ties.slopes)
    whole[:, tied] = totals + whole[:, free] @ ties.slopes
    moved = states + whole
    valid = ((moved >= 0) & (moved == np.rint(moved))).all(axis=1)
    return np.where(valid[:, None], moved, states)
