"""What cells that are seen again add to an error: their snapshots no longer err on their own."""

from collections.abc import Sequence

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

    def _sums(self, influences: Sequence[Floats]) -> Floats:
        sums = np.zeros((self._count, influences[0].shape[1]))
        for places, own in zip(self._places, influences, strict=True):
            sums[places] += own
        return sums
