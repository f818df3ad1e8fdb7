"""The histogram H of one species at the final time."""

from typing import Literal

import numpy as np
from scipy.special import ndtr

from genebsde.arrays import Floats, Integers
from genebsde.errors import InputError
from genebsde.snapshot.data import Marginal

Binning = Literal["paper", "centred", "auto"]

MOST_UNIT_BINS = 2048
"""Counts that span more than this are binned as continuous data."""

SLICE_EDGES = np.linspace(-5.0, 5.0, 401)
"""Continuous data is cut at the quantiles that these normal scores stand for."""


def make_histogram(values: Floats | Integers, binning: Binning = "auto") -> Marginal:
    """Bin one species' values.

    "paper" has bins [k, k + 1), which put integer counts half a molecule too high. "centred" has
    [k - ½, k + ½). "auto" is "centred" for whole numbers, and follows the data's own quantiles
    otherwise.
    """
    amounts = np.asarray(values, dtype=float)
    edges = bin_edges(amounts, binning)
    counts = np.bincount(bin_of(amounts, edges), minlength=len(edges) - 1)
    return Marginal(edges, counts.astype(float))


def bin_edges(values: Floats, binning: Binning = "auto") -> Floats:
    if values.size == 0 or not np.isfinite(values).all():
        raise InputError("A histogram needs at least one value, and every value must be finite.")
    if binning == "paper":
        return _unit_edges(np.floor(values))
    if binning == "centred":
        return _unit_edges(np.floor(values + 0.5)) - 0.5
    if _are_whole(values) and np.ptp(values) <= MOST_UNIT_BINS:
        return _unit_edges(np.round(values)) - 0.5
    return _continuous_edges(values)


def bin_of(values: Floats, edges: Floats) -> Integers:
    """The bin that holds each value."""
    return np.clip(np.searchsorted(edges, values, side="right") - 1, 0, len(edges) - 2)


def centred(histogram: Marginal) -> Marginal:
    """A bin [a, b) with whole edges holds the counts a to b − 1, so it is moved down by ½."""
    if _are_whole(histogram.edges):
        return Marginal(np.round(histogram.edges) - 0.5, histogram.counts)
    return histogram


def mean_of(histogram: Marginal) -> float:
    return float(histogram.centres @ histogram.counts / histogram.counts.sum())


def true_share_of_sd(histogram: Marginal) -> float:
    """The sd of whole counts, as a share of the sd of their centred unit bins; 1 for other bins.

    Filling a unit bin evenly adds a variance of 1/12 that the counts do not have.
    """
    filled = histogram.counts > 0
    middles = histogram.edges[:-1][filled] + 0.5
    if not (_are_whole(middles) and np.allclose(np.diff(histogram.edges)[filled], 1)):
        return 1.0
    variance = np.average((middles - mean_of(histogram)) ** 2, weights=histogram.counts[filled])
    return float(np.sqrt(variance / (variance + 1 / 12)))


def _are_whole(values: Floats) -> bool:
    return bool(np.abs(values - np.round(values)).max() <= 1e-6)


def _unit_edges(whole: Floats) -> Floats:
    if np.ptp(whole) <= MOST_UNIT_BINS:
        return np.arange(whole.min(), whole.max() + 2)
    # One empty bin for each gap, so that a far outlier costs no memory.
    taken = np.unique(whole)
    return np.union1d(taken, taken + 1)


def _continuous_edges(values: Floats) -> Floats:
    """Narrow bins in the bulk, and a bin of its own for each value that stands alone.

    Bins of one width would smear the bulk of heavy-tailed data, and bins of one count would move
    its mean towards the largest value.
    """
    ordered = np.sort(values)
    ranks = (ndtr(SLICE_EDGES) * len(values)).astype(np.int64)
    return _hairline_edges(np.unique(ordered[[0, *ranks, -1]]))


def _hairline_edges(values: Floats) -> Floats:
    """Edges just below and just above each value, so that tied values stay where they are."""
    margin = 1e-9 * np.maximum(np.abs(values), 1.0)
    return np.union1d(values - margin, values + margin)
