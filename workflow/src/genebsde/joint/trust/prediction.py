"""How well each snapshot is predicted from the others, which ranks models without refitting."""

import numpy as np
from scipy.linalg import solve_triangular

from genebsde.joint.fitting.departure import Departure, mix, unmix
from genebsde.joint.trust.intervals import Solution


def predictive_terms(solution: Solution) -> list[list[float]]:
    """For each snapshot, the log density of each feature given its earlier ones and all others.

    The regions are left out, since the seed places them.
    """
    weighed, linear = solution.weighed, solution.weighed.fit.linear
    scorer, yardstick = weighed.search.fitter.scorer, linear.yardstick
    mixing = Departure(weighed.channels, weighed.covariances()).mixing(yardstick.sampled_cells)
    transposed = tuple((places, matrix.T) for places, matrix in mixing)
    movable = linear.movable(as_point=linear.law.is_point)
    slopes = mix(mixing, unmix(yardstick.mixing, linear.slopes[:, movable]))
    residual = mix(mixing, unmix(yardstick.mixing, linear.residual))
    inverse = np.linalg.inv(
        slopes.T @ slopes + solution.propagation.precision[np.ix_(movable, movable)]
    )
    pull = slopes.T @ residual + (linear.prior_slopes.T @ linear.prior_residual)[movable]
    # With Q the precision of all features, one snapshot's miss given the rest is Qₛₛ⁻¹ (Q r)ₛ.
    weighted, levers = mix(transposed, residual - slopes @ inverse @ pull), mix(transposed, slopes)
    own = np.ones(len(residual))
    for places, matrix in mixing:
        own[places] = np.square(matrix).sum(axis=0)[:, None]
    terms = []
    for features, block, white in zip(
        scorer.features, scorer.blocks, yardstick.weights, strict=True
    ):
        covariance = np.linalg.inv(np.diag(own[block]) - levers[block] @ inverse @ levers[block].T)
        root = np.linalg.cholesky((covariance + covariance.T) / 2)
        misses = solve_triangular(root, covariance @ weighted[block], lower=True)
        densities = np.log(np.diag(white) / np.diag(root)) - (misses**2 + np.log(2 * np.pi)) / 2
        terms.append(densities[: features.quadratic + features.knots.size].round(3).tolist())
    return terms
