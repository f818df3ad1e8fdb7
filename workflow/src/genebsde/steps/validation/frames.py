"""Tables as record arrays, which `save_arrays` stores without pickles."""

import numpy as np
import pandas as pd


def records(table: pd.DataFrame) -> np.ndarray:
    """`pd.DataFrame` turns it back."""
    columns = [c.to_numpy(None if c.dtype.kind in "biuf" else str) for _, c in table.items()]
    layout = [(name, column.dtype) for name, column in zip(table, columns, strict=True)]
    return np.rec.fromarrays(columns, dtype=layout)
