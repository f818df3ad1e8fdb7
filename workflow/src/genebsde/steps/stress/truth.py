"""A stress case's snapshot and true moments, by the independent simulator."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from genebsde.steps.stress.cases import StressCase, draw_from
from genebsde.steps.validation.frames import records
from genebsde.steps.validation.moments import true_moments
from genebsde.storage import save_arrays

TRUTH_CELLS_PER_CELL, LEAST_TRUTH_CELLS = 5, 10_000


def simulate(case: StressCase) -> tuple[np.ndarray, pd.DataFrame]:
    """The snapshot, and the population's moments with their standard errors, from other cells."""
    setup = case.setup
    snapshot = replace(setup, times=np.zeros(0)).population(case.cells, case.seed, "cells").snapshot
    cells = max(TRUTH_CELLS_PER_CELL * case.cells, LEAST_TRUTH_CELLS)
    return snapshot, true_moments(setup, setup.population(cells, case.seed, "moments").past)


def simulate_batch(snapshots: Path, truth: Path, numbers: list[int], group: str, seed: int) -> None:
    made = {str(number): simulate(draw_from(group, seed, number)) for number in numbers}
    save_arrays(snapshots, {key: cells for key, (cells, _) in made.items()})
    save_arrays(truth, {key: records(moments) for key, (_, moments) in made.items()})
