"""A validation case as the config describes it, and the populations that it stands for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.model.load import load_model
from genebsde.model.network import Model
from genebsde.simulation.seeds import derive_seed
from genebsde.steps.validation.plain_ssa import simulate_plainly
from genebsde.steps.validation.starts import draw_starts


@dataclass(frozen=True)
class Case:
    name: str
    model: Model
    end_time: float
    times: Floats
    hidden: Sequence[str]
    start: Sequence[Mapping[str, Any]]

    @classmethod
    def read(cls, sbml: Path, entry: Mapping[str, Any]) -> "Case":
        times = np.unique(np.array(entry["times"], dtype=float))
        model = load_model(sbml)
        return cls(entry["name"], model, entry["end_time"], times, entry["hidden"], entry["start"])

    @property
    def observed(self) -> list[int]:
        return [i for i, name in enumerate(self.model.species_ids) if name not in self.hidden]

    def population(self, cells: int, seed: int, *stream: str | int) -> tuple[Integers, Integers]:
        """The past, shape (cells, times, species), and the snapshot, shape (cells, observed)."""
        rng = np.random.default_rng(derive_seed(seed, "validation", self.name, *stream))
        starts = draw_starts(self.model, self.start, cells, rng)
        counts = simulate_plainly(self.model, starts, np.append(self.times, self.end_time), rng)
        return counts[:, :-1], counts[:, -1, self.observed]
