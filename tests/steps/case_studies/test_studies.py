import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

from genebsde import load_model, simulate
from genebsde.steps.case_studies import answers, comparisons, decay, egfp
from references import ROOT, reference
from workflow_runs import command, planned, run

MODELS = ROOT / "data" / "case_studies"


def test_the_mean_curve_solves_the_rate_equations():
    rates = load_model(MODELS / "egfp.xml").parameters
    exact = expm(np.array([[-0.086, 0], [0.49, -0.0265]]) * (10 - 0.734))[1, 0]
    assert egfp.protein_per_mrna(rates, 10) == pytest.approx(exact)


def test_the_model_with_mean_mrna_follows_the_same_curve():
    model = load_model(MODELS / "egfp_mean_mrna.xml", set={"mRNA_at_onset": 100})
    protein = simulate(model, [5], 2000, start_time=egfp.ONSET_HOURS)["protein"]
    mean = 100 * egfp.protein_per_mrna(load_model(MODELS / "egfp.xml").parameters, 5)
    assert protein.mean() == pytest.approx(mean, abs=4 * np.sqrt(mean / 2000))  # Poisson


def test_inverted_moments_undo_thinning():
    counts = np.random.default_rng(0).binomial(np.tile([10, 30], 200_000), 0.25)
    # Both standard errors are about 0.02.
    assert decay.inverted_moments(counts, 0.25) == pytest.approx((20, 10), abs=0.08)


def test_scores_of_a_known_answer():
    truth = np.array([10.0, 20.0, 30.0])
    bounds = np.array([[9, 21, 25], [11, 30, 29]])
    answer = answers.Answer("x", 25, 10, truth + 5, (21, 29), (8, 12), truth + 5, bounds)
    scores = answers.population_scores(answer, truth)
    assert (scores["wasserstein_sd"], scores["mean_held"], scores["sd_held"]) == (0.5, "no", "yes")
    assert answers.cell_scores(answer, truth) == pytest.approx(
        {"rms_error_sd": 0.5, "median_error_percent": 25, "held_percent": 100 / 3}
    )


def test_sampling_noise_of_a_coin():
    # The distance is the gap between two shares: half-normal, with median 0.6745 of its sd.
    noise = answers.sampling_noise(np.tile([0.0, 1.0], 200), 100, seed=0)["wasserstein_sd"]
    assert noise == pytest.approx(0.6745 * np.sqrt(1 / 100 + 1 / 400), rel=0.15)  # 4 errors


@pytest.mark.filterwarnings("ignore::genebsde.api.infer.InferenceWarning")
def test_tracks_that_follow_the_model_are_recovered_cell_by_cell(tmp_path):
    """Heavy-tailed mRNA, and a sheet with no header and a column for each cell."""
    cells = 500
    starts = pd.DataFrame({"mRNA": np.random.default_rng(0).lognormal(4.5, 0.8, cells).round()})
    paths = simulate(
        MODELS / "egfp.xml", [2, 3, 5, 10], start_from=starts.assign(protein=0), start_time=0.734
    )
    tracks = paths.pivot(index="time", columns="cell", values="protein") * 4.83 + 7.61
    tracks.rename(index=lambda hour: 3600 * hour).to_excel(tmp_path / "t.xlsx", header=False)
    snapshot, truth = tmp_path / "snapshot.csv", tmp_path / "truth.npz"
    egfp.split_tracks(tmp_path / "t.xlsx", [snapshot], truth, [10])
    for method, model in (("joint", "egfp.xml"), ("paper", "egfp_mean_mrna.xml")):
        egfp.infer_past(MODELS / model, snapshot, tmp_path / method, method, 10, 4000, 0, 1)
    sources = {"model": MODELS / "egfp.xml", "truth": truth, "snapshots": [snapshot], "ends": [10]}
    sources |= {method: [tmp_path / method] for method in ("joint", "paper")}
    comparisons.write_egfp_tables([tmp_path / "all.csv"], [tmp_path / "each.csv"], **sources)
    whole, each = (pd.read_csv(tmp_path / f, index_col="method") for f in ("all.csv", "each.csv"))
    assert whole.wasserstein_sd["Joint"].max() < 0.15 < whole.wasserstein_sd["No change"].min()
    # Three standard errors below 90%; whole counts make the intervals a little wide.
    assert each.held_percent["Joint"].between(90 - 300 * np.sqrt(0.09 / cells), 97).all()


def test_the_default_target_fetches_nothing(tmp_path):
    assert not any("fetch" in job for job in planned(command(tmp_path)))


@pytest.mark.slow
def test_published_rates_on_the_real_cells(tmp_path):
    studies = {"folder": str(reference("measurements"))}
    for file in ("froehlich2018_20160427_mean_eGFP.xlsx", "vo2023_hiv_reporter_triptolide.csv"):
        reference("measurements", file)  # Or else it would be downloaded.
    rules = ("write_egfp_tables", "draw_egfp", "write_mrna_decay_table", "draw_mrna_decay")
    words = command(tmp_path, *rules, "--cores", "2", case_studies=studies)
    run(words)
    assert planned(words) == set()
    tables = tmp_path / "results" / "tables"
    from_ten = pd.read_csv(tables / "case_egfp.csv", index_col="method").query("from_hour == 10")
    distance = from_ten.wasserstein_sd
    assert distance["Joint"].max() <= 0.15
    np.testing.assert_allclose(distance["Scaling"], [0.11, 0.06, 0.04], atol=0.005)
    np.testing.assert_allclose(distance["No change"], [4.6, 2.4, 0.9], atol=0.05)
    counts = pd.read_csv(tables / "case_mrna_decay.csv", index_col="method")
    moments = counts.loc[["Measured", "Inverted moments"], ["mean", "sd"]].round()
    assert moments.to_numpy().tolist() == [[124, 125], [112, 111]]
    assert counts.loc["Joint", ["mean_held", "sd_held"]].tolist() == ["yes", "yes"]
