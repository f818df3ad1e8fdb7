"""The hybrid engine against closed forms and the exact engine.

Each tolerance is the engine's stated accuracy, plus four standard errors of the sample.
"""

import numpy as np
import pytest
from scipy import integrate, special, stats

from genebsde.errors import SimulationError
from genebsde.experiment.starts import initial_counts
from genebsde.simulation.native import simulate_trajectories
from simulation_cases import assert_follows, network, run

CELLS = 40_000
MIXED = (
    "on = 0; M = 0; P = 0; -> on; 1 - on; on -> ; on; -> M; 40 * on * (1.2 + sin(time)); M -> ; M;"
    "-> P; k * M; P -> ; P; k = 300; at P > 4000: P = P / 2"
)


def hybrid(text, times, cells=CELLS, **options):
    return run(text, times, cells, engine="hybrid", **options)


def steps_per_cell(text, times, engine):
    model = network(text)
    starts = np.repeat(initial_counts(model), 64, axis=0)
    return simulate_trajectories(model, starts, times, seed=1, engine=engine).steps / 64


def assert_moments(counts, mean, sd, samples=1):
    """`samples` is 2 where the mean and sd come from a sample of the same size."""
    error = np.sqrt(samples / len(counts))
    np.testing.assert_array_less(np.abs(counts.mean(axis=0) - mean) / sd, 0.02 + 4 * error)
    error *= np.sqrt(stats.kurtosis(counts, fisher=False) - 1) / 2
    np.testing.assert_array_less(np.abs(counts.std(axis=0) / sd - 1), 0.02 + 4 * error)


@pytest.mark.parametrize("start", [0, 3])
@pytest.mark.parametrize("copies", [100, 10_000, 3_000_000])
def test_birth_and_death(copies, start):
    times = np.array([0.05, 0.5, 3, 8])
    left = np.exp(-times)
    counts = hybrid(f"X = {start * copies}; -> X; {copies}; X -> ; X", times)["X"]
    variance = copies * (1 - left) * (1 + start * left)
    assert_moments(counts, copies * (1 - left + start * left), np.sqrt(variance))


def test_leaps_keep_the_shape_of_a_poisson_law():
    assert_follows(
        hybrid("X = 0; -> X; 300; X -> ; X", [12], 20_000)["X"][:, 0], stats.poisson(300)
    )


def test_the_work_hardly_grows_with_the_copies():
    few, many = (
        steps_per_cell(f"X = {n}; -> X; {2 * n}; X -> ; X", [5], "hybrid") for n in (10**3, 10**7)
    )
    assert many < 2 * few < steps_per_cell("X = 1000; -> X; 2000; X -> ; X", [5], "native") / 10


def test_a_slow_reaction_follows_a_fast_species():
    """Given X, which is all but deterministic, Y is a Poisson count."""
    counts = hybrid("X = 1e6; Y = 0; X -> ; X; -> Y; X * 4e-6", [0.3, 2])["Y"]
    for column, time in zip(counts.T, [0.3, 2], strict=True):
        assert_follows(column, stats.poisson(4 * (1 - np.exp(-time))))


def test_totals_are_conserved_and_decay_never_runs_backwards():
    text = "A = 90000; B = 0; C = 700; 2 A -> B; 1e-5 * A * (A - 1); B -> 2 A; B; C -> ; C"
    counts = hybrid(text, np.linspace(0.01, 9, 60), 500)
    assert (counts["A"] + 2 * counts["B"] == 90_000).all()
    assert (np.diff(counts["C"]) <= 0).all() and counts["C"].min() == 0


@pytest.mark.parametrize(
    ("law", "integral"),
    [
        ("1e6 * (1 + sin(3 * time))", lambda t: 1e6 * (t + (1 - np.cos(3 * t)) / 3)),
        ("piecewise(1e5, time >= 1.3, 1e3)", lambda t: 1e3 * t + 99e3 * np.maximum(t - 1.3, 0)),
        ("1e6 * max(1, time)", lambda t: 1e6 * (t + np.maximum(t - 1, 0) ** 2 / 2)),
        (
            "1e4 + 1e6 * exp(-((time - 1.7) / 0.002)^2)",
            lambda t: 1e4 * t + 1e3 * np.sqrt(np.pi) * special.erfc((1.7 - t) / 0.002),
        ),
    ],
    ids=["wave", "switch", "kink", "narrow pulse"],
)
def test_time_in_a_fast_law(law, integral):
    times = np.array([0.9, 4])
    counts = hybrid(f"X = 1000; -> X; {law}", times, 10_000)["X"]
    assert_moments(counts, 1000 + integral(times), np.sqrt(integral(times)))


def test_ticks_follow_a_slow_clock_with_less_work_than_thinning():
    text = "X = 0; -> X; 10 + 40 * time^6 / (time^6 + 8^6); X -> ; 2 * X"
    times = [7, 9, 20]
    for column, t in zip(hybrid(text, times, 20_000)["X"].T, times, strict=True):
        mean, _ = integrate.quad(
            lambda s, t=t: (10 + 40 * s**6 / (s**6 + 8**6)) * np.exp(2 * (s - t)), 0, t
        )
        assert_follows(column, stats.poisson(mean))
    assert steps_per_cell(text, times, "hybrid") < steps_per_cell(text, times, "native") / 2


def test_a_threshold_is_met_at_its_very_count():
    text = "X = 0; seen = 0; when = 0; -> X; 1e5; at X >= 123456: seen = X, when = time"
    model = network(text)
    paths = simulate_trajectories(model, np.zeros((10_000, 1)), [2], seed=1, engine="hybrid")
    assert (paths.parameters["seen"] == 123_456).all()
    assert_moments(paths.parameters["when"], 1.23456, np.sqrt(123_456) / 1e5)


def test_an_event_at_an_output_time_comes_before_the_output():
    counts = hybrid("X = 5000; -> X; 5000; X -> ; X; at time >= 2: X = 777", [2, 2], 100)["X"]
    assert (counts == 777).all()


def test_a_law_is_never_taken_past_where_it_turns_negative():
    counts = hybrid("X = 0; Y = 900; => X; 100 * (1000 - X); X -> ; X; -> Y; 3e4", [0.3], 10_000)
    assert counts["X"].max() <= 1000
    assert_moments(counts["X"], 1e5 / 101, np.sqrt(1e5) / 101)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("X = 1000; -> X; 5 * X", "passes the limit of 1e\\+15"),
        ("X = 1000; => X; 1e4 * (1 - time)", "has the rate -"),
    ],
)
def test_faults_are_reported(text, message):
    with pytest.raises(SimulationError, match=message):
        hybrid(text, [50], 40)


def test_a_cell_depends_on_the_seed_and_its_own_values_alone():
    """Its neighbours leap, tick and thin at other moments, and there are other threads."""
    model, starts = network(MIXED), np.zeros((150, 3))
    rates = np.where(np.arange(150) % 3, 300.0, 2.0)
    options = {"seed": 3, "engine": "hybrid"}
    mixed = simulate_trajectories(model, starts, [2, 9], cell_parameters={"k": rates}, **options)
    alike = simulate_trajectories(model, starts, [2, 9], threads=1, **options)
    np.testing.assert_array_equal(mixed.counts[rates == 300], alike.counts[rates == 300])
    assert simulate_trajectories(model, starts, [2, 9], threads=4, **options).steps == alike.steps


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    [
        MIXED.replace("k = 300", "k = 60").replace("4000", "1500"),
        "A = 150; B = 150; -> A; 300 / (1 + (B / 90)^2); -> B; 300 / (1 + (A / 90)^2);"
        "A -> ; A; B -> ; B",
        "A = 300; B = 30; C = 100; -> A; 600 / (1 + (C / 90)^3); -> B; 600 / (1 + (A / 90)^3);"
        "-> C; 600 / (1 + (B / 90)^3); A -> ; A; B -> ; B; C -> ; C",
    ],
    ids=["every feature", "toggle", "oscillator that dips to a few molecules"],
)
def test_agreement_with_the_exact_engine(text):
    exact = run(text, [1, 4, 8], CELLS, seed=2)
    for name, counts in hybrid(text, [1, 4, 8]).items():
        assert_moments(counts, exact[name].mean(axis=0), exact[name].std(axis=0), samples=2)
