"""The one entry point for measurements."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from genebsde.errors import InputError
from genebsde.model.network import Model
from genebsde.snapshot.data import Snapshot


def read_snapshot(
    source: Any,
    model: Model | str | Path | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, Any] | None = None,
    sheet: str | None = None,
) -> Snapshot:
    """Read the cells of a file, DataFrame or array, in their own units."""
    if isinstance(source, Snapshot):
        return source
    if model is not None and not isinstance(model, Model):
        from genebsde.model.load import load_model

        model = load_model(model)
    label, checksum, first_row = "the table", "", 0
    if isinstance(source, str | Path):
        if not Path(source).is_file():
            raise InputError(f"Cannot find {source}. Check the path.")
        label, first_row = str(source), 2
        checksum = hashlib.sha256(Path(source).read_bytes()).hexdigest()
        frame = pd.read_csv(source)
    elif isinstance(source, pd.DataFrame):
        frame = source.reset_index(drop=True)
    else:
        array = np.asarray(source)
        frame = pd.DataFrame(array.reshape(len(array), -1), columns=model and model.species_ids)
    for column, value in (where or {}).items():
        frame = frame[frame[column] == pd.Series([value]).astype(frame[column].dtype)[0]]
    names = model.species_ids if model else tuple(frame.select_dtypes("number"))
    chosen = {name: (columns or {}).get(name, name) for name in names}
    chosen = {name: column for name, column in chosen.items() if column in frame}
    if not chosen:
        raise InputError(f"No column of {label} matches a species. Use --column SPECIES=COLUMN.")
    return Snapshot(
        species=tuple(chosen),
        columns=tuple(chosen.values()),
        values=frame[list(chosen.values())].to_numpy(float),
        rows=frame.index.to_numpy() + first_row,
        source=label,
        checksum=checksum,
    )
