"""Values to estimate, as further coordinates of a cell's start.

Each runs from 0 to a limit in whole steps, as a count does, so one search and one regression serve
both. A step is far finer than any snapshot can resolve.
"""

from dataclasses import dataclass

import numpy as np

from genebsde.arrays import Floats
from genebsde.problem import Unknown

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

    def values(self, steps: Floats) -> dict[str, Floats]:
        """The unknowns are on the last axis of `steps`."""
        coordinates = np.moveaxis(self.coordinates(steps), -1, 0)
        return {
            unknown.name: np.clip(unknown.value(coordinate), unknown.low, unknown.high)
            for unknown, coordinate in zip(self.unknowns, coordinates, strict=True)
        }


def build_unknown_space(unknowns: tuple[Unknown, ...]) -> UnknownSpace:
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
