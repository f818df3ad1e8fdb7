"""Values that were measured in each cell, and how simulated cells come to have such values too."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from genebsde.arrays import Floats, Integers
from genebsde.experiment.cells import Cells
from genebsde.experiment.quantity import SIZE, Quantity
from genebsde.simulation.seeds import stream

LOG_SIZE_SD = np.log(2) / np.sqrt(12)
"""What growth from 1 to 2 gives a sample of cells."""


@dataclass(frozen=True)
class OwnValues:
    """A simulated cell takes all its values from one measured cell, of the same rank everywhere.

    A parameter lasts through the cell's life, so it comes from all cells of the condition. A
    capture belongs to one measurement, and comes from that snapshot's cells. So does a size, but
    by the rank of the simulated cell's own.
    """

    measured: Mapping[Quantity, Floats]
    """For each row of the snapshots."""
    count: int
    seed: int

    def given_to(self, cells: Cells, rows: Sequence[Integers]) -> Cells:
        """`rows` are those of each condition."""
        if not any(name.kind == "set" for name in self.measured):
            return cells
        own = tuple({str(n): v for n, v in self._of(some, "set").items()} for some in rows)
        return replace(cells, measured=own)

    def captures(self, rows: Integers) -> dict[Quantity, Floats]:
        return self._of(rows, "capture")

    def sizes(self, rows: Integers, sizes: Floats, rng: np.random.Generator) -> Floats:
        """The simulated sizes in the column's units. What growth cannot explain of the measured
        ones' spread is noise, by which a size tells the age less well."""
        measured = np.sort(self.measured[SIZE][rows])
        excess = np.log(measured).var() - LOG_SIZE_SD**2
        noise = np.sqrt(max(excess, 0.0)) * (measured[-1] > 2 * measured[0])
        order = np.argsort(np.log(sizes) + noise * rng.standard_normal(self.count))
        shown = np.empty(self.count)
        shown[order] = measured[(2 * np.arange(self.count) + 1) * len(rows) // (2 * self.count)]
        return shown

    @cached_property
    def _ranks(self) -> Floats:
        return np.asarray(ndtr(stream(self.seed, "per cell").standard_normal(self.count)))

    def _of(self, rows: Integers, kind: str) -> dict[Quantity, Floats]:
        if not (names := [name for name in self.measured if name.kind == kind]):
            return {}
        ranked = rows[np.argsort(next(iter(self.measured.values()))[rows], kind="stable")]
        chosen = ranked[np.minimum((self._ranks * len(rows)).astype(int), len(rows) - 1)]
        return {name: self.measured[name][chosen] for name in names}
