"""The SSA stage with the native simulator."""

from typing import Any

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.model.network import Model
from genebsde.simulation.native import simulate_native
from genebsde.steps.stages.ssa import simulate_with


def simulate(threads: int, **job: Any) -> None:
    def engine(model: Model, times: Floats, cells: int, seed: int) -> Integers:
        starts = np.tile([species.initial or 0 for species in model.species], (cells, 1))
        return simulate_native(model, starts, times, seed=seed, threads=threads)

    simulate_with(engine, **job)
