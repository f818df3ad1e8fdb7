"""The cases that have a time course, their truth and their measures."""

from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import wasserstein_distance

from genebsde.errors import GenebsdeError
from genebsde.steps.stress.courses import trial
from genebsde.steps.stress.courses.cases import WASHED, Series, draw_course
from genebsde.steps.stress.courses.circuits import Circuit
from genebsde.steps.stress.courses.flaws import CAUSES, Flaw, draw_flaw
from genebsde.steps.stress.courses.ridges import draw_pair
from genebsde.steps.stress.courses.scores import score
from genebsde.steps.stress.courses.truth import interpolated, molecules, quantiles, simulate
from genebsde.steps.stress.trial import Answer
from genebsde.steps.validation.cases import Case

GENE = Circuit("DRIVE", {"k": 20, "g": 1, "basal": 0, "dose": 1}, {"X": 20}, 20**0.5)
CELLS = 20_000


def test_the_courses_are_of_the_stated_kinds_and_sizes():
    cases = [draw_course(1, number, wrong=True) for number in range(len(CAUSES))]
    assert {case.labels["kind"] for case in cases} == set(CAUSES)
    assert {len(case.course.snapshots) for case in cases} == set(range(3, 9))
    for case in cases:
        course = case.course
        assert 2 <= len(case.guesses) <= 5
        assert not {*course.snapshots} & {*course.setup.times}
        assert not {*course.doses} & {*course.unseen}
        true = course.setup.model.parameters
        assert all(0.5 <= guess / true[name] <= 2 for name, guess in case.guesses.items())


def counts(flaw, time):
    times = np.array([time])
    series = Series(Case("gene", GENE.model(), time, times), times, CELLS, flaw=flaw)
    return molecules(series, 1.0, times, CELLS, np.random.default_rng(1)).ravel()


@pytest.mark.parametrize(
    ("flaw", "mean"),
    [
        (Flaw(), 20 * (1 - np.exp(-1))),
        (Flaw(factor=lambda time, _: time > 0.3, jump=0.3), 20 * (1 - np.exp(-0.7))),
        (Flaw(factor=lambda time, _: np.exp(-time)), 20 * np.exp(-1)),
        (Flaw(silent=0.25), 15 * (1 - np.exp(-1))),
    ],
)
def test_the_truth_has_the_mean_of_the_closed_form(flaw, mean):
    cells = counts(flaw, 1.0)
    assert cells.mean() == pytest.approx(mean, abs=4 * cells.std() / CELLS**0.5)


def test_bursts_keep_the_mean_and_widen_the_cells_by_their_size():
    cells = counts(draw_flaw("bursts", 0.4, GENE, 3, np.random.default_rng(1)), 10.0)
    assert cells.mean() == pytest.approx(20, abs=4 * cells.std() / CELLS**0.5)
    assert cells.std() == pytest.approx(1.5 * GENE.sd, rel=0.025)


def test_quantiles_give_the_wasserstein_distance():
    rng = np.random.default_rng(1)
    a, b = rng.poisson(20, 2000), rng.poisson(23, 30_000)
    gap = np.abs(quantiles(a) - quantiles(b)).mean()
    assert gap == pytest.approx(wasserstein_distance(a, b), rel=0.02)


@pytest.mark.parametrize(("time", "dose", "value"), [(1.5, 1, 15), (0, 4, 110), (9, 2, 80)])
def test_interpolation_is_linear_in_time_and_log_dose(time, dose, value):
    cells = pd.DataFrame({"time": [1, 3, 1, 3], "dose": [1, 1, 4, 4], "X": [10, 30, 110, 130]})
    assert interpolated(cells, "X", time, dose) == pytest.approx(value)


@cache
def small_case():
    case = draw_course(1, 5, wrong=True)
    return case, *simulate(case)


def rows_of(number, group="wrong_models", shift=0.0, width=0.1, sd=1.0, codes=(), **columns):
    """An answer that is `shift` true sds off, with a half-width of `width` true sds."""
    case, _, truth = small_case()
    unit = truth["true_sd"]
    mean = truth["true_mean"] + shift * unit
    summary = truth[trial.KEYS].assign(
        mean=mean, mean_low=mean - width * unit, mean_high=mean + width * unit, determined=True
    )
    summary = summary.assign(sd=sd * unit, sd_low=sd * unit, sd_high=sd * unit).assign(**columns)
    summary = summary.join(truth[trial.QUANTILES].add(shift * unit, axis=0))
    rows = trial.compare(case, truth, Answer(summary, codes, 1.0))
    return rows.assign(case=number, group=group)


@pytest.mark.parametrize(
    ("faulty", "fault", "verdict"),
    [
        (0, {}, "within"),
        (10, {"shift": 0.02, "width": 0}, "OUTSIDE: mean"),
        (2, {"shift": 0.02, "width": 0}, "short: mean"),
        (10, {"shift": 0.25, "width": 0.28}, "OUTSIDE: distance"),
        (10, {"width": 0.4}, "OUTSIDE: half-width"),
        (10, {"determined": False}, "OUTSIDE: determined, no determined row"),
        (1, {"group": "pairs", "sd": 0.6}, "OUTSIDE: far sds"),
        (1, {"group": "courses", "codes": ("model_misfit",)}, "short: misfits"),
        (4, {"group": "courses", "codes": ("model_misfit",)}, "OUTSIDE: misfits"),
    ],
)
def test_each_target_can_fail(faulty, fault, verdict):
    sound = {"group": fault.get("group", "wrong_models")}
    rows = [rows_of(i, **(fault if i < faulty else sound)) for i in range(10)]
    assert score(pd.concat(rows, ignore_index=True))["verdict"][0] == verdict


def test_a_refused_course_keeps_its_rows_and_fails():
    case, _, truth = small_case()
    rows = trial.compare(case, truth, Answer(None, ("refused: too hard",), 1.0))
    assert score(rows)["verdict"][0].startswith("OUTSIDE: refusals")


def test_infer_gets_the_guesses_and_not_the_true_values(monkeypatch):
    def refuse(model, cells, **options):
        told.update(model.parameters, **{f"vary.{k}": v for k, v in options["vary"].items()})
        raise GenebsdeError("enough")

    case, told = draw_pair(1, 0), {}
    monkeypatch.setattr(trial, "infer", refuse)
    trial.run(case, pd.DataFrame({"X": [1], "time": 1.0, "is_sample": False}))
    assert {name: told[name] for name in case.guesses} == case.guesses


def test_a_wash_out_is_true_to_the_closed_form():
    series = Series(
        Case("gene", GENE.model(), 2.0, np.array([1.0, 2.0])), np.ones(1), 1, washout=1.5
    )
    counts = molecules(series, WASHED, series.setup.times, CELLS, np.random.default_rng(1))
    true = 20 * -np.expm1([-1, -1.5]) * np.exp([0, -0.5])
    assert counts.mean(axis=0).ravel() == pytest.approx(true, abs=4 * (13 / CELLS) ** 0.5)


def test_forecasts_are_asked_for_and_scored_apart(monkeypatch):
    def perfect(model, cells, at, predict, **options):
        doses = [*cells["dose"].unique(), *(condition["dose"] for condition in predict)]
        rows = truth[truth["dose"].isin(doses) & truth["time"].isin(at)]
        same = {name: rows[f"true_{name.partition('_')[0]}"] for name in trial.REPORTED}
        samples = rows.melt(["dose", "time"], trial.QUANTILES, value_name="X")
        summary = rows[trial.KEYS].assign(**same, determined=True)
        record = {"fit": {"suggestions": []}}
        return SimpleNamespace(summary=summary, samples=samples, warnings=(), diagnostics=record)

    case = small_case()[0]
    case = replace(case, course=replace(case.course, doses=(0.5, 1.0), unseen=(0.7,), washout=None))
    cells, truth = simulate(case)
    monkeypatch.setattr(trial, "infer", perfect)
    table = score(trial.compare(case, truth, trial.run(case, cells, True), True)).set_index("group")
    forecasts = table.loc[["wrong models, after", "wrong models, unseen"]]
    assert list(forecasts["determined_rows"]) == [2 * 2, len(case.course.setup.times)]
    assert list(forecasts["distance"]) == [0, 0]
