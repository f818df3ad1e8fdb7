"""Populations with a known past, for the tests of the joint method."""

import warnings

import numpy as np
import pandas as pd

from genebsde import infer, load_model
from studies.simulator.direct import simulate_plainly
from studies.simulator.population import draw_starts

TWO_GENE = {"nu": [0.5, 1], "rho": [1e-3, 5e-4], "A": [[2, -1], [1, 0]], "start": [50, 25]}


def two_gene(**changes):
    return load_model(TWO_GENE | changes)


def population(model, times, cells, groups=(), seed=1):
    """Counts of shape (cells, times, species), from the simulator that the method does not use."""
    rng = np.random.default_rng(seed)
    starts = draw_starts(model, groups, cells, rng)
    return simulate_plainly(model, starts, np.array(times, dtype=float), rng)


def table(model, counts, hidden=()):
    return pd.DataFrame(counts, columns=model.species_ids).drop(columns=list(hidden))


def rewind(model, snapshot, time, at, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        usual = {"samples": 4000, "threads": 1, "exact": True}
        return infer(model, snapshot, time, at, **usual | options)


def codes(result):
    return [notice.code for notice in result.warnings]


def paths_of(result):
    samples = result.samples
    values = samples.drop(columns=["cell", "time"]).to_numpy(float)
    return values.reshape(-1, samples["time"].nunique(), values.shape[1])


def assert_moments(result, truth, cells, amplification=1.0):
    """Within 4 standard errors of a snapshot of that many cells, carried back.

    The error in a mean is set by the width at T, and so is that in a variance.
    """
    paths, past, end_sd = paths_of(result), truth[:, :-1], truth[:, -1].std(axis=0)
    error = 4 * amplification * np.sqrt(1 / cells + 1 / len(paths))
    width = np.maximum(end_sd, past.std(axis=0))
    assert (np.abs(paths.mean(axis=0) - past.mean(axis=0)) <= error * width).all()
    assert (np.abs(paths.var(axis=0) - past.var(axis=0)) <= error * np.sqrt(2) * width**2).all()
