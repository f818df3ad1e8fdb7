"""The joint method's warnings and intervals."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

from genebsde import InputError
from genebsde.inference.sizes import MOST_JOINT_SPECIES
from genebsde.joint import method
from genebsde.joint.settings import Settings
from joint_cases import codes, population, rewind, table, two_gene
from sbml_cases import from_antimony

BIRTH_DEATH = "X = 20; => X; 1; X => ; 0.01 * X"


def test_a_snapshot_at_steady_state_has_forgotten_its_past(tmp_path):
    model = from_antimony(tmp_path, BIRTH_DEATH)
    cells = pd.DataFrame({"X": np.random.default_rng(1).poisson(100, 2000)})
    early = rewind(model, cells, 1000, [100, 980])
    assert codes(early) == ["past_forgotten"]
    # Memory halves every 70 s, and 2,000 cells resolve a few halvings.
    horizon = early.diagnostics["fit"]["determined_from"]
    assert 500 < horizon < 950
    assert f"{horizon:.4g}" in early.warnings[0].message
    assert codes(rewind(model, cells, 1000, [980])) == []


def test_a_snapshot_narrower_than_the_models_noise_is_a_misfit_with_an_answer():
    model = two_gene()
    ends = population(model, [200], 1000)[:, 0]
    narrow = np.rint((ends + ends.mean(axis=0)) / 2)
    result = rewind(model, table(model, narrow), 200, [0])
    assert "model_misfit" in codes(result)
    # The standard error of the start is below 0.3 molecule; the rest is rounding.
    np.testing.assert_allclose(result.summary["mean"], [50, 25], atol=2)


def test_a_point_forced_on_a_spread_start_is_a_misfit_that_names_the_way_out():
    model = two_gene()
    ends = population(model, [200], 1000, [{"mean": [50, 25], "sd": [15, 10]}])[:, 0]
    result = rewind(model, table(model, ends), 200, [100], start="point")
    assert (
        "--start auto"
        in dict(zip(codes(result), result.warnings, strict=True))["model_misfit"].message
    )


def test_a_fit_cut_short_says_so_with_its_history(monkeypatch):
    hurried = partial(method.infer_joint, settings=Settings(most_rounds=1, most_last_rounds=3))
    monkeypatch.setattr(method, "infer_joint", hurried)
    model = two_gene()
    result = rewind(
        model, table(model, population(model, [200], 500)[:, 0]), 200, [100], start="point"
    )
    assert "not_converged" in codes(result) and "model_misfit" not in codes(result)
    assert len(result.diagnostics["fit"]["history"]) == 1 + 3


def test_a_model_too_costly_to_simulate_is_refused_at_once(tmp_path):
    model = from_antimony(tmp_path, "X = 0; => X; 1e7; X => ; 0.01 * X")
    cells = pd.DataFrame({"X": np.random.default_rng(1).poisson(6e8, 100)})
    with pytest.raises(InputError, match=r"reactions .* --engine auto"):
        rewind(model, cells, 100, [50], engine="native")


def test_too_many_species_are_refused():
    size = MOST_JOINT_SPECIES + 1
    model = two_gene(nu=[1] * size, rho=0.01, A=np.zeros((size, size)).tolist(), start=0)
    cells = np.random.default_rng(1).poisson(50, (100, size))
    with pytest.raises(InputError, match=f"{size} species"):
        rewind(model, table(model, cells), 100, [50])


@pytest.mark.slow
@pytest.mark.parametrize("start_sd", [0, 12], ids=["point", "spread"])
def test_intervals_cover_the_exact_moments(tmp_path, start_sd):
    """Birth and death: survivors of the start are binomial, and newcomers Poisson."""
    model, repeats, rng = from_antimony(tmp_path, BIRTH_DEATH), 100, np.random.default_rng(1)
    left = np.exp(-0.3)
    mean = 60 * left + 100 * (1 - left)
    start_variance = start_sd**2 + (1 / 12 if start_sd else 0)
    sd = np.sqrt(start_variance * left**2 + 60 * left * (1 - left) + 100 * (1 - left))
    hits, alarms = np.zeros(2), 0
    for repeat in range(repeats):
        starts = np.rint(np.maximum(rng.normal(60, start_sd, 500), 0)).astype(int)
        ends = rng.binomial(starts, left**2) + rng.poisson(100 * (1 - left**2), 500)
        result = rewind(model, pd.DataFrame({"X": ends}), 60, [30], seed=repeat)
        row = result.summary.iloc[0]
        hits += [row.mean_low <= mean <= row.mean_high, row.sd_low <= sd <= row.sd_high]
        alarms += bool(codes(result))
    assert hits.min() >= binom.ppf(0.001, repeats, 0.95)
    assert hits.sum() < 2 * repeats
    assert alarms < 0.05 * repeats


BURSTY = "M = 0; P = 0; => M; 0.15; M => ; 0.1 * M; => P; 2 * M; P => ; 0.01 * P"


def test_one_measured_species_does_not_determine_two_spread_starts(tmp_path):
    model = from_antimony(tmp_path, BURSTY)
    groups = [{"mean": [1.5, 170], "sd": [1.2, 90], "shape": "lognormal"}]
    truth = population(model, [10, 40], 2000, groups)
    result = rewind(model, table(model, truth[:, 1], ["M"]), 40, [0, 10], unknown=["M"])
    start, later = (rows for _, rows in result.summary.groupby("time"))
    assert codes(result) == ["past_forgotten"] and not start["determined"].any()
    # Within three standard errors, which the intervals give.
    reach = 0.75 * (later["mean_high"] - later["mean_low"])
    assert (np.abs(later["mean"] - truth[:, 0].mean(axis=0)) < reach).all()


def test_a_little_instrument_noise_is_no_misfit(tmp_path):
    model = from_antimony(tmp_path, BURSTY)
    counts = population(model, [15], 2000)[:, 0, 1]
    light = 3.3 * np.random.default_rng(2).normal(counts, 0.6)
    assert codes(rewind(model, pd.DataFrame({"P": light}), 15, [5], scale={"P": 3.3})) == []


def test_a_stray_cell_is_named():
    model = two_gene()
    ends = population(model, [200], 1000)[:, 0]
    ends[7, 0] = 600
    (warning,) = rewind(model, table(model, ends), 200, [100]).warnings
    assert warning.code == "outlying_cells"
    assert "In 1 of 1,000 cells, gene1" in warning.message
    assert "See row 7." in warning.message


def test_stray_cells_of_several_snapshots_are_counted_as_they_are_listed():
    times = np.repeat([1.0, 2.0], 1000)
    counts = np.random.default_rng(1).poisson(20 * (1 - np.exp(-times)))
    counts[[3, 1004, 1005]] = 200, 400, 400
    cells, model = pd.DataFrame({"t": times, "X": counts}), "X = 0; => X; 20; X => ; X"
    (warning,) = rewind(model, cells, None, [1], time_column="t", known="X").warnings
    assert "In 2 of 1,000 cells at time 2" in warning.message
    assert "have 3 such cells: see row 3, row 1004, row 1005." in warning.message


@pytest.mark.parametrize(
    ("options", "noticed"),
    [({}, True), ({"capture": {"X": 0.9}}, True), ({"noise_sd": {"X": 1}}, False)],
)
def test_counts_below_zero_are_noticed_unless_noise_explains_them(options, noticed):
    cells = pd.DataFrame({"X": np.random.default_rng(1).poisson(3, 500) - 1})
    result = rewind("X = 0; => X; 2; X => ; X", cells, 8, [4], known="X", samples=500, **options)
    assert any("below 0 molecules" in notice.message for notice in result.warnings) == noticed


def test_a_silent_species_does_not_narrow_the_interval_of_another(tmp_path):
    model = from_antimony(tmp_path, BIRTH_DEATH + "; Z = 0; Z => ; 0.01 * Z")
    ends = population(model, [100], 500)[:, 0]
    row = rewind(model, table(model, ends), 100, [0]).summary.iloc[0]
    # The snapshot's standard error, carried back through one lifetime.
    expected = 2 * 1.96 * ends[:, 0].std() / np.sqrt(500) * np.e
    assert row.mean_high - row.mean_low == pytest.approx(expected, rel=0.2)


def test_few_heavy_tailed_cells_still_bound_the_sd_from_below(tmp_path):
    model = from_antimony(tmp_path, "X = 0; X => ; 0.005 * X")
    groups = [{"mean": [130], "sd": [125], "shape": "lognormal"}]
    ends = population(model, [300], 62, groups)[:, 0]
    row = rewind(model, table(model, ends), 300, [20]).summary.iloc[0]
    assert row.sd / 2 < row.sd_low < row.sd
    assert row.sd_high - row.sd > row.sd - row.sd_low


def test_a_forgotten_row_has_a_wide_interval_even_where_the_model_has_settled(tmp_path):
    model = from_antimony(tmp_path, BIRTH_DEATH)
    cells = pd.DataFrame({"X": np.random.default_rng(1).poisson(100, 2000)})
    row = rewind(model, cells, 3000, [1500]).summary.iloc[0]
    assert not row.determined
    assert row.mean_low == 0 and row.mean_high > 2 * row["mean"]


def test_a_start_pinned_at_zero_by_a_misfit_is_not_determined(tmp_path):
    """The model makes 63 molecules from nothing, and the cells hold 30."""
    model = from_antimony(tmp_path, BIRTH_DEATH)
    cells = pd.DataFrame({"X": np.random.default_rng(1).poisson(30, 2000)})
    result = rewind(model, cells, 100, [0, 50])
    assert codes(result) == ["model_misfit", "past_forgotten"]
    assert result.summary["mean_low"][0] == 0 and not result.summary["determined"].any()
    assert result.summary["mean"][0] < cells["X"].std()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "threshold", "decay", "start", "time"),
    [(8, 40, 0.03, (200, 20, 60), 100), (9, 49, 0.029, (219, 18, 118), 160)],
)
def test_intervals_cover_a_valley_of_starts_in_a_ring(
    tmp_path, make, threshold, decay, start, time
):
    genes = zip("ABC", "CAB", start, strict=True)
    text = "; ".join(
        f"{gene} = {count}; => {gene}; {make} / (1 + ({other} / {threshold})^3); "
        f"{gene} => ; {decay} * {gene}"
        for gene, other, count in genes
    )
    model, times = from_antimony(tmp_path, text), [0, 20, 50, 0.8 * time]
    truth = population(model, [*times, time], 20_000)
    rows = rewind(model, table(model, truth[:, -1]), time, times, samples=20_000).summary
    mean, sd = truth[:, :-1].mean(axis=0).ravel(), truth[:, :-1].std(axis=0).ravel()
    outside = np.maximum(rows["mean_low"] - mean, mean - rows["mean_high"]) / np.maximum(sd, 1)
    assert outside[rows["determined"]].max() < 0.25
    # A rival's noisy slopes can widen one of the last rows past its limit; see the manual's limits.
    assert not rows["determined"][:3].all() and rows["determined"][-3:].sum() >= 2


def test_a_lognormal_tail_that_the_model_lacks_holds_no_strays():
    rng = np.random.default_rng(1)
    cells = pd.DataFrame({"X": rng.poisson(100 * rng.lognormal(0, 0.4, 2000))})
    found = codes(rewind("X = 0; => X; 100; X => ; X", cells, 8, [4], known="X"))
    assert "model_misfit" in found and "outlying_cells" not in found
