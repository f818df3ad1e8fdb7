"""How far back a snapshot still determines the past, for the paper's method.

A network that settles forgets where it started. Going back, the method then multiplies whatever
chance put into the snapshot, by e^(ρ·(T − t)) for a species that decays at rate ρ.
"""

from dataclasses import dataclass

import numpy as np

from genebsde.arrays import Flags
from genebsde.paper_method.bootstrap import Moments

MOST_GROWTH = 100.0
"""A mean that grows going back excuses a spread that grows with it, up to this factor."""

WIDENING = 1.5
"""From one starting point the spread should narrow going back. This much wider, it is noise."""


@dataclass(frozen=True)
class Memory:
    """Flags of shape (times, species)."""

    forgotten: Flags
    """Amplified noise swamps the mean or the sd."""
    lost: Flags
    """The mean's error exceeds the amounts themselves, so the solution says nothing at all."""
    settled: bool
    """Some species is forgotten before its mean has moved: it is at a steady state."""


def assess_memory(moments: Moments) -> Memory:
    """The last of the times must be the snapshot's."""
    end_mean, end_sd = np.abs(moments.mean[-1]), np.maximum(moments.sd[-1], 1.0)
    error = np.diff(moments.mean_interval)[..., 0] / 2
    growth = moments.mean_interval[..., 0] / np.maximum(end_mean, 1e-9)
    spread = end_sd * np.clip(growth, 1, MOST_GROWTH)
    # With a handful of cells the error is wide at T already; that is not forgetting.
    swamped = error > np.maximum(spread, 2 * error[-1])
    lost = np.logical_or.accumulate((swamped & (error > end_mean + 3 * end_sd))[::-1])[::-1]
    forgotten = lost | swamped | (moments.sd > WIDENING * spread)

    species = np.flatnonzero(forgotten.any(axis=0))
    onset = len(forgotten) - 1 - forgotten[::-1, species].argmax(axis=0)
    moved = np.abs(moments.mean[onset, species] - moments.mean[-1, species])
    return Memory(forgotten, lost, bool((moved <= end_sd[species]).any()))
