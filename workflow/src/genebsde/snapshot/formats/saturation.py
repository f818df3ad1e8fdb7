"""The pile-up that a detector leaves at the end of its range."""

import numpy as np

from genebsde.arrays import Floats

_FEWEST_LEVELS = 6
_LEAST_JUMP, _BEYOND_CHANCE = 1.5, 4.0


def ends_in_pile(counts: Floats) -> bool:
    """Whether the last of these counts, one for each level in order, breaks the trend before it.

    The natural end of a law, such as a binomial count's, lies on that trend or below it.
    """
    if len(counts) < _FEWEST_LEVELS:
        return False
    expected = (counts[-2] + 1) ** 2 / (counts[-3] + 1)
    return bool(counts[-1] > _LEAST_JUMP * expected + _BEYOND_CHANCE * np.sqrt(max(expected, 2)))


def piles_at_top(values: np.ndarray) -> bool:
    if np.count_nonzero(values == values.max()) <= _BEYOND_CHANCE:  # which spares the sorting
        return False
    return ends_in_pile(np.unique(values, return_counts=True)[1].astype(float))
