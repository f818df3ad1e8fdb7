"""How well each snapshot is predicted from the others, which ranks models without refitting.

The others only set the fitted values. If they also showed how the model departs, a wrong model
would predict as well as the right one. So each snapshot's departure is taken to be its own, of the
size that suits the misses best. Misses are scaled by the measured cells, alike for every model.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from genebsde.arrays import Floats, Integers
from genebsde.joint.advice.goodness import linearised
from genebsde.joint.sampler.posterior import Posterior
from genebsde.joint.score.regression import whitening
from genebsde.joint.trials.scorer import MEAN, SHAPE, SPREAD

SCORED = (MEAN, SPREAD, SHAPE)
"""The regions are left out, since the seed places them."""
VARIANCES = np.append(0.0, np.geomspace(0.003, 30, 120) ** 2)
"""Of a departure, in the cells' variances."""
ROUNDS = 4


@dataclass(frozen=True)
class Seen:
    """One snapshot's features, whitened so that one cell has a variance of 1 in each."""

    residual: Floats
    slopes: Floats
    orders: Integers
    cells: float


def predictive_terms(posterior: Posterior) -> list[list[float]]:
    """For each snapshot, the log density of each feature given its earlier ones and all others.

    Values that were measured in each cell are not scored, so a fit without them has the same terms.
    """
    scorer, emulator, linear = posterior.scorer, posterior.emulator, linearised(posterior)
    columns = np.column_stack([linear.misses, linear.slopes])
    snapshots = []
    for index, (features, block) in enumerate(zip(scorer.features, scorer.blocks, strict=False)):
        kept, cells = (
            features.without_last(len(scorer.forward.problem.per_cell)),
            scorer.cells[index],
        )
        plain = solve_triangular(emulator.white.matrices[index], columns[block], trans="T")
        # A feature that is alike in all measured cells might have differed in one more.
        white = whitening(scorer.covariances[index][np.ix_(kept, kept)] + np.eye(len(kept)) / cells)
        own = white.T @ plain[kept]
        snapshots.append(Seen(own[:, 0], own[:, 1:], features.orders[kept], cells))
    densities = log_densities(snapshots, np.diag(linear.precision), linear.pull)
    return [terms.round(3).tolist() for terms in densities]


def log_densities(snapshots: list[Seen], precision: Floats, pull: Floats) -> list[Floats]:
    """`precision` and `pull` are the prior's."""
    orders = np.concatenate([seen.orders for seen in snapshots])
    misses, variances = np.concatenate([seen.residual for seen in snapshots]), np.zeros(len(orders))
    sampling = np.concatenate([np.full(len(seen.orders), 1 / seen.cells) for seen in snapshots])
    ends, departures = np.cumsum([len(seen.orders) for seen in snapshots])[:-1], 0 * sampling
    for _ in range(ROUNDS):
        tried = np.maximum(variances - departures, sampling) + VARIANCES[:, None]
        losses = (np.log(tried) + misses**2 / tried) @ np.equal.outer(orders, SCORED)
        departures = VARIANCES[losses.argmin(axis=0)][orders]
        misses, variances = _left_out(
            snapshots, np.split(sampling + departures, ends), precision, pull
        )
    return np.split(-(np.log(2 * np.pi * variances) + misses**2 / variances) / 2, ends)


def _left_out(
    snapshots: list[Seen], noises: list[Floats], precision: Floats, pull: Floats
) -> Floats:
    """Two rows: each feature's miss, and its variance."""
    pairs = list(zip(snapshots, noises, strict=True))
    precision = precision + sum(seen.slopes.T / noise @ seen.slopes for seen, noise in pairs)
    pull = pull + sum(seen.slopes.T / noise @ seen.residual for seen, noise in pairs)
    found = []
    for seen, noise in pairs:
        weighted = seen.slopes.T / noise
        levers = np.linalg.solve(precision - weighted @ seen.slopes, seen.slopes.T).T
        root = np.linalg.cholesky(np.diag(noise) + levers @ seen.slopes.T)
        miss = seen.residual - levers @ (pull - weighted @ seen.residual)
        sds = np.diag(root)
        found.append([sds * solve_triangular(root, miss, lower=True), sds**2])
    return np.hstack(found)
