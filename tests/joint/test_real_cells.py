"""Unequal cells, noisy instruments and settled starts, against closed forms."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import poisson

from genebsde import load_model
from genebsde.experiment.effects import Effects
from genebsde.joint.method import build_forward
from genebsde.problem import Problem
from joint_cases import codes, rewind

GENE = "X = 0\n=> X; make\nX => ; decay * X\nmake = 2; decay = 0.02\n"
CELLS = 4000


def made(time, make=2.0):
    """The Poisson mean of the molecules that were made since the start and are still there."""
    return make / 0.02 * (1 - np.exp(-0.02 * time))


def later(counts, span, rng, make=2.0):
    return rng.binomial(counts, np.exp(-0.02 * span)) + rng.poisson(made(span, make), len(counts))


def holds(table, truth):
    """The shares of cells within the open and the closed interval, since whole counts tie."""
    low, high = table["q05"].to_numpy(), table["q95"].to_numpy()
    return ((low < truth) & (truth < high)).mean(), ((low <= truth) & (truth <= high)).mean()


def assert_nine_in_ten(table, truth):
    inside, touching = holds(table, truth)
    slack = 4 * np.sqrt(0.09 / len(truth)) + 0.01
    assert inside < 0.9 + slack and touching > 0.9 - slack


def test_unequal_rates_are_not_put_down_to_the_start():
    rng, width = np.random.default_rng(1), np.sqrt(np.log1p(0.25**2))
    make = 2 * np.exp(width * rng.standard_normal(CELLS))
    past = later(np.full(CELLS, 40), 15, rng, make)
    cells = pd.DataFrame({"X": later(past, 35, rng, make)})
    result = rewind(GENE, cells, 50, [15], vary={"make": 0.25})
    row = result.summary.iloc[0]
    # The sd that was measured is twice as large, so its error is four times as large a share here.
    assert codes(result) == [] and row["sd_low"] < past.std() < row["sd_high"] < 1.5 * past.std()
    assert row["sd"] == pytest.approx(past.std(), rel=4 * 4 / np.sqrt(2 * CELLS))
    assert_nine_in_ten(result.cell_pasts, past)
    assert_nine_in_ten(result.cell_rates, make)
    assert np.corrcoef(result.cell_rates["mean"], make)[0, 1] > 0.8


def test_what_a_cell_held_when_a_third_was_captured_is_the_rest_of_a_poisson_count():
    """Thinning a Poisson count leaves a remainder that is Poisson, and independent of the rest."""
    seen = np.random.default_rng(1).poisson(0.3 * made(50), CELLS)
    result = rewind(GENE, pd.DataFrame({"X": seen}), 50, [50], capture={"X": 0.3}, known="X")
    row, pasts, missed = result.summary.iloc[0], result.cell_pasts, poisson(0.7 * made(50))
    error = 4 * np.sqrt(made(50) / CELLS)
    assert (row["mean"], row["sd"]) == pytest.approx((made(50), np.sqrt(made(50))), abs=error)
    draws = 99 * 10  # cells of equal counts share their draws
    assert (pasts["mean"] - seen).mean() == pytest.approx(
        missed.mean(), abs=4 * missed.std() / np.sqrt(draws)
    )
    assert pasts["sd"].mean() == pytest.approx(missed.std(), rel=4 / np.sqrt(2 * draws))


def test_noise_in_measured_units_is_taken_off_the_snapshot_and_its_past():
    rng = np.random.default_rng(1)
    past = later(rng.poisson(150, CELLS), 20, rng)
    ends = later(past, 20, rng)
    light = 5 * ends * rng.lognormal(-0.0012, 0.05, CELLS) + 100 + rng.normal(0, 40, CELLS)
    units = {"scale": {"X": 5}, "offset": {"X": 100}}
    noise = {"noise_cv": {"X": 0.05}, "noise_sd": {"X": 40}}
    result = rewind(GENE, pd.DataFrame({"X": light}), 40, [20, 40], **units, **noise)
    assert codes(result) == []
    for row, truth in zip(result.summary.itertuples(), (past, ends), strict=True):
        # An interval reaches two standard errors each way.
        assert abs(row.mean - (5 * truth.mean() + 100)) < row.mean_high - row.mean_low < 5 * 2
        assert abs(row.sd - 5 * truth.std()) < row.sd_high - row.sd_low < 5 * 3


def test_cells_that_had_settled_under_other_rates_stay_poisson():
    def mean(time):
        return 25 * np.exp(-0.02 * time) + made(time)

    cells = pd.DataFrame({"X": np.random.default_rng(1).poisson(mean(200), CELLS)})
    result = rewind(GENE, cells, 200, [0, 30], start="steady", before={"make": 0.5})
    assert codes(result) == [] and result.diagnostics["fit"]["start"]["kind"] == "steady"
    for row in result.summary.itertuples():
        error = 4 * np.sqrt(mean(row.time) / CELLS)
        assert (row.mean, row.sd) == pytest.approx(
            (mean(row.time), mean(row.time) ** 0.5), abs=error
        )


def test_a_start_that_noise_drowns_is_not_determined():
    rng = np.random.default_rng(1)
    light = later(np.full(300, 40), 100, rng) + rng.normal(0, 150, 300)
    result = rewind(GENE, pd.DataFrame({"X": light}), 100, [5], noise_sd={"X": 150})
    assert not result.summary["determined"].any() and "past_forgotten" in codes(result)


def test_a_misfit_names_the_effect_that_would_explain_it():
    seen = np.random.default_rng(1).poisson(0.4 * made(50), 1000)
    result = rewind(GENE, pd.DataFrame({"X": seen}), 50, [20], known="X")
    (only,) = result.diagnostics["fit"]["explanations"]
    assert only.startswith("--capture X=") and only in result.warnings[0].message
    assert float(only.partition("=")[2]) == pytest.approx(0.4, abs=0.02)


def test_a_run_gives_the_moments_of_all_molecules_and_the_ends_of_those_captured():
    values, times = np.random.default_rng(0).poisson(12, (80, 1)) * 1.0, np.array([0.0, 20, 50])
    problem = Problem(load_model(GENE), (0,), values, None, 80, 0.0, 50.0, times, "auto", 10, 0, 1)
    forward = build_forward(replace(problem, effects=Effects(capture={"X": 0.2})))
    run = forward.trial(np.zeros((40_000, len(forward.space.free))), times)
    amounts, exact = run.amounts(0)[:, 1:, 0], made(times[1:])
    mean, variance = amounts.mean(axis=0), amounts.var(axis=0)
    assert abs(run.ends[0].mean() - 0.2 * exact[-1]) < 4 * np.sqrt(0.2 * exact[-1] / 40_000)
    assert (np.abs(mean - exact) < 4 * np.sqrt(exact / 40_000)).all()
    assert (np.abs(variance - exact) < 4 * exact * np.sqrt(2.2 / 40_000)).all()
