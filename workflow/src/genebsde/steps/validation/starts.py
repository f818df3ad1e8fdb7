"""The starting populations that validation cases describe."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from genebsde.arrays import Integers
from genebsde.model.network import Model


def draw_starts(
    model: Model, groups: Sequence[Mapping[str, Any]], cells: int, rng: np.random.Generator
) -> Integers:
    """Each group has a share, a mean, an sd, a correlation and a shape: normal or lognormal.

    The shape poisson draws independent Poisson counts of each species whose sd is not 0.
    With no groups, every cell starts at the model's initial values.
    """
    size = len(model.species)
    if not groups:
        return np.tile([species.initial or 0 for species in model.species], (cells, 1))
    shares = np.array([group.get("share", 1.0) for group in groups])
    members = rng.choice(len(groups), cells, p=shares / shares.sum())
    starts = np.empty((cells, size))
    for number, group in enumerate(groups):
        mean, sd = np.array(group["mean"], float), np.array(group["sd"], float)
        correlation = np.where(np.eye(size) > 0, 1.0, group.get("correlation", 0.0))
        normal = rng.multivariate_normal(np.zeros(size), correlation, (members == number).sum())
        if group.get("shape") == "lognormal":
            log_sd = np.sqrt(np.log1p((sd / np.maximum(mean, 1e-12)) ** 2))
            starts[members == number] = mean * np.exp(log_sd * normal - log_sd**2 / 2)
        elif group.get("shape") == "poisson":
            starts[members == number] = np.where(sd > 0, rng.poisson(mean, normal.shape), mean)
        else:
            starts[members == number] = mean + sd * normal
    return np.rint(np.maximum(starts, 0)).astype(np.int64)
