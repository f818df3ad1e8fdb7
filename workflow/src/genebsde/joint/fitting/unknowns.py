"""Values to estimate, as further coordinates of a cell's start.

Each runs from 0 to a limit in whole steps, as a count does, so one search and one regression serve
both. A step is far finer than any snapshot can resolve.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from genebsde.arrays import Floats
from genebsde.experiment.quantity import Quantity
from genebsde.joint.fitting.target import Target
from genebsde.problem import Problem, Unknown

STEPS = 1e4
"""Steps in one unit of `Unknown.coordinate`, such as a factor of e."""
FARTHEST = 9.0


@dataclass(frozen=True)
class UnknownSpace:
    unknowns: tuple[Unknown, ...]
    origin: Floats
    upper: Floats
    guess: Floats

    def __len__(self) -> int:
        return len(self.unknowns)

    def coordinates(self, steps: Floats) -> Floats:
        return self.origin + np.clip(steps, 0.0, self.upper) / STEPS

    def values(self, steps: Floats) -> dict[Quantity, Floats]:
        """The unknowns are on the last axis of `steps`."""
        coordinates = np.moveaxis(self.coordinates(steps), -1, 0)
        return {
            unknown.name: np.clip(unknown.value(coordinate), unknown.low, unknown.high)
            for unknown, coordinate in zip(self.unknowns, coordinates, strict=True)
        }


def build_unknown_space(problem: Problem, targets: Sequence[Target]) -> UnknownSpace:
    sds = measured_sds(problem, targets)

    def with_unit(unknown: Unknown) -> Unknown:
        needs_unit = unknown.name.kind == "noise_sd" and unknown.unit is None
        return replace(unknown, unit=sds[unknown.name.subject] / 2) if needs_unit else unknown

    unknowns = tuple(map(with_unit, problem.unknowns))
    ends = [
        unknown.coordinate(np.array([unknown.low, unknown.guess, unknown.high]))
        for unknown in unknowns
    ]
    low, guess, high = np.reshape(ends, (-1, 3)).T
    origin = np.maximum(low, guess - FARTHEST)
    upper = np.floor(STEPS * (np.minimum(high, guess + FARTHEST) - origin))
    return UnknownSpace(
        unknowns, origin, upper, np.minimum(np.rint(STEPS * (guess - origin)), upper)
    )


def measured_sds(problem: Problem, targets: Sequence[Target]) -> dict[str, float]:
    """Of each observed species in its measured units, in the snapshot where it varies least."""
    names = [problem.model.species_ids[place] for place in problem.observed]
    sds = np.min([target.cells.std(axis=0) + 0.5 for target in targets], axis=0)
    return {
        name: float(sd * problem.effects.scale.get(name, 1.0))
        for name, sd in zip(names, sds, strict=True)
    }
