"""What cells that are seen again do to sampling: their snapshots no longer err on their own."""

from collections.abc import Sequence

import numpy as np

from genebsde.arrays import Floats, Integers

MOST_TRACKS = 5000
MOST_CORRELATION = 0.97


def track_correlations(labels: Sequence[Integers], values: Sequence[Floats]) -> Floats:
    """Between the snapshots' averages of some features, taken as alike for all of them.

    For each snapshot, `labels` has each cell's track, and `values` its whitened features.
    """
    tracks = np.unique(np.concatenate(labels))
    tracks = tracks[:: 1 + len(tracks) // MOST_TRACKS]
    sums = np.zeros((len(labels), len(tracks), min(own.shape[1] for own in values)))
    for total, own, features in zip(sums, labels, values, strict=True):
        kept = np.isin(own, tracks)
        total[tracks.searchsorted(own[kept])] = features[kept, : sums.shape[2]]
    sums = sums.reshape(len(sums), -1)
    sums /= np.maximum(np.linalg.norm(sums, axis=1, keepdims=True), 1e-300)
    return np.where(np.eye(len(sums)), 1.0, MOST_CORRELATION * sums @ sums.T)
