"""Names for the array types that the library passes around, and a layout for them."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.integer]
Flags = NDArray[np.bool_]


def by_columns(values: Floats | Integers) -> Floats:
    """The same numbers, laid out for work along the first axis.

    NumPy sums the rows of a few species up to eight times as slowly as it sums their columns.
    """
    return np.asfortranarray(values, dtype=np.float64)
