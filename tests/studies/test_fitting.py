"""The yardsticks of the `fitting` target, against closed forms and answers of known quality."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from genebsde import load_model
from studies.case import Answer, grouped
from studies.families.abc_peer import run_abc
from studies.families.arrival import SLACK, arrival_case, moment_score
from studies.families.fitting import FARTHEST, STUDIES, fitting_case
from studies.rows import moments
from studies.simulator import master_equation
from studies.simulator.population import Setup
from study_cases import labelled, table_of
from workflow_runs import ROOT

TWO_STATE = ROOT / "data" / "validation" / "two_state.ant"
STUDY = STUDIES["two_state"]
REPEATS = 200


@pytest.fixture(scope="module")
def model():
    return load_model(TWO_STATE)


@pytest.fixture(scope="module")
def truth():
    return fitting_case(0, 1, "two_state", TWO_STATE).truth()


def test_the_master_equation_agrees_with_the_simulator(model, truth):
    setup = Setup("two_state", model, max(STUDY.asked), np.array(STUDY.asked))
    cells = setup.by_time(setup.population(20_000, 1).past)
    for (dose, time, species), exact in truth.columns.items():
        sampled = moments(cells[dose, time][species].to_numpy())
        for name in ("true_mean", "true_sd"):
            assert abs(sampled[name] - exact[name]) < 4 * sampled[f"{name}_error"]


def test_the_bound_is_poissons_for_a_gene_that_is_always_on():
    rates = {"k_on": 1e6, "k_off": 0.0, "make": 10.0, "decay": 1.0}
    molecules = 1000 * 10 * (1 - np.exp(-np.array([1.0, 2.0]))).sum()
    bound = master_equation.log_bounds(rates, ["make"], [1.0, 2.0], 1000)
    assert bound == pytest.approx(molecules**-0.5, rel=1e-3)


def test_a_course_hides_the_true_rates_and_each_repeat_is_new(model):
    first, second = (fitting_case(n, 1, "two_state", TWO_STATE).arguments for n in range(2))
    for name in STUDY.fit:
        factor = first["model"].parameters[name] / model.parameters[name]
        assert 0 < abs(np.log(factor)) <= np.log(FARTHEST)
    cells = first["snapshot"]
    assert not cells.equals(second["snapshot"])
    mean, sd = master_equation.moments(model.parameters, STUDY.snapshots)["mRNA"]
    assert (np.abs(cells.groupby("time")["mRNA"].mean() - mean) < 4 * sd / STUDY.cells**0.5).all()


def fits(truth, error, reach, family="two_state", repeats=REPEATS):
    """Fits whose errors, and the halves of whose intervals, are these multiples of the bound."""
    rng, cost = np.random.default_rng(1), {"wall": 61, "seconds": 100, "peak": 300, "threads": 2}
    for number in range(repeats):
        values = {}
        for name, bound in truth.bounds.items():
            value = truth.values[name] * np.exp(error * bound * rng.normal())
            factor = np.exp(reach * bound)
            values[name] = {"value": value, "low": value / factor, "high": value * factor}
        answer = Answer(values=values, run=cost, inferred=True)
        yield labelled(answer, replace(truth, columns={}), family, number)


@pytest.mark.parametrize(
    ("error", "reach", "efficient", "honest"),
    [(1, 1.96, "within", "within"), (1.7, 3.3, "OUTSIDE", "within"), (1, 1, "within", "OUTSIDE")],
)
def test_noisy_fits_and_narrow_intervals_each_fail(truth, error, reach, efficient, honest):
    found = table_of("fitting", *fits(truth, error, reach)).set_index("measure")["verdict"]
    assert {found[f"RMS error of log {name} over the bound"] for name in STUDY.fit} == {efficient}
    assert {found[f"{name} held (%)"] for name in STUDY.fit} == {honest}
    assert found["wall time, median (s), threads: 2"] == "OUTSIDE"


@pytest.mark.parametrize(("their_error", "verdict"), [(0, "OUTSIDE"), (2, "within")])
def test_the_more_accurate_of_us_and_abc_wins(truth, their_error, verdict):
    ours = pd.concat(fits(truth, 1, 1.96, "abc", 30)).assign(abc=their_error)
    assert table_of("fitting", ours)["verdict"][0] == verdict


@pytest.mark.parametrize("number", [1, 2])
def test_only_the_true_rates_have_the_true_score(number):
    case = arrival_case(number, 1)
    truth, guessed, cells = case.truth(), case.arguments["model"], case.arguments["snapshot"]

    def excess(model):
        setup = Setup("again", model, case.arguments["at"][-1], case.arguments["at"])
        scored = (grouped(cells, None), truth.cells, list(cells.columns.drop("time")))
        ours = setup.by_time(setup.population(10_000, 2).past)
        return moment_score(ours, *scored) - moment_score(truth.cells, *scored)

    assert excess(guessed.with_parameters(truth.values)) < SLACK
    assert excess(guessed.with_parameters({**truth.values, "g": 1.4 * truth.values["g"]})) > SLACK


@pytest.mark.slow
def test_abc_closes_in_on_a_known_value():
    def distance(rates):
        return abs(np.log(rates["k"] / 3))

    found = run_abc(distance, {"k": 1.0}, 4.0, np.random.default_rng(1))
    # Each generation keeps the nearer half, so the first leaves a distance below 1.
    assert abs(found["mean"][0] - np.log(3)) < found["sd"][0] < 1
