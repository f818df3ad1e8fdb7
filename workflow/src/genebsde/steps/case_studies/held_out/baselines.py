"""The simple answers that the joint method has to beat."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from genebsde import simulate
from genebsde.arrays import Floats

CELLS = 10_000
LEVELS = (np.arange(2000) + 0.5) / 2000


def predicted(model: Path, times: list[float], **options: Any) -> pd.DataFrame:
    """Cells simulated forward, with each species as its instrument shows it."""
    cells = simulate(model, times, CELLS, threads=1, **options)
    measured = cells.filter(regex="_measured$")
    return cells.assign(**{name.removesuffix("_measured"): measured[name] for name in measured})


def scaled(cells: Floats, mean_now: float, mean_then: float, offset: float) -> Floats:
    """Each cell moved along the model's mean curve."""
    return offset + (cells - offset) * (mean_then - offset) / (mean_now - offset)


def interpolated(snapshots: Mapping[float, Floats], time: float) -> Floats | None:
    """Each quantile on the straight line between the snapshots before and after, if both exist."""
    before = max((t for t in snapshots if t < time), default=None)
    after = min((t for t in snapshots if t > time), default=None)
    if before is None or after is None:
        return None
    first, second = (np.quantile(snapshots[t], LEVELS) for t in (before, after))
    return first + (second - first) * (time - before) / (after - before)


def between_doses(snapshots: Mapping[float, Floats], dose: float) -> Floats | None:
    """As `interpolated`, along the logarithm of the dose unless the one below is 0."""
    dosed = {np.log(given): cells for given, cells in snapshots.items() if given > 0}
    inside = interpolated(dosed, np.log(dose)) if dose > 0 else None
    return interpolated(snapshots, dose) if inside is None else inside
