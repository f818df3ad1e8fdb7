"""The held-out studies: their splits, baselines and tables."""

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats

from genebsde import load_model, simulate
from genebsde.steps.case_studies.answers import sampling_floor
from genebsde.steps.case_studies.held_out import baselines, figures, runs, scores, splits, tables
from references import ROOT
from workflow_runs import command, planned

MODELS = ROOT / "data" / "case_studies"
PROTOCOLS = yaml.safe_load((MODELS / "protocols.yaml").read_bytes())
FOLDS = [(study, fold) for study, protocol in PROTOCOLS.items() for fold in protocol["folds"]]
PARTS = ("training", "snapshot", "truth")


def split(measurements, folder, protocol, fold):
    files, own = {part: folder / f"{part}.csv" for part in PARTS}, protocol["folds"][fold]
    question = {"train": protocol.get("train"), "at": own["at"], "end": own.get("time")}
    splits.split(measurements, **files, data=protocol["data"], fold=fold, **question)
    return files


def save_tracks(file, tracks):
    tracks.rename(index=lambda hour: round(3600 * hour)).to_excel(file, header=False)


@pytest.fixture(scope="module")
def numbered(tmp_path_factory):
    """Data sets in their published layouts, in which each cell's value is its own number."""
    folder = tmp_path_factory.mktemp("numbered")
    hours = [1.5, 2, 3, 4, 5, 8, 10, 15, 16, 20, 25, 30]
    save_tracks(folder / "egfp.xlsx", pd.DataFrame([range(40)] * len(hours), hours))
    minutes = [0, 10, 20, 30, 40, 50, 60, 75, 90, 120, 150, 180]
    series = [(b + t, b if t else None) for b in (0, 20, 75, 180) for t in (0, 15, 30, 60)]
    for name, table in {
        "induction": pd.DataFrame({"time": minutes, "Rep_num": 1}),
        "block": pd.DataFrame(series, columns=["time_index", "t_TPL"]).assign(conc=100),
    }.items():
        table.assign(RNA_nuc=table.index, RNA_cyto=0).to_csv(folder / f"{name}.csv")
    return {file.stem: file for file in folder.iterdir()}


@pytest.mark.parametrize(("study", "fold"), FOLDS)
def test_no_scored_cell_is_fitted(study, fold, numbered, tmp_path):
    protocol = PROTOCOLS[study]
    files = split(numbered[protocol["data"]], tmp_path, protocol, fold)
    training, snapshot, truth = (pd.read_csv(files[part]) for part in PARTS)
    number = "protein" if protocol["data"] == "egfp" else "nuc"
    assert set(training[number]).isdisjoint([*truth[number], *snapshot[number]])
    assert sorted(set(truth["time"])) == protocol["folds"][fold]["at"]
    assert set(snapshot["time"]).isdisjoint(truth["time"])
    assert snapshot.empty == ("rewind" not in protocol)
    assert training["time"].nunique() == len(protocol.get("train", range(12)))


def test_only_the_scored_half_keeps_its_tracks(numbered, tmp_path):
    files = split(numbered["egfp"], tmp_path, PROTOCOLS["egfp"], "1")
    orders = {
        part: {tuple(cells) for _, cells in pd.read_csv(file).groupby("time")["protein"]}
        for part, file in files.items()
    }
    assert len(orders["training"]) == len(PROTOCOLS["egfp"]["train"])
    assert orders["truth"] == orders["snapshot"]


def test_interpolation_moves_each_quantile():
    cells = np.arange(101.0)
    snapshots = {0: -cells, 10: cells, 50: 5 * cells + 40, 60: -cells}
    between = baselines.interpolated(snapshots, 20)
    np.testing.assert_allclose(between, 200 * baselines.LEVELS + 10)
    assert baselines.interpolated(snapshots, -1) is None


def test_scaling_leaves_the_background_alone():
    assert baselines.scaled(np.array([8.0, 108, 208]), 108, 58, 8).tolist() == [8, 58, 108]


def test_the_sampling_floor_of_normal_cells():
    # E W1 = √(2 / πn) ∫ √(F (1 − F)) dx, and that integral is 1.615 sds.
    cells = stats.norm.ppf((np.arange(2000) + 0.5) / 2000, scale=3)
    assert sampling_floor(cells, 0) == pytest.approx(1.615 * np.sqrt(2 / np.pi / 2000), rel=0.05)


def test_the_reduced_model_begins_near_the_published_one():
    reduced, published = (
        simulate(MODELS / f"dusp1_{name}.ant", [20, 75], 500).groupby("time")[["nuc", "cyt"]].mean()
        for name in ("reduced", "published")
    )
    # The rounded values differ by up to a tenth, and each ratio has a standard error of 3%.
    np.testing.assert_allclose(reduced, published, rtol=0.2)


@pytest.mark.filterwarnings("ignore::genebsde.api.infer.InferenceWarning")
def test_a_study_recovers_cells_that_follow_its_model(tmp_path):
    model, cells = MODELS / "egfp_varied.ant", 600
    true = load_model(model, set={"onset": 1, "dose": 60})
    paths = simulate(true, [2, 3, 4, 5, 16, 30], cells, vary={"dose": 0.6}, seed=1)
    tracks = 10 * paths.pivot(index="time", columns="cell", values="protein") + 8
    save_tracks(tmp_path / "tracks.xlsx", tracks)
    fitting = {"vary": {"dose": 0.3}, "set": {"onset": 1}, "fit": ["dose", "vary.dose"], "at": [4]}
    protocol = PROTOCOLS["egfp"] | {"train": [4, 16]}
    folder = tmp_path / "egfp" / "1"
    folder.mkdir(parents=True)
    files = split(tmp_path / "tracks.xlsx", folder, protocol, "1")
    fitted, rewound = folder / "calibration", folder / "rewound"
    runs.calibrate(model, files["training"], fitted, protocol["calibrate"] | fitting, 4000, 1)
    rewinding = protocol["rewind"] | protocol["folds"]["1"]
    runs.rewind(model, files["snapshot"], [fitted], rewound, rewinding, 4000, 1)
    sources = {"model": model, "calibration": [fitted], "rewound": [rewound], "published": []}
    sources |= {**files, "protocol": protocol, "fold": "1"}
    scores.score(folder / "scores.csv", **sources)
    outputs = {name: [tmp_path / f"{name}.csv"] for name in ("studies", "rows", "cells")}
    tables.write_tables([folder / "scores.csv"], **outputs)
    figures.draw_rewound([tmp_path / "figure.png"], **sources)

    study = pd.read_csv(tmp_path / "studies.csv").iloc[0]
    assert max(study.joint, study.model_alone) < 3 * study.sampling_floor < study.no_change
    assert (study.rows, study.undetermined) == (3, 0)
    each = pd.read_csv(tmp_path / "cells.csv", index_col="method")
    # Three standard errors below 90%; whole counts make the intervals a little wide.
    assert each.held_percent["Joint"].between(90 - 300 * np.sqrt(0.18 / cells), 98).all()


@pytest.mark.slow
def test_each_calibration_is_a_job_of_its_own(tmp_path):
    jobs = planned(command(tmp_path, "case_studies"))
    fitted = {f"calibrate_study/{s}_{f}" for s, f in FOLDS if "calibrate" in PROTOCOLS[s]}
    assert {job for job in jobs if job.startswith("calibrate_study")} == fitted
    assert {f"score_study/{study}_{fold}" for study, fold in FOLDS} <= jobs
