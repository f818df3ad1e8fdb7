"""Least squares on features that keeps only the terms which stand out from the noise."""

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from genebsde.arrays import Floats

# Features are of order 1; what varies a hundred times less than that is taken as constant.
RIDGE = 1e-4
LIKELY_THRESHOLD = 1.5


def whitening(covariance: Floats, exact: int = 0) -> Floats:
    """A triangular W with Wᵀ C W ≈ I; each new feature adds what the earlier ones lack.

    The first `exact` features get almost no ridge, so that a linear law is reproduced exactly.
    """
    ridge = np.where(np.arange(len(covariance)) < exact, 1e-9, RIDGE)
    root = cholesky(covariance + np.diag(ridge + 1e-11 * np.diag(covariance)))
    return solve_triangular(root, np.eye(len(covariance)))


class Regression:
    """E[target | features]. Dropping the noise matters: it would pass for memory of the start."""

    def __init__(self, features: Floats, exact: int, caution: float = 0.0) -> None:
        """`caution` raises the threshold, in standard errors, for features after the exact ones."""
        self._exact, self._caution = exact, caution
        centred = features - features.mean(axis=0)
        self._whitening = whitening(centred.T @ centred / len(centred), exact)
        self._basis = centred @ self._whitening
        self._single = self._basis.astype(np.float32)
        self._squares = np.square(self._single)

    def slopes(self, targets: Floats, likely: int = 0) -> Floats:
        """Shape (features, targets).

        The first `likely` targets are expected to follow the exact features, if only faintly.
        """
        count = len(targets)
        centred = targets - targets.mean(axis=0)
        slopes = self._basis.T @ centred / count
        # Single precision is ample for an error, and halves the work.
        residual = centred.astype(np.float32) - self._single @ slopes.astype(np.float32)
        error = np.sqrt(self._squares.T @ np.square(residual, out=residual)) / count
        threshold = np.full(slopes.shape, max(3.0, np.sqrt(2 * np.log(max(slopes.size, 1)))))
        threshold[self._exact :] += self._caution
        threshold[: self._exact, :likely] = LIKELY_THRESHOLD
        return self._whitening @ np.where(np.abs(slopes) > threshold * error, slopes, 0.0)
