"""Parameters that follow a schedule, against the Poisson law of a birth and death."""

import numpy as np
import pytest
from scipy import stats

from genebsde import InputError, load_model
from genebsde.model.schedule import schedule_factor
from genebsde.simulation.native import simulate_trajectories
from genebsde.simulation.steady.settling import settle, settling_time
from simulation_cases import assert_follows

GENE = "X = 0; => X; k + twice; X => ; X; k = 3; twice = 2 * k"
TIMES = np.linspace(0.5, 5, 100)
LEVELS = np.random.default_rng(0).choice([0, 10, 40], 100)
CELLS = 4000
both_engines = pytest.mark.parametrize("engine", ["native", "hybrid"])


def mean_at(time, own, levels, start=0.0):
    edges = np.clip([-np.inf, *TIMES, np.inf], start, time)
    return (np.append(own, levels) + 2 * own) @ np.diff(np.exp(edges - time))


@both_engines
@pytest.mark.parametrize("start", [0.0, 1.234])
def test_each_cell_has_its_own_value_and_then_its_share_of_the_schedule(engine, start):
    own, factors = np.tile([3.0, 100.0], CELLS // 2), np.tile([1.0, 50.0], CELLS // 2)
    times = [start + 0.3, TIMES[50], 6]
    found = simulate_trajectories(
        load_model(GENE).with_schedule({"k": (TIMES, LEVELS)}),
        np.zeros((CELLS, 1)),
        times,
        seed=1,
        engine=engine,
        start_time=start,
        cell_parameters={"k": own, schedule_factor("k"): factors},
    )
    for kind in (0, 1):
        for counts, time in zip(found.counts[kind::2, :, 0].T, times, strict=True):
            mean = mean_at(time, own[kind], factors[kind] * LEVELS, start)
            assert_follows(counts, stats.poisson(mean))
    np.testing.assert_array_equal(found.parameters["k"][:, 1], factors * LEVELS[50])


def test_a_switch_costs_one_step():
    model, starts = load_model(GENE), np.zeros((500, 1))
    scheduled = model.with_schedule({"k": (TIMES, np.full(100, 3))})
    plain, switched = (simulate_trajectories(m, starts, [6], seed=1) for m in (model, scheduled))
    assert (switched.steps - plain.steps) / 500 == pytest.approx(100, abs=5)


@both_engines
def test_events_and_a_large_network_see_the_schedule(engine):
    genes = "".join(f"X{i} = 0; => X{i}; k; X{i} => ; X{i};" for i in range(60))
    model = load_model(f"{genes} k = 0; j = 1; seen = 0; at k > 1: seen = time * j")
    model = model.with_schedule({"k": ([1, 2], [5, 0]), "j": ([-1, 0.5], [2, 7])})
    found = simulate_trajectories(model, np.zeros((100, 60)), [3], seed=1, engine=engine)
    assert (found.parameters["seen"] == 7).all()
    assert_follows(found.counts.ravel(), stats.poisson(5 * (np.exp(-1) - np.exp(-2))))


@pytest.mark.parametrize("start", [0, 2])
def test_cells_settle_under_their_own_value(start):
    model, starts = load_model(GENE).with_schedule({"k": ([0], [99])}), np.zeros((CELLS, 1), int)
    own = {"k": np.full(CELLS, 4.0), schedule_factor("k"): np.full(CELLS, 2.0)}
    how = {"seed": 1, "start_time": start, "cell_parameters": own}
    counts = settle(model, starts, settling_time(model, starts, **how), **how)
    assert_follows(counts[:, 0], stats.poisson(12))


@pytest.mark.parametrize(
    ("schedule", "message"),
    [
        ({"kk": ([0], [1])}, "no parameter of that name"),
        ({"k": ([1, 1], [1, 2])}, "increasing times"),
        ({"k": ([1, 2], [1, np.nan])}, "finite value"),
        ({"k": ([], [])}, "increasing times"),
        ({"j": ([0], [1])}, "an event changes it"),
        ({"y": ([0], [1])}, "a rate rule changes it"),
    ],
)
def test_a_bad_schedule_is_refused(schedule, message):
    with pytest.raises(InputError, match=message):
        load_model(GENE + "; j = 0; at time > 1: j = 1; y' = 1; y = 0").with_schedule(schedule)
