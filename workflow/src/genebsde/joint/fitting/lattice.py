"""Points of whole counts near a real one, when the errors of the counts are tied together."""

import numpy as np

from genebsde.arrays import Floats

BEAM = 200


def whole_points_near(position: Floats, covariance: Floats, upper: Floats) -> Floats:
    """Rows of counts from 0 to `upper`, the nearest in the metric of `covariance` among them.

    Rounding each count alone can leave a narrow valley, such as that of a well-measured total. So
    the best-known count is fixed first, the others make up for it, and the best few go on.
    """
    points, costs, waiting = position[None, :], np.zeros(1), list(range(len(position)))
    while waiting:
        j = min(waiting, key=lambda k: covariance[k, k])
        waiting.remove(j)
        variance = max(covariance[j, j], 1e-300)
        lever = covariance[:, j] / variance
        nearest = np.clip(np.rint(points[:, j]), 0, upper[j])
        counts = nearest[:, None] + np.arange(-2, 3)
        parents, choices = np.nonzero((counts >= 0) & (counts <= upper[j]))
        moves = counts[parents, choices] - points[parents, j]
        costs = costs[parents] + moves**2 / variance
        kept = np.argsort(costs, kind="stable")[:BEAM]
        points, costs = points[parents[kept]] + moves[kept, None] * lever, costs[kept]
        covariance = covariance - np.outer(lever, covariance[j])
    return np.clip(np.rint(points), 0, upper)
