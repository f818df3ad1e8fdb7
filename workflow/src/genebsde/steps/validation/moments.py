"""A population's true moments, from a large sample, and whether intervals hold them."""

import numpy as np
import pandas as pd

from genebsde.arrays import Integers
from genebsde.steps.validation.cases import Case

Z95 = 1.959964
ROUNDING = 1e-6


def true_moments(case: Case, past: Integers) -> pd.DataFrame:
    """A row for each time and species: the mean and the sd, each with its standard error."""
    root = np.sqrt(len(past))
    sd = past.std(axis=0, ddof=1)
    variance_error = ((past - past.mean(axis=0)) ** 2).std(axis=0) / root
    truth = {
        "time": np.repeat(case.times, past.shape[2]),
        "species": np.tile(case.model.species_ids, len(case.times)),
        "true_mean": past.mean(axis=0),
        "true_mean_error": sd / root,
        "true_sd": sd,
        "true_sd_error": variance_error / np.where(sd > 0, 2 * sd, 1.0),
    }
    return pd.DataFrame({name: column.ravel() for name, column in truth.items()})


def judge(rows: pd.DataFrame) -> pd.DataFrame:
    """Adds `mean_held`, `sd_held`, and `outside`: how far the true mean is from its interval.

    The truth is itself a sample. Its error is added in quadrature to each side of an interval, so
    that an exact 95% interval holds it 95% of the time.
    """
    gaps = {}
    for name in ("mean", "sd"):
        low, high, true = rows[f"{name}_low"], rows[f"{name}_high"], rows[f"true_{name}"]
        centre, error = rows[name].clip(low, high), Z95 * rows[f"true_{name}_error"]
        below = centre - np.hypot(centre - low, error) - true
        above = true - centre - np.hypot(high - centre, error)
        gaps[name] = np.maximum(np.maximum(below, above), 0.0)
    return rows.assign(
        mean_held=gaps["mean"] <= ROUNDING,
        sd_held=gaps["sd"] <= ROUNDING,
        outside=gaps["mean"] / rows["true_sd"].clip(lower=1.0),
    )
