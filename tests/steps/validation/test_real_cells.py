"""The scores of cases with effects, on answers whose quality is known."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom, poisson

from genebsde.steps.validation.moments import judge
from genebsde.steps.validation.real_cells import held_shares, score_case
from genebsde.steps.validation.verdicts import CHANCE, OUTSIDE, SHORT, WITHIN, share_verdict

CELLS = 20_000
CASE = {"name": "gene", "vary": {"make": 0.2}, "settling": 0}


def test_exact_quantiles_of_small_counts_pass_though_they_hold_more_than_95_percent():
    counts = np.random.default_rng(1).poisson(1.5, CELLS)
    least, most = held_shares(np.tile(poisson.ppf([0.05, 0.95], 1.5), (CELLS, 1)), counts)
    assert most < 90 < 95 < least


@pytest.mark.parametrize(
    ("spread", "past_reach", "rate_reach", "verdict"),
    [
        (1.0, 1.645, 1.645, "within"),
        (1.07, 1.645, 1.645, "OUTSIDE: sd"),
        (1.0, 1.3, 1.645, "OUTSIDE: past"),
        (1.0, 1.645, 2.2, "OUTSIDE: rate"),
    ],
)
def test_each_fault_is_named(spread, past_reach, rate_reach, verdict):
    past = np.random.default_rng(1).normal(size=(CELLS, 1, 1))
    found = {
        "joint": spread * past,
        "past_bounds": np.array([-past_reach, past_reach]),
        "rate_bounds": np.array([-rate_reach, rate_reach]),
        "seconds": np.array([1.0, 3.0]),
        "warnings": [],
    }
    truth = {"past": past, "rate": past[:, 0]}
    row = score_case(CASE, truth, found)
    assert (row["verdict"], row["time_verdict"]) == (verdict, "OUTSIDE 2")
    assert score_case(CASE | {"settling": 1}, truth, found)["time_verdict"] == "within 4"


def test_exact_intervals_hold_a_noisy_truth_95_percent_of_the_time():
    rng, columns = np.random.default_rng(1), {}
    for name in ("mean", "sd"):
        estimate = rng.normal(10, 1, CELLS)
        columns |= {name: estimate, f"{name}_low": estimate - 1.96, f"{name}_high": estimate + 1.96}
        columns |= {f"true_{name}": rng.normal(10, 0.7, CELLS), f"true_{name}_error": 0.7}
    held = judge(pd.DataFrame(columns))[["mean_held", "sd_held"]].mean()
    assert np.abs(held - 0.95).max() < 4 * np.sqrt(0.95 * 0.05 / CELLS)


def test_a_miss_is_outside_only_beyond_the_binomial_tail():
    edge = binom.ppf(CHANCE, 100, 0.9)
    verdicts = [share_verdict(hits, 100, least=90) for hits in (0, edge - 1, edge, 89, 90)]
    assert verdicts == [OUTSIDE, OUTSIDE, SHORT, SHORT, WITHIN]
    assert [share_verdict(p, 10, most=1) for p in (0, 10, 20)] == [WITHIN, SHORT, OUTSIDE]
