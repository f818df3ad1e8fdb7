"""DataFrames and arrays as tables."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from genebsde.errors import InputError
from genebsde.snapshot.formats.names import tidy
from genebsde.snapshot.formats.table import Table, listing


def series_cells(series: pd.Series) -> np.ndarray:
    if series.dtype.kind in "iuf":
        plain_numpy = isinstance(series.dtype, np.dtype)
        return series.to_numpy() if plain_numpy else series.to_numpy(float, na_value=np.nan)
    return np.where(series.isna(), "", series.to_numpy(object))


def frame_table(frame: pd.DataFrame, label: str = "the DataFrame", *, bare: bool = False) -> Table:
    """The index comes first, where it has a name or holds labels such as "mean"."""
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    index = [
        pd.Series(level, name=level.name or "")
        for level in levels
        if (level.name or level.dtype.kind not in "iu") and level.name not in frame.columns
    ]
    series = [*index, *(frame.iloc[:, column] for column in range(frame.shape[1]))]
    if frame.empty:
        raise InputError(f"There are no cells in {label}. It needs one row for each cell.")
    return Table(
        label=label,
        names=tuple(tidy(column.name) for column in series),
        load=lambda column: series_cells(series[column]),
        pick=lambda rows: lambda column: series_cells(series[column].iloc[rows]),
        rows=np.arange(len(frame)),
        bare=bare,
    )


def memory_table(source: Any, species: Sequence[str], *, by_position: bool) -> Table:
    """A bare array has a column for each of `species`, unless they are picked `by_position`."""
    if isinstance(source, pd.DataFrame):
        return frame_table(source)
    if isinstance(source, pd.Series) and source.name is not None:
        return frame_table(source.to_frame(), "the Series")
    try:
        if isinstance(source, Mapping) or getattr(getattr(source, "dtype", None), "names", None):
            return frame_table(pd.DataFrame(source), "the table", bare=True)
        if hasattr(source, "to_pandas"):
            return frame_table(source.to_pandas())
        if hasattr(source, "columns"):
            return frame_table(pd.DataFrame({name: source[name] for name in source.columns}))
        array = source if np.ma.isMaskedArray(source) else np.asarray(source)
        if array.ndim not in (1, 2):
            raise ValueError(f"it has {array.ndim} dimensions")
        frame = pd.DataFrame(array)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"Cannot use this {type(source).__name__} as a snapshot ({error}). Give a path, "
            "a DataFrame, or an array of shape (cells, species)."
        ) from error
    if species and not by_position:
        if frame.shape[1] != len(species):
            raise InputError(
                f"The array has shape {array.shape}, but needs a row for each cell and a column "
                f"for each of {listing(species)}. To give only some species, name their columns, "
                f"as in columns={{{species[-1]!r}: 0}}."
            )
        frame.columns = pd.Index(species)
    return frame_table(frame, "the array", bare=True)
