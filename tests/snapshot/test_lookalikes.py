import numpy as np
import pandas as pd
import pytest

from genebsde import load_model, read_snapshot
from genebsde.errors import InputError

STEPS = np.arange(30)
HUMP = np.random.default_rng(0).poisson(200 * np.exp(-((STEPS - 12) ** 2) / 30))
DECAY = np.random.default_rng(0).poisson(300 * 0.8**STEPS)
AXES = [
    ({"start": 10 * STEPS, "end": 10 * STEPS + 10}, ["bin_left", "bin_right"]),
    ({"value": STEPS}, ["bin_value"]),
    ({"bin": STEPS}, ["bin_value"]),
    ({"center": 1.5 * STEPS}, ["bin_centre"]),
    ({"well": [f"{step}-{step + 1}" for step in STEPS]}, ["range"]),
]


def csv(**columns):
    return pd.DataFrame(columns).to_csv(index=False)


@pytest.mark.parametrize(("axis", "plainer"), AXES)
@pytest.mark.parametrize("order", [list, sorted])
@pytest.mark.parametrize("mean", [1, 80])
def test_cells_beside_the_headings_of_bins_are_refused(axis, plainer, order, mean, read):
    values = order(np.random.default_rng(0).poisson(mean, 30))
    with pytest.raises(InputError, match=f"could be cells or the bins.*{' and '.join(plainer)}"):
        read(csv(**axis, GFP=values))
    renamed = dict(zip(plainer, axis.values(), strict=True))
    assert read(csv(**renamed, GFP=values)).marginals[0].counts.tolist() == values


@pytest.mark.parametrize("axis", [axis for axis, _ in AXES])
def test_counts_show_by_their_shape_or_their_totals_that_they_are_bins(axis, read):
    rough = np.random.default_rng(0).poisson(2, 30)
    for first, second in [(HUMP, DECAY), (rough, rough[::-1])]:
        marginals = read(csv(**axis, gene1=first, GFP=second)).marginals
        np.testing.assert_array_equal([m.counts for m in marginals], [first, second])


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"mRNA per cell": STEPS, "GFP": DECAY}, "like a histogram"),
        ({"level": STEPS, "GFP": HUMP / HUMP.sum()}, "like a histogram"),
        ({"GFP": STEPS, "% of cells": HUMP / HUMP.sum() * 100}, "'% of cells' of .* is not used"),
    ],
)
def test_bins_that_are_read_as_cells_are_pointed_out(columns, message, read):
    notices = pd.Series([notice.message for notice in read(csv(**columns)).warnings])
    assert notices.str.contains(message).any()


def test_sorted_cells_with_ordinary_columns_raise_no_doubt(read):
    values = np.sort(np.random.default_rng(0).exponential(100, 30))[::-1]
    snapshot = read(csv(cell=STEPS, GFP=values, GFP_count=HUMP, area_fraction=HUMP / 300))
    assert (snapshot.cells, snapshot.warnings) == (30, ())


def test_tallies_as_pandas_writes_them_and_side_by_side(read):
    commonest_first = pd.Series(STEPS.repeat(HUMP + 1), name="GFP").value_counts().to_csv()
    np.testing.assert_array_equal(read(commonest_first).marginals[0].counts, HUMP + 1)
    both = read(csv(gene1=STEPS, gene1_count=DECAY, GFP=STEPS, GFP_count=HUMP))
    np.testing.assert_array_equal([m.counts for m in both.marginals], [DECAY, HUMP])


def test_a_pulse_over_time_is_no_histogram():
    means = np.repeat([0.1, 50, 200, 50, 0.1], 50)
    cells = {"t": np.arange(250) // 50, "X": np.random.default_rng(1).poisson(means)}
    model = "X = 0; => X; 1"
    assert read_snapshot(pd.DataFrame(cells), load_model(model), time_column="t").warnings == ()
