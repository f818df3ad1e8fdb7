"""Find the separate modes of a snapshot, so that each can be a branch of the paper's method.

A density with one mode, however skewed, is never lower in a window than in both a window to its
left and one to its right. Cells are split only where a window falls well below both, by more than
chance allows. No shape is assumed, and there is no bandwidth to choose.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from genebsde.arrays import Floats, Integers

MOST_MODES = 8
MOST_CELLS_SEARCHED = 50_000
FEWEST_CELLS = 5
LEAST_SHARE = 0.01
"""A mode holds at least `FEWEST_CELLS`, and this share of the cells. Fewer are outliers."""

DEPTH = 0.5
"""A valley's density is at most this share of the lower of the peaks beside it."""

CONFIDENCE = 1.8
"""Standard errors by which each count is moved against a split."""

NARROWEST_WINDOW = 2.0
"""In molecules. Narrower valleys are the gaps between whole numbers."""


@dataclass(frozen=True)
class Valley:
    position: float
    depth: float
    """Its density as a share of the lower peak's, at most."""


def find_modes(values: Floats) -> Integers:
    """The mode of each cell, numbered from 0, for `values` of shape (cells, species)."""
    mode = np.zeros(len(values), dtype=np.int64)
    fewest = max(FEWEST_CELLS, LEAST_SHARE * len(values))
    rng = np.random.default_rng(0)  # the modes belong to the data, and not to a run's seed
    found, current = 1, 0
    while current < found < MOST_MODES:
        members = np.flatnonzero(mode == current)
        chosen = rng.choice(members, min(len(members), MOST_CELLS_SEARCHED), replace=False)
        # Precise measurements have a peak at each whole count, and those are no modes.
        whole = np.rint(values[chosen])
        searched = np.column_stack([_spread_ties(column, rng) for column in whole.T])
        least = fewest * len(searched) / len(members)
        valleys = [
            (valley, direction)
            for direction in _directions(searched)
            if (valley := _find_valley(searched @ direction, least))
        ]
        for valley, direction in sorted(valleys, key=lambda candidate: candidate[0].depth):
            above = values[members] @ direction > valley.position
            if fewest <= above.sum() <= len(members) - fewest:
                mode[members[above]] = found
                found += 1
                break
        else:
            current += 1
    return mode


def _find_valley(values: Floats, fewest: float) -> Valley | None:
    """The deepest valley in one dimension with at least `fewest` values on each side."""
    if len(values) < 2 * fewest or np.ptp(values) == 0:
        return None
    ordered = np.sort(values)
    quantiles = ordered[np.linspace(0, len(ordered) - 1, 65).astype(int)]
    inner = np.quantile(ordered, [LEAST_SHARE / 2, 1 - LEAST_SHARE / 2])
    ends = np.union1d(quantiles, np.linspace(inner[0], inner[1], 49))
    before, through = np.searchsorted(ordered, ends), np.searchsorted(ordered, ends, side="right")

    # Entry (i, j) of each matrix describes the window from ends[i] to ends[j].
    width = np.maximum(ends[None, :] - ends[:, None], NARROWEST_WINDOW / 2)
    closed = np.maximum(through[None, :] - before[:, None], 0)
    opened = np.maximum(before[None, :] - through[:, None], 0)
    # There are more small windows than large ones, so one of them is more often full by chance.
    caution = np.sqrt(CONFIDENCE**2 + 3 * np.log(len(ordered) / np.maximum(closed, 1)))
    at_least = (closed >= fewest) * np.maximum(np.sqrt(closed) - caution / 2, 0) ** 2 / width
    at_most = (np.sqrt(opened + 1) + CONFIDENCE / 2) ** 2 / width
    left = np.maximum.accumulate(at_least.max(axis=0))
    right = np.maximum.accumulate(at_least.max(axis=1)[::-1])[::-1]
    peak = np.minimum(left[:, None], right[None, :])

    # A notch that is thin beside the spread on both sides is the comb of rounded data.
    spread_left = ordered[through * 3 // 4] - ordered[through // 4]
    rest = len(ordered) - 1 - before
    spread_right = ordered[before + rest * 3 // 4] - ordered[before + rest // 4]
    narrowest = np.maximum(np.minimum.outer(spread_left, spread_right) / 4, NARROWEST_WINDOW)
    depth = np.divide(
        at_most, peak, out=np.full_like(peak, np.inf), where=(peak > 0) & (width >= narrowest)
    )
    low, high = np.unravel_index(depth.argmin(), depth.shape)
    if depth[low, high] > DEPTH:
        return None
    return Valley(float(ends[low] + ends[high]) / 2, float(depth[low, high]))


def _spread_ties(values: Floats, rng: np.random.Generator) -> Floats:
    """Spread equal values evenly over the usual step between the distinct values around them."""
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) == 1:
        return values
    gaps = np.diff(distinct)
    steps = median_filter(np.append(gaps, gaps[-1]), size=7, mode="mirror")
    place = np.arange(len(values)) - np.repeat(np.cumsum(counts) - counts, counts)
    offsets = (place + 0.5) / np.repeat(counts, counts) - 0.5
    spread = values.copy()
    spread[np.lexsort((rng.random(len(values)), values))] += offsets * np.repeat(steps, counts)
    return spread


def _directions(values: Floats) -> Floats:
    """Each species' axis, then the principal axes, along which modes may part though no one
    species shows it. They are of unit length, so that distances stay in molecules."""
    axes = np.eye(values.shape[1])
    sds = values.std(axis=0)
    varying = sds > 0
    if varying.sum() < 2:
        return axes
    _, vectors = np.linalg.eigh(np.corrcoef(values[:, varying].T))
    principal = (vectors[:, -2:].T / sds[varying]) @ axes[varying]
    return np.vstack([axes, principal / np.linalg.norm(principal, axis=1, keepdims=True)])
