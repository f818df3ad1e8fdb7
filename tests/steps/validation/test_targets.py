"""The validation and coverage targets, on the small config. .ci/run validates at full size."""

import pandas as pd
import pytest

from workflow_runs import command, run


@pytest.mark.slow
def test_the_targets_score_every_method_and_count_the_hits(tmp_path):
    run(command(tmp_path, "--cores", "2", "validation", "coverage"))
    scores = pd.read_csv(tmp_path / "results/tables/validation.csv").set_index(["case", "method"])
    correlation = scores.loc["two_gene", "correlation"]
    # Four standard errors of the difference between two correlations of 1,000 cells.
    assert correlation[["joint", "noise floor"]].max() < 0.18
    assert correlation[["paper, as published", "paper, centred bins"]].min() > 1 - 0.18
    assert scores.loc[("two_gene", "joint"), "remark"] == "not comparable"
    assert scores.loc[("hidden_mrna", "rate equation"), "remark"] == "needs every species"
    assert (tmp_path / "results/figures/scatter.png").read_bytes().startswith(b"\x89PNG")

    coverage = pd.read_csv(tmp_path / "results/tables/coverage.csv")
    assert len(coverage) == 10
    assert set(coverage["verdict"].dropna()) == {"not comparable"}


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"only": ["two_genes"]}, "validation.only"),
        ({"cases": {"binding": {"hidden": ["Q"]}}}, "validation.cases.binding"),
    ],
)
def test_a_wrong_case_is_refused_by_its_key(tmp_path, changes, named):
    assert named in run(command(tmp_path, "--dry-run", validation=changes), status=2)
