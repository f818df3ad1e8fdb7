"""θ → samples of η = θ(t, W) along Brownian paths."""

from pathlib import Path

import numpy as np

from genebsde.bsde.grid import Solution
from genebsde.bsde.sampling import sample_branches
from genebsde.simulation.seeds import derive_seed
from genebsde.steps.stages.parts import load_parts
from genebsde.storage import save_arrays


def sample_backward(theta: Path, samples: Path, paths: int, seed: int, network: str) -> None:
    """The paths do not depend on the bins, so that two binnings differ by their bins alone."""
    parts, shared = load_parts(theta)
    solutions = [Solution.from_arrays(part) for part in parts]
    rng = np.random.default_rng(derive_seed(seed, "brownian", network))
    counts, branch = sample_branches(solutions, shared["weights"], paths, rng)
    save_arrays(samples, {**shared, "counts": counts, "branch": branch})
