"""How the average of anything later in a path responds to the start and to the unknowns.

The map u(x) = E[g(X_T) | X_0 = x] solves the network's backward Kolmogorov equation. It is learnt
by regression on paths from jittered starts, and its average over a group is then differentiated.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.special import ndtri

from genebsde.arrays import Floats
from genebsde.errors import SimulationError
from genebsde.joint.fitting.features import build_features
from genebsde.joint.fitting.first_guess import scatter
from genebsde.joint.fitting.forward import Forward, Run
from genebsde.joint.fitting.regression import Regression, covariance_of, whitening
from genebsde.joint.fitting.start_law import Group, correlated_normals, covariance_root
from genebsde.joint.fitting.symmetric import congruence, pack
from genebsde.joint.fitting.unknowns import STEPS

JITTER_SHARE, FEW_PATHS, MOST_SHARING_SNAPSHOTS = 0.15, 3000, 3
LEAST_JITTER = 0.3
LEAST_JITTER_GROWTH, MOST_JITTER_GROWTH = 0.25, 25.0
CAUTION = 0.7
MOST_BEND = 0.03
SLIDING_ROUNDS, BEND_NODES = 20, 400


@dataclass(frozen=True)
class Response:
    """Derivatives with respect to one group's local parameters, in this order:

    the median in units of `sd`; A, packed, where Σ changes by root A rootᵀ; the powers λ; and the
    unknowns, in their own coordinates.
    """

    run: Run
    free: int
    cloud_root: Floats
    """The Cholesky factor of the covariance of all the coordinates that were run."""
    basis: Callable[[Floats], Floats]
    regression: Regression
    basis_slopes: Floats
    luck: Floats
    """Orthonormal functions of the cells' own rates, which no jitter touches. What they explain
    is only noise to a slope, and in real cells it is most of the noise."""

    @property
    def root(self) -> Floats:
        return self.cloud_root[: self.free, : self.free]

    @property
    def sd(self) -> Floats:
        return np.linalg.norm(self.root, axis=1)

    @property
    def units(self) -> Floats:
        """Of the steps in the median and in the unknowns."""
        return np.append(self.sd, np.full(len(self.cloud_root) - self.free, STEPS))

    def of(self, values: Floats, means: int) -> Floats:
        """Shape (values, parameters), from a row of values for each path of the run.

        The first few columns, `means`, are amounts, which remember the start longest.
        """
        if self.luck.size:
            values = values - self.luck @ (self.luck.T @ values)
        return self.regression.slopes(values, means).T @ self.basis_slopes

    def by_position(self, slopes: Floats) -> Floats:
        """Of all `slopes`, those by the median and the unknowns, for one whole step of each."""
        unknowns = slopes[:, slopes.shape[1] - len(self.cloud_root) + self.free :]
        return np.hstack([slopes[:, : self.free], unknowns]) / self.units


def learn_response(
    forward: Forward, group: Group, jitter: Floats, widest: Floats, count: int, times: Floats | None
) -> Response:
    """`group` and `jitter` have all the coordinates."""
    run, free = _jittered_run(forward, group, jitter, count, times), len(forward.space.free)
    spread = group.covariance + jitter
    features = build_features(run.coordinates, 5, 0, forward.rng)
    # Steps follow a group's own spread. Within the jitter alone they would only add noise.
    wide = np.diag(group.covariance) > np.diag(jitter)
    kept = np.append(np.ones(features.quadratic, dtype=bool), np.tile(wide, len(features.knots)))
    # Along its own axes, a direction that the data do not see has a slope of exactly nothing.
    variances, axes = np.linalg.eigh(spread / np.outer(widest, widest))
    turn = (features.scale / widest)[:, None] * axes / np.sqrt(np.maximum(variances, 1e-18))

    def basis(coordinates: Floats) -> Floats:
        values = features(coordinates)[:, kept]
        values[:, : len(turn)] = values[:, : len(turn)] @ turn
        return values

    root = cholesky(spread, lower=True)
    slopes = _basis_slopes(basis, group, jitter, root, free)
    regression = Regression(basis(run.coordinates), len(turn), CAUTION)
    return Response(run, free, root, basis, regression, slopes, _luck(run, forward.rng))


def _luck(run: Run, rng: np.random.Generator) -> Floats:
    if not run.cells.deviates:
        return np.empty((run.cells.count, 0))
    deviates = np.column_stack(list(run.cells.deviates.values()))
    values = build_features(deviates, 4, 0, rng, finest_step=0.0)(deviates)
    values -= values.mean(axis=0)
    return values @ whitening(covariance_of(values)) / np.sqrt(len(values))


def feature_slopes(
    response: Response, values: Floats, covariance: Floats, means: int
) -> tuple[Floats, Floats]:
    """The derivatives of the features' means, and one cell's information about the coordinates."""
    white = whitening(covariance)
    slopes = response.of(values @ white, means)
    by_position = response.by_position(slopes)
    return solve_triangular(white, slopes, trans="T"), by_position.T @ by_position


def jitter_growth(response: Response, group: Group, jitter: Floats) -> float:
    """The factor by which the jitter's variance may grow before the map bends within it.

    Second differences leave out the bend within the group's own spread, which is not its doing.
    """
    sphered = np.hstack([ends @ whitening(scatter(ends)) for ends in response.run.ends])
    nodes = _normal_nodes(len(jitter))[:BEND_NODES]
    starts = group.transform(np.roll(nodes, 101, axis=0) @ covariance_root(group.covariance).T)
    shifts, basis = nodes @ covariance_root(jitter).T, response.basis
    least, most = response.run.coordinates.min(axis=0), response.run.coordinates.max(axis=0)
    starts = np.clip(starts, least, most)
    curved = (basis(starts + shifts) + basis(starts - shifts)) / 2 - basis(starts)
    bend = (curved @ response.regression.slopes(sphered)).var(axis=0).sum() / len(response.run.ends)
    return float(
        np.clip(np.sqrt(MOST_BEND / max(bend, 1e-12)), LEAST_JITTER_GROWTH, MOST_JITTER_GROWTH)
    )


def jitter_share(forward: Forward, count: int, sampling_share: float) -> float:
    """The share that each direction of the jitter may add to the variance of what is measured.

    Blur bends the slopes of fine features, which then pass for information. So the jitter is
    narrower where unknowns add to it, as far as more paths can make up for that. A score that
    allows for a departure sees less of the fine features.
    """
    snapshots = min(len(forward.targets), MOST_SHARING_SNAPSHOTS)
    crowding = min(len(forward.unknowns), count / FEW_PATHS) * (count / FEW_PATHS) ** 0.5
    return JITTER_SHARE * snapshots / max(crowding * sampling_share, 1.0)


def next_jitter(jitter: Floats, information: Floats, growth: float, widest: Floats) -> Floats:
    """Narrow where the end is sensitive to the start, and wide where it is not."""
    precision = information + np.linalg.inv(jitter) / growth + np.diag(widest**-2.0)
    return np.linalg.inv(precision) + LEAST_JITTER * np.eye(len(jitter))


def _jittered_run(
    forward: Forward, group: Group, jitter: Floats, count: int, times: Floats | None
) -> Run:
    starts = np.maximum(group.draw(count, forward.rng), 0.0)
    shifted = starts + correlated_normals(jitter, count, forward.rng)
    shifts = _slid_into_range(shifted, jitter, forward.upper) - starts
    try:
        return forward.trial(starts + shifts, times)
    except SimulationError:
        return forward.trial(starts + shifts / 4, times)


def _slid_into_range(points: Floats, jitter: Floats, upper: Floats) -> Floats:
    """Move along the jitter's own correlations: clipping each count would leave its valley."""
    levers, outside = jitter / np.diag(jitter)[:, None], np.arange(len(points))
    for _ in range(SLIDING_ROUNDS):
        some = points[outside]
        astray = ((some < -0.05) | (some > upper + 0.05)).any(axis=1)
        if not astray.any():
            break
        outside, some = outside[astray], some[astray]
        for j, lever in enumerate(levers):
            some += np.outer(np.clip(some[:, j], 0.0, upper[j]) - some[:, j], lever)
        points[outside] = some
    return points


def _basis_slopes(
    basis: Callable[[Floats], Floats], group: Group, jitter: Floats, root: Floats, free: int
) -> Floats:
    """∂ E[basis(x)] / ∂ parameters. Stein's lemma gives ∂/∂Σ, which stays regular at Σ = 0."""
    sd, step = np.linalg.norm(root, axis=1), 1e-4
    size = len(sd)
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
    hessian = hessian[:, :free, :free]
    by_covariance = pack((hessian + hessian.transpose(0, 2, 1)) / 4) @ congruence(
        root[:free, :free]
    )
    by_unknowns = medians[:, free:] * STEPS / sd[free:]
    return np.hstack([medians[:, :free], by_covariance, powers[:, :free], by_unknowns])


@cache
def _normal_nodes(size: int) -> Floats:
    """Evenly spread standard normal points whose mean and covariance are exact.

    They are Roberts's additive sequence, which unlike Sobol's needs no slow import of scipy.stats.
    """
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (size + 1))
    levels = np.outer(np.arange(512 if size > 2 else 1024), ratio ** -np.arange(1.0, size + 1))
    half = ndtri((levels + 0.5) % 1)
    nodes = np.vstack([half, -half])
    return nodes @ np.linalg.inv(np.linalg.cholesky(nodes.T @ nodes / len(nodes))).T
