"""A table of inputs that change: a time, and a value for each parameter that is driven."""

import hashlib
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from genebsde.arrays import Flags, Floats
from genebsde.errors import InputError, Notice
from genebsde.snapshot.courses.columns import in_run_unit, read_groups, refuse_gaps
from genebsde.snapshot.data import Schedule, Steps
from genebsde.snapshot.formats.detect import named_table
from genebsde.snapshot.formats.layout import Wanted
from genebsde.snapshot.formats.names import is_misspelling, plain, suggestion, tidy, without_unit
from genebsde.snapshot.formats.numerals import is_missing, is_number
from genebsde.snapshot.formats.table import Table, listing, typed
from genebsde.snapshot.formats.units import is_time_unit, measure, names_a_time, split_dose
from genebsde.snapshot.tables.checks import check_field_counts, refuse_hidden
from genebsde.snapshot.tables.matching import find_column
from genebsde.snapshot.tables.quantities import read_doses, read_times
from genebsde.snapshot.tables.selection import dropped_notice


def read_schedule(
    source: Any,
    names: Collection[str],
    time_unit: str = "",
    condition_column: str | None = None,
    dose_units: Mapping[str, str] | None = None,
) -> Schedule:
    """`source` is a path in any format that a table can have, a DataFrame or a mapping.

    `names` are those that can be driven, and the units are those to convert to.
    """
    wanted = Wanted(["time", *names, *filter(None, [condition_column])], of_text=True)
    try:
        table, checksum = named_table(source, wanted, "the schedule", each="change")
        return _schedule(table, checksum, names, time_unit, condition_column, dose_units or {})
    except InputError as error:
        raise InputError(f"The schedule cannot be used. {error}") from None


def _schedule(
    table: Table,
    checksum: str,
    names: Collection[str],
    time_unit: str,
    condition_column: Any,
    dose_units: Mapping[str, str],
) -> Schedule:
    condition = None if condition_column is None else find_column(table, condition_column)
    clocks = [c for c, name in enumerate(table.names) if names_a_time(name) and name not in names]
    time = clocks[0] if len(clocks) == 1 else find_column(table, "time")
    comments = np.array([tidy(cell).startswith("#") for cell in table.load(0).tolist()])
    if condition == 0:  # A label may begin with # too.
        comments &= [not tidy(cell) for cell in table.load(time).tolist()]
    rows = ~comments
    if not rows.any():
        raise InputError(f"{table.label} gives no value. It needs one row for each change.")
    driven, notices = _driven(table, rows, names, {time, condition})
    refuse_hidden(table, rows)
    # Only between spaces can an empty value not be told from a missing field.
    check_field_counts(table, rows, rows & (table.delimiter == " "))
    times = read_times(table, time, rows, time_unit)
    refuse_gaps(table, time, rows, np.isnan(times.values), "time")
    doses, units = {}, {}
    for name, column in driven.items():
        dose, about = read_doses(table, column, rows), f"The values of {name} in {table.label}"
        is_time = is_time_unit(dose.unit) and is_time_unit(time_unit)
        target = time_unit if is_time else dose_units.get(name, "")
        doses[name], units[name] = in_run_unit(dose.values, dose.unit, target, about)
        notices += dose.notices if not target else ()
    if (idle := np.isnan([*doses.values()]).all(axis=0)).any():
        raise InputError(
            f"{table.place(np.flatnonzero(rows)[idle.argmax()])} gives no value. Beside its time, "
            f"each row needs a number, with 0 for none, for one of: {listing(driven or names)}."
        )
    groups: dict[str | None, Flags] = {None: np.ones(rows.sum(), bool)}
    if condition is not None:
        codes, labels = read_groups(table, condition, rows, "condition")
        groups = {label: codes == code for code, label in enumerate(labels)}
    steps = {
        label: {
            name: _steps(table, name, table.rows[rows][given], times.values[given], dose[given])
            for name, dose in doses.items()
            if (given := group & ~np.isnan(dose)).any()
        }
        for label, group in groups.items()
    }
    numbers = [
        (label, name, s.times.tolist(), s.values.tolist())
        for label, own in steps.items()
        for name, s in own.items()
    ]
    notices += [*table.remarks([time]), *dropped_notice(table, {"a #, as a comment": comments})]
    return Schedule(
        steps=steps,
        time_unit=times.unit,
        units=units,
        source=table.label,
        checksum=checksum or hashlib.sha256(repr(numbers).encode()).hexdigest(),
        notices=(*notices, *times.notices),
    )


def _driven(
    table: Table, rows: Flags, names: Collection[str], others: Collection[int | None]
) -> tuple[dict[str, int], list[Notice]]:
    """Every other column of numbers must name a parameter, or a slip would leave one constant."""
    driven: dict[str, int] = {}
    notices = []
    for column, written in enumerate(table.names):
        if column in others or (not column and (not written or written.startswith("Unnamed: "))):
            continue
        spelt = (
            [n for n in names if how(n) == how(written)] for how in (tidy, plain, without_unit)
        )
        found = next(filter(None, spelt), [])
        cells = [tidy(cell) for cell in table.load(column)[rows].tolist() if not is_missing(cell)]
        is_text = 2 * sum(map(_is_dose, cells)) < max(len(cells), 1)
        if not found and is_text and not any(is_misspelling(written, name) for name in names):
            if 1 < len({*cells}) <= len(cells) / 2 == rows.sum() / 2:
                message = (
                    f"Column {written!r} of {table.label} is passed over as remarks. If it labels "
                    f"the conditions, give {typed('--condition', written)}."
                )
                notices.append(Notice("snapshot_notice", message))
            continue
        if len(found) != 1:
            raise InputError(
                f"Column {written or f'#{column + 1}'!r} of {table.label} is not the name of a "
                f"parameter that can be driven: {listing(found or names)}."
                f"{suggestion(written, names)} Rename or remove it, or give --condition if it "
                "labels the conditions."
            )
        if driven.setdefault(found[0], column) != column:
            raise InputError(f"{table.label} has two columns for {found[0]}. Keep one.")
    return driven, notices


def _is_dose(cell: str) -> bool:
    unit = (split_dose(cell) or ("", ""))[1]
    return is_number(cell) or unit == "%" or bool(measure(unit))


def _steps(table: Table, name: str, rows: np.ndarray, times: Floats, values: Floats) -> Steps:
    if (back := np.diff(times) < 0).any():
        at = back.argmax() + 1
        raise InputError(
            f"Time runs back in row {rows[at]} of {table.label}, from {times[at - 1]:g} to "
            f"{times[at]:g}. Sort the rows by time if they are one protocol. If they are several, "
            "label them in a column, and name it with --condition."
        )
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
