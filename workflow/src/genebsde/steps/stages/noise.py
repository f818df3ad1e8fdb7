"""θ → z, the noise integral, and the BSDE's residual along Brownian paths."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from genebsde.bsde.grid import Solution
from genebsde.bsde.noise import noise_integral, residual, sample_z
from genebsde.bsde.sampling import brownian_paths
from genebsde.model.drift import Drift
from genebsde.model.load import load_model
from genebsde.simulation.seeds import derive_seed
from genebsde.steps.stages.parts import load_parts
from genebsde.storage import save_arrays

STRIDES = (1, 2, 4, 8, 16, 32)


def sample_noise(sbml: Path, theta: Path, noise: Path, paths: int, seed: int) -> None:
    """For the first branch. The residual at t = 0 is taken along the same paths at each step."""
    drift = Drift(load_model(sbml))
    solution = Solution.from_arrays(load_parts(theta)[0][0])
    times = solution.times
    brownian = brownian_paths(times, 0.0, paths, np.random.default_rng(derive_seed(seed, "noise")))
    defects = [
        residual(
            replace(solution, times=times[::stride], theta=solution.theta[::stride]),
            brownian[:, ::stride],
            drift,
        )[:, 0]
        for stride in STRIDES
    ]
    arrays = {
        "times": times,
        "z": sample_z(solution, brownian),
        "integral": noise_integral(solution, brownian),
        "steps": times[list(STRIDES)],
        # A mean square would be ruled by the odd path that ends where h jumps an empty bin.
        "residual": np.mean(np.abs(defects), axis=1),
    }
    save_arrays(noise, arrays)
