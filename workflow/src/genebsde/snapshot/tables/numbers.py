"""A column as numbers, under the decimal mark that its cells prove."""

import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from genebsde.arrays import Flags, Floats
from genebsde.errors import InputError
from genebsde.snapshot.formats.numerals import WRITTEN_WITH, bare, is_missing, is_number
from genebsde.snapshot.formats.table import TEXT, Table

_COMMONLY_MISSING = frozenset({"", "NA", "N/A", "#N/A"})
_BLOCK = 5_000
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_OTHER_MARK = {".": ",", ",": "."}


@dataclass(frozen=True)
class Numbers:
    values: Floats
    """NaN where a value is missing or is not a number."""
    unreadable: Flags
    """Where there is something other than a finite number or a sign for a missing value."""


@np.errstate(invalid="ignore", over="ignore")  # A binary file can hold any NaN.
def read_numbers(table: Table, column: int) -> Numbers:
    cells = table.load(column)
    if cells.dtype.kind in "iuf":
        values, unreadable = cells.astype(float), np.zeros(len(cells), bool)
    elif cells.dtype == TEXT:
        values, unreadable = _from_text(cells, table, column)
    else:
        stored = np.array([not isinstance(c, str) and is_number(c) for c in cells], dtype=bool)
        text = np.where(stored, "", cells).astype(TEXT)
        values, unreadable = _from_text(text, table, column)
        values[stored] = cells[stored].astype(float)
    infinite = np.isinf(values)
    return Numbers(np.where(infinite, np.nan, values), unreadable | infinite)


def roughly(cells: np.ndarray) -> Floats:
    """Quickly, and with NaN for text: to judge a column, and never to measure with it."""
    with suppress(ValueError, TypeError, OverflowError):
        return cells.astype(float)
    pointed = np.strings.replace(cells.astype(TEXT), ",", ".").astype(object)
    return np.asarray(pd.to_numeric(pointed, "coerce"), float)


def _from_text(cells: np.ndarray, table: Table, column: int) -> tuple[Floats, Flags]:
    decimal = _decimal_mark(cells, table, column)
    values, unreadable = np.empty(len(cells)), np.zeros(len(cells), bool)
    for start in range(0, len(cells), _BLOCK):
        block = slice(start, start + _BLOCK)
        values[block], unreadable[block] = _convert(cells[block].tolist(), decimal)
    return values, unreadable


def _convert(cells: list[str], decimal: str) -> tuple[Floats, Flags]:
    joined = "\0".join(cells)
    # float() would take 1_000, and could not check where thousands are marked.
    simple = "_" not in joined and _OTHER_MARK[decimal] not in joined
    if simple:
        pointed = joined.replace(",", ".").split("\0") if decimal == "," else cells
        with suppress(ValueError):
            filled = ["nan" if cell in _COMMONLY_MISSING else cell for cell in pointed]
            return np.array(filled, dtype=float), np.zeros(len(cells), bool)
    codes, distinct = pd.factorize(np.array(cells, dtype=object))
    values = np.array([_one_number(cell, decimal) for cell in distinct])
    unreadable = np.isnan(values)
    unreadable[unreadable] = [not is_missing(cell) for cell in distinct[unreadable]]
    return values[codes], unreadable[codes]


def _one_number(cell: str, decimal: str) -> float:
    for clean in (str, bare):
        text = clean(cell)
        for mark in (decimal, _OTHER_MARK[decimal]):
            if WRITTEN_WITH[mark].fullmatch(text):
                return float(text.replace(_OTHER_MARK[mark], "").replace(mark, "."))
    return np.nan


def _proven_marks(cells: list[str]) -> set[str]:
    """The decimal marks of those cells that can be read in only one way."""
    marks = set()
    for cell in cells:
        text = bare(cell)
        fits = [mark for mark, pattern in WRITTEN_WITH.items() if pattern.fullmatch(text)]
        if len(fits) == 1:
            marks.add(fits[0])
    return marks


def _decimal_mark(cells: np.ndarray, table: Table, column: int) -> str:
    """Decide whether 1,234 and 1.234 are above a thousand, or refuse to guess."""
    has = {mark: np.strings.find(cells, mark) >= 0 for mark in ".,"}
    if not has[","].any() and (table.delimiter == "," or not has["."].any()):
        return "."
    proven = set().union(*(_proven_marks(_spread(cells[has[mark]])) for mark in ".,"))
    if len(proven) == 1:
        return proven.pop()
    marked = np.flatnonzero(has["."] | has[","])
    doubts = ((at, _EITHER_WAY.fullmatch(bare(cells[at]))) for at in marked)
    position, doubt = next(((at, found) for at, found in doubts if found), (0, None))
    if doubt is None:
        return "."
    mark = doubt[1]
    decided = None if proven else _mark_by_context(mark, cells[~(has["."] | has[","])], table)
    if decided is None:
        raise InputError(
            f"{table.place(int(position))}: {doubt[0]!r} in column {table.names[column]!r} "
            f"could be {doubt[0].replace(mark, '')} or {doubt[0].replace(mark, '.')}0, and the "
            "other values do not settle it. Save the table as xlsx with the values stored as "
            "numbers, or as comma-separated text with decimal points and no thousands "
            "separators."
        )
    return decided


def _mark_by_context(mark: str, unmarked: np.ndarray, table: Table) -> str | None:
    """The decimal mark of a column in which every `mark` stands before exactly three digits."""
    whole = [abs(float(cell)) for cell in _spread(unmarked) if re.fullmatch(r"\s*-?\d+\s*", cell)]
    # 950 and 987 beside 1,012, but never 1012 or 1,5: that is how thousands look.
    looks_grouped = bool(whole) and 100 <= max(whole) < 1000
    proven = _proven_marks(
        [
            cell
            for other in range(min(len(table.names), 50))
            for cell in _spread(table.load(other), 200)
            if isinstance(cell, str)
        ]
    )
    customary = "," if table.delimiter == ";" else "."
    expected = next(iter(proven)) if len(proven) == 1 else customary
    if expected == mark:
        return None if looks_grouped else mark
    return expected if looks_grouped or len(proven) == 1 else None


def _spread(cells: np.ndarray, most: int = 2000) -> list:
    return cells[:: len(cells) // most + 1].tolist()
