"""A solution that ceases to exist is an error that says how far back it held."""

import pickle

import numpy as np
import pytest

from backward_cases import network
from genebsde.bsde.grid import BreakdownError, Grid
from genebsde.bsde.solve import solve

GRID = Grid(0, 100, points=17)
FINAL = np.full((1, 17), 100.0)

# Going back from 100 molecules at t = 100: 1/x falls by 0.0004 in a unit of time, and √x by 0.25.
BLOWS_UP = (network(("-x", "0.0004 * x * x")), 75, "grows without bound")
RUNS_OUT = (network(("+x", "0.5 * x ** 0.5")), 60, "not defined")


@pytest.mark.parametrize(("model", "end", "cause"), [BLOWS_UP, RUNS_OUT], ids=["square", "root"])
@pytest.mark.parametrize(
    "options",
    [{}, {"step": 0.05}, {"scheme": "paper", "step": 1e-3}],
    ids=["default", "fixed", "paper"],
)
def test_the_error_names_the_time_and_the_cause(model, end, cause, options):
    with pytest.raises(BreakdownError, match=cause) as caught:
        solve(model, GRID, FINAL, [0, 90], **options)
    assert caught.value.held_until == pytest.approx(end, abs=0.5)
    assert f"t = {caught.value.held_until:.6g}" in str(caught.value)


def test_times_after_the_breakdown_are_solved():
    solution = solve(BLOWS_UP[0], GRID, FINAL, [80, 90])
    np.testing.assert_allclose(solution.theta[:, 0, 8], [500, 500 / 3], atol=1e-3)


def test_a_model_too_stiff_to_follow_is_not_said_to_leave_its_domain():
    with pytest.raises(BreakdownError, match="too fast") as caught:
        solve(network(("+x", "50 / (x - 50)")), GRID, FINAL, [0])
    assert caught.value.held_until == pytest.approx(75, abs=0.5)


def test_the_error_crosses_between_processes():
    error = BreakdownError("it grows", 3.5)
    assert str(pickle.loads(pickle.dumps(error))) == str(error)
