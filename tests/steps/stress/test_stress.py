"""The stress test's cases and measures. How the method fares is the target's to say."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from genebsde.steps.stress import trial
from genebsde.steps.stress.cases import draw_case
from genebsde.steps.stress.scores import score
from genebsde.steps.stress.trial import Answer, compare, load_answers, run_batch, simulate
from genebsde.storage import save_arrays
from workflow_runs import command, run


def test_the_cases_are_balanced_and_of_the_stated_size():
    ideal = [draw_case(1, number) for number in range(40)]
    real = [draw_case(1, number, effects=True) for number in range(30)]
    assert len({(case.family, case.start, case.cells) for case in ideal}) == 5 * 4 * 2
    assert len({(case.family, case.effect) for case in real}) == 5 * 6
    assert {len(case.setup.model.species) for case in ideal + real} == {2, 3, 4, 5}
    assert all(0.5 <= case.setup.end_time == case.setup.times[-1] <= 5 for case in ideal + real)
    assert all(case.setup.options.keys() - {"unknown"} for case in real)


def test_the_further_families_are_balanced():
    cases = [draw_case(1, number, further=True) for number in range(24)]
    assert len({(case.family, case.start, case.cells) for case in cases}) == 3 * 4 * 2


def test_a_seed_and_a_number_decide_a_case():
    first, again, other = (draw_case(seed, 3).setup for seed in (1, 1, 2))
    assert (first.model, first.start) == (again.model, again.start)
    assert first.model != other.model


def test_no_model_holds_a_start_that_is_to_be_inferred():
    for setup in (draw_case(1, number).setup for number in range(40)):
        blank = {species.id for species in setup.model.species if species.initial is None}
        assert blank == {*setup.observed, *setup.unknown}


@cache
def small_case():
    case = draw_case(1, 2)
    return case, simulate(case)[1]


def rows_of(number, shift=0.0, determined=True):
    """An answer whose means are `shift` true sds off, with intervals of no width."""
    case, truth = small_case()
    mean, sd = truth["true_mean"] + shift * truth["true_sd"], truth["true_sd"]
    ends = {"mean": mean, "mean_low": mean, "mean_high": mean, "sd_low": sd, "sd_high": sd}
    summary = truth[["time", "species"]].assign(**ends, sd=sd, determined=determined)
    rows = compare(replace(case, cells=20_000), truth, Answer(summary, (), 1.0))
    return rows.assign(case=number)


@pytest.mark.parametrize(
    ("faulty", "fault", "verdict"),
    [
        (0, {}, "within"),
        (1, {"shift": 0.3}, "short: wrong runs"),
        (2, {"shift": 0.3}, "OUTSIDE: wrong runs; short: mean"),
        (10, {"shift": 0.2}, "OUTSIDE: mean"),
        (2, {"shift": 3, "determined": False}, "within"),
        (9, {"determined": False}, "OUTSIDE: determined"),
        (10, {"determined": False}, "OUTSIDE: no determined row, determined"),
    ],
)
def test_wrong_claims_and_silence_both_fail(faulty, fault, verdict):
    rows = pd.concat([rows_of(i, **(fault if i < faulty else {})) for i in range(10)])
    assert score(rows.reset_index())["verdict"][0] == verdict


def test_a_family_with_no_determined_row_fails():
    silent = rows_of(10, determined=False).assign(family="silent")
    table = score(pd.concat([*map(rows_of, range(10)), silent], ignore_index=True))
    assert list(table["verdict"]) == ["within", "within", "OUTSIDE: no determined row"]


def test_rows_at_the_snapshots_time_do_not_count_towards_the_percentages():
    rows = rows_of(0)
    assert score(rows)["determined_rows"][0] == (rows["time"] < rows["end_time"]).sum() < len(rows)


def test_a_refusal_is_kept_and_fails(tmp_path, monkeypatch):
    def refuse(*arguments, **options):
        raise trial.GenebsdeError("too hard")

    monkeypatch.setattr(trial, "infer_quietly", refuse)
    save_arrays(tmp_path / "cells.npz", {"2": np.zeros((500, 2))})
    run_batch(tmp_path / "cells.npz", tmp_path / "answers.npz", [2], "networks", 1)
    rows = compare(*small_case(), load_answers(tmp_path / "answers.npz")["2"])
    assert set(rows["warnings"]) == {"refused: too hard"}
    assert score(rows)["verdict"][0] == "OUTSIDE: refusals, no determined row"


@pytest.mark.slow
def test_the_target_writes_its_table_and_every_row(tmp_path):
    run(command(tmp_path, "--cores", "1", "stress"))
    table = pd.read_csv(tmp_path / "results/tables/stress.csv")
    assert table[["group", "runs", "refused"]].values.tolist() == [
        ["ideal cells", 1, 0],
        ["ring", 1, 0],
        ["wrong models", 1, 0],
        ["5 or more snapshots", 1, 0],
        ["late", 1, 0],
        ["wrong models, after", 1, 0],
    ]
    setup = draw_case(2017, 0).setup
    rows = pd.read_csv(tmp_path / "results/stress/rows.csv")
    assert rows["mean"].count() == len(rows)
    assert (rows["group"] == "networks").sum() == len(setup.times) * len(setup.model.species)
