"""Least squares on features that keeps only the terms which stand out from the noise."""

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from genebsde.arrays import Floats

# Features are of order 1; what varies a hundred times less than that is taken as constant.
RIDGE = 1e-4


def whitening(covariance: Floats, exact: int = 0) -> Floats:
    """A triangular W with Wᵀ C W ≈ I; each new feature adds what the earlier ones lack.

    The first `exact` features get almost no ridge, so that a linear law is reproduced exactly.
    """
    ridge = np.where(np.arange(len(covariance)) < exact, 1e-9, RIDGE)
    root = cholesky(covariance + np.diag(ridge + 1e-11 * np.diag(covariance)))
    return solve_triangular(root, np.eye(len(covariance)))


class Regression:
    """E[target | features]. Dropping the noise matters: it would pass for memory of the start."""

    def __init__(self, features: Floats, exact: int) -> None:
        self._exact = exact
        centred = features - features.mean(axis=0)
        self._whitening = whitening(centred.T @ centred / len(centred), exact)
        self._basis = centred @ self._whitening
        self._squares = np.square(self._basis, dtype=np.float32)

    def slopes(self, targets: Floats) -> Floats:
        """Shape (features, targets)."""
        return self._whitening @ self._loadings(targets)

    def nonlinear_variance(self, targets: Floats) -> float:
        """The variance of the targets that only the features after the exact ones explain."""
        return float(np.square(self._loadings(targets)[self._exact :]).sum())

    def _loadings(self, targets: Floats) -> Floats:
        count = len(targets)
        centred = targets - targets.mean(axis=0)
        slopes = self._basis.T @ centred / count
        residual = np.square(centred - self._basis @ slopes, dtype=np.float32)
        error = np.sqrt(self._squares.T @ residual) / count
        threshold = max(3.0, np.sqrt(2 * np.log(max(slopes.size, 1))))
        return np.where(np.abs(slopes) > threshold * error, slopes, 0.0)
