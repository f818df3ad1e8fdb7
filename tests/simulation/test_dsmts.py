"""The Discrete Stochastic Model Test Suite: its 39 cases, and some of their whole laws."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from genebsde import simulate
from references import reference
from sbml_cases import from_antimony
from simulation_cases import assert_follows, master_equation, run

CASES = range(1, 40)
LEVELS = ("l2v4", "l3v1")
LONG_CASES = (5, 23)
"""100,000 events in each trajectory."""
BOUND = stats.norm.isf(0.01 / 9000 / 2)
"""Of about 9,000 normal scores, one passes this for 1 seed in 100."""


def scores(case, level, cells):
    """The suite's Z and Y, and Y over its own standard error, wherever the sd is not 0."""
    name = f"{case:05}"
    exact = pd.read_csv(reference("dsmts", name, f"{name}-results.csv"))
    times = exact.iloc[:, 0]
    model = reference("dsmts", name, f"{name}-sbml-{level}.xml")
    table = simulate(model, times, cells, seed=2 * case + LEVELS.index(level))
    found = []
    for variable in (column[:-5] for column in exact if column.endswith("-mean")):
        values = table[variable].to_numpy().reshape(cells, -1)
        mean, sd = exact[f"{variable}-mean"].to_numpy(), exact[f"{variable}-sd"].to_numpy()
        assert (values[:, sd == 0] == mean[sd == 0]).all()
        standard = (values - mean)[:, sd > 0] / sd[sd > 0]
        excess = np.sqrt(cells) * ((standard**2).mean(axis=0) - 1)
        z = np.sqrt(cells) * standard.mean(axis=0)
        found.append([z, excess / np.sqrt(2), excess / (standard**2).std(axis=0)])
    return np.concatenate(found, axis=1)


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("case", CASES)
def test_means_and_sds(case, level):
    z, _, studentised = scores(case, level, 1000 if case in LONG_CASES else 10_000)
    assert np.abs(z).max() < BOUND
    assert np.abs(studentised).max() < BOUND


@pytest.mark.slow
def test_the_suites_own_ranges_are_left_only_by_chance():
    found = {(case, level): scores(case, level, 10_000) for case in CASES for level in LEVELS}
    z = np.concatenate([score[0] for score in found.values()])
    # Y assumes normal counts. Case 3 is nearly extinct at its end, and far from normal.
    y = np.concatenate([score[1] for (case, _), score in found.items() if case != 3])
    print(f"|Z| > 3 at {(abs(z) > 3).sum()} of {len(z)} points; largest {abs(z).max():.2f}")
    print(f"|Y| > 5 at {(abs(y) > 5).sum()} of {len(y)} points; largest {abs(y).max():.2f}")
    # 0.27% is expected, in runs of neighbouring times.
    assert (abs(z) > 3).mean() < 0.01
    assert (abs(y) > 5).mean() < 0.001


@pytest.mark.parametrize(
    "text",
    [
        "compartment c = 2; species X in c = 20; X => 2 X; 0.4 * X; X => ; 0.5 * X",
        "X = 40; X => 2 X; 0.4 * X * (1/2); X => ; 0.5 * (X/2) / (2/2)",
        "compartment c = 0.5; substanceOnly species X in c = 40; X => 2 X; c * 0.4 * X;"
        "X => ; c * 0.5 * X",
    ],
    ids=["concentrations in a compartment of size 2", "whole-number division", "size in the law"],
)
def test_birth_and_death(text):
    law = master_equation(lambda n: [(n + 1, 0.2 * n), (n - 1, 0.25 * n)], 300, 40, 6)
    assert_follows(run(text, [6])["X"][:, 0], law)


def test_local_parameters_shadow_a_global_one(tmp_path):
    def shadow(model):
        for reaction, value in zip(model.getListOfReactions(), (3.0, 0.25), strict=True):
            local = reaction.getKineticLaw().createLocalParameter()
            local.setId("k")
            local.setValue(value)

    model = from_antimony(tmp_path, "X = 0; k = 99; => X; k; X => ; k * X", edit=shadow)
    assert_follows(run(model, [4])["X"][:, 0], stats.poisson(12 * (1 - np.exp(-1))))


def test_a_boundary_source_and_a_sink_that_counts():
    counts = run("Source = 0; X = 0; Sink = 0; $Source => X; 3; X => Sink; 0.25 * X", [4])
    assert not counts["Source"].any()
    assert_follows(counts["X"][:, 0], stats.poisson(12 * (1 - np.exp(-1))))
    assert_follows(counts["Sink"][:, 0], stats.poisson(12 * np.exp(-1)))


def test_a_reset_between_two_output_times():
    text = "X = 0; => X; 2; X => ; 0.2 * X; at time >= 4.5: X = 15"
    before, after = run(text, [4, 5])["X"].T
    assert_follows(before, stats.poisson(10 * (1 - np.exp(-0.8))))
    assert_follows(after, master_equation(lambda n: [(n + 1, 2), (n - 1, 0.2 * n)], 60, 15, 0.5))


def dimer_jumps(n):
    return [(n + 1, 0.002 * (80 - 2 * n) * (79 - 2 * n) / 2), (n - 1, 0.02 * n)]


@pytest.mark.parametrize("time", [3, 10, 30])
def test_a_reset_triggered_by_a_species(time):
    text = "P = 80; D = 0; 2 P => D; 0.002 * P * (P - 1) / 2; D => 2 P; 0.02 * D;"
    counts = run(text + "at D > 20: P = 80, D = 0", [time])
    law = master_equation(lambda n: [(m % 21, r) for m, r in dimer_jumps(n)], 21, 0, time)
    assert_follows(counts["D"][:, 0], law)
    assert (counts["P"] + 2 * counts["D"] == 80).all()


def test_dimers_with_the_monomer_written_out():
    text = "D = 0; => D; 0.002 * (80 - 2*D) * (80 - 2*D - 1) / 2; D => ; 0.02 * D"
    assert_follows(run(text, [20])["D"][:, 0], master_equation(dimer_jumps, 41, 0, 20))


def test_immigration_in_batches():
    law = master_equation(lambda n: [(n + 10, 1), (n - 1, 0.3 * n)], 250, 0, 8)
    assert_follows(run("X = 0; => 10 X; 1; X => ; 0.3 * X", [8])["X"][:, 0], law)
