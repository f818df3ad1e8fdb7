"""Cells that divide, and shares of cells, against exact results."""

import numpy as np
import pytest
from scipy.stats import binom, kstest

from genebsde import InputError, load_model, simulate
from genebsde.experiment.cycles import Cycles, Lines
from genebsde.simulation.compiling.program import translate
from genebsde.simulation.inputs.divisions import Partition

ENGINES = ["native", "poisson", "hybrid"]
CYCLE = {"time": 1.0, "cv": 0.5}
BURSTS = "X = 0; X => ; g*X; g = 0; " + "; ".join(
    f"=> {size} X; {10 * (2 / 3) ** size / 3!r}" for size in range(1, 45)
)
"""At rate 10, with a geometric size of mean 2."""


def assert_moments(values, mean, variance):
    squares = (values - values.mean()) ** 2
    assert abs(values.mean() - mean) < 4 * values.std() / len(values) ** 0.5
    assert abs(squares.mean() - variance) < 4 * squares.std() / len(values) ** 0.5


def exact_moments(made, decay, stages, lineages):
    """Of single births and decay, by the moment equations of a cycle of exponential stages."""
    growth = 0.0 if lineages else stages * (2 ** (1 / stages) - 1)
    shares = (stages / (stages + growth)) ** np.arange(stages)
    found = [shares / shares.sum()]
    for order in (1, 2):  # factorial moments, which a division multiplies by 2^−order
        flows = stages * np.eye(stages, k=-1) - (stages + growth + order * decay) * np.eye(stages)
        flows[0, -1] += stages * (1 if lineages else 2) / 2**order
        found.append(np.linalg.solve(flows, -order * made * found[-1]))
    mean, pairs = found[1].sum(), found[2].sum()
    return mean, pairs + mean - mean**2


@pytest.mark.parametrize(
    ("decay", "lineages", "mean", "variance"),
    [
        (0, True, 32.5, 236.25),
        (0, False, 26.426, 172.794),
        (1, True, 12.575, 48.738),
        (1, False, 11.384, 44.261),
    ],
)
def test_bursts_have_the_published_moments(decay, lineages, mean, variance):
    """By the method of Perez-Carrasco, Beentjes and Grima (2020), with four stages."""
    options = {"division": CYCLE, "lineages": lineages, "start": "steady", "set": {"g": decay}}
    assert_moments(simulate(BURSTS, [0], 30_000, threads=1, **options)["X"], mean, variance)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("lineages", [True, False])
@pytest.mark.parametrize("start", ["steady", "initial"])
def test_each_engine_has_the_exact_moments(engine, lineages, start):
    made, time = 30 if engine == "native" else 3000, 0.7 if start == "steady" else 16
    options = {"division": CYCLE, "lineages": lineages, "start": start, "engine": engine}
    cells = simulate(f"X = 0; => X; {made}; X => ; 0.3*X", [time], 20_000, threads=1, **options)
    assert_moments(cells["X"], *exact_moments(made, 0.3, 4, lineages))


def test_a_large_network_updates_its_rates_after_a_division():
    model = "; ".join(f"X{i} = 0; => X{i}; 3; X{i} => ; 2*X{i}" for i in range(100))
    assert translate(load_model(model)).fields["groups"]
    cells = simulate(model, [4], 2000, division=CYCLE, lineages=True, threads=1)
    totals = cells.filter(like="X").sum(axis=1)
    assert_moments(totals, *exact_moments(300, 2, 4, True))


@pytest.mark.parametrize("count", [1, 63, 64, 700, 1025, 10**6])
def test_a_division_is_binomial(count):
    options = {"division": {"time": 1, "cv": 0}, "threads": 1}
    found = simulate(f"X = {count}; X => ; 0*X", [1], 20_000, **options)["X"]
    dither = np.random.default_rng(0).random(len(found))
    levels = binom.cdf(found, count, 0.5) - dither * binom.pmf(found, count, 0.5)
    assert kstest(levels, "uniform").pvalue > 1e-4


@pytest.mark.parametrize("engine", ENGINES)
def test_synthesis_in_step_with_size_keeps_a_concentration(engine):
    """With cycles of one length, the counts are Poisson with the mean k T V / ln 2."""
    options = {"division": {"time": 2, "cv": 0}, "size": "V", "concentration": "X"}
    model = "X = 0; => X; k*V; k = 50; V = 1"
    cells = simulate(model, [0.3], 8000, start="steady", engine=engine, threads=1, **options)
    mean = 100 * cells["V"] / np.log(2)
    assert_moments((cells["X"] - mean) / np.sqrt(mean), 0, 1)
    assert cells["X_measured"].to_numpy() == pytest.approx(cells["X"] / cells["V"])
    assert kstest(cells["V"], lambda size: 2 - 2 / size).pvalue > 1e-4


def test_totals_and_named_species_are_copied():
    model = "off => on; off; on => off; on; => A + B; 0*on; C => ; 0*C; "
    model += "off = 2; on = 0; A = 1000; B = 1000; C = 7"
    cells = simulate(model, [3], 200, division=CYCLE, copied="C", threads=1)
    assert (cells["off"] + cells["on"] == 2).all() and (cells["C"] == 7).all()
    assert cells[["A", "B"]].mean().max() < 300


@pytest.mark.parametrize("engine", ENGINES)
def test_threads_change_nothing_beside_events_and_a_schedule(engine):
    model = "X = 0; => X; k*u*V; k = 400; u = 0; V = 1; at time > 2: k = 0"
    options = {"division": CYCLE, "size": "V", "schedule": {"time": [1.5], "u": [1]}}
    one, two = (
        simulate(model, [1.5, 2, 4], 300, start_time=1, engine=engine, threads=n, **options)
        for n in (1, 2)
    )
    means = one.groupby("time")["X"].mean()
    assert one.equals(two) and means[1.5] == 0 and 0 < means[4] < means[2] / 2


@pytest.mark.parametrize("cv", [0.1, 0.5])
def test_resampled_lines_have_the_populations_ages_at_every_time(cv):
    rng, times, count = np.random.default_rng(1), np.array([0.0, 0.4, 1.0, 2.5]), 40_000
    cycles = Cycles.of(1.0, cv, count, lineages=False)
    lines = Lines.drawn(cycles, Partition(()), (0.0, 0.0, 2.5), rng)
    chosen = lines.resampled(times, np.arange(count) % 100, rng)
    ages = times - lines.divisions.cycles_at(times)[0]
    assert (chosen % 100 == np.arange(count)[:, None] % 100).all()
    means, error = np.take_along_axis(ages, chosen, 0).mean(axis=0), ages.std() / count**0.5
    assert means == pytest.approx(means[0], abs=4 * 1.6 * error)
    assert abs(ages[:, -1].mean() - means[0]) > 7 * error


def test_a_share_of_cells_has_the_parameter():
    model, options = "X = 0; => X; k; X => ; X; k = 20", {"share": {"k": 0.3}, "threads": 1}
    cells = simulate(model, [0], 10_000, start="steady", vary={"k": 0.1}, **options)
    assert_moments(1.0 * (cells["k"] > 0), 0.3, 0.21)
    assert ((cells["X"] > 0) == (cells["k"] > 0)).all()
    later = simulate(model, [1], start_from=cells, **options)
    assert later["k"].equals(cells["k"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"division": {"time": 0}}, "must be above 0"),
        ({"division": {"time": 1, "cv": 20}}, "from 0 to 2"),
        ({"division": {"cycle": 1}}, "only a time and a cv"),
        ({"division": 30}, "must map time and cv"),
        ({"division": {"cv": 0.1}}, "needs their mean cycle time"),
        ({"division": {"time": 1e-9}}, "model's unit of time"),
        ({"lineages": True}, "--lineages describes cells that divide"),
        ({"division": CYCLE, "size": "X"}, "a species"),
        ({"division": CYCLE, "size": "k", "vary": {"k": 0.1}}, "--vary cannot give it"),
        ({"division": CYCLE, "size": "V"}, "W is worked out from it only once"),
        ({"division": CYCLE, "size": "k"}, "1 at birth, but the model has k = 9"),
        ({"division": CYCLE, "copied": "Y"}, "not one species"),
        ({"division": CYCLE, "engine": "gillespy2"}, "does not take --division"),
        ({"share": {"k": 70}}, "from 0 to 1"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        simulate("X = 0; => X; k*W; k = 9; V = 1; W = 2*V", [1], 10, **options)
