"""Least squares on features that keeps only the terms which stand out from the noise."""

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from genebsde.arrays import Floats, Integers
from genebsde.joint.score.threads import each, row_blocks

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


def covariance_of(values: Floats) -> Floats:
    """Of the columns, with the number of rows as divisor."""
    mean = values.mean(axis=0)

    def products(rows: slice) -> Floats:
        centred = values[rows] - mean
        return centred.T @ centred

    return np.asarray(sum(each(products, row_blocks(len(values))))) / len(values)


class Regression:
    """E[target | features]. Dropping the noise matters: it would pass for memory of the start."""

    def __init__(self, features: Floats, exact: int, caution: float = 0.0) -> None:
        """`caution` raises the threshold, in standard errors, for features after the exact ones."""
        self._exact, self._caution = exact, caution
        self._whitening = whitening(covariance_of(features), exact)
        mean = features.mean(axis=0)
        self._blocks = list(
            each(
                lambda rows: (rows, (features[rows] - mean) @ self._whitening),
                row_blocks(len(features)),
            )
        )

    def slopes(self, targets: Floats | Integers, likely: int = 0) -> Floats:
        """Shape (features, targets).

        The first `likely` targets are expected to follow the exact features, if only faintly.
        """
        count, mean = len(targets), targets.mean(axis=0)

        def products(block: tuple[slice, Floats]) -> Floats:
            rows, basis = block
            return basis.T @ (targets[rows] - mean)

        slopes = np.asarray(sum(each(products, self._blocks))) / count
        # Single precision is ample for an error, and halves the work.
        single_slopes = slopes.astype(np.float32)

        def squared_errors(block: tuple[slice, Floats]) -> Floats:
            rows, basis = block[0], block[1].astype(np.float32)
            residual = (targets[rows] - mean).astype(np.float32) - basis @ single_slopes
            return np.square(basis, out=basis).T @ np.square(residual, out=residual)

        error = np.sqrt(sum(each(squared_errors, self._blocks))) / count
        threshold = np.full(slopes.shape, max(3.0, np.sqrt(2 * np.log(max(slopes.size, 1)))))
        threshold[self._exact :] += self._caution
        threshold[: self._exact, :likely] = LIKELY_THRESHOLD
        return self._whitening @ np.where(np.abs(slopes) > threshold * error, slopes, 0.0)
