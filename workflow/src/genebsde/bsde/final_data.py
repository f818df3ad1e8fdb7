"""The final data: an increasing, piecewise linear h such that h(W_T) has a given histogram."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from genebsde.arrays import Floats
from genebsde.errors import InputError
from genebsde.snapshot.data import Marginal

OUTER_SHARE = 1 / 20_001
"""The paper's first knot is the least of 20,000 draws of W_T, below which this much lies."""

LEAST_KNOT_GAP = 1e-9
"""In sds of W_T: the room in which h climbs across an empty bin."""


@dataclass(frozen=True)
class FinalData:
    """h(knots[i]) = levels[i], linear between the knots and constant beyond them."""

    knots: Floats
    levels: Floats

    def __call__(self, x: ArrayLike) -> Floats:
        return np.interp(np.asarray(x, dtype=float), self.knots, self.levels)

    def evened(self, duration: float) -> "FinalData":
        """The same h at its knots, with more between them, so that each bin is filled evenly.

        A straight piece crowds its bin on the side where W_T is denser. That moves the mean by up
        to 0.2 molecule when one bin holds most cells, as it does at low counts.
        """
        sd = np.sqrt(duration)
        extra = sd * np.linspace(-4, 4, 161)
        extra = extra[(extra > self.knots[0]) & (extra < self.knots[-1])]
        levels = np.interp(ndtr(extra / sd), ndtr(self.knots / sd), self.levels)
        knots, first = np.unique(np.append(self.knots, extra), return_index=True)
        return FinalData(knots, np.maximum.accumulate(np.append(self.levels, levels)[first]))

    def averages(self, edges: Floats) -> Floats:
        """The exact mean of h between each pair of neighbouring `edges`."""
        cuts = np.union1d(edges, np.clip(self.knots, edges[0], edges[-1]))
        heights = self(cuts) - self.levels[0]
        areas = np.diff(cuts) * (heights[:-1] + heights[1:]) / 2
        totals = np.add.reduceat(areas, np.searchsorted(cuts, edges[:-1]))
        return self.levels[0] + totals / np.diff(edges)


def final_data(histogram: Marginal, duration: float) -> FinalData:
    """Solve h(rᵢ) = lᵢ and Φ(rᵢ₊₁) − Φ(rᵢ) = pᵢ, where Φ is the law of W_T, of variance `duration`.

    The two outer knots would be infinite, so they are drawn in to leave `OUTER_SHARE` outside, or
    half of the outer bin if that is less.
    """
    edges, counts = np.asarray(histogram.edges, float), np.asarray(histogram.counts, float)
    _check(edges, counts)
    filled = np.flatnonzero(counts)
    shares = counts[filled[0] : filled[-1] + 1] / counts.sum()
    # Summing from the nearer end keeps small tail shares from rounding away.
    below = np.concatenate([[min(OUTER_SHARE, shares[0] / 2)], np.cumsum(shares)])
    above = np.concatenate([np.cumsum(shares[::-1])[::-1], [min(OUTER_SHARE, shares[-1] / 2)]])
    tails = ndtri(np.clip(np.minimum(below, above), np.finfo(float).tiny, 0.5))
    scores = np.where(below < above, tails, -tails)
    spacing = LEAST_KNOT_GAP * np.arange(len(scores))
    scores = np.maximum.accumulate(scores - spacing) + spacing
    return FinalData(np.sqrt(duration) * scores, edges[filled[0] : filled[-1] + 2])


def on_grid(functions: Sequence[FinalData], x: Floats) -> Floats:
    """Each species' h on an even grid, shape (species, points).

    A point takes the mean of h around it, so a jump between two points keeps its place.
    """
    half = (x[1] - x[0]) / 2
    edges = np.append(x - half, x[-1] + half)
    return np.array([h.averages(edges) for h in functions])


def _check(edges: Floats, counts: Floats) -> None:
    if len(edges) != len(counts) + 1 or not np.isfinite(edges).all() or (np.diff(edges) < 0).any():
        raise InputError("A histogram needs finite, increasing edges, one more than it has bins.")
    if not np.isfinite(counts).all() or (counts < 0).any() or not counts.any():
        raise InputError("A histogram needs finite counts, none negative and at least one above 0.")
