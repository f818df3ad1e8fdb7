"""The times that a user asks for with `--at`."""

import math
from typing import Any

import numpy as np

from genebsde.arrays import Floats
from genebsde.errors import InputError


def asked_times(at: Any, first: float, last: float = math.inf, *, too_early: str) -> Floats:
    """Sorted and distinct. `too_early` is the advice for one before `first`."""
    try:
        times = np.array(sorted(at) if isinstance(at, set) else at, dtype=float).ravel()
    except (TypeError, ValueError):
        raise InputError(f"The times must be numbers, as in [0, 50, 100], not {at!r}.") from None
    if not len(times) or not np.isfinite(times).all():
        raise InputError("--at needs one or more finite times, as in 0,50,100.")
    for end in (first, last) if last < math.inf else ():  # 3 × 0.1 is meant as 0.3
        times[np.abs(times - end) <= 1e-12 * (last - first)] = end
    times = np.unique(times) + 0.0
    if times[0] < first:
        raise InputError(
            f"--at asks for time {times[0]:.12g}, before the start at {first:.12g}. {too_early}"
        )
    return times
