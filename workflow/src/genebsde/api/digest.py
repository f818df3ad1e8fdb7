"""A name for a computation's inputs, which differs if they or the code do."""

import hashlib
from collections.abc import Iterator, Mapping, Set
from dataclasses import fields, is_dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from genebsde.model.network import Model


def digest(value: Any) -> str:
    total = hashlib.sha256(_code())
    for part in _parts(value):
        total.update(part.encode(errors="backslashreplace") if isinstance(part, str) else part)
    return total.hexdigest()[:32]


@cache
def _code() -> bytes:
    total = hashlib.sha256(np.__version__.encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        total.update(source.read_bytes())
    return total.digest()


@lru_cache(maxsize=8)
def _of_model(model: Model, identity: int) -> str:
    """A fit names one model many times. Equal models may still differ in their names."""
    return digest([getattr(model, field.name) for field in fields(model)])


def _parts(value: Any) -> Iterator[Any]:
    """Arrays and tables are taken whole, where their `repr` would leave out the middle."""
    yield f"{type(value).__name__}("
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield f"{value.dtype}{value.shape}"
        yield np.ascontiguousarray(value).ravel().view(np.uint8)
    elif isinstance(value, np.ndarray):
        yield from _parts(value.tolist())
    elif isinstance(value, pd.DataFrame | pd.Series):
        yield value.to_csv()
    elif isinstance(value, Model):
        yield _of_model(value, id(value))
    elif is_dataclass(value):
        yield from _parts([getattr(value, field.name) for field in fields(value)])
    elif isinstance(value, Mapping):
        yield from _parts(list(value.items()))
    elif isinstance(value, list | tuple | Set):
        for item in sorted(value, key=repr) if isinstance(value, Set) else value:
            yield from _parts(item)
    else:
        yield repr(value)
    yield ")"
