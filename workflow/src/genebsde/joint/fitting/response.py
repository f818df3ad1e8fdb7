"""How the average of anything later in a path responds to the law of the start.

The map u(x) = E[g(X_T) | X_0 = x] solves the network's backward Kolmogorov equation. It is learnt
by regression on paths from jittered starts, and its average over a group is then differentiated.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.special import ndtri
from scipy.stats import qmc

from genebsde.arrays import Floats, Integers
from genebsde.errors import SimulationError
from genebsde.joint.fitting.features import Features, build_features
from genebsde.joint.fitting.first_guess import scatter
from genebsde.joint.fitting.forward import Forward
from genebsde.joint.fitting.regression import Regression, whitening
from genebsde.joint.fitting.start_law import Group, correlated_normals
from genebsde.joint.fitting.symmetric import congruence, pack

# The jitter adds this share to the variance at T: enough to see, too little to blur much.
JITTER_SHARE = 0.15
LEAST_JITTER = 0.3
MOST_JITTER_GROWTH = 25.0
MOST_BEND = 0.03
SLIDING_ROUNDS = 20


@dataclass(frozen=True)
class Response:
    """Derivatives with respect to one group's local parameters, in this order:

    the median in units of `sd`; A, packed, where Σ changes by root A rootᵀ; and the powers λ.
    """

    paths: Integers
    sd: Floats
    root: Floats
    regression: Regression
    basis_slopes: Floats

    def of(self, values: Floats) -> Floats:
        """Shape (values, parameters), from a row of values for each of `paths`."""
        return self.regression.slopes(values).T @ self.basis_slopes


def learn_response(
    forward: Forward, group: Group, jitter: Floats, count: int, times: Floats
) -> Response:
    paths = _jittered_paths(forward, group, jitter, count, times)
    starts = paths[:, 0, forward.space.free].astype(float)
    basis = build_features(starts, 5 if group.covariance.any() else 3, 0, forward.rng)
    spread = group.covariance + jitter
    sd, root = np.sqrt(np.diag(spread)), cholesky(spread, lower=True)
    slopes = _basis_slopes(basis, group, jitter, sd, root)
    return Response(paths, sd, root, Regression(basis(starts), basis.linear), slopes)


def feature_slopes(response: Response, values: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """The derivatives of the features' means, and one cell's information about the median."""
    white = whitening(covariance)
    slopes = response.of(values @ white)
    by_median = slopes[:, : len(response.sd)] / response.sd
    return solve_triangular(white, slopes, trans="T"), by_median.T @ by_median


def jitter_growth(response: Response, jitter: Floats, ends: Floats) -> float:
    """The factor by which the jitter's variance may grow before the map bends within it."""
    bend = response.regression.nonlinear_variance(ends @ whitening(scatter(ends)))
    # The bend within the group's own spread is not the jitter's doing.
    own = np.linalg.solve(response.root, np.linalg.cholesky(jitter))
    bend *= np.linalg.norm(own, 2) ** 4
    return float(np.clip(np.sqrt(MOST_BEND / max(bend, 1e-12)), 0.25, MOST_JITTER_GROWTH))


def next_jitter(jitter: Floats, information: Floats, growth: float, widest: Floats) -> Floats:
    """Narrow where the end is sensitive to the start, and wide where it is not."""
    precision = information / JITTER_SHARE + np.linalg.inv(jitter) / growth + np.diag(widest**-2.0)
    return np.linalg.inv(precision) + LEAST_JITTER * np.eye(len(jitter))


def _jittered_paths(
    forward: Forward, group: Group, jitter: Floats, count: int, times: Floats
) -> Integers:
    starts = np.maximum(group.draw(count, forward.rng), 0.0)
    shifted = starts + correlated_normals(jitter, count, forward.rng)
    shifts = _slid_into_range(shifted, jitter, forward.space.upper) - starts
    try:
        return forward.trial_paths(starts + shifts, times)
    except SimulationError:
        return forward.trial_paths(starts + shifts / 4, times)


def _slid_into_range(points: Floats, jitter: Floats, upper: Floats) -> Floats:
    """Move along the jitter's own correlations: clipping each count would leave its valley."""
    levers = jitter / np.diag(jitter)[:, None]
    for _ in range(SLIDING_ROUNDS):
        outside = np.flatnonzero(((points < -0.05) | (points > upper + 0.05)).any(axis=1))
        some = points[outside]
        for j, lever in enumerate(levers):
            some += np.outer(np.clip(some[:, j], 0.0, upper[j]) - some[:, j], lever)
        points[outside] = some
    return points


def _basis_slopes(
    basis: Features, group: Group, jitter: Floats, sd: Floats, root: Floats
) -> Floats:
    """∂ E[basis(x)] / ∂ parameters. Stein's lemma gives ∂/∂Σ, which stays regular at Σ = 0."""
    size, step = len(sd), 1e-4
    probe_root = np.linalg.cholesky(group.covariance + 0.01 * jitter)
    normal = _normal_nodes(size) @ probe_root.T
    score = _normal_nodes(size) @ np.linalg.inv(probe_root)
    # Counts stop at 0, but a point that lies there must still feel both directions.
    floor = -0.4 * np.sqrt(np.diag(jitter))

    def place(changed: Group, shift: Floats | float = 0.0) -> Floats:
        return np.maximum(changed.transform(normal + shift), floor)

    nodes = place(group)
    by_median = (place(replace(group, median=group.median + step * sd)) - nodes) / step
    by_normal = (place(group, step * sd) - nodes) / (step * sd)
    by_power = (place(replace(group, power=group.power + step)) - nodes) / step
    values = basis(nodes)
    medians, powers = np.empty((2, values.shape[1], size))
    hessian = np.empty((values.shape[1], size, size))
    for j, nudge in enumerate(np.diag(step * sd)):
        gradient = (basis(nodes + nudge) - values).T / (nudge[j] * len(nodes))
        medians[:, j], powers[:, j] = gradient @ by_median[:, j], gradient @ by_power[:, j]
        hessian[:, j] = gradient @ (by_normal[:, [j]] * score)
    by_covariance = pack((hessian + hessian.transpose(0, 2, 1)) / 4) @ congruence(root)
    return np.hstack([medians, by_covariance, powers])


@cache
def _normal_nodes(size: int) -> Floats:
    """Evenly spread standard normal points whose mean and covariance are exact."""
    half = ndtri(qmc.Sobol(size, rng=0).random(512 if size > 2 else 1024))
    nodes = np.vstack([half, -half])
    return nodes @ np.linalg.inv(np.linalg.cholesky(nodes.T @ nodes / len(nodes))).T
