"""Branches of a multistable population: each is its own BSDE, joined in the observed shares."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from genebsde.arrays import Floats, Integers
from genebsde.errors import InputError

BranchRule = Mapping[int, tuple[float, float]]
"""Holds for a cell with low < value <= high for each species in it; so {} holds for every cell."""


def assign_branches(values: Floats | Integers, rules: Sequence[BranchRule]) -> Integers:
    """The first rule that holds for each cell of `values`, shape (cells, species)."""
    branch = np.full(len(values), -1, dtype=np.int64)
    for index, rule in enumerate(rules):
        members = branch < 0
        for species, (low, high) in rule.items():
            members &= (values[:, species] > low) & (values[:, species] <= high)
        if not members.any():
            raise InputError(
                f"No cell falls in branch {index + 1} of {len(rules)}. "
                "Move its threshold, or remove the branch."
            )
        branch[members] = index
    if left_out := int((branch < 0).sum()):
        raise InputError(
            f"{left_out:,} of {len(values):,} cells fall in no branch. "
            "Add a last branch with no threshold, which takes the rest."
        )
    return branch


def allocate(weights: ArrayLike, total: int) -> Integers:
    """Whole numbers in proportion to `weights` that sum to `total`, by largest remainder."""
    shares = np.asarray(weights, dtype=float)
    exact = total * shares / shares.sum()
    counts = np.floor(exact).astype(np.int64)
    counts[np.argsort(counts - exact, kind="stable")[: total - counts.sum()]] += 1
    return counts
