"""A column as the names of groups."""

import math
import re

import numpy as np
import pandas as pd

from genebsde.arrays import Integers
from genebsde.errors import InputError
from genebsde.snapshot.formats.names import tidy
from genebsde.snapshot.formats.numerals import is_number
from genebsde.snapshot.formats.table import TEXT, Table, listing

_NO_LABEL = ("", "na", "n/a", "#n/a", "nan", "<na>")
"""Fewer than for numbers: `none` and `-` are ordinary names for a control."""
_FULL_WIDTH = {0xFEE0 + code: code for code in range(ord("!"), ord("~") + 1)}
_WHOLE = re.compile(r"^(-?\d+)[.,](?!000$)0*$")


def label(value: object) -> str:
    """1.0 is the group 1, midnight is no part of a date, and ="1E2" is a spreadsheet's text."""
    text = tidy(value).translate(_FULL_WIDTH).removesuffix(" 00:00:00")
    return _WHOLE.sub(r"\1", text[2:-1] if text.startswith('="') and text.endswith('"') else text)


def is_blank(text: str) -> bool:
    return text.lower() in _NO_LABEL


def to_float(value: object) -> float:
    """NaN unless it is a number, with a decimal point or comma."""
    try:
        return float(label(value).replace(",", ".")) if is_number(value) else math.nan
    except ValueError:
        return math.nan


def factorize(cells: np.ndarray) -> tuple[Integers, np.ndarray]:
    """For each cell, its place among the distinct values; and those, in order of appearance."""
    plain = cells.dtype.kind in "iuf" and cells.dtype.isnative and cells.dtype != np.float16
    try:
        return pd.factorize(cells if plain else cells.astype(object), use_na_sentinel=False)
    except TypeError:  # A DataFrame can hold lists.
        return factorize(np.array([str(cell) for cell in cells], TEXT))


def read_labels(cells: np.ndarray) -> tuple[Integers, list[str]]:
    """As `factorize`, with the values as text, and one label however it is padded."""
    codes, distinct = factorize(cells)
    merged, labels = pd.factorize(np.array([label(value) for value in distinct], object))
    return merged[codes], labels.tolist()


def refuse_spellings(table: Table, column: int, spellings: list[str]) -> None:
    if len(spellings) > 1:
        raise InputError(
            f"Column {table.names[column]!r} of {table.label} has values that differ only in case "
            f"or by a full stop: {listing(spellings)}. Spell them alike, or rename one."
        )
