"""What cells that are seen again do to sampling: their snapshots no longer err on their own."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import nnls
from scipy.sparse import csr_array

from genebsde.arrays import Floats, Integers

LEAST_CONTRAST = 0.03
PERSISTENCES = np.array([0.0, 0.3, 0.55, 0.75, 0.9, 0.97, 1.0])
"""Correlations from one snapshot to the next. A mixture of their powers is the smooth curve."""
CURVE_WORTH = 30
"""In tracks. With fewer, two snapshots are taken to covary as others that lie as far apart."""


def sampling_covariance(labels: Sequence[Integers], values: Sequence[Floats]) -> Floats:
    """Of the snapshots' averages of a feature whose variance is 1, taken as alike for all of them.

    For each snapshot, `labels` has each row's track, and `values` its whitened features.
    """
    rows, features = np.array([*map(len, labels)]), min(own.shape[1] for own in values)
    places = np.concatenate(labels), np.arange(len(rows)).repeat(rows)

    def products(column: Floats) -> Floats:
        sums = csr_array((column, places))
        return np.asarray((sums.T @ sums).toarray())

    stacked = np.vstack([own[:, :features] for own in values])
    variances = np.bincount(places[1], np.square(stacked).sum(axis=1)) / rows
    live = variances > 1e-6
    if not live.any():
        return np.diag(1 / rows)
    stacked *= (live / np.sqrt(variances + 1e-300))[places[1], None]
    pairs = products(np.ones(len(stacked))) * np.outer(live, live)
    # Each snapshot has lost its own mean, and with that one track's worth of the products.
    free = np.sqrt(1 - np.diag(pairs) / rows**2)
    found, weights = sum(map(products, stacked.T), 0 * pairs), pairs * np.outer(free, free)
    lags = np.abs(np.subtract.outer(*[np.arange(len(rows))] * 2))
    totals, counts = (np.bincount(lags.ravel(), own.ravel()) for own in (found, weights))
    curves, roots = PERSISTENCES ** np.arange(len(rows))[:, None], np.sqrt(counts + 1e-9)
    curve = curves @ nnls(curves * roots[:, None], totals / roots)[0]
    tracks = weights / np.sqrt(np.outer(*[np.maximum(np.diag(pairs) / rows, 1)] * 2)) ** 2
    own = tracks / (tracks + CURVE_WORTH)
    correlations = own * found / (weights + 1e-9) + (1 - own) * curve[lags]
    covariance = np.minimum(correlations, 1.0) * pairs / np.outer(rows, rows)
    np.fill_diagonal(covariance, np.maximum(np.diag(covariance), 1 / rows))
    errors = np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))
    contrasts, axes = np.linalg.eigh(covariance / errors)
    return np.asarray(axes * np.maximum(contrasts, LEAST_CONTRAST) @ axes.T * errors)
