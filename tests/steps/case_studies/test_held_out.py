"""The held-out studies: their splits, baselines and tables."""

import shutil
from itertools import count
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats

from fcs_cases import fcs
from genebsde import load_model, simulate
from genebsde.steps.case_studies.answers import sampling_floor
from genebsde.steps.case_studies.held_out import (
    baselines,
    figures,
    runs,
    scores,
    splits,
    tables,
    transport,
)
from genebsde.steps.case_studies.held_out.fold import Fold
from references import ROOT, reference
from workflow_runs import command, planned

MODELS = ROOT / "data" / "case_studies"
PROTOCOLS = yaml.safe_load((MODELS / "protocols.yaml").read_bytes())
FOLDS = [(study, fold) for study, protocol in PROTOCOLS.items() for fold in protocol["folds"]]
BIRTHS = "=> M; make * dose\nM => ; M\nmake = 20; dose = 1; M = 0\n"
PARTS = ("training", "snapshot", "truth")


def split(measurements, folder, protocol, fold):
    files, own = {part: folder / f"{part}.csv" for part in PARTS}, protocol["folds"][fold]
    question = {"train": protocol.get("train"), "at": own["at"], "end": own.get("time")}
    question |= {"predict": own.get("predict", []), "select": protocol.get("select")}
    splits.split(measurements, **files, data=protocol["data"], fold=fold, **question)
    return files


def tabulate(scored, folder, reported=None):
    """Write every table, and return the one row of that of the studies."""
    names = ("studies", "rows", "cells", "benchmark")
    outputs = {name: [folder / f"{name}.csv"] for name in names}
    tables.write_tables([scored], **outputs, reported=reported or {})
    return pd.read_csv(folder / "studies.csv").iloc[0]


def run_study(model, protocol, training, truth, root):
    """Calibrate and score a study of one fold that rewinds nothing."""
    folder = root / "study" / "all"
    folder.mkdir(parents=True)
    files = {part: folder / f"{part}.csv" for part in PARTS}
    training.to_csv(files["training"], index=False)
    truth.to_csv(files["truth"], index=False)
    options = protocol["calibrate"] | protocol["folds"]["all"]
    runs.calibrate(model, files["training"], folder / "calibration", options, 2000, 1)
    sources = {"calibration": [folder / "calibration"], "rewound": [], "published": []}
    scores.score(
        folder / "scores.csv", model=model, protocol=protocol, fold="all", **sources, **files
    )
    reported = {"study": protocol["reported"]} if "reported" in protocol else {}
    return tabulate(folder / "scores.csv", root, reported)


def births(rng, times, rate, cells):
    """The counts of BIRTHS, which are Poisson."""
    time = np.repeat(times, cells)
    return time, rng.poisson(rate * (1 - np.exp(-time)))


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
    numbers = count()
    with ZipFile(folder / "yeast.zip", "w") as archive:
        for dose in (0.0, 0.05, 0.125, 0.5, 2.0, 10.0):
            for minute in PROTOCOLS["yeast_doses"]["train"]:
                events = [[next(numbers)] for _ in range(12)]
                tube = fcs(events, [16], keywords={"$P1N": "FITC-A"})
                archive.writestr(f"IP_{dose}_Minutes_{minute}.fcs", tube)
    with ZipFile(folder / "snapmmd.zip", "w") as archive:
        for task in (p["select"] for p in PROTOCOLS.values() if p["data"] == "snapmmd"):
            for part, times in (("", np.arange(11)), ("_interp_val", np.arange(9) + 0.5)):
                cells = np.multiply.outer(times, np.ones((2, len(task["species"]))))
                with archive.open(f"{task['task']}_data{part}.npz", "w") as file:
                    np.savez(file, dts=times, Xs=cells)
    return {file.stem: file for file in folder.iterdir()}


@pytest.mark.parametrize(("study", "fold"), [(s, f) for s, f in FOLDS if s != "genes"])
def test_no_scored_cell_is_fitted(study, fold, numbered, tmp_path):
    protocol = PROTOCOLS[study]
    files = split(numbered[protocol["data"]], tmp_path, protocol, fold)
    training, snapshot, truth = (pd.read_csv(files[part]) for part in PARTS)
    number = training.columns.intersection(["protein", "nuc", "GFP", "prey", "A"]).item()
    assert set(training[number]).isdisjoint([*truth[number], *snapshot[number]])
    assert sorted(set(truth["time"])) == protocol["folds"][fold]["at"]
    assert set(snapshot["time"]).isdisjoint(truth["time"])
    assert snapshot.empty == ("rewind" not in protocol)
    assert training["time"].nunique() == len(protocol.get("train", range(12)))


def test_a_scan_leaves_out_what_it_scores():
    folds = [f for p in PROTOCOLS.values() if p["data"] == "genes" for f in p["folds"].values()]
    assert folds
    assert all(fold["leave_out"] == fold["at"] for fold in folds)


@pytest.mark.parametrize(
    ("study", "fitted", "scored"),
    [("yeast_times", 12, 32), ("yeast_doses", 44, 20), ("yeast_forecast", 32, 12)],
)
def test_the_tubes_of_each_yeast_study(study, fitted, scored, numbered, tmp_path):
    files = split(numbered["yeast"], tmp_path, PROTOCOLS[study], "all")
    training, truth = (pd.read_csv(files[part]) for part in ("training", "truth"))
    assert [part.groupby(["dose", "time"]).ngroups for part in (training, truth)] == [
        fitted,
        scored,
    ]
    assert set(training["dose"]) == {0, 0.125, 0.5, 10}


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


def test_doses_are_interpolated_along_their_logarithm_except_from_zero():
    snapshots = {0: np.zeros(5), 1: np.full(5, 8.0), 100: np.full(5, 10.0)}
    assert baselines.between_doses(snapshots, 0.25) == pytest.approx(2)
    assert baselines.between_doses(snapshots, 10) == pytest.approx(9)
    assert baselines.between_doses(snapshots, 200) is None


def test_the_transport_distance_of_a_shift_is_its_length():
    rng = np.random.default_rng(1)
    cells = rng.normal(size=(50, 2))
    assert transport.wasserstein_2(
        cells, rng.permutation(cells + np.array([3, 4]))
    ) == pytest.approx(5)


@pytest.mark.parametrize(
    ("study", "midpoint", "unchanged", "unchanged_forecast"),
    [
        ("lotka_volterra", 0.131, 0.722, 2.510),
        ("repressilator", 0.598, 1.496, 3.576),
        ("repressilator_proteins", 0.505, 1.307, 2.626),
    ],
)
def test_the_baselines_score_as_the_benchmarks_authors_report(
    study, midpoint, unchanged, unchanged_forecast, tmp_path
):
    source, protocol = reference("snapmmd"), PROTOCOLS[study]
    archive = shutil.make_archive(tmp_path / "snapmmd", "zip", source)
    files = split(archive, tmp_path, protocol, "1")
    # With the held-out cells as the answer, any distance would be a fault of the scoring.
    shutil.copy(files["truth"], tmp_path / "samples.csv")
    others = {"model": None, "rewound": [], "published": [], "protocol": protocol, "fold": "1"}
    rows = transport.transport_scores(Fold(**files, calibration=[tmp_path], **others))
    found = pd.DataFrame(rows).groupby(["question", "method"])["wasserstein_2"].mean()
    assert found.to_dict() == pytest.approx(
        {
            ("between", "Joint"): 0,
            ("between", "Transport midpoint"): midpoint,
            ("between", "No change"): unchanged,
            ("forecast", "Joint"): 0,
            ("forecast", "No change"): unchanged_forecast,
        },
        abs=0.0005,
    )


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
    study = tabulate(folder / "scores.csv", tmp_path)
    figures.draw_rewound([tmp_path / "figure.png"], **sources)

    assert max(study.joint, study.model_alone) < 3 * study.sampling_floor < study.no_change
    assert (study.rows, study.undetermined) == (3, 0)
    each = pd.read_csv(tmp_path / "cells.csv", index_col="method")
    # Three standard errors below 90%; whole counts make the intervals a little wide.
    assert each.held_percent["Joint"].between(90 - 300 * np.sqrt(0.18 / cells), 98).all()


@pytest.mark.filterwarnings("ignore::genebsde.api.infer.InferenceWarning")
def test_a_study_of_doses_scores_each_through_the_instrument(tmp_path):
    rng = np.random.default_rng(1)

    def tubes(doses, times):
        return pd.concat(
            pd.DataFrame({"dose": dose, "time": time, "M": rng.normal(counts, 10)})
            for dose in doses
            for time, counts in [births(rng, times, 30 * dose, 500)]
        )

    fitting = {"set_from": {"dose": "dose"}, "known": ["M"], "noise_sd": {"M": 10}, "fit": ["make"]}
    folds = {"all": {"at": [1, 2], "predict": [{"dose": 2}]}}
    protocol = {"data": "yeast", "seed": 0, "calibrate": fitting, "folds": folds}
    study = run_study(BIRTHS, protocol, tubes([1, 4], [1, 2]), tubes([2], [1, 2]), tmp_path)
    # Without the noise they would be 0.35 sd off, and the logarithm puts the dose at 2.5.
    assert max(study.joint, study.model_alone) < 3 * study.sampling_floor
    assert study.interpolation == pytest.approx(0.92, abs=0.12)
    assert pd.read_csv(tmp_path / "rows.csv")["dose"].tolist() == [2, 2]
    assert np.isnan([study.scaling, study.no_change]).all()


@pytest.mark.filterwarnings("ignore::genebsde.api.infer.InferenceWarning")
def test_a_forecast_is_tabulated_beside_the_reported_scores(tmp_path):
    time, counts = births(np.random.default_rng(1), [0.5, 1, 1.5, 4], 100, 200)
    cells = pd.DataFrame({"time": time, "M": counts})
    protocol = {"data": "snapmmd", "seed": 0, "select": {"species": ["M"]}}
    protocol |= {"calibrate": {"known": ["M"], "fit": ["make"]}, "reported": {"Other": [7, 8]}}
    protocol |= {"folds": {"all": {"at": [1, 4], "set": {"make": 60}}}}
    held = cells["time"].isin([1, 4])
    study = run_study(BIRTHS, protocol, cells[~held], cells[held], tmp_path)
    assert study.model_alone < 3 * study.sampling_floor
    table = pd.read_csv(tmp_path / "benchmark.csv", index_col="question")
    assert table["other"].to_dict() == {"between": 7, "forecast": 8}
    # The means differ by 100 (e^-1.5 - e^-4), within three standard errors.
    assert table["no_change"]["forecast"] == pytest.approx(20.5, abs=3)
    assert (table["joint"] < 3).all()


def test_a_scan_is_scored_in_measured_counts(tmp_path):
    rng, hours = np.random.default_rng(1), [0.2, 1, 4]
    genes = {name: births(rng, hours, rate, 400)[1] for name, rate in (("G1", 8), ("G2", 15))}
    cells = pd.DataFrame({"time": np.repeat(hours, 400), **genes})
    fitting = {"each": "M", "known": ["M"], "capture": {"M": 0.5}, "fit": ["make"]}
    folds = {"all": {"at": [1], "leave_out": [1]}}
    protocol = {"data": "genes", "seed": 0, "calibrate": fitting, "folds": folds}
    study = run_study(BIRTHS, protocol, cells, cells[cells["time"] == 1], tmp_path)
    assert study.joint < 3 * study.sampling_floor < study.interpolation
    rows = pd.read_csv(tmp_path / "rows.csv", index_col="species")
    expected = {"G1": 8 * (1 - np.exp(-1)), "G2": 15 * (1 - np.exp(-1))}
    assert rows["mean"].to_dict() == pytest.approx(expected, rel=0.06)
    assert rows["mean"].between(rows["mean_low"], rows["mean_high"]).all()
    figures.draw_distances([tmp_path / "figure.png"], [tmp_path / "study/all/scores.csv"])


@pytest.mark.slow
def test_each_calibration_is_a_job_of_its_own(tmp_path):
    jobs = planned(command(tmp_path, "case_studies"))
    fitted = {f"calibrate_study/{s}_{f}" for s, f in FOLDS if "calibrate" in PROTOCOLS[s]}
    assert {job for job in jobs if job.startswith("calibrate_study")} == fitted
    assert {f"score_study/{study}_{fold}" for study, fold in FOLDS} <= jobs
