"""Choosing simulated cells that resemble the snapshot, and pairing them with measured ones."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from scipy.special import softmax

from genebsde.arrays import Floats, Integers
from genebsde.joint.score.regression import covariance_of, whitening
from genebsde.joint.score.threads import do_each

LARGEST_BLOCK = 100
LEAST_EFFECTIVE_SHARE = 0.4
BALANCING_ROUNDS = 8


def balance(features: Floats, wanted: Floats) -> Floats:
    """Weights ∝ exp(λ·features) that bring the features' mean to `wanted`.

    They stop short where that would put the weight on few cells.
    """
    mean, white = features.mean(axis=0), whitening(covariance_of(features))
    metric = white @ white.T
    tilt, weights = np.zeros(len(wanted)), np.full(len(features), 1 / len(features))
    stride, miss = 1.0, wanted - weights @ features
    for _ in range(BALANCING_ROUNDS):
        trial_tilt = tilt + stride * metric @ miss
        trial = softmax(np.minimum(features @ trial_tilt - mean @ trial_tilt, 3.0))
        trial_miss = wanted - trial @ features
        even = len(trial) * (trial @ trial) < 1 / LEAST_EFFECTIVE_SHARE
        if even and trial_miss @ metric @ trial_miss < miss @ metric @ miss:
            tilt, weights, miss = trial_tilt, trial, trial_miss
        else:
            stride /= 2
    return weights


def pair(simulated: Floats, measured: Floats, rng: np.random.Generator) -> Integers:
    """A permutation p with simulated[p] close to `measured`, near the optimal transport.

    Both clouds are halved along their widest axis until a block can be assigned exactly.
    """
    simulated = simulated + rng.normal(0, 1e-3, simulated.shape)
    measured = measured + rng.normal(0, 1e-3, measured.shape)
    partner = np.empty(len(measured), dtype=np.int64)
    if measured.shape[1] == 1:
        partner[measured[:, 0].argsort()] = simulated[:, 0].argsort()
        return partner

    def assign(block: tuple[Integers, Integers]) -> None:
        ours, theirs = block
        cost = cdist(measured[theirs], simulated[ours], "sqeuclidean")
        # Neither changes the best assignment, and together they bring the search close to it.
        cost -= cost.min(axis=1, keepdims=True)
        cost -= cost.min(axis=0)
        partner[theirs] = ours[linear_sum_assignment(cost)[1]]

    do_each(assign, _halved(simulated.T.copy(), measured.T.copy()))
    return partner


def _halved(simulated: Floats, measured: Floats) -> Iterator[tuple[Integers, Integers]]:
    """The cells of each block. Both clouds have a row for each axis."""
    blocks = [(np.arange(simulated.shape[1]), np.arange(measured.shape[1]))]
    while blocks:
        ours, theirs = blocks.pop()
        if len(ours) <= LARGEST_BLOCK:
            yield ours, theirs
            continue
        first, second = simulated.take(ours, axis=1), measured.take(theirs, axis=1)
        axis = (first.var(axis=1) + second.var(axis=1)).argmax()
        ours, theirs = ours[first[axis].argsort()], theirs[second[axis].argsort()]
        half = len(ours) // 2
        blocks += [(ours[:half], theirs[:half]), (ours[half:], theirs[half:])]
