"""A detector's limit clips the simulated cells as it did the measured ones."""

import numpy as np
import pandas as pd
import pytest

from fcs_cases import fcs
from genebsde import read_snapshot
from genebsde.snapshot.formats.saturation import piles_at_top
from selection_cases import TWO_GENES, histories, holds, rewound


def said(result):
    return " ".join(notice.message for notice in result.warnings)


def assert_true_rows(result, truth, species="G"):
    rows = result.summary.query("species == @species").to_dict("records")
    for row, true in zip(rows, truth.T, strict=True):
        assert row["determined"]
        assert holds(row, "mean", true.mean()) and holds(row, "sd", true.std()), row
        assert abs(row["mean"] - true.mean()) < 0.15 * true.std()
    assert "model_misfit" not in [notice.code for notice in result.warnings]


@pytest.mark.parametrize(("ends", "words"), [((0, 300), "top"), ((255, 1e9), "bottom")])
def test_rows_samples_and_pasts_are_of_the_true_amounts(ends, words):
    true = histories(2000, [0, 5], seed=1)
    shown = np.clip(true[:, 1], *ends)
    result, clipped = rewound({"G": 9.0 * shown}, 5, [0, 5], scale={"G": 9}), np.isin(shown, ends)
    assert_true_rows(result, 9 * histories(100_000, [0, 5], seed=2))
    assert f"{clipped.mean():.0%} at the {words} of G" in said(result)

    paths = result.samples.query("time == 5")["G"].to_numpy()
    assert np.array_equal(np.clip(paths / 9, *ends), shown[result.sample_rows["row"]])
    for time, own in zip((0, 5), 9 * true.T, strict=True):
        pasts = result.cell_pasts[result.cell_pasts["time"] == time]
        assert abs((pasts["mean"] - own)[clipped].mean()) < 0.3 * own.std()
        assert 0.75 < ((pasts["q05"] <= own) & (own <= pasts["q95"]))[clipped].mean() < 0.99
    assert np.array_equal(pasts["mean"][~clipped], own[~clipped])


@pytest.mark.parametrize("modelled", [True, False])
def test_a_channel_that_was_clipped_before_it_was_compensated(modelled, tmp_path):
    green, red = (histories(2000, [0, 5], seed) for seed in (3, 4))
    raw = np.column_stack([green[:, 1], red[:, 1]]) @ [[1, 0.4], [0.1, 1]]
    keywords = {"$P1R": 331, "$P2R": 4096, "$SPILLOVER": "2,FL1,FL2,1,0.4,0.1,1"}
    file = tmp_path / "cells.fcs"
    file.write_bytes(fcs(np.minimum(raw, [330, 4095]), (32, 32), kind="F", keywords=keywords))
    how = {"model": TWO_GENES, "columns": {"G": "FL1", "R": "FL2"}}
    result = rewound(file, 5, [0, 5], **how if modelled else {"columns": {"G": "FL1"}})
    for species in "GR" if modelled else "G":
        assert_true_rows(result, histories(100_000, [0, 5], seed=2), species)
    unmodelled = read_snapshot(file, columns={"R": "FL2"})
    assert "too little is then taken off" in said(unmodelled)


def test_a_course_whose_first_snapshot_is_nearly_all_clipped():
    times = [0, 1, 6, 12, 20]
    parts = [histories(500, times, seed)[:, i] for i, seed in enumerate(range(10, 14), 1)]
    cells = pd.DataFrame({"t": np.repeat(times[1:], 500), "G": np.minimum(np.hstack(parts), 270)})
    result = rewound(cells, at=times[1:], time_column="t", fit=["g"])
    for row, true in zip(
        result.summary.to_dict("records"), histories(50_000, times, 2).T[1:], strict=True
    ):
        assert holds(row, "mean", true.mean()) and holds(row, "sd", true.std()), row
    assert abs(result.parameters["value"][0] / 0.1 - 1) < 0.1


def test_a_histogram_whose_last_bin_holds_the_rest():
    shown = np.minimum(histories(4000, [0, 5], seed=5)[:, 1], 325)
    result = rewound({"G": np.histogram(shown, np.arange(0, 331, 10))}, 5, [0, 5])
    assert_true_rows(result, histories(100_000, [0, 5], seed=2))


def test_the_papers_method_says_that_it_cannot():
    shown = np.minimum(histories(500, [0, 5], seed=1)[:, 1], 300)
    assert "understates the spread" in said(rewound({"G": shown}, 5, [4], method="paper"))


@pytest.mark.parametrize("cells", [50, 1000, 50_000])
def test_natural_ends_are_no_limits(cells):
    rng = np.random.default_rng(cells)
    for _ in range(20):
        laws = rng.binomial(20, 0.9, cells), rng.poisson(100, cells), rng.normal(size=cells)
        for values in (*laws, rng.integers(0, 30, cells)):
            assert not piles_at_top(values) and not piles_at_top(-values)
    assert piles_at_top(np.minimum(rng.poisson(100, 50 + cells), 105))
