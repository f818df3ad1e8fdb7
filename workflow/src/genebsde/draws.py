"""Uncertainty as draws: their principal axes, and curves that stand in for a fit of each draw."""

from collections.abc import Mapping

import numpy as np
from scipy.special import ndtri

from genebsde.arrays import Flags, Floats, Integers

ENDS = (0.025, 0.975)
Z = float(ndtri(ENDS[1]))
NEGLIGIBLE_VARIANCE = 1e-8


def normal_scores(count: int, columns: int, rng: np.random.Generator) -> Floats:
    """Independent columns, each an exact set of normal quantiles in random order."""
    quantiles = ndtri((np.arange(count) + 0.5) / count)
    return rng.permuted(np.tile(quantiles[:, None], columns), axis=0)


def reaching(end: Floats, middle: Floats, bound: Floats | float) -> Flags:
    """Whether draws lie so thickly against a bound that their interval should hold it."""
    return np.abs(end - bound) < 0.15 * np.abs(middle - end)


def resample(weights: Floats, count: int, rng: np.random.Generator) -> Integers:
    """Systematic resampling, which repeats a cell only when its weight demands it."""
    levels = (np.arange(count) + rng.random()) / count
    return np.minimum(np.searchsorted(weights.cumsum(), levels), len(weights) - 1)


def principal_axes(draws: Floats) -> tuple[Floats, Floats, Floats]:
    """A centre, axes of one sd each, and scores, such that draws = centre + scores @ axes."""
    centre = np.median(draws, axis=0)
    sds = np.where(np.ptp(draws, axis=0) > 0, draws.std(axis=0), 1.0)
    standard = (draws - centre) / sds
    variances, vectors = np.linalg.eigh(np.atleast_2d(np.cov(standard.T)))
    kept = variances > NEGLIGIBLE_VARIANCE
    lengths, vectors = np.sqrt(variances[kept]), vectors[:, kept]
    return centre, (vectors * lengths).T * sds, standard @ vectors / lengths


def follow(knots: Floats, values: Floats, scores: Floats) -> Floats:
    """A monotone cubic through the `values` at increasing knots, continued straight beyond them."""
    from scipy.interpolate import PchipInterpolator  # slow to import

    if len(knots) == 1:
        return np.zeros((len(scores), *values.shape[1:])) + values[0]
    inside, column = np.clip(scores, knots[0], knots[-1]), (-1,) + (1,) * (values.ndim - 1)
    slopes = np.diff(values, axis=0) / np.diff(knots).reshape(column)
    # For sixty columns, one matrix product is five times as fast as the interpolator.
    pieces = np.searchsorted(knots[1:-1], inside, "right")
    past, chosen = inside - knots[pieces], pieces == np.arange(len(slopes))[:, None]
    powers = [chosen * power for power in (past * past * past, past * past, past, 1.0)]
    beyond = [np.minimum(scores - inside, 0.0), np.maximum(scores - inside, 0.0)]
    weights = np.concatenate([*PchipInterpolator(knots, values).c, slopes[[0, -1]]])
    return np.tensordot(np.vstack([*powers, *beyond]), weights, (0, 0))


def wasserstein(ours: Floats, theirs: Floats) -> Floats:
    """The mean distance between the quantiles of each column. scipy.stats is slow to import."""
    return np.abs(quantiles(ours) - quantiles(theirs)).mean(axis=0)


def quantiles(values: Floats, count: int = 4000) -> Floats:
    """Of each column, at evenly spaced levels."""
    return np.sort(values, axis=0)[((np.arange(count) + 0.5) / count * len(values)).astype(int)]


def between_times(curve: Mapping[float, Floats], time: float) -> Floats:
    """`curve` holds quantiles by time. Beyond its ends, nothing is taken to change."""
    before = max((measured for measured in curve if measured <= time), default=min(curve))
    after = min((measured for measured in curve if measured >= time), default=max(curve))
    share = (time - before) / (after - before) if after > before else 0.0
    return curve[before] + share * (curve[after] - curve[before])
