"""The columns that make a table a time course: each row's time, conditions and replicate."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from genebsde.arrays import Flags, Floats, Integers
from genebsde.errors import InputError, Notice
from genebsde.snapshot.formats.table import Table, excerpt
from genebsde.snapshot.formats.units import converted
from genebsde.snapshot.tables.checks import refuse_unreadable
from genebsde.snapshot.tables.labels import is_blank, read_labels, refuse_spellings
from genebsde.snapshot.tables.matching import find_column
from genebsde.snapshot.tables.numbers import read_numbers
from genebsde.snapshot.tables.pooling import time_columns
from genebsde.snapshot.tables.quantities import read_doses, read_times


@dataclass(frozen=True)
class CourseColumns:
    """By name as they were asked for, or by position once they are found."""

    time: Any = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    replicate: Any = None
    condition: Any = None
    cell: Any = None
    per_cell: Mapping[str, Any] = field(default_factory=dict)

    @property
    def all(self) -> list[Any]:
        given = (self.time, *self.settings.values(), self.replicate, self.condition, self.cell)
        return [column for column in (*given, *self.per_cell.values()) if column is not None]

    @property
    def quantities(self) -> dict[Any, bool]:
        """The columns of doses and times, and whether each is the latter."""
        return dict.fromkeys(self.settings.values(), False) | {self.time: True}

    def each(self, change: Callable[[Any], Any]) -> "CourseColumns":
        """With every column changed. Those that become None are left out."""

        def changed(given: Any) -> Any:
            if isinstance(given, Mapping):
                return {name: c for name in given if (c := change(given[name])) is not None}
            return None if given is None else change(given)

        return CourseColumns(**{role: changed(given) for role, given in vars(self).items()})


def find_course(table: Table, asked: CourseColumns) -> CourseColumns:
    course = asked.each(lambda name: find_column(table, name))
    for column in replace(course, per_cell={}).all:
        if column < table.annotations_from:
            raise InputError(
                f"{table.names[column]!r} in {table.label} is measured in each cell, and is not a "
                "sample's time, condition or label. Give those in a sample sheet, with a row "
                "for each file, and use --file-column."
            )
    return course


def read_course(
    table: Table, course: CourseColumns, rows: Flags, time_unit: str
) -> tuple[dict[str, Any], list[Notice]]:
    """The fields of a Snapshot for these rows. `time_unit` is the model's."""
    fields: dict[str, Any] = {}
    notices: list[Notice] = []
    if course.time is not None:
        times = read_times(table, course.time, rows, time_unit)
        refuse_gaps(table, course.time, rows, np.isnan(times.values), "time")
        fields |= {"times": times.values, "time_unit": times.unit}
        notices += times.notices
    elif stated := _stated_time(table, rows):
        fields["stated_time"] = stated
    if course.settings:
        doses = [read_doses(table, column, rows) for column in course.settings.values()]
        for column, dose in zip(course.settings.values(), doses, strict=True):
            refuse_gaps(table, column, rows, np.isnan(dose.values), "value (write 0 for no dose)")
        fields["settings"] = np.column_stack([dose.values for dose in doses])
        fields["setting_names"] = tuple(course.settings)
        fields["setting_units"] = tuple(dose.unit for dose in doses)
        notices += dict.fromkeys(notice for dose in doses for notice in dose.notices)
    if course.replicate is not None:
        groups = read_groups(table, course.replicate, rows, "replicate")
        fields["replicates"], fields["replicate_names"] = groups
    if course.condition is not None:
        groups = read_groups(table, course.condition, rows, "condition")
        fields["conditions"], fields["condition_names"] = groups
        fields["condition_column"] = table.names[course.condition] or "condition"
    if course.cell is not None:
        codes, names = read_labels(table.load(course.cell)[rows])  # Cells aB and Ab are two.
        refuse_gaps(table, course.cell, rows, np.array([*map(is_blank, names)])[codes], "label")
        fields |= {"tracks": codes, "track_names": tuple(names)}
    if course.per_cell:
        numbers = [_numbers(table, column, rows) for column in course.per_cell.values()]
        fields |= {"per_cell": np.column_stack(numbers), "per_cell_names": tuple(course.per_cell)}
    return fields, notices


def _stated_time(table: Table, rows: Flags) -> str:
    for column in time_columns(table):
        cells = table.load(column)[rows]
        with suppress(InputError):
            if np.all(cells == cells[0]) and (times := read_times(table, column, rows, "")).unit:
                return f"{times.values[0]:.14g} {times.unit}"
    return ""


def in_run_unit(values: Floats, unit: str, target: str, subject: str) -> tuple[Floats, str]:
    """The values and their unit. Where either unit is not stated, they stand as they are."""
    if not unit or not target:
        return values, unit or target
    result = converted(values, unit, target)
    if np.any(np.isnan(result) & ~np.isnan(values)):
        raise InputError(
            f"{subject} are in {excerpt(unit)}, and cannot be converted to {excerpt(target)}, the "
            "unit of the model or the calibration. Give them in that unit."
        )
    return result, target


def _numbers(table: Table, column: int, rows: Flags) -> Floats:
    numbers = read_numbers(table, column)
    refuse_unreadable(table, column, numbers, rows, "Write a number alone.")
    refuse_gaps(table, column, rows, np.isnan(numbers.values[rows]), "number")
    return numbers.values[rows]


def read_groups(
    table: Table, column: int, rows: Flags, what: str
) -> tuple[Integers, tuple[str, ...]]:
    """Each row's place among the labels, and those in order of appearance."""
    codes, names = read_labels(table.load(column)[rows])
    refuse_gaps(table, column, rows, np.array([is_blank(name) for name in names])[codes], what)
    spellings: dict[str, list[str]] = {}
    for name in names:
        spellings.setdefault(name.casefold().rstrip("."), []).append(name)
    refuse_spellings(table, column, max(spellings.values(), key=len))
    return codes, tuple(names)


def refuse_gaps(table: Table, column: int, rows: Flags, blank: Flags, what: str) -> None:
    if blank.any():
        flagged = rows.copy()
        flagged[rows] = blank
        raise InputError(
            f"Column {table.names[column]!r} of {table.label} has no {what} in "
            f"{table.places(flagged)}. Fill it in for every row (merged cells fill only their "
            "first), or remove those rows."
        )
