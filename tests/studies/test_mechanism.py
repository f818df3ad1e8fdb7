"""The runner, the scorer and the slice, whatever the family."""

import ast
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

from genebsde import GenebsdeError, InputError
from genebsde.steps.pipeline.fingerprint import files_used
from genebsde.steps.pipeline.layout import PACKAGE, studies_folder
from studies import plan, run
from studies import slice as slicing
from studies.case import Case, Truth
from studies.rows import judged
from studies.score import CHANCE, OUTSIDE, SHORT, WITHIN, score, tables, verdict
from workflow_runs import run as run_command

SLICE = [sys.executable, studies_folder()]
CELLS = pd.DataFrame({"X": np.random.default_rng(1).poisson(20, 300)})
STEADY = {"model": "X = 20; => X; 20; X => ; X", "snapshot": CELLS, "time": 0.2, "at": [0.1]}


@pytest.fixture(scope="module")
def families():
    return plan.families(slicing._config(None, None))


def imports(folder):
    nodes = [
        node for file in folder.rglob("*.py") for node in ast.walk(ast.parse(file.read_bytes()))
    ]
    return {node.module for node in nodes if isinstance(node, ast.ImportFrom)}


def test_the_studies_know_no_inside_of_the_method_and_the_library_knows_no_study():
    inside = ("genebsde.joint", "genebsde.problem")
    assert [name for name in imports(studies_folder()) if name.startswith(inside)] == []
    assert [name for name in imports(PACKAGE) if name.startswith("studies")] == []


def test_a_jobs_hash_covers_the_method_but_not_the_targets():
    running, scoring = files_used("studies.run"), files_used("studies.score")
    assert {PACKAGE / "api" / "infer.py", studies_folder() / "rows.py"} <= running
    assert studies_folder() / "targets.yaml" in scoring - running


def test_the_truth_is_made_only_after_every_run(monkeypatch):
    events, infer = [], run.infer
    monkeypatch.setattr(run, "infer", lambda **given: events.append("infer") or infer(**given))
    case = Case(STEADY, lambda: events.append("truth") or Truth({(None, 0.1): CELLS}))
    rows = run.run_case(replace(case, rivals={"other": STEADY | {"seed": 1}}))
    assert events[-3:] == ["infer", "infer", "truth"]
    assert rows["method"].tolist() == ["joint", "other"]
    assert rows["other"].tolist() == [rows["distance"][1]] * 2


def test_a_refusal_keeps_its_rows_as_misses_and_stops_a_table_that_would_hide_it():
    truth = Truth({(None, 0.1): CELLS}, values={"k": 1.0})
    rows = run.run_case(Case(STEADY | {"time": -1}, lambda: truth)).assign(case="a/b/0")
    assert rows["refused"].all() and not rows["determined"].any()
    assert (rows["mean_held"][0], rows["value_held"][1]) == (0, 0)
    with pytest.raises(GenebsdeError, match=r"a/b/0 was refused: .*time"):
        score(tables()["fitting"], rows)


def test_exact_intervals_hold_a_noisy_truth_95_percent_of_the_time():
    rng, count = np.random.default_rng(1), 20_000
    columns = dict.fromkeys(["true_value", "low", "high"], np.nan)
    for name in ("mean", "sd"):
        estimate = rng.normal(10, 1, count)
        columns |= {name: estimate, f"{name}_low": estimate - 1.96, f"{name}_high": estimate + 1.96}
        columns |= {f"true_{name}": rng.normal(10, 0.7, count), f"true_{name}_error": 0.7}
    held = judged(pd.DataFrame(columns))[["mean_held", "sd_held"]].mean()
    assert np.abs(held - 0.95).max() < 4 * np.sqrt(0.95 * 0.05 / count)


def share_verdict(hits, runs, rows_each=1, **limits):
    rows = pd.DataFrame({"case": range(runs), "hit": np.arange(runs) < hits})
    rows = rows.loc[rows.index.repeat(rows_each)].reset_index()
    return verdict({"of": "hit", "take": "percent", **limits}, rows, rows)


@pytest.mark.parametrize("rows_each", [1, 30])
def test_a_miss_is_outside_only_beyond_the_binomial_tail_of_the_runs(rows_each):
    edge = binom.ppf(CHANCE, 100, 0.9)
    found = [share_verdict(hits, 100, rows_each, least=90) for hits in (0, edge - 1, edge, 89, 90)]
    assert found == [OUTSIDE, OUTSIDE, SHORT, SHORT, WITHIN]
    assert [share_verdict(hits, 10, most=1) for hits in range(3)] == [WITHIN, SHORT, OUTSIDE]


def test_a_figure_that_is_missing_meets_no_target():
    rows = pd.DataFrame({"case": ["a"], "error": [np.nan]})
    assert verdict({"of": "error", "take": "max", "most": 1}, rows, rows) == OUTSIDE


def test_the_slice_has_every_study_and_parts_can_be_chosen(families):
    whole = slicing.chosen(families, [], None)
    assert {name.partition("/")[0] for name, _ in whole} == set(plan.STUDIES)
    assert slicing.chosen(families, ["fitting/base"], None) == [("fitting/base", 0)]
    pairs = slicing.chosen(families, ["stress/p*"], 2, first=3)
    assert pairs == [("stress/pairs", 3), ("stress/pairs", 4)]
    with pytest.raises(InputError, match=r"strss is no study.*stress/pairs"):
        slicing.chosen(families, ["strss"], None)


def test_the_slice_is_set_beside_stored_rows(tmp_path):
    words = [*SLICE, "stress/courses", "--cores", "1", "--cases", "1", "--out"]
    run_command([*words, tmp_path / "new"])
    file = "stress/courses/seed1_0.csv"
    rows = pd.read_csv(tmp_path / "new" / file)
    (tmp_path / "old" / file).parent.mkdir(parents=True)
    rows.assign(seconds=1234.0, warnings="model_misfit").to_csv(tmp_path / "old" / file)
    shown = run_command([*words, tmp_path / "new", "--resume", "--beside", tmp_path / "old"])
    assert f"1 → 0 1234.0 → {rows['seconds'][0]:.1f}" in " ".join(shown.split())
    same = [*words, tmp_path / "old", "--beside", tmp_path / "old"]
    assert "would overwrite" in run_command(same, status=2)
    rows.assign(format=2).to_csv(tmp_path / "old" / file)
    with pytest.raises(InputError, match="no rows of this version"):
        run.read_rows([tmp_path / "old" / file])
