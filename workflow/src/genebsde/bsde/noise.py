"""The other half of the BSDE's solution: z_t = θₓ(t, W_t), and the noise ∫ z dW that it drives.

Each function takes W at the solution's times, and gives an array of shape (paths, times, species).
Integrals run to the last of those times, and are only as good as the times are close.
"""

import numpy as np

from genebsde.arrays import Floats
from genebsde.bsde.grid import Solution
from genebsde.bsde.sampling import along_paths, sample_paths
from genebsde.bsde.splitting import DriftFunction


def sample_z(solution: Solution, brownian: Floats) -> Floats:
    slope = np.gradient(solution.theta, solution.grid.spacing, axis=-1)
    return along_paths(slope, solution.grid.x, brownian)


def noise_integral(solution: Solution, brownian: Floats) -> Floats:
    """∫ₜᵀ z dW, as an Itô sum: z is taken at the start of each step."""
    return _sum_to_end(sample_z(solution, brownian)[:, :-1] * np.diff(brownian)[:, :, None])


def residual(solution: Solution, brownian: Floats, drift: DriftFunction) -> Floats:
    """η_t − (η_T − ∫ₜᵀ f ds − ∫ₜᵀ z dW), which the BSDE says is 0."""
    eta = sample_paths(solution, brownian)
    rates = np.stack([drift(t, eta[:, k].T).T for k, t in enumerate(solution.times)], axis=1)
    trapezoids = (rates[:, :-1] + rates[:, 1:]) / 2 * np.diff(solution.times)[:, None]
    return eta - eta[:, -1:] + _sum_to_end(trapezoids) + noise_integral(solution, brownian)


def _sum_to_end(increments: Floats) -> Floats:
    sums = np.cumsum(increments[:, ::-1], axis=1)[:, ::-1]
    return np.pad(sums, ((0, 0), (0, 1), (0, 0)))
