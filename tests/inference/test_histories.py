"""What cells went through before the start, and the dose that a calibration leaves open."""

from unittest import mock

import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

from course_cases import GENE, answered, course, exact_method
from genebsde import InputError, load_model, scan, simulate
from genebsde.api.scanning import all_genes
from genebsde.cli import main
from genebsde.experiment.cells import draw_cells
from genebsde.experiment.run import Simulator, run_cells
from genebsde.inference import run
from simulation_cases import assert_follows

STEADY = {"start": "steady", "samples": 20}


@pytest.fixture
def problem(problem_of):
    return lambda cells, model=GENE, **options: problem_of(model, cells, at=[5], **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (STEADY, "--before dose=VALUE.*--before dose=own"),
        (STEADY | {"before": {"birth": 1}}, "--before dose=own"),
        (STEADY | {"before": {"dose": "own"}, "fit": ["before.dose"]}, "Keep one"),
        ({"before": {"dose": "own"}}, "needs --start steady"),
    ],
)
def test_a_steady_start_must_say_what_a_columns_dose_had_been(options, message):
    with pytest.raises(InputError, match=message):
        answered(**options)


@pytest.mark.parametrize(("before", "doses"), [(0, [0, 0]), ("own", [1, 3])])
def test_cells_settle_under_the_dose_that_is_said(before, doses, problem):
    calibration = answered(**STEADY, fit=["before.dose"])
    options = {"time_column": "hours", "set_from": {"dose": "uM"}, "before": {"dose": before}}
    for more in ({}, {"calibration": calibration}):
        cells = draw_cells(problem(course(), **STEADY, **options, **more).experiment, 1, 0)
        assert [cells.stated(place, settling=True)["dose"] for place in (0, 1)] == doses


def test_the_command_takes_own(tmp_path):
    (tmp_path / "m.ant").write_text("=> X; dose; X => ; X; dose = 0; X = 0")
    course().to_csv(tmp_path / "c.csv", index=False)
    words = ["check", str(tmp_path / "m.ant"), str(tmp_path / "c.csv"), "--start", "steady"]
    words += ["--time-column", "hours", "--set-from", "dose=uM"]
    assert (main(words), main([*words, "--before", "dose=own"])) == (2, 0)


@pytest.mark.parametrize(
    ("law", "start"),
    [
        ("time >= 0", 0),
        ("time >= 3", 3),
        ("1 - (time < 0)", 0),
        ("time + 24 >= 24", 0),
        ("floor(time / 3)", 3),
        ("time^1.5 / (1 + time^1.5)", 0),
        ("piecewise(0, sqrt(time) < 2, 1)", 0),
    ],
)
def test_a_stimulus_at_the_start_is_off_while_cells_settle(law, start):
    model = f"=> M; 5 + 20 * ({law}); M => ; 0.5 * M; M = 0"
    assert_follows(simulate(model, [start], 2000, start="steady", start_time=start).M, poisson(10))


DOSED = "=> M; made + k * dose; M => ; 0.5 * M; k = 100; b = 0; made = 2 * b; dose = 0; M = 0"
ARMS = pd.DataFrame({"arm": [*"aab"], "time": [-2, 0, 0], "dose": [1, 2, 2]})
RISE = 1 - np.exp(-1)


def test_rows_before_the_start_act_under_their_own_condition():
    table = simulate(DOSED, [0, 2], 2000, schedule=ARMS, condition="arm")
    counts = dict(list(table.groupby(["arm", "time"]).M))
    assert not counts["b", 0].any()
    assert_follows(counts["a", 0], poisson(200 * RISE))
    assert_follows(counts["a", 2], poisson(200 * RISE * (1 - RISE) + 400 * RISE))
    assert_follows(counts["b", 2], poisson(400 * RISE))


@pytest.mark.parametrize("engine", ["native", "poisson"])
def test_values_from_before_hold_through_a_pretreatment(engine):
    options = {"start": "steady", "before": {"b": 5}, "set": {"b": 50}, "engine": engine}
    table = simulate(DOSED, [0, 2], 2000, schedule=ARMS, condition="arm", **options)
    for (arm, time), counts in table.groupby(["arm", "time"]).M:
        mean = 20 + 200 * RISE * (arm == "a")
        assert_follows(counts, poisson(mean + (600 - mean) * RISE * (time > 0)))


def test_a_rate_rule_follows_the_earlier_rows_and_given_cells_do_not():
    schedule = ARMS[:2].drop(columns="arm")
    ruled = simulate(f"{DOSED}; y' = dose; y = 0", [0, 1], 1, schedule=schedule)
    assert list(ruled.y) == pytest.approx([2, 4])
    given = simulate(DOSED, [0], start_from=pd.DataFrame({"M": [7, 9]}), schedule=schedule)
    assert list(given.M) == [7, 9]


def test_a_fit_runs_the_same_history(problem):
    cells = simulate(DOSED, [1, 5], 20, schedule=ARMS, condition="arm").drop(columns="cell")
    options = {"model": load_model(DOSED), "time_column": "time", "condition": "arm"}
    found = problem(cells, schedule=ARMS, known="M", **options)
    drawn, times = draw_cells(found.experiment, 2000, 0), dict.fromkeys((0, 1), np.zeros(1))
    a, b = run_cells(drawn, times, Simulator(), 0).trajectories.values()
    assert_follows(a.counts.ravel(), poisson(200 * RISE))
    assert not b.counts.any()
    assert problem(cells, schedule=ARMS, **options).start_time == -2
    alike = pd.concat([ARMS[:1].assign(arm="b"), ARMS])
    assert problem(cells, schedule=alike, **options).start_time == 0


@pytest.fixture(scope="module")
def dosed():
    return answered(fit=["birth"], samples=20)


@pytest.mark.parametrize(
    ("columns", "options", "dose"),
    [
        ({"uM": 3}, {}, 3),
        ({"dose": 3}, {}, 3),
        ({"uM": 3}, {"set": {"dose": 5}}, 5),
        ({"uM": 3, "other": 4}, {"set_from": {"dose": "other"}}, 4),
    ],
)
def test_a_calibrations_dose_comes_from_the_sample(columns, options, dose, dosed, problem):
    sample = course([10], [3.0])[["X"]].assign(**columns)
    experiment = problem(sample, time=10, calibration=dosed, **options).experiment
    assert {**experiment.model.parameters, **experiment.conditions[0].settings}["dose"] == dose


def test_a_scan_takes_the_calibrations_dose_too(dosed):
    sample = course([10], [3.0]).drop(columns="hours").rename(columns={"X": "A", "uM": "dose"})
    with (
        mock.patch.object(run, "_method", lambda name: exact_method),
        mock.patch.object(all_genes, "in_processes", lambda f, t, _: ((n, f(a)) for n, a in t)),
    ):
        found = scan(GENE, sample, 10, [5], each="X", calibration=dosed, samples=20)
    assert set(found.summary.gene) == {"A"} and set(found.summary.dose) == {3}


def test_without_a_dose_a_calibration_that_had_one_is_refused(dosed):
    sample = course([10], [3.0])[["X"]]
    with pytest.raises(InputError, match="--set dose=VALUE"):
        answered(sample, [5], time=10, calibration=dosed)
    with pytest.raises(InputError, match="--set dose=VALUE"):
        scan(GENE, sample, 10, [5], each="X", calibration=dosed)
    with pytest.raises(InputError, match="--set dose=VALUE"):
        simulate(GENE, [5], 10, calibration=dosed)
