"""One rule decides between a win, a tie and a loss."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from studies.case import Case, Truth
from studies.contest import contest
from studies.run import run_number


def rows_of(distances, **baselines):
    """`distances` has a row for each seed, and a column for each sample."""
    seeds, samples = np.indices(np.shape(distances))
    columns = {name: np.broadcast_to(own, seeds.shape).ravel() for name, own in baselines.items()}
    labels = {"case": seeds.ravel(), "time": samples.ravel(), "dose": np.nan, "species": "M"}
    return pd.DataFrame({**labels, **columns, "distance": np.ravel(distances)})


def judged(distances, **baselines):
    return contest(rows_of(distances, **baselines), "distance", list(baselines))


def test_one_seed_is_judged_by_the_paired_t_interval():
    ours, theirs = np.random.default_rng(0).uniform(0.1, 0.3, (2, 9))
    interval = stats.ttest_rel(ours, theirs).confidence_interval()
    assert judged([ours], scaling=theirs).margin == pytest.approx(np.ptp(interval) / 2)


def test_the_best_baseline_that_answers_every_row_is_the_rival():
    found = judged([[0.2, 0.21, 0.2]], poor=0.9, good=0.1, partial=[0.01, np.nan, 0.01])
    assert (found.baseline, found.best, found.outcome) == ("good", pytest.approx(0.1), "loss")


def test_a_lead_that_another_seed_could_lose_is_a_tie():
    steady, unsteady = np.full((3, 6), 0.16), np.repeat([[0.13], [0.16], [0.19]], 6, axis=1)
    assert judged(steady, scaling=0.18).outcome == "win"
    found = judged(unsteady, scaling=0.18)
    assert found.outcome == "tie" and found.margin == pytest.approx(1.96 * 0.03, rel=1e-3)


def test_one_sample_decides_nothing():
    assert judged([[0.1], [0.11]], scaling=0.5).outcome is None


def test_equal_methods_seldom_win_or_lose():
    rng, trials = np.random.default_rng(1), 300
    gaps = rng.normal(size=(trials, 1, 5)) + 0.3 * rng.normal(size=(trials, 3, 1))
    decided = sum(judged(5 + own, scaling=5.0).outcome != "tie" for own in gaps)
    assert decided <= stats.binom.ppf(0.999, trials, 0.05)


def births(number):
    cells = pd.DataFrame({"M": np.random.default_rng(0).poisson(20, 200)})
    arguments = {"model": "=> M; 20; M => ; M", "snapshot": cells, "time": 0.5, "at": [0.25]}
    arguments |= {"samples": 200, "exact": True, "seed": 0}
    return Case(arguments, lambda: Truth({(None, 0.25): cells}))


def test_a_repeat_has_the_same_cells_and_another_seed():
    first, again = (run_number("a/b", f"{__name__}:births", n, {}).iloc[0] for n in ("x", "x+1"))
    assert first["true_mean"] == again["true_mean"] and first["mean_low"] != again["mean_low"]
    assert again["case"] == "a/b/x+1"
