"""What cells that are seen again add to an error: their snapshots no longer err on their own."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from genebsde.arrays import Floats, Integers

MOST_TRACKS = 5000


class Tracks:
    """A statistic is a sum of the cells' influences, and those of one track are added first."""

    def __init__(self, labels: Sequence[Integers]) -> None:
        """For each snapshot, the track of each cell."""
        distinct, counts = np.unique(np.concatenate(labels), return_counts=True)
        again = distinct[counts > 1]
        kept = again[:: 1 + len(again) // MOST_TRACKS]
        self.rows = [np.flatnonzero(np.isin(own, kept)) for own in labels]
        """In each snapshot, the cells that stand for all that are seen again."""
        self._places = [
            kept.searchsorted(own[rows]) for own, rows in zip(labels, self.rows, strict=True)
        ]
        self._count, self._worth = len(kept), len(again) / max(len(kept), 1)

    def variances(self, influences: Sequence[Floats]) -> Floats:
        """From an array for each snapshot, of shape (its `rows`, statistics). Never negative."""
        alone = sum(np.square(own).sum(axis=0) for own in influences)
        return self._worth * np.maximum(np.square(self._sums(influences)).sum(axis=0) - alone, 0.0)

    def covariance(self, influences: Sequence[Floats]) -> Floats:
        """Likewise, as a matrix."""
        sums = self._sums(influences)
        variances, axes = np.linalg.eigh(sums.T @ sums - sum(own.T @ own for own in influences))
        return self._worth * axes * np.maximum(variances, 0.0) @ axes.T

    def redundancy(self, whitened: Sequence[Floats]) -> float:
        """How many times over the snapshots repeat one piece of evidence: 1 if they share nothing.

        Each array has a snapshot's whitened features for its `rows`, over the root of its cells.
        A χ² of all of them is about this multiple of one with so many times fewer degrees.
        """
        shared = 0.0
        for (ours, a), (theirs, b) in combinations(zip(self._places, whitened, strict=True), 2):
            _, first, second = np.intersect1d(ours, theirs, assume_unique=True, return_indices=True)
            by_chance = np.square(a[first]).sum(axis=1) @ np.square(b[second]).sum(axis=1)
            shared += 2 * self._worth**2 * (np.square(a[first].T @ b[second]).sum() - by_chance)
        return 1 + max(shared, 0.0) / sum(own.shape[1] for own in whitened)

    def _sums(self, influences: Sequence[Floats]) -> Floats:
        sums = np.zeros((self._count, influences[0].shape[1]))
        for places, own in zip(self._places, influences, strict=True):
            sums[places] += own
        return sums
