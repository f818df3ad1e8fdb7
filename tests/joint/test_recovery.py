"""The joint method against populations whose past is known."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

from genebsde import load_model, simulate
from genebsde.errors import InputError, SimulationError
from joint_cases import (
    assert_moments,
    codes,
    paths_of,
    population,
    rewind,
    table,
    two_gene,
)
from sbml_cases import from_antimony

CELLS = 4000


def start_of(result):
    return result.diagnostics["fit"]["start"]


@pytest.fixture(scope="module")
def from_a_point():
    model = two_gene()
    truth = population(model, [0, 50, 100, 200], CELLS)
    return truth, rewind(model, table(model, truth[:, -1]), 200, [0, 50, 100])


def test_a_point_start_is_found_with_its_moments(from_a_point):
    truth, result = from_a_point
    assert codes(result) == []
    assert start_of(result)["kind"] == "point"
    assert_moments(result, truth, CELLS, amplification=1.3)


def test_independent_genes_stay_uncorrelated(from_a_point):
    cells = paths_of(from_a_point[1])[:, 2]
    assert abs(np.corrcoef(cells.T)[0, 1]) < 4 * np.sqrt(2 / CELLS)


def test_a_cells_mean_is_freer_of_noise_than_its_99_neighbours_are():
    # Arrivals fall evenly in time, so half-way a cell held Binomial(n, 1/2) of its n molecules.
    ends = np.random.default_rng(1).poisson(900, (CELLS, 2))
    model = "X = 0; Y = 0; => X; 9; => Y; 9"
    cells = pd.DataFrame(ends, columns=["X", "Y"])
    pasts = rewind(model, cells, 100, [50], known=["X", "Y"]).cell_pasts
    errors = (pasts["mean"].to_numpy().reshape(-1, 2) - ends / 2) / np.sqrt(ends / 4)
    assert np.sqrt(np.mean(errors**2)) < 0.5 / np.sqrt(99)


def test_a_cells_interval_holds_its_own_past_nine_times_in_ten(from_a_point):
    truth, result = from_a_point
    pasts = result.cell_pasts.query("time == 100 and species == 'gene2'")
    own = truth[:, 2, 1]
    # Whole counts tie with the ends, so 90% lies between the open and the closed interval.
    slack = 4 * np.sqrt(0.09 / CELLS) + 0.01
    assert ((pasts["q05"] <= own) & (own <= pasts["q95"])).mean() > 0.9 - slack
    assert ((pasts["q05"] < own) & (own < pasts["q95"])).mean() < 0.9 + slack
    assert np.corrcoef(pasts["mean"], own)[0, 1] > 0.6


def test_the_initial_values_of_observed_species_are_never_used(from_a_point):
    truth, result = from_a_point
    wrong = two_gene(start=[900, 0])
    again = rewind(wrong, table(wrong, truth[:, -1]), 200, [0, 50, 100], threads=2)
    pd.testing.assert_frame_equal(again.samples, result.samples)
    pd.testing.assert_frame_equal(again.summary, result.summary)


@pytest.mark.parametrize(
    "groups",
    [
        [{"mean": [50, 25], "sd": [12, 8], "correlation": 0.6}],
        [{"mean": [50, 25], "sd": [25, 12], "shape": "lognormal"}],
        [{"share": 3, "mean": [40, 20], "sd": [5, 4]}, {"mean": [110, 80], "sd": [8, 6]}],
    ],
    ids=["correlated", "lognormal", "two groups"],
)
def test_spread_starts(groups):
    model = two_gene()
    truth = population(model, [0, 100, 200], CELLS, groups)
    result = rewind(model, table(model, truth[:, -1]), 200, [0, 100])
    assert codes(result) == []
    assert start_of(result)["kind"] == "spread"
    assert len(start_of(result)["groups"]) >= len(groups)
    assert paths_of(result).min() >= 0
    assert_moments(result, truth, CELLS, amplification=1.6)


def test_both_fates_of_a_bistable_network_come_from_one_point():
    spec = {"nu": [1, 1], "rho": [5e-3, 5e-4], "A": [[1, -2], [-1, 1]], "start": [100, 50]}
    model = load_model(spec)
    truth = population(model, [150, 250], CELLS)
    result = rewind(model, table(model, truth[:, -1]), 250, [150])
    assert start_of(result)["kind"] == "point"
    assert_moments(result, truth, CELLS)


def test_each_cells_past_under_pure_decay_is_the_binomial_bridge(tmp_path):
    """From n molecules, of which k are left at T, those lost were each alive at t by chance q."""
    model = from_antimony(tmp_path, "X = 200; X => ; 0.01 * X")
    ends = np.random.default_rng(1).binomial(200, np.exp(-1), CELLS)
    pasts = rewind(model, pd.DataFrame({"X": ends}), 100, [50], known=["X"]).cell_pasts
    law = binom(200 - ends, (np.exp(-0.5) - np.exp(-1)) / (1 - np.exp(-1)))
    # Each cell is given 99 draws, and cells of equal counts share them.
    draws = 99 * 10
    assert abs((pasts["mean"] - ends - law.mean()).mean()) < 4 * law.std().mean() / np.sqrt(draws)
    assert abs((pasts["sd"] / law.std()).mean() - 1) < 4 / np.sqrt(2 * draws)


def test_conserved_totals_hold_along_every_path(tmp_path):
    text = "A = 150; B = 100; AB = 10; A + B => AB; 1e-4 * A * B; AB => A + B; 0.004 * AB"
    model = from_antimony(tmp_path, text)
    truth = population(model, [20, 40], CELLS)
    result = rewind(model, table(model, truth[:, -1]), 40, [20])
    a, b, ab = paths_of(result).T
    assert (a + ab == 160).all()
    assert (b + ab == 110).all()
    assert_moments(result, truth, CELLS, amplification=2)


def test_a_precisely_measured_total_does_not_stall_the_fit(tmp_path):
    text = """A = 200; B = 20; C = 5; D = 0
    A => B; 0.01 * A; B => C; 0.015 * B; C => D; 0.008 * C; D => ; 0.002 * D"""
    model = from_antimony(tmp_path, text)
    truth = population(model, [40, 80], CELLS)
    result = rewind(model, table(model, truth[:, -1]), 80, [40])
    assert codes(result) == []
    assert sum(start_of(result)["groups"][0]["mean"].values()) == 225


def test_a_hidden_species_with_an_unknown_start_in_fluorescence_units(tmp_path):
    text = "m = {}; p = 0; m => ; 0.086 * m; => p; 0.49 * m; p => ; 0.0265 * p"
    groups = [{"mean": [60, 0], "sd": [50, 0], "shape": "lognormal"}]
    truth = population(from_antimony(tmp_path, text.format(0)), [2, 9], CELLS, groups)
    model = from_antimony(tmp_path, text.format(1000))
    measured = pd.DataFrame({"p": 4.8 * truth[:, -1, 1] + 7.6})
    options = {"scale": {"p": 4.8}, "offset": {"p": 7.6}, "known": ["p"], "unknown": ["m"]}
    result = rewind(model, measured, 9, [2], **options)
    past = truth[:, 0] * [1, 4.8] + [0, 7.6]
    miss = np.abs(paths_of(result)[:, 0].mean(axis=0) - past.mean(axis=0))
    assert (miss < 4 * past.std(axis=0) / np.sqrt(CELLS)).all()


def test_timed_events(tmp_path):
    text = "X = 30; k = 0.2; => X; k; X => ; 0.005 * X; at time >= 40: k = 2, X = X + 20"
    model = from_antimony(tmp_path, text)
    truth = simulate(model, [25, 50, 100], CELLS, seed=5)["X"].to_numpy().reshape(CELLS, 3, 1)
    assert_moments(rewind(model, table(model, truth[:, -1]), 100, [25, 50]), truth, CELLS, 1.6)


def test_histograms_fit_the_marginals_and_say_so():
    model = two_gene()
    truth = population(model, [100, 200], CELLS)
    parts = []
    for name, counts in zip(model.species_ids, truth[:, -1].T, strict=True):
        edges = np.arange(counts.min() - 0.5, counts.max() + 4, 4)
        bins = {"left": edges[:-1], "right": edges[1:], "count": np.histogram(counts, edges)[0]}
        parts.append(pd.DataFrame({"species": name, **bins}))
    result = rewind(model, pd.concat(parts), 200, [100])
    assert codes(result) == ["marginals_only"]
    assert result.cell_pasts is None
    assert_moments(result, truth, CELLS, amplification=1.3)


def test_paths_end_in_the_measured_cells_however_many_are_asked_for():
    model = two_gene()
    ends = population(model, [200], 40)[:, 0]
    for samples in (2, 20_040):
        result = rewind(model, table(model, ends), 200, [100, 200], samples=samples)
        rows = result.sample_rows["row"].to_numpy()
        first_row = result.cell_pasts["row"].min()
        np.testing.assert_array_equal(paths_of(result)[:, -1], ends[rows - first_row])


def test_a_species_absent_from_a_spread_start_is_found_absent(tmp_path):
    text = "A = 0; B = 0; AB = 0; A + B => AB; 4e-4 * A * B; AB => A + B; 0.01 * AB"
    model = from_antimony(tmp_path, text)
    groups = [{"mean": [120, 80, 0], "sd": [30, 20, 0], "shape": "lognormal"}]
    truth = population(model, [0, 5, 25], CELLS, groups)
    result = rewind(model, table(model, truth[:, -1]), 25, [0, 5])
    row = result.summary.set_index(["time", "species"]).loc[(0, "AB")]
    assert row["mean_low"] == row["q50"] == 0 < row["mean_high"] < 2
    assert_moments(result, truth, CELLS, amplification=2)


def test_a_hidden_start_far_above_all_that_is_measured(tmp_path):
    text = "M = 200; D = 0; 2 M => D; 1e-4 * M * (M - 1); D => 2 M; 0.01 * D"
    model = from_antimony(tmp_path, text)
    truth = population(model, [5, 15], CELLS)
    cells = table(model, truth[:, -1], ["M"])
    # Fewer monomers and a spread of dimers would give the same cells, so the start's kind matters.
    assert not rewind(model, cells, 15, [5], unknown=["M"]).summary["determined"].any()
    result = rewind(model, cells, 15, [5], unknown=["M"], start="point")
    for row, true in zip(result.summary.itertuples(), truth[:, 0].mean(axis=0), strict=True):
        # The intervals are two standard errors wide each way.
        assert abs(row.mean - true) < row.mean_high - row.mean_low < true


@pytest.mark.parametrize(
    ("law", "copies", "engine"),
    [("k", 5, "native"), ("k", 1e4, "poisson"), ("2 * k / (1 + X * 0.01 / k)", 1e4, "hybrid")],
)
def test_the_engine_is_chosen_by_cost(law, copies, engine):
    model = f"X = 0; => X; {law}; X => ; 0.01 * X; k = {copies / 100}"
    cells = simulate(model, at=[100], cells=500, seed=1)[["X"]]
    truth = simulate(model, at=[50], cells=5000, seed=2)["X"]
    result = rewind(model, cells, 100, [50], known="X", samples=2000)
    assert (result.diagnostics["fit"]["engine"]["name"], codes(result)) == (engine, [])
    assert abs(result.summary["mean"].item() - truth.mean()) < 4 * truth.std() / np.sqrt(500)


@pytest.mark.parametrize(
    ("rates", "asked", "engine"),
    [
        ("g = 0.2", "auto", "poisson"),
        ("g = 0.2; at time > 9: g = 1e6", "auto", "native"),
        ("g = 1e6; at time > 2: g = 0.2", "native", "native"),
        ("g = 1e6; at time > 2: g = 0.2", "auto", "native"),
        ("g = 0.2; at P > 1e4: P = 0", "poisson", "native"),
    ],
)
def test_a_lifetime_that_is_short_for_a_while_costs_no_time(rates, asked, engine):
    model = f"P = 0; => P; 100; P => ; g * P; {rates}"
    cells = simulate(model, at=[8], cells=300, seed=1)[["P"]]
    result = rewind(model, cells, 8, [4, 12], known="P", samples=500, engine=asked)
    assert result.diagnostics["fit"]["engine"]["name"] == engine


def test_a_short_lifetime_in_cells_too_rare_for_the_pilot_does_not_end_the_run():
    model = "P = 0; X = 0; => P; 100; P => ; 0.3 * P; => X; 2e-4; P => ; 1e8 * X * P"
    cells = simulate(model, at=[8], cells=300, seed=1)[["P"]]
    options = {"known": "P", "samples": 500}
    with pytest.raises(SimulationError, match="Poisson"):
        rewind(model, cells, 8, [4], engine="poisson", **options)
    result, mean = rewind(model, cells, 8, [4], **options), 100 / 0.3 * (1 - np.exp(-1.2))
    assert result.diagnostics["fit"]["engine"]["name"] == "poisson"
    assert abs(result.summary["mean"][0] - mean) < 4 * np.sqrt(mean / 300)


def test_too_many_reactions_are_refused_unsimulated_though_an_event_sets_another_rate(monkeypatch):
    monkeypatch.delattr("genebsde.joint.trials.forward.Forward.run")
    model = "P = 0; => P; k; P => ; 0.2 * P; k = 1; at time > 2: k = 2e7"
    cells = pd.DataFrame({"P": np.random.default_rng(1).poisson(7e7, 300)})
    with pytest.raises(InputError, match="fires at least 2e\\+07 reactions"):
        rewind(model, cells, 8, [4], known="P", engine="native")


def test_an_abundant_gene_is_rewound_by_leaps_that_exact_cells_bear_out():
    # A Poisson start of mean 5,000 stays Poisson as it rises towards 10,000.
    past, now = 10_000 - 5000 * np.exp([-0.5, -1.0])
    cells = pd.DataFrame({"X": np.random.default_rng(1).poisson(now, CELLS)})
    result = rewind("=> X; 100; X => ; 0.01 * X", cells, 100, [50], engine="hybrid")
    engine, row = result.diagnostics["fit"]["engine"], result.summary.iloc[0]
    assert (engine["name"], engine["exact_cells"], codes(result)) == ("hybrid", 4000, [])
    # Four figures are compared, between 4,000 exact cells and 10,000 others.
    error = 2.5 * np.sqrt(1 / 4000 + 1 / 10_000)
    assert 0.6 * error < engine["by_chance"] < 1.01 * error
    assert engine["checked"] < 2 * engine["by_chance"]
    assert abs(row["mean"] - past) < 4 * np.exp(0.5) * np.sqrt(now / CELLS)


def test_a_fast_equilibrium_that_no_measured_cell_shows_is_refused_by_its_pace():
    model = "A + B => C; 1e5*A*B; C => A + B; 1e7*C; => M; C; M => ; M; A = 100; B = 5; C = 0"
    with pytest.raises(InputError, match="reactions one by one"):
        rewind(model, {"M": np.random.default_rng(0).poisson(3, 300)}, 10, [5])
