"""Groups of cells, by a Gaussian mixture, to begin the fit of a start with several groups."""

import numpy as np
from scipy.spatial.distance import cdist

from genebsde.arrays import Floats, by_columns
from genebsde.joint.fitting.first_guess import scatter

RESTARTS, ROUNDS = 6, 30


def memberships(cells: Floats, groups: int, rng: np.random.Generator) -> Floats:
    """Shape (groups, cells): the chance of each group, from the likeliest of several EM runs."""
    cells = by_columns(cells)
    standard = cells / np.sqrt(np.diag(scatter(cells)))
    runs = []
    for _ in range(RESTARTS):
        seeds = standard[rng.choice(len(cells), groups)]
        nearest = cdist(seeds, standard).argmin(axis=0)
        runs.append(_improve(cells, (nearest == np.arange(groups)[:, None]).astype(float)))
    return max(runs, key=lambda run: run[0])[1]


def _improve(cells: Floats, chances: Floats) -> tuple[float, Floats]:
    # A trace of every cell in every group keeps a group from collapsing onto a few.
    trace = 0.1 / len(cells)
    for _ in range(ROUNDS):
        densities = np.array([_log_density(cells, weights + trace) for weights in chances])
        totals = np.logaddexp.reduce(densities)
        chances = np.exp(densities - totals)
    return float(totals.sum()), chances + trace


def _log_density(cells: Floats, weights: Floats) -> Floats:
    root = np.linalg.cholesky(scatter(cells, weights))
    sphered = np.linalg.inv(root) @ (cells - weights @ cells / weights.sum()).T
    return np.log(weights.sum()) - np.log(np.diag(root)).sum() - np.square(sphered).sum(axis=0) / 2
