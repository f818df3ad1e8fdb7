"""The cases that have a time course, their truth and their measures."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from studies.baselines import interpolated
from studies.case import Answer, Truth
from studies.families.circuits import Circuit
from studies.families.courses import course_case, draw_course
from studies.families.flaws import CAUSES, Flaw, draw_flaw
from studies.families.ridges import pair_case
from studies.families.rivals import rivals_case
from studies.families.series import WASHED, Series, molecules
from studies.run import run_case
from studies.simulator.population import Setup
from study_cases import answer_to, labelled, table_of

GENE = Circuit("DRIVE", {"k": 20, "g": 1, "basal": 0, "dose": 1}, {"X": 20}, 20**0.5)
CELLS = 20_000


def test_the_courses_are_of_the_stated_kinds_and_sizes():
    cases = [draw_course(1, number, wrong=True) for number in range(len(CAUSES))]
    assert {case.labels["kind"] for case in cases} == set(CAUSES)
    assert {len(case.series.snapshots) for case in cases} == set(range(3, 9))
    for case in cases:
        course = case.series
        assert 2 <= len(case.guesses) <= 5
        assert not {*course.snapshots} & {*course.setup.times}
        assert not {*course.doses} & {*course.unseen}
        true = course.setup.model.parameters
        assert all(0.5 <= guess / true[name] <= 2 for name, guess in case.guesses.items())


def counts(flaw, time):
    times = np.array([time])
    series = Series(Setup("gene", GENE.model(), time, times), times, CELLS, flaw=flaw)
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


def test_a_wash_out_is_true_to_the_closed_form():
    series = Series(
        Setup("gene", GENE.model(), 2.0, np.array([1.0, 2.0])), np.ones(1), 1, washout=1.5
    )
    counts = molecules(series, WASHED, series.setup.times, CELLS, np.random.default_rng(1))
    true = 20 * -np.expm1([-1, -1.5]) * np.exp([0, -0.5])
    assert counts.mean(axis=0).ravel() == pytest.approx(true, abs=4 * (13 / CELLS) ** 0.5)


@pytest.mark.parametrize(("time", "dose", "value"), [(1.5, 1, 15), (0, 4, 110), (9, 2, 80)])
def test_interpolation_is_linear_in_time_and_log_dose(time, dose, value):
    seen = {(1, 1): 10, (1, 3): 30, (4, 1): 110, (4, 3): 130}
    seen = {when: pd.DataFrame({"X": [count]}) for when, count in seen.items()}
    assert interpolated(seen, (dose, time))["X"].to_numpy() == pytest.approx(value)


@cache
def small_case():
    case = course_case(5, 1, wrong=True, forecasts=False)
    return case, case.truth()


def rows_of(number, family="wrong_models", width=0.1, **fault):
    case, truth = small_case()
    answer = answer_to(truth, width=width, **fault)
    return labelled(answer, truth, family, number, **case.labels, interpolation=0.1)


@pytest.mark.parametrize(
    ("faulty", "fault", "verdict"),
    [
        (0, {}, "within"),
        (10, {"shift": 0.02, "width": 0}, "OUTSIDE: mean"),
        (2, {"shift": 0.02, "width": 0}, "short: mean"),
        (10, {"shift": 0.25, "width": 0.28}, "OUTSIDE: distance"),
        (10, {"width": 0.4}, "OUTSIDE: half-width"),
        (10, {"determined": False}, "OUTSIDE: no determined row, determined"),
        (1, {"family": "pairs", "sd": 0.6}, "OUTSIDE: far sds"),
        (1, {"family": "courses", "warnings": "model_misfit"}, "short: misfits"),
        (4, {"family": "courses", "warnings": "model_misfit"}, "OUTSIDE: misfits"),
    ],
)
def test_each_target_can_fail(faulty, fault, verdict):
    sound = {"family": fault.get("family", "wrong_models")}
    rows = [rows_of(i, **(fault if i < faulty else sound)) for i in range(10)]
    assert table_of("stress", *rows)["verdict"][0] == verdict


def test_infer_gets_the_guesses_and_not_the_true_values():
    case = pair_case(0, 1)
    (fit,), true = case.earlier, case.truth().values
    told = {**fit["model"].parameters, **{f"vary.{k}": v for k, v in fit["vary"].items()}}
    assert all(0 < abs(np.log2(told[name] / true[name])) <= 1 for name in fit["fit"])
    assert case.arguments["model"] == fit["model"] and "vary" not in case.arguments


@pytest.mark.parametrize(("has", "line"), [("unseen", "unseen"), ("washout", "unseen schedule")])
def test_forecasts_are_asked_for_and_scored_apart(has, line):
    number = next(n for n in range(0, 100, 5) if getattr(draw_course(1, n, False).series, has))
    rows = run_case(course_case(number, 1, wrong=False)).assign(family="courses", case="a")
    table = table_of("stress", rows).set_index("group")
    assert set(table.index) == {"right courses", "right courses, after", f"right courses, {line}"}
    assert rows.query("about == 'past'")["distance"].notna().all()
    forecast = table.loc[f"right courses, {line}"]
    assert forecast["distance"] < forecast["interpolation"]


def test_the_rivals_differ_from_the_truth_by_one_extension():
    for number, added in enumerate(["vary.", "order", "lag"]):
        case = rivals_case(number, 1)
        fits = {name: set(one["fit"]) for name, one in case.rivals.items()}
        (true,) = set(case.arguments["fit"]) - fits["lacking"]
        assert true.startswith(added) and true in fits["needless"] - fits["other"]
        assert len(fits["needless"]) - 2 == len(fits["other"]) - 1 == len(fits["lacking"])


def test_only_misfits_with_a_cause_count_and_a_refused_ranking_is_a_miss():
    def run(family, number, method="joint", **said):
        return labelled(Answer(run=said), Truth(), family, number, method)

    ranks = [("late", 1), ("late", 2), ("late", 3), ("late", np.inf), ("none", 1)]
    rows = [
        run("wrong_models", n, cause=cause, cause_rank=rank, warnings="model_misfit")
        for n, (cause, rank) in enumerate(ranks)
    ]
    rows += [rows[0], run("wrong_models", 9, cause="late", cause_rank=1, warnings="")]
    for method, tied in (("joint", 1.0), ("needless", 1.0), ("lacking", 0.0)):
        rows += [run("comparisons", 0, method, tied=tied, wins=0.0), run("comparisons", 1, method)]
    found = table_of("stress_advice", *rows)
    assert found["runs"].tolist() == [4, 4, 2, 2, 2]
    assert found["percent"].tolist() == [50, 25, 50, 0, 50]
