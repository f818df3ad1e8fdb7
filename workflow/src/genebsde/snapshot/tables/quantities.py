"""A column of times or doses, whose cells may carry units."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np
import pandas as pd

from genebsde.arrays import Flags, Floats
from genebsde.errors import InputError, Notice
from genebsde.snapshot.formats import units
from genebsde.snapshot.formats.names import split_qualifier
from genebsde.snapshot.formats.table import TEXT, Table, excerpt, listing
from genebsde.snapshot.formats.units import DURATION, SECONDS
from genebsde.snapshot.tables.checks import refuse_unreadable
from genebsde.snapshot.tables.labels import factorize, is_blank, read_labels
from genebsde.snapshot.tables.numbers import Numbers, read_numbers

_STATE_THE_UNIT = "If the model states its unit of time, times are converted to it."


@dataclass(frozen=True)
class Quantities:
    numbers: Numbers
    units: np.ndarray
    """Each row's unit as it is written, or nothing."""
    heading_unit: str
    """What the column's name says, which holds for the rows that have none."""
    worded: Flags
    """The rows that hold more than a number."""

    def units_in(self, rows: Flags) -> list[str]:
        """Zero is the same in every unit."""
        found = pd.unique(self.units[rows & (np.abs(self.numbers.values) > 0)].astype(object))
        return [*dict.fromkeys(unit or self.heading_unit for unit in found)]

    def places(self, table: Table, rows: Flags) -> dict[str, str]:
        """Where each unit is first met."""
        rows = rows & (np.abs(self.numbers.values) > 0)
        own = np.where(self.units == "", self.heading_unit, self.units)
        firsts = {unit: np.argmax(rows & (own == unit)) for unit in self.units_in(rows)}
        return {unit: f"{table.row_word} {table.rows[at]}" for unit, at in firsts.items()}

    @np.errstate(over="ignore")
    def in_unit(self, unit: str, seconds: float | None = None) -> Floats:
        """NaN where a value cannot be converted. `seconds` is the length of a unit of time."""
        values, seconds = self.numbers.values, seconds or SECONDS.get(unit)
        converted = np.where(values == 0, 0, np.nan)
        for written in pd.unique(self.units.astype(object)):
            rows, own = self.units == written, written or self.heading_unit
            if own == unit:
                converted[rows] = values[rows]
            elif seconds and own in SECONDS:
                # Rounded, so that 1.1 h is the 66 min of another row.
                codes, distinct = factorize(values[rows] * SECONDS[own] / seconds)
                converted[rows] = np.array([float(f"{value:.15g}") for value in distinct])[codes]
        return np.where(np.isinf(converted), np.nan, converted)


def read_quantities(table: Table, column: int, *, of_time: bool) -> Quantities:
    cells, name = table.load(column), table.names[column]
    numbers = read_numbers(table, column)
    written, worded = np.full(len(cells), "", TEXT), numbers.unreadable.copy()
    if of_time and cells.dtype.kind not in "iuf":  # 30' are minutes, and no spreadsheet's mark.
        worded |= np.strings.endswith(cells.astype(TEXT, copy=False), "'")
    codes, distinct = factorize(cells[worded])
    parts = [(units.split_time if of_time else units.split_dose)(cell) for cell in distinct]
    worded[worded] = known = np.array([part is not None for part in parts], bool)[codes]
    if worded.any():
        pairs = np.array([part or ("", "") for part in parts], object)[codes[known]]
        bare = cells.astype(object)
        bare[worded], written[worded] = pairs.T
        alone = replace(table, load=lambda other: bare if other == column else table.load(other))
        numbers = read_numbers(alone, column)
    if cells.dtype == np.float32:  # So that a time stored as 0.1 is the 0.1 of --at.
        codes, distinct = factorize(cells)
        exact = distinct.astype(str).astype(float)[codes]
        numbers = replace(numbers, values=np.where(numbers.unreadable, np.nan, exact))
    if of_time:
        heading = next(filter(None, map(units.time_unit, units.heading_words(name)[::-1])), "")
    else:
        heading = units.dose_unit(split_qualifier(name)[1] or name.rpartition("_")[2])
        heading = heading if np.any(written == heading) else ""
    return Quantities(numbers, written, heading, worded)


@dataclass(frozen=True)
class Amounts:
    """The times or doses of some rows."""

    values: Floats
    """NaN where a cell is empty."""
    unit: str = ""
    """That of the cells, where they have one and it was not converted."""
    notices: tuple[Notice, ...] = ()


def read_times(table: Table, column: int, rows: Flags, model_unit: str) -> Amounts:
    """In the model's unit if it states one, and else as they stand."""
    advice = "Write each time as a number, or as in 30 min, 1.5 h or 01:30:00."
    found = _readable(table, column, rows, advice, of_time=True)
    about = f"column {table.names[column]!r} of {table.label}"
    seconds, values = units.seconds_in(model_unit), found.numbers.values[rows]
    if not np.any(found.units[rows] != ""):
        doubts = []
        if (marked := found.worded & rows).any():
            at = np.flatnonzero(marked)[found.numbers.values[marked].argmax()]
            doubts.append(
                f"In {about}, {excerpt(table.load(column)[at])!r} is read as time "
                f"{found.numbers.values[at]:g}. If it only numbers a sample, write its time."
            )
        if seconds and SECONDS.get(found.heading_unit, seconds) != seconds:
            doubts.append(
                f"The numbers in {about} are taken in the model's unit of time, {model_unit}. To "
                f"have them converted, write the unit in each row, as in 2 {found.heading_unit}."
            )
        return Amounts(values, notices=_notices(*doubts))
    written = found.units_in(rows)
    if seconds and "" not in written:
        return Amounts(found.in_unit(model_unit, seconds)[rows])
    if len(written) > 1:
        refuse_mixed_units(about, found.places(table, rows), "" if seconds else _STATE_THE_UNIT)
    if written in ([], [""]):  # Only 0 has a unit.
        return Amounts(values)
    unit = (found.heading_unit or "min") if written == [DURATION] else written[0]
    message = (
        f"The {'durations' if written == [DURATION] else 'times'} in {about} are read in {unit}, "
        f"so the model's rates are taken to be per {unit}. {_STATE_THE_UNIT}"
    )
    return Amounts(found.in_unit(unit)[rows], unit, _notices(message))


def read_doses(table: Table, column: int, rows: Flags, if_empty: str) -> Amounts:
    """As they stand. `if_empty` says what an empty cell does."""
    advice = f"Write a number, as in 10 or 10 nM, or nothing to {if_empty}."
    found = _readable(table, column, rows, advice, of_time=False)
    about, values = f"column {table.names[column]!r} of {table.label}", found.numbers.values[rows]
    written = found.units_in(rows) if found.worded.any() else []
    if len(written) > 1:
        refuse_mixed_units(about, found.places(table, rows))
    if not any(written):
        return Amounts(values)
    message = (
        f"The values in {about} are in {excerpt(written[0])}, and are taken as they stand. Check "
        "that the model has the same unit."
    )
    return Amounts(values, written[0], _notices(message))


def refuse_mixed_units(about: str, places: Mapping[str, str], advice: str = "") -> NoReturn:
    written = (f"{unit or 'no unit'} in {place}" for unit, place in places.items())
    raise InputError(
        f"The units differ in {about}: {listing(written)}. "
        f"Write every value in one unit. {advice}".strip()
    )


def _readable(table: Table, column: int, rows: Flags, advice: str, *, of_time: bool) -> Quantities:
    found, cells = read_quantities(table, column, of_time=of_time), table.load(column)
    # A dose of `none` or `-` may mean 0, so it must not pass for an empty one.
    unreadable, gaps = found.numbers.unreadable & rows, np.isnan(found.numbers.values) & rows
    codes, labels = read_labels(cells[gaps])
    unreadable[gaps] |= np.array([not is_blank(label) for label in labels], bool)[codes]
    if of_time and unreadable.any():
        at = int(unreadable.argmax())
        if re.fullmatch(r"\d+:\d\d", text := excerpt(cells[at]).strip()):
            advice = f"could be hours or minutes. Write {text}:00 or 00:{text:0>5}."
        else:
            advice = f"is no time since the start. {advice}"
        raise InputError(f"{table.place(at)}: {text!r} in column {table.names[column]!r} {advice}")
    refuse_unreadable(table, column, replace(found.numbers, unreadable=unreadable), rows, advice)
    return found


def _notices(*messages: str) -> tuple[Notice, ...]:
    return tuple(Notice("snapshot_notice", message) for message in messages)
