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
from genebsde.tabular import write_csv
from references import ROOT, reference
from studies import baselines, figures
from studies.case import grouped
from studies.families import held_out, transport
from studies.families.splits import split
from studies.run import run_case
from study_cases import table_of
from workflow_runs import command, planned

MODELS = ROOT / "data" / "case_studies"
PROTOCOLS = yaml.safe_load((MODELS / "protocols.yaml").read_bytes())
FOLDS = [(study, fold) for study, protocol in PROTOCOLS.items() for fold in protocol["folds"]]
BIRTHS = "=> M; make * dose\nM => ; M\nmake = 20; dose = 1; M = 0\n"


def run_study(model, protocol, training, truth, family="study"):
    """The rows of a study of one fold that rewinds nothing, and its line in the studies' table."""
    parts = training, truth.iloc[:0], truth
    case = held_out.case_of(protocol, protocol["folds"]["all"], *parts, model, 2000)
    rows = run_case(case).assign(family=family, number="all", case="a", format=1)
    return rows, table_of("case_held_out", rows).squeeze()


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
def test_no_scored_cell_is_fitted(study, fold, numbered):
    protocol = PROTOCOLS[study]
    training, snapshot, truth = split(numbered[protocol["data"]], protocol, fold)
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
def test_the_tubes_of_each_yeast_study(study, fitted, scored, numbered):
    training, _, truth = split(numbered["yeast"], PROTOCOLS[study], "all")
    assert [part.groupby(["dose", "time"]).ngroups for part in (training, truth)] == [
        fitted,
        scored,
    ]
    assert set(training["dose"]) == {0, 0.125, 0.5, 10}


def test_only_the_scored_half_keeps_its_tracks(numbered):
    parts = split(numbered["egfp"], PROTOCOLS["egfp"], "1")
    orders = {
        name: {tuple(cells) for _, cells in part.groupby("time")["protein"]}
        for name, part in zip(("training", "snapshot", "truth"), parts, strict=True)
    }
    assert len(orders["training"]) == len(PROTOCOLS["egfp"]["train"])
    assert orders["truth"] == orders["snapshot"]


def test_interpolation_moves_each_quantile():
    cells = pd.DataFrame({"X": np.arange(101.0)})
    seen = {(None, 0): -cells, (None, 10): cells, (None, 50): 5 * cells + 40, (None, 60): -cells}
    between = baselines.interpolated(seen, (None, 20))["X"]
    np.testing.assert_allclose(between, 200 * baselines.LEVELS + 10)


def test_doses_are_interpolated_along_their_logarithm_except_from_zero():
    seen = {(dose, 1): pd.DataFrame({"X": [x]}) for dose, x in ((0, 0), (1, 8), (100, 10))}
    found = [baselines.interpolated(seen, (dose, 1))["X"].mean() for dose in (0, 0.25, 10)]
    assert found == pytest.approx([0, 2, 9])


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
    seen, _, truth = (
        {when: cells.drop(columns="time") for when, cells in grouped(part, None).items()}
        for part in split(archive, protocol, "1")
    )
    # With the held-out cells as the answer, any distance would be a fault of the scoring.
    scores = transport.transport_scores(truth, seen, truth, np.random.default_rng(1))
    found = pd.DataFrame(scores.values()).groupby("question").mean()
    expected = [[0, unchanged, midpoint], [0, unchanged_forecast, np.nan]]
    np.testing.assert_allclose(found, expected, atol=0.0005)


def test_scaling_leaves_the_background_alone():
    assert held_out.scaled(np.array([8.0, 108, 208]), 108, 58, 8).tolist() == [8, 58, 108]


def test_the_sampling_floor_of_normal_cells():
    # E W1 = √(2 / πn) ∫ √(F (1 − F)) dx, and that integral is 1.615 sds.
    cells = stats.norm.ppf((np.arange(2000) + 0.5) / 2000, scale=3)
    assert held_out.sampling_floor(cells, 0) == pytest.approx(
        1.615 * np.sqrt(2 / np.pi / 2000), rel=0.05
    )


def test_the_reduced_model_begins_near_the_published_one():
    reduced, published = (
        simulate(MODELS / f"dusp1_{name}.ant", [20, 75], 500).groupby("time")[["nuc", "cyt"]].mean()
        for name in ("reduced", "published")
    )
    # The rounded values differ by up to a tenth, and each ratio has a standard error of 3%.
    np.testing.assert_allclose(reduced, published, rtol=0.2)


def test_a_study_recovers_cells_that_follow_its_model(tmp_path):
    model, cells = MODELS / "egfp_varied.ant", 600
    true = load_model(model, set={"onset": 1, "dose": 60})
    paths = simulate(true, [2, 3, 4, 5, 16, 30], cells, vary={"dose": 0.6}, seed=1)
    tracks = 10 * paths.pivot(index="time", columns="cell", values="protein") + 8
    save_tracks(tmp_path / "tracks.xlsx", tracks)
    fitting = {"vary": {"dose": 0.3}, "set": {"onset": 1}, "fit": ["dose", "vary.dose"], "at": [4]}
    protocol = PROTOCOLS["egfp"] | {"train": [4, 16]}
    protocol["calibrate"] = protocol["calibrate"] | fitting
    case = held_out.held_out_case(
        "1", protocol, tmp_path / "tracks.xlsx", model=model, samples=4000
    )
    rows = run_case(case, 1, tmp_path / "1").assign(family="egfp", number="1", case="a", format=1)
    study = table_of("case_held_out", rows).squeeze()
    write_csv(tmp_path / "rows.csv", rows)
    figures.draw_rewound([tmp_path], [tmp_path / "figure.png"])

    assert {file.parent.name for file in tmp_path.glob("1/*/report.html")} == {
        "calibration",
        "joint",
    }
    assert max(study.joint, study.model_alone) < 3 * study.sampling_floor < study.no_change
    assert (study.rows, study.undetermined) == (3, 0)
    each = table_of("case_held_out_cells", rows).set_index("method")
    # Three standard errors below 90%; whole counts make the intervals a little wide.
    assert each.held_percent["Joint"].between(90 - 300 * np.sqrt(0.18 / cells), 98).all()


def test_a_study_of_doses_scores_each_through_the_instrument():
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
    rows, study = run_study(BIRTHS, protocol, tubes([1, 4], [1, 2]), tubes([2], [1, 2]))
    # Without the noise they would be 0.35 sd off, and the logarithm puts the dose at 2.5.
    assert max(study.joint, study.model_alone) < 3 * study.sampling_floor
    assert study.interpolation == pytest.approx(0.92, abs=0.12)
    assert table_of("case_held_out_rows", rows)["dose"].tolist() == [2, 2]
    assert pd.isna([study.scaling, study.no_change]).all()


def test_a_forecast_is_tabulated_beside_the_reported_scores():
    time, counts = births(np.random.default_rng(1), [0.5, 1, 1.5, 4], 100, 200)
    cells = pd.DataFrame({"time": time, "M": counts})
    protocol = {"data": "snapmmd", "seed": 0, "select": {"species": ["M"]}}
    protocol |= {
        "calibrate": {"known": ["M"], "fit": ["make"]},
        "reported": {"SnapMMD": [7, 8], "SBIRR": [1, 2]},
    }
    protocol |= {"folds": {"all": {"at": [1, 4], "set": {"make": 60}}}}
    held = cells["time"].isin([1, 4])
    rows, study = run_study(BIRTHS, protocol, cells[~held], cells[held], "repressilator")
    assert study.model_alone < 3 * study.sampling_floor
    table = table_of("case_benchmark", rows).set_index("question")
    assert table["snapmmd"].to_dict() == {"between": 7, "forecast": 8}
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
    rows, study = run_study(BIRTHS, protocol, cells, cells[cells["time"] == 1])
    assert study.joint < 3 * study.sampling_floor < study.interpolation
    write_csv(tmp_path / "rows.csv", rows)
    rows = table_of("case_held_out_rows", rows).set_index("species")
    expected = {"G1": 8 * (1 - np.exp(-1)), "G2": 15 * (1 - np.exp(-1))}
    assert rows["mean"].to_dict() == pytest.approx(expected, rel=0.06)
    assert rows["mean"].between(rows["mean_low"], rows["mean_high"]).all()
    figures.draw_distances([tmp_path], [tmp_path / "figure.png"])


@pytest.mark.slow
def test_each_run_of_a_fold_is_a_job_of_its_own(tmp_path):
    jobs = planned(command(tmp_path, "case_studies"))
    for study, protocol in PROTOCOLS.items():
        own = [job for job in jobs if job.startswith(f"run_cases/case_studies/{study}.")]
        assert len(own) == len(protocol["folds"]) * protocol.get("seeds", 1)
