"""CSV files that are whole or absent, and whose text stays text in a spreadsheet."""

import os
import stat
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from genebsde.storage import atomic_path

CHUNK_ROWS = 50_000
_FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(target: str | Path, table: pd.DataFrame | Iterable[pd.DataFrame]) -> None:
    """Write a table, or its parts in turn, without the index. Numbers keep 15 digits.

    A link, a device or a pipe is written through, and never replaced.
    """
    target = Path(target)
    if is_stream(target):
        stream_csv(target, table)
        return
    with atomic_path(target) as scratch:
        stream_csv(scratch, table)


def stream_csv(target: Path, table: pd.DataFrame | Iterable[pd.DataFrame]) -> None:
    """Append straight to the target, which is new or a stream."""
    with target.open("a", encoding="utf-8", newline="") as stream:
        stream.writelines(_chunks([table] if isinstance(table, pd.DataFrame) else table))


def is_stream(target: Path) -> bool:
    """Standard output counts even when the shell has sent it to an ordinary file."""
    try:
        found = target.stat()
        standard = any(os.path.samestat(found, os.fstat(descriptor)) for descriptor in (1, 2))
    except OSError:
        return False
    return standard or stat.S_ISCHR(found.st_mode) or stat.S_ISFIFO(found.st_mode)


def spreadsheet_text(text: str) -> str:
    """An apostrophe goes before text that a spreadsheet would run as a formula."""
    risky = text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r"))
    return f"'{text}" if risky else text


def _chunks(parts: Iterable[pd.DataFrame]) -> Iterator[str]:
    for number, part in enumerate(parts):
        if number == 0:
            yield ",".join(map(_field, part.columns)) + "\n"
        for first in range(0, len(part), CHUNK_ROWS):
            chunk = part.iloc[first : first + CHUNK_ROWS]
            columns = [_fields(column) for _, column in chunk.items()]
            yield "\n".join(map(",".join, zip(*columns, strict=True))) + "\n"


def _fields(column: pd.Series) -> list[str]:
    """Counts and times repeat, so each distinct value is formatted once."""
    codes, distinct = pd.factorize(column)
    values = distinct.tolist()
    if column.dtype.kind == "f":
        texts = [f"{value:z.15g}" for value in values]
    elif column.dtype.kind == "b":
        texts = [str(value).lower() for value in values]
    else:
        texts = list(map(str if column.dtype.kind in "iu" else _field, values))
    # A missing value has the code −1.
    return np.array([*texts, ""], dtype=object)[codes].tolist()


def _field(value: object) -> str:
    if isinstance(value, float):
        return f"{value:z.15g}"
    text = spreadsheet_text(value) if isinstance(value, str) else str(value)
    if any(mark in text for mark in ',;"\t\r\n'):
        return '"' + text.replace('"', '""') + '"'
    return text
