from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

from genebsde import load_model, simulate
from references import ROOT, reference
from studies.case import Answer, Truth
from studies.families import published
from studies.rows import rows_of
from studies.run import run_case
from study_cases import table_of
from workflow_runs import command, planned, run

MODELS = ROOT / "data" / "case_studies"


def test_the_mean_curve_solves_the_rate_equations():
    rates = load_model(MODELS / "egfp.xml").parameters
    exact = expm(np.array([[-0.086, 0], [0.49, -0.0265]]) * (10 - 0.734))[1, 0]
    assert published.protein_per_mrna(rates, 10) == pytest.approx(exact)


def test_the_model_with_mean_mrna_follows_the_same_curve():
    model = load_model(MODELS / "egfp_mean_mrna.xml", set={"mRNA_at_onset": 100})
    protein = simulate(model, [5], 2000, start_time=published.ONSET_HOURS)["protein"]
    mean = 100 * published.protein_per_mrna(load_model(MODELS / "egfp.xml").parameters, 5)
    assert protein.mean() == pytest.approx(mean, abs=4 * np.sqrt(mean / 2000))  # Poisson


def test_inverted_moments_undo_thinning():
    counts = np.random.default_rng(0).binomial(np.tile([10, 30], 200_000), 0.25)
    # Both standard errors are about 0.02.
    assert published.inverted_moments(counts, 0.25) == pytest.approx((20, 10), abs=0.08)


def test_scores_of_a_known_answer():
    cells, place = pd.DataFrame({"X": [10.0, 20.0, 30.0]}), (None, 1, "X")
    ends = {"mean_low": 21, "mean_high": 29, "sd_low": 8, "sd_high": 12}
    own = pd.DataFrame({"mean": cells["X"] + 5, "q05": [9, 21, 25], "q95": [11, 30, 29]})
    answer = Answer({(None, 1): cells + 5}, {place: ends}, {place: own}, inferred=True)
    row = rows_of(answer, Truth({(None, 1): cells}, tracked=True, real=True)).squeeze()
    expected = {"distance": 0.5, "mean_held": 0, "sd_held": 1, "cell_error": 0.5}
    expected |= {"cell_error_percent": 25, "cell_held": 100 / 3}
    assert row[list(expected)].to_dict() == pytest.approx(expected)


def test_sampling_noise_of_a_coin():
    # The distance is the gap between two shares: half-normal, with median 0.6745 of its sd.
    noise = published.sampling_noise(np.tile([0.0, 1.0], 200), 100, seed=0)
    assert noise == pytest.approx(0.6745 * np.sqrt(1 / 100 + 1 / 400), rel=0.15)  # 4 errors


def test_tracks_that_follow_the_model_are_recovered_cell_by_cell(tmp_path):
    """Heavy-tailed mRNA, and a sheet with no header and a column for each cell."""
    cells = 500
    starts = pd.DataFrame({"mRNA": np.random.default_rng(0).lognormal(4.5, 0.8, cells).round()})
    paths = simulate(
        MODELS / "egfp.xml", [2, 3, 5, 10], start_from=starts.assign(protein=0), start_time=0.734
    )
    tracks = paths.pivot(index="time", columns="cell", values="protein") * 4.83 + 7.61
    tracks.rename(index=lambda hour: 3600 * hour).to_excel(tmp_path / "t.xlsx", header=False)
    models = MODELS / "egfp.xml", MODELS / "egfp_mean_mrna.xml"
    case = published.egfp_case(10, 0, *models, tmp_path / "t.xlsx", 4000)
    # The rates are the true ones, so any doubt of them would hold more than 90% of the cells.
    rows = run_case(replace(case, arguments={**case.arguments, "exact": True})).assign(case="a")
    whole, each = (table_of(n, rows).set_index("method") for n in ("case_egfp", "case_egfp_cells"))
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
    names = ("egfp", "egfp_cells", "mrna_decay")
    rules = [f"{verb}_case_{name}" for verb in ("write", "draw") for name in names]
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
