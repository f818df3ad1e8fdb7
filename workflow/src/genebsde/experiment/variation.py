"""Parameters that differ between cells."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from genebsde.arrays import Floats
from genebsde.model.network import Model
from genebsde.simulation.seeds import derive_seed


def log_sd(relative_sd: ArrayLike) -> Floats:
    """The sd of the logarithm of a log-normal quantity whose sd is this share of its mean."""
    return np.sqrt(np.log1p(np.square(relative_sd)))


def draw_factors(vary: Mapping[str, float], cells: int, seed: int) -> dict[str, Floats]:
    """Log-normal factors with median 1. Each parameter has its own stream of random numbers."""
    streams = {name: np.random.default_rng(derive_seed(seed, "vary", name)) for name in vary}
    return {name: rng.lognormal(0, log_sd(vary[name]), cells) for name, rng in streams.items()}


def own_values(model: Model, factors: Mapping[str, Floats]) -> dict[str, Floats]:
    return {name: model.parameters[name] * factor for name, factor in factors.items()}
