"""Rate rules that read no count, against closed forms and scipy."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from genebsde import InputError, load_model, simulate
from genebsde.inference.structure import difference, structure_of
from genebsde.model.drift import Drift
from genebsde.model.sbml_writer import sbml_text
from genebsde.model.schedule import schedule_factor
from genebsde.simulation import native
from genebsde.simulation.native import simulate_trajectories
from sbml_cases import from_antimony
from simulation_cases import assert_follows
from studies.simulator.direct import refuse_clocks

T = np.array([0, 0.4, 1, 2.5, 3, 7])
UPTAKE = "X = 0; => X; k * y; X => ; X; y' = (outside - y) / 2; y = 0; outside = 1; k = 20"
both_engines = pytest.mark.parametrize("engine", ["native", "hybrid"])


def uptake_mean(time):
    return 1 - 2 * np.exp(-time / 2) + np.exp(-time)


@pytest.mark.parametrize(
    ("text", "solution"),
    [
        ("y' = 2; y = 1", 1 + 2 * T),
        ("y' = -y; y = k; k = 3", 3 * np.exp(-T)),
        ("y' = 1e-9 - y; y = 0", 1e-9 * (1 - np.exp(-T))),
        ("y' = y * (1 - y); y = 0.01", 1 / (1 + 99 * np.exp(-T))),
        ("y' = z; z' = -y; y = 2; z = 0", 2 * np.cos(T)),
        ("y' = s; s := time^5; y = 0", T**6 / 6),
        ("y' = floor(time / 2); y = 0", sum(np.maximum(T - n, 0) for n in (2, 4, 6))),
        ("y' = piecewise(1, time > 2 && time < 2.001, 0); y = 0", 0.001 * (T > 2)),
        (
            "y' = 1e-9 * exp(-((time - 5) / 0.001)^2); y = 0",
            0.5e-12 * np.pi**0.5 * special.erfc((5 - T) / 0.001),
        ),
        ("y' = k; y = 0; k = 1; at time > 2: k = 0", np.minimum(T, 2)),
        ("y' = k; y = 0; k = 1; at time - 1 > 1: k = j; j = 1; at time > 1: j = 0", T.clip(0, 2)),
        ("y' = 1; y = 0; n = 1; at time >= n: y = 0, n = n + 1", T % 1),
        (
            "y' = 0; y = 1; at time > 2, priority = 1: y = 5; at time > 2, priority = 2: y = 7",
            1 + 4 * (T > 2),
        ),
        ("y' = I; $I = 2; y = 0; at time > 2: I = 0.5", 2 * T - 1.5 * np.maximum(T - 2, 0)),
        ("compartment c = 4; species y in c = 0.3; y' = 1", 4 * (0.3 + T)),
        ("compartment y = 2; y' = y / 5", 2 * np.exp(T / 5)),
    ],
)
def test_closed_forms_are_reported_and_survive_writing(text, solution):
    model = load_model(f"X = 0; => X; 1; {text}")
    for form in (model, load_model(sbml_text(model))):
        found = simulate(form, T, 1)["y"]
        np.testing.assert_allclose(found, solution, 5e-5, 1e-5 * np.abs(solution).max())
        assert not difference(structure_of(model), form)


@pytest.mark.parametrize(
    ("text", "solution"),
    [
        ("u' = piecewise(-u, time < 25, u); u = 1", [np.exp(-25), 1]),
        ("u' = r * u; r' = 0.4; r = -10; u = 1", [np.exp(-125), 1]),
        ("u' = -u; u = 1; at time > 30: u = u * exp(50)", [np.exp(-25), 1]),
        ("u' = 1e-20 + u; u = 0", 1e-20 * np.expm1([25, 50])),
        (
            "u' = r * u + v; v' = r * v - u; r := piecewise(-1, time < 25, 1); u = 1; v = 0",
            np.cos([25, 50]) * [np.exp(-25), 1],
        ),
        ("u' = piecewise(-1, u > 0, 0); u = 3", [0, 0]),
    ],
)
def test_a_rule_keeps_its_accuracy_through_a_deep_dip(text, solution):
    np.testing.assert_allclose(simulate(f"X = 0; => X; 1; {text}", [25, 50], 1).u, solution, 2e-4)


def test_a_difference_that_fades_to_rounding_does_not_stall_the_solver():
    text = "X = 0; => X; 1; y' = 3 * (1 - y); z' = 1 - z; u' = y - z - u; y = 0; z = 0; u = 0"
    found = simulate(text, [2, 500], 1).u
    np.testing.assert_allclose(found, [1.5 * np.exp(-2) + np.exp(-6) / 2, 0], atol=1e-5)


@both_engines
@pytest.mark.parametrize("k", [20, 20_000 / 7])
def test_counts_follow_the_rule(engine, k):
    table = simulate(UPTAKE, [0.5, 6], 4000, engine=engine, set={"k": k})
    for time, counts in table.groupby("time")["X"]:
        assert_follows(counts.to_numpy(), stats.poisson(k * uptake_mean(time)))


def test_level_2(tmp_path):
    found = simulate(from_antimony(tmp_path, UPTAKE, level=(2, 4)), T, 1)["y"]
    np.testing.assert_allclose(found, 1 - np.exp(-T / 2), 1e-5)


@both_engines
def test_each_cell_has_its_own_solution(engine, monkeypatch):
    model = load_model(
        "X = 0; => X; 300 * z; y' = piecewise(u, time > lag, 0) - y; y = 0; z = 0.1;"
        "z' = y^2 / (1 + y^2) * (1.5 + sin(time)) - g * z; u = 1; lag = 1; g = 1"
    ).with_schedule({"u": ([2, 4], [3, 0])})
    lags, decays, factors = np.random.default_rng(1).uniform(0.3, 3, (3, 3))
    own = {"lag": lags, "g": decays, schedule_factor("u"): factors}
    own = {name: np.tile(values, 700) for name, values in own.items()}
    how = {"seed": 1, "engine": engine, "cell_parameters": own}
    found = simulate_trajectories(model, np.zeros((2100, 1)), T, **how)
    for kind, (lag, g, factor) in enumerate(zip(lags, decays, factors, strict=True)):

        def change(t, x, lag=lag, g=g, factor=factor):
            u = (1 if t < 2 else 3 * factor * (t < 4)) * (t > lag)
            return u - x[0], x[0] ** 2 / (1 + x[0] ** 2) * (1.5 + np.sin(t)) - g * x[1], 300 * x[1]

        true = integrate.solve_ivp(change, (0, 7), [0, 0.1, 0], t_eval=T, rtol=1e-10, atol=1e-12).y
        np.testing.assert_allclose(found.parameters["z"][kind], true[1], 1e-4)
        counts, mean = found.counts[kind::3, -1, 0], true[2, -1]
        assert abs(counts.mean() - mean) < 4 * np.sqrt(mean / len(counts))
    monkeypatch.setattr(native, "RULED_BLOCK", 1000)
    in_blocks = simulate_trajectories(model, np.zeros((2100, 1)), T, threads=1, **how)
    np.testing.assert_array_equal(in_blocks.counts, found.counts)


@both_engines
def test_the_solvers_error_makes_no_rate_negative(engine):
    text = "X = 0; => X; 50 * y; => X; 50 * (1 - z); y' = -y; y = 1; z' = 3 * (1 - z); z = 0"
    counts = simulate(text, [300], 1000, engine=engine)["X"].to_numpy()
    assert_follows(counts, stats.poisson(50 + 50 / 3))


@both_engines
def test_a_trigger_reads_a_ruled_quantity(engine):
    model = load_model(UPTAKE + "; when = 0; at y > 0.5: when = time")
    found = simulate_trajectories(model, np.zeros((3, 1)), [5], seed=1, engine=engine)
    np.testing.assert_allclose(found.parameters["when"], 2 * np.log(2), 1e-5)


@pytest.mark.parametrize("event", ["", "; at time > 99: k = 0"])
def test_a_later_start_finds_the_rule_under_way(event):
    table = simulate(UPTAKE + event, [3], 4000, start_time=2)
    np.testing.assert_allclose(table["y"], 1 - np.exp(-1.5), 1e-5)
    mean = 20 * (uptake_mean(3) - uptake_mean(2) * np.exp(-1))
    assert_follows(table["X"].to_numpy(), stats.poisson(mean))


@pytest.mark.parametrize("start", [0, 2])
def test_it_is_held_while_cells_settle(start):
    table = simulate(UPTAKE, [start], 4000, start="steady", start_time=start, set={"y": 0.25})
    level = 1 - 0.75 * np.exp(-start / 2)
    np.testing.assert_allclose(table["y"], level, 1e-5)
    assert_follows(table["X"].to_numpy(), stats.poisson(20 * level))


def test_a_rule_is_part_of_the_models_structure():
    stored = structure_of(load_model(UPTAKE))
    assert "rate rules" in difference(stored, load_model(UPTAKE.replace("/ 2", "/ 3")))


@pytest.mark.parametrize(
    "use", [Drift, refuse_clocks, lambda model: simulate(model, [1], 1, engine="gillespy2")]
)
def test_what_cannot_follow_a_rule_or_schedule_refuses_it(use):
    scheduled = load_model("X = 0; => X; k; k = 1").with_schedule({"k": ([1], [2])})
    for model in (load_model(UPTAKE), scheduled):
        with pytest.raises(InputError, match=r"rate rule|schedule"):
            use(model)


def test_a_rule_without_a_solution_is_named():
    with pytest.raises(InputError, match="rate rule for y has no finite solution at time 1"):
        simulate("X = 0; => X; 1; y' = y^2; y = 1", [2], 1)
