"""The column of `--group`: labels that are known at the snapshot, or the two sides of a gate."""

from argparse import ArgumentTypeError
from dataclasses import dataclass
from typing import Any

import numpy as np

from genebsde.arrays import Flags
from genebsde.errors import InputError
from genebsde.options.text import gates
from genebsde.snapshot.data import SIDES
from genebsde.snapshot.formats.names import tidy
from genebsde.snapshot.formats.table import Table, excerpt
from genebsde.snapshot.tables.comparing import Column
from genebsde.snapshot.tables.labels import is_blank, read_labels, refuse_spellings
from genebsde.snapshot.tables.matching import find_column, has_column

MOST_GROUPS = 200
_SIGNS = frozenset("<>=≤≥≠")


@dataclass(frozen=True)
class Grouping:
    column: int
    tests: list[tuple[str, Any]]
    """Each a sign and its value. There are none for a column of labels."""


def group_columns(asked: str | None) -> list[str]:
    """The headings that could be meant, before any table is open."""
    if asked is None:
        return []
    try:
        return [asked, gates(asked)[0][0]] if _SIGNS & {*asked} else [asked]
    except ArgumentTypeError:
        return [asked]


def has_grouping(table: Table, asked: str | None) -> bool:
    if asked is None:
        return False
    return _is_heading(table, asked) or has_column(table, group_columns(asked)[-1])


def find_grouping(table: Table, asked: str | None) -> Grouping | None:
    """A heading such as CD4>500 is a column of labels."""
    if asked is None:
        return None
    if _is_heading(table, asked) or not _SIGNS & {*asked}:
        return Grouping(find_column(table, asked), [])
    try:
        tests = gates(asked)
    except ArgumentTypeError as error:
        raise InputError(
            f"--group {excerpt(asked)!r} is no column of {table.label}, and no gate such as "
            f"'GFP>500': {error}"
        ) from None
    return Grouping(find_column(table, tests[0][0]), [(sign, value) for _, sign, value in tests])


def read_grouping(table: Table, grouping: Grouping | None, rows: Flags) -> dict[str, Any]:
    """The fields of a Snapshot for these rows. A row without a value is in no group."""
    if grouping is None:
        return {}
    if grouping.tests:
        return {"groups": _sides(table, grouping, rows), "group_names": (*SIDES, "")}
    codes, labels = read_labels(table.load(grouping.column)[rows])
    if len(labels) > MOST_GROUPS:
        name = table.names[grouping.column]
        raise InputError(
            f"Column {name!r} of {table.label} has {len(labels):,} labels, and --group takes at "
            f"most {MOST_GROUPS}. Join some, or for numbers give a gate such as '{name}>500'."
        )
    spellings: dict[str, list[str]] = {}
    for label in labels:
        spellings.setdefault(label.casefold().rstrip("."), []).extend(
            [] if is_blank(label) else [label]
        )
    refuse_spellings(table, grouping.column, max(spellings.values(), key=len))
    return {"groups": codes, "group_names": tuple("" if is_blank(x) else x for x in labels)}


def _is_heading(table: Table, asked: str) -> bool:
    return any(tidy(asked) in table.names_of(column) for column in range(len(table.names)))


def _sides(table: Table, grouping: Grouping, rows: Flags) -> np.ndarray:
    column, passes = Column(table, grouping.column, None), rows.copy()
    try:
        for sign, value in grouping.tests:
            passes &= column.equals(value) if sign == "=" else column.meets(sign, value, rows)
    except InputError as error:
        raise InputError(str(error).replace("--where", "--group")) from None
    return np.select([passes, column.blank], [0, 2], 1)[rows]
