"""The carried intervals against exact ones, on a birth–death process that can be inverted."""

import numpy as np
import pandas as pd
import pytest

from backward_cases import birth_death, birth_death_cells, birth_death_mean, codes, problem
from genebsde.errors import InputError
from genebsde.inference.rates.draws import log_sd, parameter_draws
from genebsde.inference.rates.prior import with_prior
from genebsde.inference.rates.uncertainty import widen
from genebsde.joint.method import infer_joint
from genebsde.paper_method.method import infer_paper
from genebsde.problem import Estimate
from genebsde.progress import silent

MODEL = birth_death(1, 0.005)
CELLS = birth_death_cells(1, 0.005, 100, 100, 2000, np.random.default_rng(1))
REQUEST = problem(MODEL, CELLS, 100, [0, 50, 100], start="point")


def mean_at_start(nu, rho):
    return birth_death_mean(nu, rho, CELLS.mean(), -100)


def exact_method(request, progress=silent, error=0.0):
    """The closed form, with a given sampling error in place of the true one."""
    rates = request.model.parameters
    mean = birth_death_mean(rates["nu"], rates["rho"], CELLS.mean(), request.times - 100)
    paths, interval = mean[None, :, None], mean[:, None, None] + np.array([-1.96, 1.96]) * error
    return Estimate(paths, interval, 0 * interval, paths[:, -1], request.times, paths)


def carried(method, rate_sd=None, table=None):
    draws = parameter_draws(MODEL, rate_sd, table, REQUEST.seed)
    if method is infer_joint:
        return infer_joint(with_prior(REQUEST, draws))
    return widen(method, REQUEST, method(REQUEST, silent), draws)


def assert_ends(estimate, outcomes, within):
    """`within` is a share of the width; 4,000 draws place an end to 1% of it."""
    expected = np.quantile(outcomes, [0.025, 0.975])
    np.testing.assert_allclose(
        estimate.mean_interval[0, 0], expected, atol=within * np.ptp(expected)
    )


@pytest.mark.parametrize("method", [exact_method, infer_paper])
def test_relative_sds_give_the_interval_of_the_closed_form(method):
    nu, rho = np.random.default_rng(2).lognormal(0, [log_sd(0.1), log_sd(0.2)], (100_000, 2)).T
    estimate, plain = carried(method, {"nu": 0.1, "rho": 0.2}), method(REQUEST, silent)
    assert_ends(estimate, mean_at_start(nu, 0.005 * rho), within=0.05)
    assert estimate.details["rate_uncertainty"] == {"parameters": ["nu", "rho"], "failed_refits": 0}
    np.testing.assert_array_equal(estimate.paths, plain.paths)
    # The snapshot itself does not depend on the rates.
    widths = np.diff([estimate.mean_interval[-1, 0], plain.mean_interval[-1, 0]]).ravel()
    assert widths[0] == pytest.approx(widths[1], rel=0.1, abs=1e-9)


def test_the_sd_carries_the_uncertainty_too():
    """For a linear model, the paper's sd at t is proportional to e^(ρ·(T − t))."""
    estimate = carried(infer_paper, {"rho": 0.5})
    rho = 0.005 * np.exp(np.array([-1.96, 1.96]) * log_sd(0.5))
    expected = estimate.paths[:, 1].std() * np.exp(50 * (rho - 0.005))
    np.testing.assert_allclose(estimate.sd_interval[1, 0], expected, rtol=0.03)


def test_sampling_error_adds_in_quadrature():
    from_rates = np.ptp(carried(exact_method, {"nu": 0.01}).mean_interval[0, 0])
    both = carried(lambda *given: exact_method(*given, error=1.0), {"nu": 0.01})
    assert np.ptp(both.mean_interval[0, 0]) == pytest.approx(np.hypot(from_rates, 3.92), rel=0.05)


@pytest.mark.parametrize("correlation", [-0.9, 0.9, 1.0])
def test_correlations_between_draws_are_kept(correlation):
    covariance = 0.01 * np.array([[1, correlation], [correlation, 1]])
    logs = np.random.default_rng(2).multivariate_normal(np.log([1, 0.005]), covariance, 1000)
    table = pd.DataFrame(np.exp(logs), columns=["nu", "rho"])
    estimate = carried(exact_method, table=table)
    assert_ends(estimate, mean_at_start(table["nu"], table["rho"]), within=0.05)
    assert not estimate.warnings


@pytest.mark.parametrize(
    "nu",
    [
        np.r_[np.linspace(0.5, 0.6, 300), np.linspace(1, 1.1, 700)],
        np.linspace(0, 1.2, 500),
        np.r_[np.ones(990), np.full(10, 1.2)],
    ],
    ids=["two_modes", "down_to_zero", "nearly_all_alike"],
)
def test_draws_of_any_shape(nu):
    expected = np.quantile(mean_at_start(nu, 0.005), [0.025, 0.975])
    ends = carried(exact_method, table={"nu": nu}).mean_interval[0, 0]
    np.testing.assert_allclose(ends, expected, atol=0.5)


def test_weighted_draws_count_by_their_weights():
    nu = np.linspace(0.5, 1.5, 2001)
    table = {"nu": nu, "weight": np.exp(-((nu - 1) ** 2) / (2 * 0.05**2))}
    normal = np.random.default_rng(2).normal(1, 0.05, 100_000)
    assert_ends(carried(exact_method, table=table), mean_at_start(normal, 0.005), within=0.02)


def test_a_fixed_column_and_a_relative_sd_together():
    both = carried(exact_method, {"nu": 0.1}, {"rho": np.full(50, 0.005)})
    np.testing.assert_allclose(both.mean_interval, carried(exact_method, {"nu": 0.1}).mean_interval)


def test_draws_away_from_the_models_value_are_pointed_out():
    estimate = carried(exact_method, table={"nu": np.linspace(0.7, 0.8, 101)})
    assert "--set nu=0.75" in estimate.warnings[0].message
    ends = mean_at_start(np.array([1, 0.7025]), 0.005)
    np.testing.assert_allclose(estimate.mean_interval[0, 0], ends, atol=0.2)


def failing_above(limit):
    def method(request, progress):
        if request.model.parameters["nu"] > limit:
            raise InputError("It broke down. Advice.")
        return exact_method(request)

    return method


def test_rates_with_no_answer_are_reported():
    estimate = carried(failing_above(1.15), {"nu": 0.1})
    assert codes(estimate) == ["not_converged"]
    assert "With nu = 1.21" in estimate.warnings[0].message
    nu = np.random.default_rng(2).lognormal(0, log_sd(0.1), 100_000)
    assert_ends(estimate, mean_at_start(nu, 0.005), within=0.05)
    with pytest.raises(InputError, match="no answer at the middle"):
        carried(failing_above(1.15), table={"nu": np.linspace(1.2, 1.3, 50)})


def test_exact_rates_change_nothing():
    estimate = exact_method(REQUEST)
    for rate_sd in (None, {}, {"nu": 0}):
        draws = parameter_draws(MODEL, rate_sd, None, 1)
        assert widen(exact_method, REQUEST, estimate, draws) is estimate


@pytest.mark.parametrize(
    ("rate_sd", "table", "message"),
    [
        ({"rh": 0.1}, None, "Did you mean rho"),
        ({"nu": 10}, None, "0.1 for 10%"),
        ({"nu": -0.1}, None, "from 0 to 2"),
        ({"nu": np.nan}, None, "from 0 to 2"),
        ({"rho": 0.1}, None, "is 0 in the model"),
        (0.1, None, "must map parameters"),
        ({"nu": 0.1}, {"nu": np.linspace(1, 2, 50)}, "Give only one"),
    ],
)
def test_bad_uncertainty_is_refused(rate_sd, table, message):
    with pytest.raises(InputError, match=message):
        parameter_draws(birth_death(1, 0), rate_sd, table, 1)


def test_the_joint_method_takes_the_sds_as_a_prior_that_the_cells_narrow():
    """From a point x, the count is Binomial(x, e^(−ρT)) + Poisson, which weighs each (ν, ρ, x)."""
    rng = np.random.default_rng(2)
    nu, rho = rng.lognormal(np.log([1, 0.005]), [log_sd(0.1), log_sd(0.2)], (200_000, 2)).T
    start, kept = mean_at_start(nu, rho), np.exp(-100 * rho)
    variance = CELLS.mean() - start * kept**2
    error = CELLS.var() * np.sqrt(2 / len(CELLS))
    weights = np.exp(-np.square((variance - CELLS.var()) / error) / 2) / kept
    drawn = rng.choice(start, 100_000, p=weights / weights.sum())
    # The sampler may be 0.35 sd off, which is 0.09 of the width, beside the draws' own 0.02.
    assert_ends(carried(infer_joint, {"nu": 0.1, "rho": 0.2}), drawn, within=0.15)


def test_a_failure_beyond_the_uncertainty_is_no_warning():
    estimate = carried(failing_above(1.01), {"nu": 0.001})
    assert not estimate.warnings
    assert_ends(estimate, mean_at_start(np.linspace(0.99794, 1.00206, 1000), 0.005), within=0.02)
