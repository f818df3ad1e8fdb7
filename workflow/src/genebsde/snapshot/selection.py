"""Picks one time or condition from a long table, and notices when none was picked."""

import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from genebsde.arrays import Flags
from genebsde.errors import InputError, Notice
from genebsde.snapshot.matching import holds_numbers
from genebsde.snapshot.names import plain, split_qualifier, tidy
from genebsde.snapshot.numerals import is_missing, is_number, read_numbers
from genebsde.snapshot.table import TEXT, Table, listing

_TIME_UNIT = r"(s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|d|days?)"
_TIME = re.compile(
    rf"(t|(elapsed|sampl(e|ing))?time(points?)?|zeit(punkt)?|temps|tiempo)(in)?{_TIME_UNIT}?_*"
    rf"|(time|{_TIME_UNIT})(after|post|since)\w+|minutes?|hours?|days?|frame|tp|[hd]p[ift]"
)
_NO_LABEL = ("", "na", "n/a", "#n/a", "nan")
"""Fewer than for numbers: `none` and `-` are ordinary names for a control."""
_MOST_GROUPS = 12
"""A column such as `doubling time` with more values than this describes cells, and not groups."""
_CONDITION = re.compile(r"condition|treatment|genotype|strain|dose|drug|inducer|celltype")
_GROUP = re.compile(r"(sample|group)(name|id)?|population|cellline")
"""These may instead name each cell."""


def _labels(table: Table, column: int) -> tuple[np.ndarray, list[str]]:
    """For each row, its position among the column's distinct values; and those values."""
    cells = table.load(column)
    codes, distinct = pd.factorize(
        cells.astype(object) if cells.dtype == TEXT else cells, False, False
    )
    return codes, [tidy(value).removesuffix(" 00:00:00") for value in distinct]


def select_rows(table: Table, where: Mapping[int, Any], among: Flags) -> tuple[Flags, Flags]:
    """The rows that meet every condition, and those left out for having no value to test."""
    selected, possible = among.copy(), among.copy()
    for column, value in where.items():
        codes, labels = _labels(table, column)
        blank = np.array([label.lower() in _NO_LABEL for label in labels])[codes]
        equal = _equal(table, column, value, codes, labels)
        name = table.names[column]
        if not (selected & equal).any():
            present = dict.fromkeys(labels[code] for code in pd.unique(codes[selected & ~blank]))
            raise InputError(
                f"No row of {table.label} has {name} = {value}"
                f"{' and meets the other conditions' if len(where) > 1 else ''}. "
                f"Give --where one of: {listing(present)}."
            )
        empty = np.array([not label for label in labels])[codes] & ~equal
        if (empty & among).sum() > among.sum() / 2 and (
            equal[:-1] & empty[1:]
        ).sum() == equal.sum():
            raise InputError(
                f"Column {name!r} of {table.label} is mostly empty, as with merged cells. "
                "Fill in its value in every row."
            )
        selected &= equal
        possible &= equal | blank
    return selected, possible & ~selected


def _equal(table: Table, column: int, value: Any, codes: np.ndarray, labels: list[str]) -> Flags:
    text = tidy(value)
    equal = np.array([label == text for label in labels])[codes]
    if is_number(value) and holds_numbers(table, column):
        try:
            number = float(text.replace(",", "."))
        except ValueError:
            return equal
        single = table.load(column).dtype == np.float32
        values = read_numbers(table, column).values
        return equal | np.isclose(values, number, rtol=2e-7 if single else 1e-14, atol=0)
    folded = np.array([label.casefold() == text.casefold() for label in labels])[codes]
    if (folded & ~equal).any() and equal.any():
        spellings = listing({labels[code]: None for code in pd.unique(codes[folded])})
        raise InputError(
            f"Column {table.names[column]!r} of {table.label} has values that differ only in "
            f"case: {spellings}. Spell them alike if they are one group, or rename one if not."
        )
    return folded


def _annotations(table: Table) -> dict[int, str]:
    """The plain names of the columns that could say which group a cell belongs to."""
    named = list(enumerate(table.names))[table.annotations_from :]
    return {column: plain(split_qualifier(name)[0]) for column, name in named}


def time_columns(table: Table) -> list[int]:
    """Those that are surely not species. `T` is a gene's name as well."""
    keys = _annotations(table)
    return [c for c, key in keys.items() if _TIME.fullmatch(key) and table.names[c] != "T"]


def check_single_population(table: Table, selected: Flags, used: Collection[int]) -> list[Notice]:
    """Refuse to pool several times, and point out pooled conditions."""
    # A cytometer's Time is when each cell passed the laser.
    cytometer = any(re.match(r"[fs]sc(?![a-z])", name, re.IGNORECASE) for name in table.names)
    notices = []
    for column, key in _annotations(table).items():
        name, is_time = table.names[column], bool(_TIME.fullmatch(key))
        is_group = bool(_GROUP.fullmatch(key))
        if column in used or not (
            is_time or is_group or _CONDITION.fullmatch(key) or "time" in key
        ):
            continue
        values = _distinct(table, column, selected)
        is_measured = "time" in key and (not is_time or (cytometer and key == "time"))
        if len(values) < 2 or (is_measured and len(values) > _MOST_GROUPS):
            continue
        if is_group and len(values) > selected.sum() / 2:
            continue
        found = f"{table.label} has {len(values):,} values of {name!r}: {listing(values, most=8)}."
        option = f'--where "{name}={values[-1]}"' if " " in name else f"--where {name}={values[-1]}"
        if is_time and len(values) <= selected.sum() / 2:
            raise InputError(
                f"{found} A snapshot is one time: choose it, as in {option}. "
                "If the rows do belong together, rename that column."
            )
        message = f"{found} They are pooled as one population. To take one, use {option}."
        notices.append(Notice("snapshot_notice", message))
    return notices


def _distinct(table: Table, column: int, selected: Flags) -> list[str]:
    codes, labels = _labels(table, column)
    present = [labels[code] for code in pd.unique(codes[selected])]
    unified = (re.sub(r"^(-?\d+)[.,]0*$", r"\1", label) for label in present)
    return [label for label in dict.fromkeys(unified) if not is_missing(label)]
