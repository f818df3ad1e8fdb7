"""What one snapshot cannot check is doubted, unless an option states it."""

import numpy as np
import pandas as pd
import pytest

from joint_cases import codes, rewind

MODEL = "=> M; k; M => ; g*M; k = 10; g = 0.1"
CELLS = 2000


def gene(time, k=10.0, g=0.1, start=200.0, seed=0):
    """A Poisson start stays Poisson. `k` and `start` may differ between cells."""
    kept = np.exp(-g * time)
    return np.random.default_rng(seed).poisson(start * kept + k / g * (1 - kept), CELLS)


def rewound(counts, time, at, **options):
    return rewind(MODEL, pd.DataFrame({"M": counts}), time, at, **{"exact": False, **options})


def held(row, name, true):
    return row[f"{name}_low"] <= true <= row[f"{name}_high"]


def factors(cv):
    return np.exp(np.log1p(cv**2) ** 0.5 * np.random.default_rng(1).standard_normal(CELLS))


def test_the_estimate_is_the_stated_models_and_the_interval_that_of_the_closed_form():
    counts = gene(5, g=0.085)
    doubted, exact = rewound(counts, 5, [0, 4.5]), rewound(counts, 5, [0, 4.5], exact=True)
    pd.testing.assert_frame_equal(doubted.samples, exact.samples)
    assert not held(exact.summary.iloc[0], "mean", 200)
    assert doubted.summary["determined"].tolist() == [False, True]

    k, g = [[10], [0.1]] * np.exp(np.random.default_rng(0).normal(0, 0.2, (2, 100_000)))
    for row in doubted.summary.itertuples():
        means = k / g + (counts.mean() - k / g) * np.exp(g * (5 - row.time))
        ends = np.quantile(means, [0.025, 0.975])
        assert [row.mean_low, row.mean_high] == pytest.approx(ends, abs=0.12 * np.ptp(ends))


def test_one_line_says_what_was_assumed_and_what_to_measure():
    result = rewound(gene(5, start=600), 5, [0])
    assumed = result.diagnostics["fit"]["assumed"]["text"]
    assert "20%" in assumed and assumed.endswith("M -> (nothing) (g).") and "noise" not in assumed
    assert assumed in repr(result)
    assert rewound(gene(5), 5, [0], exact=True).diagnostics["fit"]["assumed"] is None


@pytest.mark.parametrize("cause", ["variation", "noise"])
def test_unstated_scatter_is_not_all_put_down_to_the_start(cause):
    counts = gene(10, k=10 * factors(0.25)) if cause == "variation" else gene(10) * factors(0.1)
    doubted, exact = (rewound(counts, 10, [0], exact=e).summary.iloc[0] for e in (False, True))
    assert held(doubted, "sd", 200**0.5) and not held(exact, "sd", 200**0.5)


def test_each_option_replaces_its_own_doubt():
    counts, known = gene(5, start=200 * factors(0.2)), {"k": 0, "g": 0}

    def assumed(**options):
        return rewound(counts + 0.25, 5, [0], **options).diagnostics["fit"]["assumed"]

    assert len(assumed()["rates"]) == 2 and assumed()["variation"] and assumed()["noise"] == ["M"]
    one_rate = assumed(rate_sd={"g": 0.05})
    assert len(one_rate["rates"]) == 1 and one_rate["text"].endswith("(k).")
    assert not assumed(vary={"k": 0})["variation"] and not assumed(noise_cv={"M": 0})["noise"]

    stated, exact = (
        rewound(counts, 5, [0], **options).summary.iloc[0]
        for options in ({"rate_sd": known, "vary": {"k": 0}}, {"exact": True})
    )
    width = exact["mean_high"] - exact["mean_low"]
    assert stated["mean_high"] - stated["mean_low"] == pytest.approx(width, rel=0.3)


def test_fast_cells_may_also_have_begun_higher():
    own = factors(0.25)
    counts, true_sd = gene(10, k=10 * own, start=200 * own), np.sqrt(200 + np.var(200 * own))
    options = {"vary": {"k": 0.25}, "rate_sd": {"k": 0, "g": 0}}
    doubted, exact = (rewound(counts, 10, [0], **options, exact=e).summary for e in (False, True))
    assert held(doubted.iloc[0], "sd", true_sd) and not held(exact.iloc[0], "sd", true_sd)


def test_a_settled_gene_holds_its_past_though_its_rate_is_off():
    counts = gene(5, k=12, start=24)
    row = rewound(counts, 5, [2], start="steady", before={"k": 2}, set={"M": 0}).summary.iloc[0]
    assert held(row, "mean", 120 - 96 * np.exp(-0.2))


def test_values_below_0_are_taken_as_noise():
    values = gene(3, k=0.1, start=1) + np.random.default_rng(2).normal(0, 4, CELLS)
    result = rewind(
        "=> M; 0.1; M => ; 0.1*M", pd.DataFrame({"M": values}), 3, [0], exact=False, seed=1
    )
    assert result.summary["mean"].item() == pytest.approx(1, abs=4 * 1.35 * 4.1 / CELLS**0.5)
    assert "low_counts" not in codes(result)
