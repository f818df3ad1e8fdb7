"""The values to estimate, on the scales on which they are fitted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from genebsde.arrays import Floats
from genebsde.experiment.quantity import Quantity
from genebsde.joint.score.target import Target
from genebsde.problem import Problem, Unknown

FARTHEST = 9.0
"""From the guess, in units of `Unknown.coordinate`, such as factors of e."""


@dataclass(frozen=True)
class UnknownSpace:
    unknowns: tuple[Unknown, ...]
    low: Floats
    guess: Floats
    high: Floats

    def __len__(self) -> int:
        return len(self.unknowns)

    def values(self, coordinates: Floats) -> dict[Quantity, Floats]:
        """The unknowns are on the last axis."""
        coordinates = np.moveaxis(coordinates, -1, 0)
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
    return UnknownSpace(
        unknowns, np.maximum(low, guess - FARTHEST), guess, np.minimum(high, guess + FARTHEST)
    )


def measured_sds(problem: Problem, targets: Sequence[Target]) -> dict[str, float]:
    """Of each observed species in its measured units, in the snapshot where it varies least."""
    names = [problem.model.species_ids[place] for place in problem.observed]
    sds = np.min([target.amounts.std(axis=0) + 0.5 for target in targets], axis=0)
    return {
        name: float(sd * problem.effects.scale.get(name, 1.0))
        for name, sd in zip(names, sds, strict=True)
    }
