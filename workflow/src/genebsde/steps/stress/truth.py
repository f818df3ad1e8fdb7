"""A stress case's snapshot and true moments, by the independent simulator."""

from dataclasses import replace

import numpy as np
import pandas as pd

from genebsde.steps.stress.cases import StressCase

TRUTH_CELLS_PER_CELL, LEAST_TRUTH_CELLS = 5, 10_000


def simulate(case: StressCase) -> tuple[np.ndarray, pd.DataFrame]:
    """The snapshot, and the population's moments with their standard errors, from other cells."""
    setup = case.setup
    snapshot = replace(setup, times=np.zeros(0)).population(case.cells, case.seed, "cells").snapshot
    cells = max(TRUTH_CELLS_PER_CELL * case.cells, LEAST_TRUTH_CELLS)
    past = setup.population(cells, case.seed, "moments").past
    sd = past.std(axis=0, ddof=1)
    variance_error = ((past - past.mean(axis=0)) ** 2).std(axis=0) / np.sqrt(cells)
    truth = {
        "time": np.repeat(setup.times, past.shape[2]),
        "species": np.tile(setup.model.species_ids, len(setup.times)),
        "true_mean": past.mean(axis=0),
        "true_mean_error": sd / np.sqrt(cells),
        "true_sd": sd,
        "true_sd_error": variance_error / np.where(sd > 0, 2 * sd, 1.0),
    }
    return snapshot, pd.DataFrame({name: column.ravel() for name, column in truth.items()})
