"""The validation and coverage targets, on the small config. .ci/run validates at full size."""

import numpy as np
import pandas as pd
import pytest
import yaml

from genebsde import load_model
from genebsde.errors import InputError
from genebsde.steps.pipeline.schema import conform, load_schema
from studies.families.configured import doubted_case, read_setup
from studies.plan import families
from workflow_runs import ROOT, command, run

GENE = {"model": "data/validation/one_gene.ant", "end_time": 10, "times": [5]}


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
    assert coverage["repeats"].tolist() == [2] * 6 + [1] * 4
    assert coverage["verdict"].isna().tolist() == ["exact" in m for m in coverage["measure"]]


@pytest.mark.slow
def test_real_cells_and_fitted_rates_are_scored(tmp_path):
    run(command(tmp_path, "--cores", "2", "real_cells", "fitting"))
    row = pd.read_csv(tmp_path / "results/tables/real_cells.csv").squeeze()
    assert (row["case"], row["verdict"]) == ("varied_rates", "not comparable")
    # The target, and four standard errors of a share among 1,000 cells.
    shares = row[["past_least", "past_most", "rate_least", "rate_most"]]
    assert (abs(shares - 90) < 5 + 400 * (0.9 * 0.1 / 1000) ** 0.5).all()
    fitting = pd.read_csv(tmp_path / "results/tables/fitting.csv")
    assert fitting[["study", "verdict"]].dropna().values.tolist() == [["rate_off", "within"]]


def test_a_wrong_name_is_refused_at_once_by_its_key(tmp_path):
    words = command(tmp_path, "--dry-run", validation={"only": ["two_genes"]})
    assert "validation.only" in run(words, status=2)


def resolved(**changes):
    """A case of our own, as a parse of the workflow leaves it."""
    config = yaml.safe_load((ROOT / "config" / "config.yaml").read_bytes())
    config["validation"]["cases"]["mine"] = GENE | changes
    return families(conform(config, load_schema(ROOT / "workflow" / "schemas")))["validation/mine"]


def test_a_parse_reads_no_model(tmp_path):
    (tmp_path / "broken.xml").write_text("<not a model")
    case = resolved(model=str(tmp_path / "broken.xml"))
    with pytest.raises(InputError, match=r"validation\.cases\.mine: .*broken\.xml"):
        read_setup(case.files["model"], case.settings["entry"])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"model": "nowhere.xml"}, "neither a file nor"),
        ({"times": [20]}, "beyond end_time"),
        ({"before": {"make": 0.5}}, "needs `settling`"),
        ({"hidden": ["Q"]}, "Q, which is not a species"),
        ({"start": [{"mean": [1, 2], "sd": [1, 2]}]}, "needs 1 means"),
        ({"vary": {"made": 0.1}}, "'made', which is not a parameter"),
    ],
)
def test_a_wrong_case_is_refused_by_its_key_before_a_cell_is_simulated(changes, words):
    with pytest.raises(InputError, match=rf"validation\.cases\.mine: .*{words}"):
        case = resolved(**changes)
        read_setup(case.files["model"], case.settings["entry"])


def test_a_doubted_case_sees_the_models_rates_and_its_truth_has_others():
    family = resolved(end_time=100, times=[30])
    given = {"seed": 1, "cells": 500, "rate_sd": {"make": 0.3}, **family.files}
    cases = [doubted_case(number, entry=family.settings["entry"], **given) for number in range(20)]
    stated = load_model(family.files["model"]).parameters
    assert all(case.arguments["model"].parameters == stated for case in cases)
    assert "rate_sd" in cases[0].arguments.keys() - cases[0].rivals["exact"].keys()
    logs = np.log([case.arguments["snapshot"]["X"].mean() for case in cases])
    assert logs.std(ddof=1) == pytest.approx(0.29, rel=4 / np.sqrt(2 * 20))
