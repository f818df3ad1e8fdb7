"""The columns that make a table a time course: each row's time, conditions and replicate."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from genebsde.arrays import Flags, Floats
from genebsde.errors import InputError
from genebsde.snapshot.formats.names import tidy
from genebsde.snapshot.formats.table import Table
from genebsde.snapshot.tables.checks import refuse_unreadable
from genebsde.snapshot.tables.labels import is_blank, read_labels, refuse_spellings
from genebsde.snapshot.tables.matching import find_column
from genebsde.snapshot.tables.numbers import Numbers, read_numbers


@dataclass(frozen=True)
class CourseColumns:
    time: int | None = None
    settings: Mapping[str, int] = field(default_factory=dict)
    replicate: int | None = None

    @property
    def all(self) -> list[int]:
        return [c for c in (self.time, *self.settings.values(), self.replicate) if c is not None]


def find_course(
    table: Table, time_column: Any, set_from: Mapping[str, Any], replicate: Any
) -> CourseColumns:
    def find(name: Any) -> int:
        column = find_column(table, name)
        if column < table.annotations_from:
            raise InputError(
                f"{table.names[column]!r} in {table.label} is measured in each cell, and is not a "
                "sample's time, condition or replicate. Give those in a sample sheet, with a row "
                "for each file, and use --file-column."
            )
        return column

    return CourseColumns(
        time=None if time_column is None else find(time_column),
        settings={tidy(name): find(column) for name, column in set_from.items()},
        replicate=None if replicate is None else find(replicate),
    )


def read_course(table: Table, course: CourseColumns, rows: Flags) -> dict[str, Any]:
    """The fields of a Snapshot for these rows."""
    fields: dict[str, Any] = {}
    if course.time is not None:
        advice = "Write each time as a number alone, in the model's unit of time."
        fields["times"] = _numbers(table, course.time, rows, advice)
        _refuse_gaps(table, course.time, rows, np.isnan(fields["times"]), "time")
    if course.settings:
        advice = "Write a number alone, in the model's units, or nothing to keep the model's value."
        values = [_numbers(table, column, rows, advice) for column in course.settings.values()]
        fields |= {"settings": np.column_stack(values), "setting_names": tuple(course.settings)}
    if course.replicate is not None:
        codes, names = read_labels(table.load(course.replicate)[rows])
        blank = np.array([is_blank(name) for name in names])[codes]
        _refuse_gaps(table, course.replicate, rows, blank, "replicate")
        spellings: dict[str, list[str]] = {}
        for name in names:
            spellings.setdefault(name.casefold(), []).append(name)
        refuse_spellings(table, course.replicate, max(spellings.values(), key=len))
        fields |= {"replicates": codes, "replicate_names": tuple(names)}
    return fields


def _numbers(table: Table, column: int, rows: Flags, advice: str) -> Floats:
    parsed, cells = read_numbers(table, column), table.load(column)
    # A dose of `none` or `-` may mean 0, so it must not pass for an empty one.
    unreadable, gaps = parsed.unreadable.copy(), np.isnan(parsed.values) & rows
    codes, labels = read_labels(cells[gaps])
    unreadable[gaps] |= np.array([not is_blank(label) for label in labels], bool)[codes]
    refuse_unreadable(table, column, Numbers(parsed.values, unreadable), rows, advice)
    if cells.dtype == np.float32:  # So that a time stored as 0.1 is the 0.1 of --at.
        places, distinct = pd.factorize(cells[rows], use_na_sentinel=False)
        return np.asarray(distinct.astype(str).astype(float)[places])
    return parsed.values[rows]


def _refuse_gaps(table: Table, column: int, rows: Flags, blank: Flags, what: str) -> None:
    if blank.any():
        flagged = rows.copy()
        flagged[rows] = blank
        raise InputError(
            f"Column {table.names[column]!r} of {table.label} has no {what} in "
            f"{table.places(flagged)}. Fill it in for every row (merged cells fill only their "
            "first), or remove those rows."
        )
