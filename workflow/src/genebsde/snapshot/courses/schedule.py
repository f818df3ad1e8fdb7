"""A table of inputs that change: a time, and a value for each parameter that is driven."""

import hashlib
from collections.abc import Collection
from typing import Any

import numpy as np

from genebsde.arrays import Flags, Floats
from genebsde.errors import InputError
from genebsde.snapshot.courses.columns import read_groups, refuse_gaps
from genebsde.snapshot.data import Schedule, Steps
from genebsde.snapshot.formats.detect import named_table
from genebsde.snapshot.formats.layout import Wanted
from genebsde.snapshot.formats.names import plain, suggestion, tidy, without_unit
from genebsde.snapshot.formats.numerals import is_missing
from genebsde.snapshot.formats.table import Table, listing
from genebsde.snapshot.formats.units import names_a_time
from genebsde.snapshot.tables.checks import check_field_counts
from genebsde.snapshot.tables.matching import find_column
from genebsde.snapshot.tables.quantities import read_doses, read_times
from genebsde.snapshot.tables.selection import dropped_notice


def read_schedule(
    source: Any, names: Collection[str], time_unit: str = "", condition_column: str | None = None
) -> Schedule:
    """`source` is a path in any format that a table can have, a DataFrame or a mapping.

    `names` are those that can be driven, and `time_unit` is the model's.
    """
    wanted = Wanted(["time", *names, *filter(None, [condition_column])], of_text=True)
    try:
        table, checksum = named_table(source, wanted, "the schedule", each="change")
        return _schedule(table, checksum, names, time_unit, condition_column)
    except InputError as error:
        raise InputError(f"The schedule cannot be used. {error}") from None


def _schedule(
    table: Table, checksum: str, names: Collection[str], time_unit: str, condition_column: Any
) -> Schedule:
    condition = None if condition_column is None else find_column(table, condition_column)
    clocks = [c for c, name in enumerate(table.names) if names_a_time(name) and name not in names]
    time = clocks[0] if len(clocks) == 1 else find_column(table, "time")
    driven = _driven(table, names, {time, condition})
    comments = np.array([tidy(cell).startswith("#") for cell in table.load(0).tolist()])
    if condition == 0:  # A label may begin with # too.
        comments &= [not tidy(cell) for cell in table.load(time).tolist()]
    rows = ~comments
    rows[0] &= not all(map(is_missing, table.row_text(0)))  # A row of units, with none to give.
    if not rows.any():
        raise InputError(f"{table.label} gives no value. It needs one row for each change.")
    # Only between spaces can an empty value not be told from a missing field.
    check_field_counts(table, rows, rows & (table.delimiter == " "))
    times = read_times(table, time, rows, time_unit)
    refuse_gaps(table, time, rows, np.isnan(times.values), "time")
    doses = {name: read_doses(table, c, rows, "leave it unchanged") for name, c in driven.items()}
    groups: dict[str | None, Flags] = {None: np.ones(rows.sum(), bool)}
    if condition is not None:
        codes, labels = read_groups(table, condition, rows, "condition")
        groups = {label: codes == code for code, label in enumerate(labels)}
    steps = {
        label: {
            name: _steps(table, name, table.rows[rows][given], times.values[given], d.values[given])
            for name, d in doses.items()
            if (given := group & ~np.isnan(d.values)).any()
        }
        for label, group in groups.items()
    }
    if not any(steps.values()):
        raise InputError(
            f"{table.label} gives no value. Beside the time, it needs a column of numbers for each "
            f"parameter that changes, from: {listing(names)}."
        )
    numbers = [
        (label, name, s.times.tolist(), s.values.tolist())
        for label, own in steps.items()
        for name, s in own.items()
    ]
    notices = [*table.remarks([time]), *dropped_notice(table, {"a #, as a comment": comments})]
    return Schedule(
        steps=steps,
        time_unit=times.unit,
        units={name: dose.unit for name, dose in doses.items()},
        source=table.label,
        checksum=checksum or hashlib.sha256(repr(numbers).encode()).hexdigest(),
        notices=(*notices, *times.notices, *(n for dose in doses.values() for n in dose.notices)),
    )


def _driven(table: Table, names: Collection[str], others: Collection[int | None]) -> dict[str, int]:
    """Every other column must name a parameter, or a slip would leave an input constant."""
    driven: dict[str, int] = {}
    for column, written in enumerate(table.names):
        is_unnamed = not written or written.startswith("Unnamed: ")
        # Row names, or an empty margin.
        if column in others or (
            is_unnamed and (not column or not any(map(tidy, table.load(column))))
        ):
            continue
        spelt = (
            [n for n in names if how(n) == how(written)] for how in (tidy, plain, without_unit)
        )
        found = next(filter(None, spelt), [])
        if len(found) != 1:
            raise InputError(
                f"Column {written or f'#{column + 1}'!r} of {table.label} is not the name of a "
                f"parameter that can be driven: {listing(found or names)}."
                f"{suggestion(written, names)} Rename or remove it, or give --condition if it "
                "labels the conditions."
            )
        if driven.setdefault(found[0], column) != column:
            raise InputError(f"{table.label} has two columns for {found[0]}. Keep one.")
    return driven


def _steps(table: Table, name: str, rows: np.ndarray, times: Floats, values: Floats) -> Steps:
    distinct, firsts, places = np.unique(times, return_index=True, return_inverse=True)
    if (differs := values != values[firsts][places]).any():
        second = differs.argmax()
        first = firsts[places[second]]
        raise InputError(
            f"Rows {rows[first]} and {rows[second]} of {table.label} give {name} two values at "
            f"time {times[first]:g}: {values[first]:g} and {values[second]:g}. Keep the one that "
            "holds from then on."
        )
    return Steps(distinct + 0.0, values[firsts] + 0.0)
