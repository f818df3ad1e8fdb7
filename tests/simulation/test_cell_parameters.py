"""A cell with its own parameters is the cell of a model that has those values."""

import numpy as np
import pytest

from genebsde.errors import InputError
from genebsde.simulation.native import simulate_trajectories
from simulation_cases import network

CELLS = 90
TIMES = [1.5, 2.5, 6]
CASES = {
    "rate laws": "X = 9; -> X; a * 9 * K^b / (K^b + X^b); X -> ; X * a / b; K = 7",
    "a power of a negative number": "X = 3; -> X; 1 + ((X - 5)^(2 * b)) / 90; X -> ; a * X",
    "onset": "X = 0; -> X; piecewise(9 * b, time > a, 0)",
    "smooth time": "X = 0; -> X; 9 * exp(-(time - a)^2) + time^b; X -> ; X",
    "event": "X = 0; X -> ; X / 4; at time >= a: X = 50 * b",
    "changing parameter": "X = 0; -> X; 5 * a; at time > b: a = 3 * a",
    "derived parameter": "X = 0; -> X; c; c = 4 * a + b",
}


@pytest.mark.parametrize("start_time", [0, 1.2])
@pytest.mark.parametrize("text", CASES.values(), ids=CASES)
def test_each_cell_follows_its_own_values(text, start_time):
    model = network(text + "; a = 9; b = 9")
    kinds = np.array([[0.5, 1], [1, 2], [2.25, 3]])
    kind = np.arange(CELLS) % len(kinds)
    starts = np.full((CELLS, 1), 3)
    options = {"seed": 5, "start_time": start_time}
    own = dict(zip("ab", kinds[kind].T, strict=True))
    mixed = simulate_trajectories(model, starts, TIMES, cell_parameters=own, **options)
    assert len(np.unique(mixed.counts)) > 5
    for i, (a, b) in enumerate(kinds):
        alike = simulate_trajectories(
            model.with_parameters({"a": a, "b": b}), starts, TIMES, **options
        )
        np.testing.assert_array_equal(mixed.counts[kind == i], alike.counts[kind == i])
        for name, values in alike.parameters.items():
            np.testing.assert_array_equal(mixed.parameters[name][kind == i], values[kind == i])


@pytest.mark.parametrize(
    ("own", "message"),
    [
        ({"X": np.ones(4)}, "no parameter 'X'"),
        ({"a": np.ones(3)}, "each of the 4 cells"),
        ({"a": np.array([1, 1, np.nan, 1])}, "one finite value"),
    ],
)
def test_unusable_values_are_refused(own, message):
    model = network("X = 0; -> X; a; a = 1")
    with pytest.raises(InputError, match=message):
        simulate_trajectories(model, np.zeros((4, 1)), [1], seed=1, cell_parameters=own)


def test_steps_count_the_firings_at_any_number_of_threads():
    model = network("X = 0; -> X; 20")
    for threads in (1, 3):
        paths = simulate_trajectories(model, np.zeros((200, 1)), [2], seed=1, threads=threads)
        assert paths.steps == paths.counts.sum() + 200
