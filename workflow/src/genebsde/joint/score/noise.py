"""The most noise that the snapshots leave room for, whatever the model.

Amounts plus normal noise of sd σ have quantiles that lie at least σ times as far apart as their
normal scores. A wrong model would otherwise let noise stand in for cells that it lacks.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from genebsde.arrays import Floats
from genebsde.joint.score.target import Target

LEVELS = ndtr(np.arange(-3.0, 3.5))
STANDARD_ERRORS, FEWEST_CELLS = 5.0, 20


def most_noise(targets: Sequence[Target], column: int) -> float:
    """In the problem's units. Histograms set no limit."""
    gaps = [_gaps(target.cells[:, column]) for target in targets if target.paired]
    return float(np.concatenate([[np.inf], *gaps]).min())


def _gaps(values: Floats) -> Floats:
    """With room for sampling and rounding. Values may pile up at the ends of a detector's range."""
    ends, between = np.quantile(values, LEVELS), len(values) * np.diff(LEVELS)
    inside = (ends[:-1] > values.min()) & (ends[1:] < values.max()) & (between > FEWEST_CELLS)
    step = np.diff(np.unique(values)).min(initial=np.inf)
    return ((np.diff(ends) + step) * np.exp(STANDARD_ERRORS / np.sqrt(between)))[inside]
