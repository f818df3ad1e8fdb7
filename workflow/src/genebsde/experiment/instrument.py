"""What an instrument shows for a number of molecules."""

import numpy as np
from numpy.typing import ArrayLike

from genebsde.arrays import Floats, Integers
from genebsde.experiment.cells import log_sd


def measure(
    molecules: Integers,
    rng: np.random.Generator,
    *,
    size: ArrayLike = 1.0,
    scale: ArrayLike = 1.0,
    offset: ArrayLike = 0.0,
    capture: ArrayLike = 1.0,
    noise_cv: ArrayLike = 0.0,
    noise_sd: ArrayLike = 0.0,
) -> Floats:
    """One species, by the formula of `Effects`. Each setting is a number, or one for each count.

    With a `size`, the instrument shows a concentration.
    """
    seen = molecules.astype(float)
    if np.less(capture, 1).any():
        seen = rng.binomial(molecules, np.asarray(capture)).astype(float)
    seen /= np.asarray(size)
    if np.any(noise_cv):
        width = log_sd(noise_cv)
        seen *= np.exp(width * (rng.standard_normal(seen.shape) - width / 2))
    seen = seen * np.asarray(scale) + np.asarray(offset)
    if np.any(noise_sd):
        seen += np.asarray(noise_sd) * rng.standard_normal(seen.shape)
    return seen
