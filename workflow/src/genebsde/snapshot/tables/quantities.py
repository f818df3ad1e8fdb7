"""A column of times or doses, and the unit of each value, wherever the table states it.

A value's own unit comes first, whether typed or shown by its number format. Then come a column of
units, and last a row of units or the heading.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import NoReturn

import numpy as np

from genebsde.arrays import Flags, Floats
from genebsde.errors import InputError, Notice
from genebsde.snapshot.formats import units
from genebsde.snapshot.formats.names import split_qualifier
from genebsde.snapshot.formats.numerals import is_number
from genebsde.snapshot.formats.table import TEXT, Table, excerpt, listing
from genebsde.snapshot.formats.units import DATED, DURATION, PERHAPS_DAYS
from genebsde.snapshot.tables.checks import refuse_unreadable
from genebsde.snapshot.tables.labels import factorize, is_blank, read_labels
from genebsde.snapshot.tables.numbers import Numbers, read_numbers

STATE_THE_UNIT = "If the model states its unit of time, times are converted to it."
_UNIT_WORD = re.compile(r"(?<!sub)unit[sé]?(?![a-z])|uom|einheit", re.IGNORECASE)
_DAY = units.SECONDS["d"]


@dataclass(frozen=True)
class Quantities:
    numbers: Numbers
    units: np.ndarray
    """Each row's, or nothing."""
    heading_unit: str
    """What the heading or a row of units says of the whole column."""
    worded: Flags
    """The rows that hold more than a number."""

    def units_in(self, rows: Flags) -> dict[str, int]:
        """Each with the first row that has it. Zero is the same in every unit."""
        positions = np.flatnonzero(rows & (np.abs(self.numbers.values) > 0))
        codes, distinct = factorize(self.units[positions])
        return {unit: positions[np.argmax(codes == code)] for code, unit in enumerate(distinct)}

    def in_unit(self, target: str) -> Floats:
        """NaN where a value cannot be converted."""
        values, (codes, distinct) = self.numbers.values.copy(), factorize(self.units)
        for code, unit in enumerate(distinct):
            values[codes == code] = units.converted(values[codes == code], unit, target)
        return values


def read_quantities(table: Table, column: int, *, of_time: bool) -> Quantities:
    cells, spelt = table.load(column), partial(units.stated_unit, of_time=of_time)
    heading = units.unit_in_heading(table.names[column], of_time=of_time)
    stated = spelt(table.units.get(column, "")) or heading
    if units.measure(heading) and units.measure(heading) != units.measure(stated):
        refuse_mixed_units(_about(table, column), {heading: "its heading", stated: "the row below"})
    own = np.full(len(cells), stated, object)
    if (beside := column_of_units(table, column, of_time=of_time)) is not None:
        codes, labels = read_labels(table.load(beside))
        listed = [stated if is_blank(text) else spelt(text) or text for text in labels]
        own = np.array(listed, object)[codes]
    numbers, written, worded = _as_written(table, column, of_time=of_time)
    values, dated, unsure = numbers.values, written == DATED, written == PERHAPS_DAYS
    if dated.any():
        # Only a workbook's durations have a date beside bare clocks: from 24 hours on.
        is_duration = np.any(written == DURATION)
        values[dated], written[dated] = values[dated] + _DAY * is_duration, DURATION
        numbers.unreadable[dated & (values >= _DAY) & (not is_duration)] = True
    if unsure.any():
        written[unsure] = _days_or_not(table, column, values[unsure], {*own[unsure]})
    return Quantities(numbers, np.where(written == "", own, written), stated, worded)


def _as_written(table: Table, column: int, *, of_time: bool) -> tuple[Numbers, np.ndarray, Flags]:
    """The numbers, the unit that each cell gives its own, and which cells hold more than digits."""
    cells, numbers = table.load(column), read_numbers(table, column)
    written, worded = np.full(len(cells), "", object), numbers.unreadable.copy()
    if cells.dtype == object:
        codes, shown = factorize(np.array([_shown(cell) for cell in cells], object))
        spelt = partial(units.stated_unit, of_time=of_time)
        listed = [unit * of_time if unit == PERHAPS_DAYS else spelt(unit) for unit in shown]
        written = np.array(listed, object)[codes]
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
    return numbers, written, worded


def _shown(cell: object) -> str:
    return cell.unit if isinstance(cell, units.WithUnit) else ""


def _days_or_not(table: Table, column: int, values: Floats, stated: set[str]) -> str:
    """Nobody would choose a format that hides their fractions, so those are durations."""
    if np.any(values % 1) and stated <= {"", "d"}:
        return "d"
    if not np.any(values % 1) and ("" not in stated or not values.any()):
        return ""
    raise InputError(
        f"The times in {_about(table, column)} have the format in which pandas writes durations as "
        "days, and could also be plain numbers. If they are days, head the column 'time (d)'. If "
        "not, give it the format General."
    )


def column_of_units(table: Table, column: int, *, of_time: bool) -> int | None:
    """One named after `column`; or one of such units that follows it, or that no other claims."""

    def stem(other: int) -> set[str]:
        name = split_qualifier(re.sub(r"\.\d+$", "", table.names[other]))[0]
        return {*units.heading_words(_UNIT_WORD.sub(" ", name))} - {"of", "value"}

    def holds_units(other: int, share: Callable[[Iterable[object]], bool]) -> bool:
        texts = [text for text in read_labels(table.load(other))[1] if not is_blank(text)]
        spelt = (text if text == "m" else units.dose_unit(text) for text in texts)  # M is molar.
        known = (units.measure(u) and units.is_time_unit(u) == of_time for u in spelt)
        return bool(texts) and share(known) and not any(text[0].isdigit() for text in texts)

    columns = range(table.genes, len(table.names))
    found = [c for c in columns if c != column and _UNIT_WORD.search(table.names[c])]
    if named := [c for c in found if stem(c) and stem(c) == stem(column)]:
        return named[0]
    owners = [stem(c) for c in columns if c not in found] if found else []
    free = [c for c in found if not (stem(c) and stem(c) in owners) and holds_units(c, any)]
    after = column + 1
    if after in free or (after in columns and not table.names[after] and holds_units(after, all)):
        return after
    is_stated = column in table.units or units.unit_in_heading(table.names[column], of_time=of_time)
    if len(free) != 1 or is_stated:
        return None
    before = read_labels(table.load(max(free[0] - 1, 0)))[1]
    # A column of a few numbers, such as an exposure, is a setting that could have a unit too.
    if not stem(free[0]) and len(before) <= len(table.rows) / 10 and any(map(is_number, before)):
        rivals = [table.names[c] for c in (column, free[0] - 1)]
        raise InputError(
            f"The units in {_about(table, free[0])} could be those of {rivals[0]!r} or of "
            f"{rivals[1]!r}. Head it '{rivals[0]} unit' or '{rivals[1]} unit'."
        )
    return free[0]


@dataclass(frozen=True)
class Amounts:
    """The times or doses of some rows."""

    values: Floats
    """NaN where a cell is empty."""
    unit: str
    """Nothing if the table states none."""
    notices: tuple[Notice, ...]


def read_times(table: Table, column: int, rows: Flags, model_unit: str) -> Amounts:
    """In the model's unit if it states one, and else in the column's."""
    advice = "Write each time as a number, or as in 30 min, 1.5 h or 01:30:00."
    found, doubts = _readable(table, column, rows, advice, of_time=True), []
    about, written = _about(table, column), [*found.units_in(rows)]
    if odd := [unit for unit in written if unit and not units.is_time_unit(unit)]:
        raise InputError(f"The unit {excerpt(odd[0])!r} of {about} is no unit of time. {advice}")
    target = model_unit if units.is_time_unit(model_unit) else found.heading_unit
    if written == [DURATION] and not target:
        target = "min"
        doubts.append(f"The durations in {about} are read in min. {STATE_THE_UNIT}")
    if (marked := found.worded & rows & (found.units == "")).any():
        at = np.flatnonzero(marked)[found.numbers.values[marked].argmax()]
        doubts.append(
            f"In {about}, {excerpt(table.load(column)[at])!r} is read as time "
            f"{found.numbers.values[at]:g}. If it only numbers a sample, write its time."
        )
    unknown = table.units.get(column) or split_qualifier(table.names[column])[1]
    if written == [""] and target and unknown:
        doubts.append(
            f"The numbers in {about} are taken in {target}, since {excerpt(unknown)!r} is no known "
            "unit of time. If they are not, convert them."
        )
    values, unit = _in_one_unit(table, column, found, rows, target, STATE_THE_UNIT * (not target))
    return Amounts(values, unit, tuple(Notice("snapshot_notice", doubt) for doubt in doubts))


def read_doses(table: Table, column: int, rows: Flags) -> Amounts:
    """In the heading's unit, or else in the one that all rows have."""
    advice = "Write a number, as in 10 or 10 nM, and 0 for none."
    found = _readable(table, column, rows, advice, of_time=False)
    advice = f"Doses are converted to a unit in the heading, as in '{table.names[column]} (nM)'."
    values, unit = _in_one_unit(
        table, column, found, rows, found.heading_unit, advice * (not found.heading_unit)
    )
    message = (
        f"The values in {_about(table, column)} are in {excerpt(unit)}. Check that the model has "
        "the same unit."
    )
    is_unexpected = unit and unit != found.heading_unit
    return Amounts(values, unit, (Notice("snapshot_notice", message),) if is_unexpected else ())


def _in_one_unit(
    table: Table, column: int, found: Quantities, rows: Flags, target: str, advice: str
) -> tuple[Floats, str]:
    values, written = found.numbers.values[rows], found.units_in(rows)
    if target and written:
        converted = found.in_unit(target)[rows]
        if np.array_equal(np.isnan(converted), np.isnan(values)):
            return converted, target
    if len(written) > 1:
        places = {unit: f"{table.row_word} {table.rows[at]}" for unit, at in written.items()}
        refuse_mixed_units(_about(table, column), places, advice)
    return values, "".join(written)


def refuse_mixed_units(about: str, places: Mapping[str, str], advice: str = "") -> NoReturn:
    written = (f"{unit or 'no unit'} in {place}" for unit, place in places.items())
    raise InputError(
        f"The units differ in {about}: {listing(written)}. "
        f"Write every value in one unit. {advice}".strip()
    )


def _about(table: Table, column: int) -> str:
    return f"column {table.names[column]!r} of {table.label}"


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
