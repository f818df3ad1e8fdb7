"""Symmetric matrices as vectors of the same length in the Frobenius norm."""

from functools import cache
from math import isqrt

import numpy as np

from genebsde.arrays import Floats


@cache
def _layout(size: int) -> tuple[np.ndarray, np.ndarray, Floats]:
    rows, columns = np.triu_indices(size)
    return rows, columns, np.where(rows == columns, 1.0, np.sqrt(2))


def pack(matrices: Floats) -> Floats:
    rows, columns, weights = _layout(matrices.shape[-1])
    return matrices[..., rows, columns] * weights


def unpack(vectors: Floats) -> Floats:
    size = isqrt(2 * vectors.shape[-1])
    rows, columns, weights = _layout(size)
    matrices = np.empty((*vectors.shape[:-1], size, size))
    matrices[..., rows, columns] = matrices[..., columns, rows] = vectors / weights
    return matrices


def congruence(root: Floats) -> Floats:
    """The matrix of the linear map pack(A) ↦ pack(root A rootᵀ)."""
    units = unpack(np.eye(len(root) * (len(root) + 1) // 2))
    return pack(root @ units @ root.T).T


def nearest_covariance(matrix: Floats) -> Floats:
    variances, axes = np.linalg.eigh(matrix)
    return axes * np.maximum(variances, 0.0)[..., None, :] @ axes.mT
