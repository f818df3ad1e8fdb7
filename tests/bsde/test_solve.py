"""Both solvers against closed forms, against SciPy, and against each other."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.linalg import expm
from scipy.special import expit, ndtr

from backward_cases import (
    BISTABLE,
    FIVE_GENE,
    TWO_GENE,
    birth_death,
    final_of,
    fitted_order,
    network,
    simulated,
)
from genebsde.bsde.grid import REACH, Grid, Solution, largest_difference
from genebsde.bsde.solve import solve
from genebsde.errors import InputError
from genebsde.model.expression import Number
from genebsde.model.network import Event
from genebsde.model.shorthand import model_from_shorthand

CASCADE = network(("+x", "2"), ("-x", "0.02 * x"), ("+y", "0.05 * x"), ("-y", "0.01 * y"))
LOGISTIC = network(("-x", "k * x * (1 - x / 100)"), k=1.0)


def smooth_step(x, elapsed=0.0):
    """The mean of Φ((x + W) / 5), after W has run for `elapsed`."""
    return ndtr(x / np.sqrt(25 + elapsed))


def wave(x, elapsed, k=1.0):
    """Ablowitz and Zeppetella's exact front, which solves the PDE for LOGISTIC."""
    return 100 * expit(5 * k * elapsed / 6 - np.sqrt(k / 3) * x)[None] ** 2


def error_in_reach(solution, exact):
    """`exact` takes x and the time back from T."""
    grid = solution.grid
    return max(
        np.abs(theta - exact(grid.x, grid.end_time - time))[:, grid.within(time, REACH)].max()
        for time, theta in zip(solution.times, solution.theta, strict=True)
    )


@pytest.mark.parametrize(
    "options", [{}, {"scheme": "paper", "step": 2e-3}], ids=["default", "paper"]
)
def test_linear_drift_has_its_closed_form(options):
    decay, steady = np.array([[0.02, 0], [-0.05, 0.01]]), np.array([[100], [500]])

    def exact(x, elapsed):
        diffused = np.array([[60], [200]]) + np.array([[30], [50]]) * smooth_step(x, elapsed)
        return steady + expm(decay * elapsed) @ (diffused - steady)

    grid = Grid(10, 50)
    solution = solve(CASCADE, grid, exact(grid.x, 0), [10, 30, 50], **options)
    assert error_in_reach(solution, exact) < 0.01


def test_a_nonlinear_front_has_its_closed_form():
    grid = Grid(0, 4)
    assert error_in_reach(solve(LOGISTIC, grid, wave(grid.x, 0), [0, 1, 3]), wave) < 0.002


@pytest.mark.parametrize(("scheme", "step"), [("adaptive", 0.005), ("paper", 5e-6)])
def test_both_solvers_are_of_second_order_in_space(scheme, step):
    grids = [Grid(0, 4, points) for points in (65, 129, 257)]
    solutions = [solve(LOGISTIC, g, wave(g.x, 0), [2], scheme=scheme, step=step) for g in grids]
    errors = [error_in_reach(solution, wave) for solution in solutions]
    assert fitted_order([grid.spacing for grid in grids], errors) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize(("scheme", "order"), [("adaptive", 2), ("paper", 1)])
def test_order_in_time(scheme, order):
    grid, steps = Grid(0, 4, points=4097), [0.2, 0.1, 0.05]
    solutions = [solve(LOGISTIC, grid, wave(grid.x, 0), [2], scheme=scheme, step=s) for s in steps]
    errors = [error_in_reach(solution, wave) for solution in solutions]
    assert fitted_order(steps, errors) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize("tolerance", [1e-1, 1e-2, 1e-3])
def test_the_error_stays_within_the_tolerance(tolerance):
    grid = Grid(0, 4, points=257)
    final = wave(grid.x, 0)
    solution = solve(LOGISTIC, grid, final, [0, 2], tolerance=tolerance)
    error = largest_difference(solution, solve(LOGISTIC, grid, final, [0, 2], step=0.004))
    assert error <= solution.error <= tolerance


def test_the_sigmoid_agrees_with_scipy_for_sums_of_both_signs():
    nu, rho, links = np.array([[1.0], [2.0]]), 0.01, np.array([[1.0, -2.0], [-9.0, 9.0]])
    model = model_from_shorthand({"nu": nu.ravel(), "rho": rho, "A": links}, "test")
    grid = Grid(0, 10, points=65)
    final = np.array([120 + 100 * np.tanh(grid.x / 8), 80 + 5 * np.tanh(grid.x / 8)])
    assert (links @ final).min() < -750, "exp must overflow somewhere"
    assert ((links @ final).max(axis=1) > 40).all()

    def backwards(_, flat):
        theta = flat.reshape(2, -1)
        curvature = np.diff(np.pad(theta, ((0, 0), (1, 1)), "reflect"), 2) / grid.spacing**2
        return (curvature / 2 - nu * expit(links @ theta) + rho * theta).ravel()

    theirs = solve_ivp(backwards, (0, 5), final.ravel(), rtol=1e-9, atol=1e-9).y[:, -1]
    for options in ({}, {"scheme": "paper"}):
        ours = solve(model, grid, final, [5], **options)
        assert error_in_reach(ours, lambda *_: theirs.reshape(2, -1)) < 1e-3


@pytest.mark.parametrize(
    ("spec", "end", "keep"),
    [(FIVE_GENE, 200, np.inf), (BISTABLE, 250, 80)],
    ids=["five_gene", "bistable_b"],
)
def test_the_default_is_within_a_hundredth_of_the_papers_scheme(spec, end, keep):
    """At steps of 0.02 and 0.04, extrapolated to 0; the `paper_scheme` target takes 1e-4."""
    model, cells = simulated(spec, [end], 4000)
    grid, times = Grid(0, end), [0, 50, 100]
    final = final_of(cells[cells[:, 0, 0] <= keep, 0], grid)
    fine, coarse = (solve(model, grid, final, times, scheme="paper", step=s) for s in (0.02, 0.04))
    limit = replace(fine, theta=2 * fine.theta - coarse.theta)
    assert largest_difference(solve(model, grid, final, times), limit) < 0.01


def test_the_solution_does_not_depend_on_the_domain():
    model, cells = simulated(TWO_GENE, [200], 4000)

    def solved(half_width):
        grid = Grid(0, 200, 1 + 128 * half_width, half_width)
        return solve(model, grid, final_of(cells[:, 0], grid), [0, 50, 100])

    wide = solved(12)
    assert largest_difference(solved(6), wide) < 1e-3
    assert largest_difference(solved(2), wide) > 1


def test_a_stiff_front_gets_the_steps_that_it_needs():
    grid, stiff = Grid(0, 1, points=4097), LOGISTIC.with_parameters({"k": 60})
    solution = solve(stiff, grid, wave(grid.x, 0, 60), [0.8], tolerance=0.01)
    assert error_in_reach(solution, lambda x, elapsed: wave(x, elapsed, 60)) < 0.05


def test_a_fast_species_beside_a_slow_one():
    model = network(("+x", "50 * x"), ("-x", "50 * y"), ("+y", "1"))
    grid = Grid(0, 20, points=33)
    final = np.array([40 + 10 * smooth_step(grid.x), np.full(33, 100.0)])
    solution = solve(model, grid, final, [0])
    np.testing.assert_allclose(solution.theta[0, :, 16], [80 + 1 / 50, 80], atol=1e-3)
    with pytest.raises(InputError, match="holds only back"):
        solve(model, grid, final, [0], step=1.0)


@pytest.mark.parametrize(
    ("law", "rate"),
    [
        ("2 + sin(t)", lambda t: 2 + np.sin(t)),
        ("if_(lt(t, 37.3), 3, 0)", lambda t: 3.0 * (t < 37.3)),
        ("500 * lt(abs(t - 37.4), 0.05)", lambda t: 500.0 * (abs(t - 37.4) < 0.05)),
    ],
    ids=["wave", "switch", "short_pulse"],
)
def test_rates_that_depend_on_time(law, rate):
    grid = Grid(20, 100, points=33)
    solution = solve(network(("+x", law), ("-x", "0.01 * x")), grid, np.full((1, 33), 200), [20])
    made = quad(lambda t: rate(t) * np.exp(0.01 * (t - 20)), 20, 100, points=[37.3, 37.35, 37.45])
    assert solution.theta[0, 0, 16] == pytest.approx(200 * np.exp(0.8) - made[0], abs=0.002)


def test_a_solution_is_stored_without_loss():
    grid = Grid(1, 4, points=17, half_width=5)
    solution = solve(LOGISTIC, grid, wave(grid.x, 0), [1, 4])
    stored = Solution.from_arrays(solution.arrays())
    assert (stored.grid, stored.steps, stored.error) == (grid, solution.steps, solution.error)
    assert largest_difference(stored, solution) == 0
    np.testing.assert_array_equal(stored.theta[-1], wave(grid.x, 0))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"times": [0, 11]}, "from 0 to 10"),
        ({"times": [5, 1]}, "must increase"),
        ({"final": np.ones((2, 9))}, "shape"),
        ({"scheme": "euler"}, "'adaptive' or 'paper'"),
        ({"tolerance": 0}, "above 0"),
        ({"model": replace(LOGISTIC, events=(Event("e", Number(1), {}),))}, "--method joint"),
    ],
)
def test_bad_requests_are_refused(changes, message):
    good = {"model": birth_death(1, 0.1), "grid": Grid(0, 10, 9), "final": np.ones((1, 9))}
    with pytest.raises(InputError, match=message):
        solve(**good | {"times": [0]} | changes)
