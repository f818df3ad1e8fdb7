"""Values that were measured in each cell, and how simulated cells come to have such values too."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from genebsde.arrays import Floats, Integers
from genebsde.experiment.cells import Cells
from genebsde.experiment.quantity import SIZE, SIZE_NOISE, SIZE_UNIT, Quantity
from genebsde.simulation.seeds import stream

LOG_SIZE_SD = np.log(2) / np.sqrt(12)
"""What growth from 1 to 2 gives a sample of cells."""


@dataclass(frozen=True)
class OwnValues:
    """A simulated cell takes all its values from one measured cell, of the same rank everywhere.

    A parameter lasts through the cell's life, so it comes from all cells of the condition. A
    capture belongs to one measurement, and comes from that snapshot's cells.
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

    def sizes(self, cells: Cells, sizes: Floats, rng: np.random.Generator) -> Floats:
        """Simulated sizes as they would be measured."""
        if SIZE_NOISE not in cells.values:
            return sizes * self._size_at_birth
        noise = np.exp(cells.values[SIZE_NOISE] * rng.standard_normal(self.count))
        return np.asarray(sizes * cells.values[SIZE_UNIT] * noise)

    @cached_property
    def _size_at_birth(self) -> float:
        """Without noise, the extremes tell it."""
        return float(np.sqrt(self.measured[SIZE].min() * self.measured[SIZE].max() / 2))

    @cached_property
    def _ranks(self) -> Floats:
        return np.asarray(ndtr(stream(self.seed, "per cell").standard_normal(self.count)))

    def _of(self, rows: Integers, kind: str) -> dict[Quantity, Floats]:
        if not (names := [name for name in self.measured if name.kind == kind]):
            return {}
        ranked = rows[np.argsort(next(iter(self.measured.values()))[rows], kind="stable")]
        chosen = ranked[np.minimum((self._ranks * len(rows)).astype(int), len(rows) - 1)]
        return {name: self.measured[name][chosen] for name in names}
