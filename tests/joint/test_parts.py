"""The joint method's numerical parts, against closed forms and brute force."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from genebsde.draws import resample
from genebsde.joint.paths.transport import balance, pair
from genebsde.joint.score.regression import Regression
from genebsde.joint.start.stored import Group
from genebsde.model.conservation import find_ties


def test_the_power_runs_from_lognormal_to_normal():
    normal, median, covariance = (
        np.array([[-20.0], [0], [35]]),
        np.array([49.0]),
        np.array([[400.0]]),
    )
    for power, expected in ((1, 49 + normal), (0, 50 * np.exp(normal / 50) - 1)):
        group = Group(1.0, median, covariance, np.array([power]))
        np.testing.assert_allclose(group.transform(normal), expected, rtol=1e-5)


def test_binding_conserves_two_totals():
    ties = find_ties(np.array([[-1.0, -1, 1], [1, 1, -1]]), [2, 0, 1])
    assert (ties.independent, ties.dependent) == ([2], [0, 1])
    np.testing.assert_array_equal(ties.slopes, [[-1, -1]])


def test_regression_finds_a_slope_and_drops_the_noise():
    rng, count = np.random.default_rng(1), 5000
    features, noise = rng.normal(size=(count, 4)), rng.normal(size=(count, 2))
    slopes = Regression(features, 4).slopes(noise + np.outer(features[:, 0], [2, 0]))
    assert slopes[0, 0] == pytest.approx(2, abs=4 / np.sqrt(count))
    assert np.count_nonzero(slopes) == 1


def test_balancing_reaches_a_near_mean_and_stays_even_for_a_far_one():
    features = np.random.default_rng(1).normal(size=(5000, 2))
    np.testing.assert_allclose(
        balance(features, np.array([0.2, -0.1])) @ features, [0.2, -0.1], atol=1e-3
    )
    far = balance(features, np.array([10.0, 0]))
    assert 1 / (far @ far) > 0.4 * len(far)


def test_resampling_gives_each_cell_its_share_to_within_one():
    rng = np.random.default_rng(1)
    weights = rng.dirichlet(np.ones(50))
    assert (
        np.abs(np.bincount(resample(weights, 1000, rng), minlength=50) - 1000 * weights).max() < 1
    )


def test_pairing_costs_little_more_than_the_optimal_transport():
    rng = np.random.default_rng(1)
    simulated, measured = rng.normal(size=(2, 1000, 2))
    partner, cost = pair(simulated, measured, rng), cdist(measured, simulated, "sqeuclidean")
    assert sorted(partner) == list(range(1000))
    assert cost[np.arange(1000), partner].sum() < 1.5 * cost[linear_sum_assignment(cost)].sum()
