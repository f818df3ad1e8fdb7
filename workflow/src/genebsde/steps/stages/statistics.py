"""SSA trajectories and BSDE samples → their means and standard deviations."""

from pathlib import Path

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.storage import load_arrays, save_arrays


def compute_statistics(trajectories: Path, split: Path, samples: Path, statistics: Path) -> None:
    """Arrays of shape (groups, times, species). The groups are all cells, then each branch."""
    ssa, branches, bsde = load_arrays(trajectories), load_arrays(split), load_arrays(samples)
    count = len(branches["names"])
    arrays = {"times": ssa["times"], "species": ssa["species"], "groups": ["", *branches["names"]]}
    arrays["ssa_mean"], arrays["ssa_sd"] = _by_group(ssa["counts"], branches["branch"], count)
    arrays["bsde_mean"], arrays["bsde_sd"] = _by_group(bsde["counts"], bsde["branch"], count)
    save_arrays(statistics, arrays)


def _by_group(counts: Floats, branch: Integers, branches: int) -> Floats:
    """Shape (2, groups, times, species). One species is copied at a time, to save memory."""
    moments = np.empty((2, 1 + branches, *counts.shape[1:]))
    for group in range(1 + branches):
        members = branch == group - 1 if group else np.full(len(branch), True)
        for species in range(counts.shape[2]):
            values = counts[members, :, species].astype(float)
            # Measured from one cell, identical values have a spread of exactly 0.
            moments[:, group, :, species] = values.mean(0), (values - values[0]).std(0, ddof=1)
    return moments
