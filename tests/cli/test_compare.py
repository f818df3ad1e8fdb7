import json
import shutil
import tarfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm, poisson, t

import genebsde
from course_cases import answered, course, mean_at
from genebsde import InputError
from genebsde.cli import main
from genebsde.inference.comparing.ranking import Entry
from genebsde.inference.comparing.same_cells import described_cells
from genebsde.snapshot.data import Snapshot
from genebsde.steps.analyses.compare import write_comparison
from genebsde.steps.analyses.shared_cells import comparable_groups
from genebsde.steps.pipeline.config import config_schema
from genebsde.steps.pipeline.schema import conform
from inference_cases import example
from workflow_runs import ROOT, command, planned, run

CELLS = course(cells=40)
COURSE = {"model": "a.ant", "snapshot": "cells.csv", "time_column": "hours", "at": [5]}


def fit(gaps=(0,) * 6, cells=CELLS, **options):
    """A fit that scores −10 at each snapshot, less its gap, in two terms."""

    def edit(estimate):
        terms = [[-4 - gap, -6.0] for gap in np.resize(gaps, len(estimate.details["snapshots"]))]
        return replace(estimate, details={**estimate.details, "predictive": terms})

    return answered(cells, at=[10], edit=edit, samples=50, **options)


def folder_of(result, folder):
    folder.mkdir(parents=True)
    (folder / "diagnostics.json").write_text(json.dumps(result.diagnostics))
    return str(folder)


def test_the_table_ranks_and_the_text_says_which_cannot_be_told_apart():
    gaps = {"poor": [9, 10, 11, 9, 10, 11], "noisy": [30, -20, 10, 0, 0, 0], "best": [0]}
    comparison = genebsde.compare({name: fit(g) for name, g in (gaps | {"near": [0.3]}).items()})
    table = comparison.table.set_index("name")
    assert table["rank"].to_dict() == {"best": 1, "near": 2, "noisy": 3, "poor": 4}
    assert table["score"].tolist() == pytest.approx([-60, -61.8, -80, -120])
    assert table["behind"].tolist() == pytest.approx([0, 1.8, 20, 60])
    error = np.sqrt(6 * 0.8) * t.ppf(norm.cdf(1), 5)
    assert table["behind_se"][["best", "poor"]].tolist() == pytest.approx([0, error])
    assert comparison.tied == ["best", "near", "noisy"]
    assert "cannot tell it from near and noisy.\npoor is clearly worse." in str(comparison)


@pytest.mark.parametrize("snapshots", [2, 3, 6, 30])
def test_of_two_equally_good_fits_a_given_one_seldom_loses_clearly(snapshots):
    gaps = np.random.default_rng(0).normal(0, 30, (4000, snapshots))
    entries = [Entry("", {}, 0.0, row) for row in gaps]
    assert np.mean([not entry.is_tied for entry in entries]) < 0.1
    within = np.mean([abs(entry.gaps.sum()) < entry.behind_se for entry in entries])
    assert within == pytest.approx(0.6827, abs=0.03)


def test_the_law_that_made_the_cells_beats_a_wrong_one_clearly():
    def of_law(factor):
        groups = CELLS.groupby(["uM", "hours"])["X"]
        return fit([-poisson.logpmf(x, factor * mean_at(h, u)).sum() for (u, h), x in groups])

    assert genebsde.compare({"wrong": of_law(1.3), "right": of_law(1.0)}).tied == ["right"]


def test_the_order_of_rows_the_scale_and_the_names_of_columns_have_no_say():
    other = CELLS[::-1].rename(columns={"X": "GFP-A", "uM": "level"})
    options = {"columns": {"X": "GFP-A"}, "set_from": {"dose": "level"}, "scale": {"X": 0.7}}
    assert genebsde.compare({"a": fit(), "b": fit(cells=other, **options)}).tied == ["a", "b"]


def test_a_digest_knows_which_values_share_a_cell_but_not_the_order_of_species():
    values = np.random.default_rng(0).normal(size=(40, 2))

    def digests(values):
        cells = Snapshot(("A", "B"), ("A", "B"), values, times=np.arange(40) // 20)
        return [snapshot["digest"] for snapshot in described_cells(cells, 1.0)]

    unpaired = np.column_stack([values[:, 0], values[[1, 0, *range(2, 40)], 1]])
    assert digests(values[:, ::-1]) == digests(values)
    assert np.equal(digests(unpaired), digests(values)).tolist() == [False, True]


def test_snapshots_are_paired_by_their_cells_whatever_the_order_of_conditions():
    turned = fit([0, 0, 0, 1, 2, 3], CELLS.assign(uM=1 / CELLS["uM"]))
    table = genebsde.compare({"a": fit([1, 2, 3, 0, 0, 0]), "b": turned}).table
    assert table["behind_se"].tolist() == [0, 0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"leave_out": 10}, r"The times differ: only a has 10\."),
        ({"cells": CELLS.query("uM == 1")}, r"The conditions differ: only a has dose = 3\."),
        ({"cells": CELLS.query("uM == 1 or hours > 5")}, "only a has time 5 with dose = 3"),
        ({"cells": CELLS[1:]}, "numbers of cells differ in 1 of 6 .* a has 40 and b has 39"),
        (
            {"cells": CELLS.assign(X=CELLS["X"] + (CELLS["hours"] == 10))},
            "values differ in 2 of 6 snapshots, first at time 10 with dose = 1",
        ),
        ({"cells": CELLS.assign(on=1)}, "species differ: only b has on"),
        ({"cells": CELLS.query("uM == 1 and hours == 40")}, "b was fitted to one snapshot"),
        ({"gaps": [np.inf]}, "b has no finite score"),
    ],
)
def test_a_refusal_says_what_differs(change, message):
    with pytest.raises(InputError, match=message):
        genebsde.compare({"a": fit(), "b": fit(**change)})


def test_what_is_no_scored_fit_is_refused(tmp_path):
    with tarfile.open(ROOT / "tests" / "compatibility" / "release-0.2.1.tar.xz") as archive:
        archive.extract("./project/calibration/diagnostics.json", tmp_path, filter="data")
    for name, text in {"cut": '{"format": 1', "other": "[1]"}.items():
        (tmp_path / name).mkdir()
        (tmp_path / name / "diagnostics.json").write_text(text)
    ours = fit()
    for other, message in [
        (tmp_path / "project" / "calibration", "earlier release, genebsde 0.2.1.* Fit it again"),
        (example("paper"), "--method joint"),
        (tmp_path / "absent", "There is no folder"),
        (tmp_path, "Cannot read"),
        (tmp_path / "cut", "is damaged"),
        (tmp_path / "other", "does not hold one fit"),
        (3, "Give a result"),
    ]:
        with pytest.raises(InputError, match=message):
            genebsde.compare({"a": ours, "b": other})
    for fits, message in [({"a": ours}, "at least two"), ([ours, ours], "mapping"), ("ab", "list")]:
        with pytest.raises(InputError, match=message):
            genebsde.compare(fits)


def test_the_command_tells_namesakes_apart_and_keeps_names_as_text(tmp_path, capsys):
    names = {"one/fit": [9, 10], "two/fit": [0], "=<b>1": [0.1]}
    folders = [folder_of(fit(gaps), tmp_path / name) for name, gaps in names.items()]
    words = ["compare", *folders[:2], folders[2] + "/", "--out", str(tmp_path / "out")]
    assert main(words) == main(words) == 0
    table = pd.read_csv(tmp_path / "out" / "compare.csv")
    assert ",".join(table.columns) == "name,rank,score,behind,behind_se"
    assert table["name"].tolist() == ["two/fit", "'=<b>1", "one/fit"]
    page = (tmp_path / "out" / "report.html").read_text()
    assert "cannot tell it from =&lt;b&gt;1." in page and "<b>" not in page
    assert "one/fit is clearly worse" in capsys.readouterr().out
    assert main(["compare", folders[0], *words[1:]]) == 2
    assert "is given twice" in capsys.readouterr().err


def test_saving_destroys_neither_a_fit_nor_a_users_file(tmp_path):
    comparison = genebsde.compare({"a": fit(), "b": fit([1])})
    saved = fit().save(tmp_path / "fit")
    (tmp_path / "compare.csv").write_text("mine")
    before = {file: file.read_bytes() for file in tmp_path.rglob("*.*")}
    for folder in (saved, tmp_path):
        with pytest.raises(InputError, match="would be lost"):
            comparison.save(folder)
    assert before == {file: file.read_bytes() for file in tmp_path.rglob("*.*")}


def test_entries_are_grouped_by_their_cells():
    entries = {
        "a": {"columns": {"X": "GFP"}},
        "b": {
            "columns": {"P": "GFP"},
            "model": "b.ant",
            "snapshot": "./cells.csv",
            "set": {"k": 1},
        },
        "other_column": {"columns": {"X": "RFP"}},
        "gated": {"columns": {"X": "GFP"}, "where": {"day": 1}},
        "fewer": {"columns": {"X": "GFP"}, "leave_out": [5]},
        "once": {"time_column": None, "time": 5},
        "once_more": {"time_column": None, "time": 5},
    }
    schema = config_schema(ROOT / "workflow" / "schemas")["properties"]["analyses"]
    entries = conform({name: COURSE | entry for name, entry in entries.items()}, schema)
    assert comparable_groups(entries) == {"a": ["a", "b"]}


def test_the_workflow_plans_a_comparison_with_the_analyses(tmp_path):
    for name in ("a.ant", "cells.csv"):
        (tmp_path / name).touch()
    jobs = planned(command(tmp_path, "analyses", analyses={"a": COURSE, "b": COURSE}))
    assert {job for job in jobs if "compare" in job} == {"compare_analyses/a"}


@pytest.mark.parametrize(
    ("cells", "names", "words"),
    [(CELLS, ["b", "a"], "b predicts best"), (CELLS[1:], [], "numbers of cells differ")],
)
def test_the_step_ranks_or_says_why_not(cells, names, words, tmp_path):
    for name, result in {"a": fit([5]), "b": fit(cells=cells)}.items():
        folder_of(result, tmp_path / name)
    write_comparison(sorted(tmp_path.glob("*/*.json")), tmp_path / "t.csv", tmp_path / "p.html")
    assert pd.read_csv(tmp_path / "t.csv")["name"].tolist() == names
    assert words in (tmp_path / "p.html").read_text()


@pytest.mark.slow
def test_the_workflow_finds_that_the_examples_cells_differ_in_their_rate(tmp_path):
    shutil.copytree(ROOT / "data" / "time_course", tmp_path, dirs_exist_ok=True)
    entry = {"model": "gene.ant", "snapshot": "course.csv", "time_column": "minutes", "at": [5]}
    entry |= {"set_from": {"dose": "uM"}, "known": ["mRNA"], "samples": 200, "threads": 1}
    fits = {"alike": ["k", "K", "g"], "varied": ["k", "K", "g", "vary.k"]}
    analyses = {name: entry | {"fit": names} for name, names in fits.items()}
    run(command(tmp_path, "comparisons", "--cores", "1", analyses=analyses))
    best, other = pd.read_csv(tmp_path / "results/comparisons/alike/compare.csv").itertuples()
    assert best.name == "varied" and other.behind > 2 * other.behind_se
    assert "comparisons/alike/report.html" in (tmp_path / "results" / "index.html").read_text()
