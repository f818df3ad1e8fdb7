import numpy as np
import pytest

from genebsde.bsde.histogram import centred, make_histogram, mean_of, true_share_of_sd
from genebsde.errors import InputError
from genebsde.snapshot.data import Marginal

COUNTS = np.array([3, 3, 4, 6])


def test_the_papers_bins_put_counts_half_a_molecule_high():
    histogram = make_histogram(COUNTS, "paper")
    assert histogram.edges.tolist() == [3, 4, 5, 6, 7]
    assert histogram.counts.tolist() == [2, 1, 0, 1]
    assert mean_of(histogram) == COUNTS.mean() + 0.5


@pytest.mark.parametrize("binning", ["centred", "auto"])
def test_centred_bins_keep_the_mean(binning):
    histogram = make_histogram(COUNTS, binning)
    assert histogram.edges.tolist() == [2.5, 3.5, 4.5, 5.5, 6.5]
    assert mean_of(histogram) == COUNTS.mean()


def test_counts_that_went_through_a_change_of_units_are_still_counts():
    converted = (COUNTS * 4.83 + 7.61 - 7.61) / 4.83
    assert make_histogram(converted).counts.tolist() == [2, 1, 0, 1]


@pytest.mark.parametrize("cells", [30, 1_000, 100_000])
def test_continuous_bins_follow_a_heavy_tail(cells):
    values = np.random.default_rng(1).lognormal(5, 1.5, cells)
    histogram = make_histogram(values)
    assert histogram.counts.sum() == cells
    assert abs(mean_of(histogram) - values.mean()) < 0.1 * values.std() / np.sqrt(cells)


@pytest.mark.parametrize("binning", ["paper", "centred", "auto"])
def test_a_far_outlier_adds_few_bins(binning):
    histogram = make_histogram(np.array([1, 2, 2, 10**12]), binning)
    assert len(histogram.counts) < 10
    assert histogram.counts.sum() == 4


@pytest.mark.parametrize("values", [[], [1, np.nan], [np.inf]])
def test_values_that_cannot_be_binned_are_refused(values):
    with pytest.raises(InputError, match="finite"):
        make_histogram(np.array(values))


def test_only_whole_edges_are_centred():
    counts = np.array([1.0, 1.0])
    assert centred(Marginal(np.array([0.0, 5, 10]), counts)).edges.tolist() == [-0.5, 4.5, 9.5]
    assert centred(Marginal(np.array([0.0, 2.5, 5]), counts)).edges.tolist() == [0, 2.5, 5]


def test_the_spread_within_unit_bins_is_known():
    filled_evenly = COUNTS[:, None] + np.linspace(-0.5, 0.5, 10_001)
    share = true_share_of_sd(make_histogram(COUNTS))
    assert share == pytest.approx(COUNTS.std() / filled_evenly.std(), rel=1e-4)
    assert true_share_of_sd(Marginal(np.array([-0.5, 9.5]), np.array([5.0]))) == 1
