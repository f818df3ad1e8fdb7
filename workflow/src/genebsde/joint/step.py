"""Steps that lower a linearised fit's score and keep the law valid."""

import numpy as np
from scipy.linalg import eigh

from genebsde.arrays import Floats
from genebsde.joint.linearisation import Linearisation

MOST_SPLITTING_ROUNDS = 400


def best_step(linear: Linearisation, radius: float, *, as_point: bool) -> Floats:
    """A Levenberg–Marquardt step no longer than `radius`, to valid counts and covariances."""
    movable = linear.movable(as_point=as_point)
    chosen = np.ix_(movable, movable)
    curvature, metric = linear.curvature()[chosen], linear.metric()[chosen]
    pull = linear.pull()[movable]

    stiffness, modes = eigh(curvature, metric)
    stiffness, loads = np.maximum(stiffness, 1e-12), modes.T @ pull
    damping = 1e-9
    while np.linalg.norm(loads / (stiffness + damping)) > radius:
        damping *= 1.5
    step = np.zeros(len(movable))
    step[movable] = modes @ (loads / (stiffness + damping))
    if np.allclose(linear.project(step), step, atol=1e-9):
        return step

    # ADMM. One penalty serves a whole covariance, so that its projection stays Euclidean.
    curvature = curvature + damping * metric
    penalty = np.diag(curvature).copy()
    if not as_point:
        for _, covariance, _, _ in linear.blocks():
            penalty[covariance] = np.exp(np.log(penalty[covariance]).mean())
    penalty /= 2
    inverse = np.linalg.inv(curvature + np.diag(penalty))
    valid, excess = np.zeros((2, len(movable)))
    for _ in range(MOST_SPLITTING_ROUNDS):
        step[movable] = inverse @ (pull + penalty * (valid - excess)[movable])
        previous, valid = valid, linear.project(step + excess)
        excess += step - valid
        if penalty @ (np.square(step - valid) + np.square(valid - previous))[movable] < 1e-5:
            break
    return np.where(movable, valid, 0.0) * min(1.0, radius / max(length(linear, valid), 1e-12))


def length(linear: Linearisation, step: Floats) -> float:
    return float(np.sqrt(step @ linear.metric() @ step))


def nearest_whole_point(linear: Linearisation, position: Floats) -> Floats:
    """Round the best-known count first and let the others make up for it, one by one."""
    size, sd = len(position), linear.responses[0].sd
    covariance = np.linalg.inv(linear.curvature()[:size, :size]) * np.outer(sd, sd)
    position, waiting = position.copy(), list(range(size))
    while waiting:
        j = min(waiting, key=lambda k: covariance[k, k])
        waiting.remove(j)
        lever = covariance[:, j] / max(covariance[j, j], 1e-300)
        position += lever * (np.clip(np.rint(position[j]), 0, linear.upper[j]) - position[j])
        covariance = covariance - np.outer(lever, covariance[j])
    return np.clip(np.rint(position), 0, linear.upper)
