"""When cells divide, and what that does to them."""

from dataclasses import dataclass

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.model.expression import Expression, Symbol, Time, apply, product

CYCLE_ROWS = ("cycle due", "cycle born", "cycle growth rate")
"""In the order of the kernel's rows. No id has a space in it."""


@dataclass(frozen=True)
class Partition:
    halved: tuple[str, ...]
    """The species that are shared out binomially. The others are copied."""
    size: str = ""
    """A parameter that is 1 at birth, and grows exponentially to 2."""

    @property
    def formulas(self) -> dict[str, Expression]:
        _, born, rate = map(Symbol, CYCLE_ROWS)
        size = apply("exp", product(rate, apply("subtract", Time(), born)))
        return {self.size: size} if self.size else {}


@dataclass(frozen=True)
class Divisions:
    partition: Partition
    births: Floats
    """Along each cell's line in turn: from the last by the start to the first after the end."""
    firsts: Integers
    """Where each line begins."""

    def cycles_at(self, times: Floats) -> tuple[Floats, Floats]:
        """When the cell that lives at each time was born, and divides. Shape (cells, times)."""
        places = np.empty((len(times), len(self.firsts)), dtype=np.int64)
        place, due = self.firsts.copy(), self.births[self.firsts + 1]
        for moment, time in enumerate(times):
            while len(ended := np.flatnonzero(due <= time)):
                place[ended] += 1
                due[ended] = self.births[place[ended] + 1]
            places[moment] = place
        return self.births[places].T, self.births[places + 1].T

    def sizes_at(self, times: Floats) -> Floats:
        born, due = self.cycles_at(times)
        return np.exp2((times - born) / (due - born))
