"""Values that were measured in each cell, such as its size or its depth of sequencing.

Each is one more channel of the instrument, so the fit, the paths and each cell's past all learn
from it as they do from any species.
"""

from collections.abc import Mapping

from genebsde.arrays import Floats
from genebsde.experiment.quantity import Quantity
from genebsde.problem import Problem

CHANNEL_SD = 100.0
"""Far above the half molecule to which features are resolved."""


def column_names(problem: Problem) -> list[str]:
    """Of a snapshot's columns: the observed species, and then those values."""
    species = [problem.model.species_ids[place] for place in problem.observed]
    return species + [f"the measured {name}" for name in problem.per_cell]


class Channels:
    """Shows simulated cells' own values as the measured ones are shown."""

    def __init__(self, problem: Problem) -> None:
        self._units = {n: (v.min(), v.std() or 1.0) for n, v in problem.per_cell.items()}

    def __call__(self, own: Mapping[Quantity, Floats]) -> list[Floats]:
        return [(own[name] - least) * CHANNEL_SD / sd for name, (least, sd) in self._units.items()]
