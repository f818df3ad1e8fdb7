"""The yardsticks of the `fitting` target, against closed forms and answers of known quality."""

import numpy as np
import pandas as pd
import pytest

from genebsde import load_model
from genebsde.steps.fitting import master_equation
from genebsde.steps.fitting.abc_peer import run_abc
from genebsde.steps.fitting.courses import draw_course, simulate_truth
from genebsde.steps.fitting.fits import read_course
from genebsde.steps.fitting.studies import FARTHEST, STUDIES
from genebsde.steps.fitting.table import Outcome, beside_abc, measures
from genebsde.steps.validation.cases import Case
from genebsde.steps.validation.frames import records
from genebsde.steps.validation.moments import true_moments
from genebsde.storage import load_arrays
from workflow_runs import ROOT

TWO_STATE = ROOT / "data" / "validation" / "two_state.ant"
STUDY = STUDIES["two_state"]
REPEATS = 400


@pytest.fixture(scope="module")
def model():
    return load_model(TWO_STATE)


@pytest.fixture(scope="module")
def truth(tmp_path_factory):
    file = tmp_path_factory.mktemp("fitting") / "truth.npz"
    simulate_truth(TWO_STATE, file, "two_state", 1)
    return load_arrays(file)


def test_the_master_equation_agrees_with_the_simulator(model, truth):
    case = Case("two_state", model, max(STUDY.asked), np.array(STUDY.asked))
    sampled = true_moments(case, case.population(20_000, 1).past).set_index(["time", "species"])
    exact = pd.DataFrame(truth["moments"]).set_index(["time", "species"]).loc[sampled.index]
    for name in ("true_mean", "true_sd"):
        assert (np.abs(sampled[name] - exact[name]) < 4 * sampled[f"{name}_error"]).all()


def test_the_bound_is_poissons_for_a_gene_that_is_always_on():
    rates = {"k_on": 1e6, "k_off": 0.0, "make": 10.0, "decay": 1.0}
    molecules = 1000 * 10 * (1 - np.exp(-np.array([1.0, 2.0]))).sum()
    bound = master_equation.log_bounds(rates, ["make"], [1.0, 2.0], 1000)
    assert bound == pytest.approx(molecules**-0.5, rel=1e-3)


def test_a_course_hides_the_true_rates_and_each_repeat_is_new(model, tmp_path):
    def drawn(repeat):
        draw_course(TWO_STATE, tmp_path / "course.npz", "two_state", repeat, 1)
        return read_course(TWO_STATE, tmp_path / "course.npz", "two_state")

    (guessed, cells, guess), (_, others, _) = drawn(0), drawn(1)
    for name in STUDY.fit:
        assert guessed.parameters[name] == guess[name]
        assert 0 < abs(np.log(guess[name] / model.parameters[name])) <= np.log(FARTHEST)
    assert not cells.equals(others)
    mean, sd = master_equation.moments(model.parameters, STUDY.snapshots)["mRNA"]
    assert (np.abs(cells.groupby("time")["mRNA"].mean() - mean) < 4 * sd / STUDY.cells**0.5).all()


def outcome(truth, error, reach):
    """Fits whose errors, and the halves of whose intervals, are these multiples of the bound."""
    rng, moments, fits = np.random.default_rng(1), pd.DataFrame(truth["moments"]), []
    exact = {
        f"{name}{end}": moments[f"true_{name}"]
        for name in ("mean", "sd")
        for end in ("", "_low", "_high")
    }
    summary = records(moments[["dose", "time", "species"]].assign(**exact))
    for _ in range(REPEATS):
        value = truth["values"] * np.exp(error * truth["bounds"] * rng.normal(size=4))
        factor = np.exp(reach * truth["bounds"])
        table = {"name": STUDY.fit, "value": value, "low": value / factor, "high": value * factor}
        parameters = records(pd.DataFrame(table).assign(determined=True))
        cost = {"wall": 61, "cpu": 100, "peak": 300, "threads": 2, "warnings": []}
        fits.append({"parameters": parameters, "summary": summary, **cost})
    return Outcome("two_state", truth, fits)


@pytest.mark.parametrize(
    ("error", "reach", "efficient", "honest"),
    [(1, 1.96, "within", "within"), (1.7, 3.3, "OUTSIDE", "within"), (1, 1, "within", "OUTSIDE")],
)
def test_noisy_fits_and_narrow_intervals_each_fail(truth, error, reach, efficient, honest):
    found = {name: verdict for name, *_, verdict in measures(outcome(truth, error, reach), {})}
    assert {found[f"RMS error of log {name} over the bound"] for name in STUDY.fit} == {efficient}
    assert {found[f"{name} held (%)"] for name in STUDY.fit} == {honest}
    assert found["wall time, median (s), threads: 2"] == "OUTSIDE"


@pytest.mark.parametrize(("their_error", "verdict"), [(0, "OUTSIDE"), (2, "within")])
def test_the_more_accurate_of_us_and_abc_wins(truth, their_error, verdict):
    mean = np.log(truth["values"]) + their_error * truth["bounds"]
    theirs = [{"mean": mean, "sd": truth["bounds"], "cpu": 1000}] * 30
    assert next(beside_abc(outcome(truth, 1, 1.96), theirs))[-1] == verdict


@pytest.mark.slow
def test_abc_closes_in_on_a_known_value():
    def distance(rates):
        return abs(np.log(rates["k"] / 3))

    found = run_abc(distance, {"k": 1.0}, 4.0, np.random.default_rng(1))
    # Each generation keeps the nearer half, so the first leaves a distance below 1.
    assert abs(found["mean"][0] - np.log(3)) < found["sd"][0] < 1
