"""SSA trajectories → the branch that each ends in."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from genebsde.bsde.branches import BranchRule, assign_branches
from genebsde.errors import InputError
from genebsde.storage import load_arrays, save_arrays

Branches = Sequence[Mapping[str, Any]]


def split_branches(trajectories: Path, split: Path, branches: Branches, network: str) -> None:
    ssa, names = load_arrays(trajectories), [entry["name"] for entry in branches]
    try:
        branch = assign_branches(ssa["counts"][:, -1], branch_rules(branches, ssa["species"]))
        sizes = np.bincount(branch)
        if sizes.min() < 2:
            raise InputError(
                f"{names[sizes.argmin()]} has only one cell, and so no spread. "
                "Move its bound, or raise `trajectories`."
            )
    except InputError as error:
        raise InputError(f"Config key networks.{network}.branches: {error}") from error
    save_arrays(split, {"branch": branch, "names": names, "weights": sizes})


def branch_rules(branches: Branches, species: Sequence[str] | np.ndarray) -> list[BranchRule]:
    """The config's branches in the library's terms."""
    return [
        {
            _position(condition["gene"], list(species)): (
                condition.get("above", -math.inf),
                condition.get("at_most", math.inf),
            )
            for condition in entry["where"]
        }
        for entry in branches
    ]


def _position(gene: int | str, species: list[str]) -> int:
    if gene in species:
        return species.index(str(gene))
    if str(gene).isdecimal() and 1 <= int(gene) <= len(species):
        return int(gene) - 1
    raise InputError(
        f"there is no gene {gene}. Give a number from 1 to {len(species)}, "
        f"or one of {', '.join(species)}."
    )
