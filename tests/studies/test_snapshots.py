"""The random networks and their measures. How the method fares is the target's to say."""

from functools import cache

import pandas as pd
import pytest

from studies.case import Answer
from studies.families.snapshots import draw_setup, snapshot_case
from study_cases import answer_to, labelled, table_of
from workflow_runs import command, run


def kinds(cases, *keys):
    return len({tuple(labels[key] for key in keys) for _, labels in cases})


def test_the_cases_are_balanced_and_of_the_stated_size():
    ideal = [draw_setup(1, number) for number in range(40)]
    real = [draw_setup(1, number, effects=True) for number in range(30)]
    further = [draw_setup(1, number, further=True) for number in range(24)]
    assert kinds(ideal, "network", "start", "cells") == 5 * 4 * 2
    assert kinds(further, "network", "start", "cells") == 3 * 4 * 2
    assert kinds(real, "network", "effect") == 5 * 6
    assert {len(setup.model.species) for setup, _ in ideal + real} == {2, 3, 4, 5}
    assert all(0.5 <= setup.end_time == setup.times[-1] <= 5 for setup, _ in ideal + real)
    assert all(setup.options.keys() - {"unknown"} for setup, _ in real)


def test_a_seed_and_a_number_decide_a_case():
    first, again, other = (draw_setup(seed, 3)[0] for seed in (1, 1, 2))
    assert (first.model, first.start) == (again.model, again.start)
    assert first.model != other.model


def test_no_model_holds_a_start_that_is_to_be_inferred():
    for setup in (draw_setup(1, number)[0] for number in range(40)):
        blank = {species.id for species in setup.model.species if species.initial is None}
        assert blank == {*setup.observed, *setup.unknown}


@cache
def small_case():
    case = snapshot_case(2, 1)
    return case, case.truth()


def rows_of(number, answer=None, **fault):
    case, truth = small_case()
    rows = labelled(answer or answer_to(truth, **fault), truth, "networks", number, **case.labels)
    return rows.assign(recent=1.0)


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
    rows = [rows_of(i, **(fault if i < faulty else {})) for i in range(10)]
    assert table_of("stress", *rows)["verdict"][0] == verdict


def test_a_kind_of_network_with_no_determined_row_fails():
    silent = rows_of(10, determined=False).assign(network="silent")
    table = table_of("stress", *map(rows_of, range(10)), silent)
    assert list(table["verdict"]) == ["within", "within", "OUTSIDE: no determined row"]


def test_rows_at_the_snapshots_time_do_not_count_towards_the_percentages():
    rows = rows_of(0)
    earlier = (rows["time"] < rows["end_time"]).sum()
    assert table_of("stress", rows)["determined_rows"][0] == earlier < len(rows)


def test_a_refusal_fails():
    rows = rows_of(0, Answer(run={"refused": True}, inferred=True))
    assert table_of("stress", rows)["verdict"][0].startswith("OUTSIDE: refusals, no determined row")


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
    setup = draw_setup(2018, 0)[0]
    rows = pd.read_csv(tmp_path / "results/stress/rows.csv").query("method == 'joint'")
    assert rows["mean"].count() == len(rows)
    assert (rows["family"] == "networks").sum() == len(setup.times) * len(setup.model.species)
