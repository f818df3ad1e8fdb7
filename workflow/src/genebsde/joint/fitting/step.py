"""Steps that lower a linearised fit's score and keep the law valid."""

import numpy as np
from scipy.linalg import cholesky, eigh, solve_triangular
from scipy.optimize import lsq_linear

from genebsde.arrays import Floats
from genebsde.joint.fitting.lattice import whole_points_near
from genebsde.joint.fitting.linearisation import Linearisation

MOST_SPLITTING_ROUNDS = 400
LEAST_DAMPING = 1e-6
LONGEST_MOVE = 1.2
"""Of an unknown in one step. A rate that is tried far too high costs as much more to simulate."""


def best_step(
    linear: Linearisation, radius: float, *, as_point: bool, damping: float = LEAST_DAMPING
) -> Floats:
    """A Levenberg–Marquardt step of about `radius` at most, to valid counts and covariances."""
    movable = linear.movable(as_point=as_point)
    if not movable.any():
        return np.zeros(len(movable))
    chosen = np.ix_(movable, movable)
    # Shapes that the slopes cannot resolve would otherwise wander off with their noise.
    curvature = (linear.curvature() + linear.false_curvature(position=0.0))[chosen]
    metric = linear.metric()[chosen]
    pull = linear.pull()[movable]

    stiffness, modes = eigh(curvature, metric)
    stiffness, loads = np.maximum(stiffness, 0.0), modes.T @ pull
    damping += 1e-12 * stiffness.max(initial=0.0)
    unknowns = modes[len(modes) - len(linear.law.unknowns) :]
    while (
        np.linalg.norm(loads / (stiffness + damping)) > radius
        or np.abs(unknowns @ (loads / (stiffness + damping))).max(initial=0) > LONGEST_MOVE
    ):
        damping *= 1.5
    curvature = curvature + damping * metric

    if as_point:
        step = np.zeros(len(movable))
        step[movable] = _to_whole_counts(linear, curvature, pull)
        return step
    step = modes @ (loads / (stiffness + damping))
    if np.allclose(linear.projection()(step), step, atol=1e-9):
        return step
    step = _to_valid_law(linear, curvature, pull)
    return step * min(1.0, radius / max(length(linear, step), 1e-12))


def length(linear: Linearisation, step: Floats) -> float:
    return float(np.sqrt(step @ linear.metric() @ step))


def _to_whole_counts(linear: Linearisation, curvature: Floats, pull: Floats) -> Floats:
    """A point between whole counts would be a small spread, which a precise total would notice."""
    here, sd = linear.law.extended_groups[0].median, linear.responses[0].units
    root = cholesky(curvature)
    bounds = (-here / sd, (linear.upper - here + 1e-9) / sd)
    real = lsq_linear(root, solve_triangular(root, pull, trans="T"), bounds, method="bvls").x
    covariance = np.linalg.inv(curvature) * np.outer(sd, sd)
    points = np.vstack([here, whole_points_near(here + sd * real, covariance, linear.upper)])
    steps = (points - here) / sd
    return steps[(2 * steps @ pull - (steps @ curvature * steps).sum(axis=1)).argmax()]


def _to_valid_law(linear: Linearisation, curvature: Floats, pull: Floats) -> Floats:
    """ADMM. One penalty serves a whole covariance, so that its projection stays Euclidean."""
    penalty = np.diag(curvature) / 2
    for _, covariance, _, _ in linear.blocks():
        penalty[covariance] = np.exp(np.log(penalty[covariance]).mean())
    inverse = np.linalg.inv(curvature + np.diag(penalty))
    project = linear.projection()
    valid, excess = np.zeros((2, len(pull)))
    for _ in range(MOST_SPLITTING_ROUNDS):
        step = inverse @ (pull + penalty * (valid - excess))
        previous, valid = valid, project(step + excess)
        excess += step - valid
        if penalty @ (np.square(step - valid) + np.square(valid - previous)) < 1e-3:
            break
    return valid
