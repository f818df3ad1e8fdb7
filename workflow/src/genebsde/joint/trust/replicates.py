"""How the replicates of each snapshot differ from one another."""

from collections.abc import Callable, Sequence

import numpy as np

from genebsde.arrays import Floats
from genebsde.joint.fitting import chance
from genebsde.joint.fitting.score import Scorer
from genebsde.joint.fitting.target import Target
from genebsde.problem import Problem

LEVEL = 0.05


def replicate_deviations(
    target: Target, values: Callable[[Floats], Floats], problem: Problem
) -> Floats:
    """A row for each replicate of the problem, whose squares sum to the variance of the mean."""
    labels = None if problem.course is None else problem.course.replicates
    rows = np.zeros((0 if labels is None else labels.max() + 1, values(target.cells[:1]).shape[1]))
    if target.replicates is None:
        return rows
    present, sizes = np.unique(target.replicates, return_counts=True)
    if len(present) > 1:
        shares = sizes / sizes.sum()
        means = np.array(
            [values(target.cells[target.replicates == r]).mean(axis=0) for r in present]
        )
        rows[present] = (shares / np.sqrt(1 - shares))[:, None] * (means - shares @ means)
    return rows


def replicates_differ(
    scorer: Scorer, deviations: Sequence[Floats], covariances: Sequence[Floats]
) -> bool:
    """Whether their means and variances differ by more than chance, over all snapshots."""
    chi_square = freedom = 0.0
    for target, features, rows, covariance in zip(
        scorer.forward.targets, scorer.features, deviations, covariances, strict=True
    ):
        if target.replicates is None or not rows.any():
            continue
        shares = np.bincount(target.replicates, minlength=len(rows)) / len(target.cells)
        low = slice(features.quadratic)
        precision = np.linalg.pinv(covariance[low, low], 1e-8, hermitian=True)
        squares = (rows[:, low] @ precision * rows[:, low]).sum(axis=1)
        chi_square += len(target.cells) * squares @ ((1 - shares) / np.maximum(shares, 1e-12))
        freedom += (np.count_nonzero(shares) - 1) * np.trace(precision @ covariance[low, low])
    return freedom > 0 and chance.p_value(chi_square, freedom) < LEVEL
