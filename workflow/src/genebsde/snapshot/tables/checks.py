"""Faults in the rows of a table that would otherwise be read as measurements."""

import re
from collections.abc import Collection, Mapping

import numpy as np

from genebsde.arrays import Flags, Floats
from genebsde.errors import InputError, Notice
from genebsde.snapshot.formats.table import Table, excerpt
from genebsde.snapshot.tables.matching import holds_numbers
from genebsde.snapshot.tables.numbers import Numbers

_COPY = re.compile(r"(.+)\.1")
_PLACEHOLDERS = (-999, -9999, -99999)
_FAR = 20
"""A value is far if it lies this many times further from the median than the rest do."""


def check_field_counts(table: Table, data: Flags, complete: Flags) -> None:
    """A row with more or fewer fields than the header may have values in the wrong column."""
    if table.fields is None:
        return
    width = len(table.names)
    short = data & (table.fields < width)
    if short[-1] and table.ends_abruptly and not short[:-1].any():
        raise InputError(
            f"{table.place(-1)}: the file ends in the middle of this row, so it seems cut short. "
            "Copy it again, or remove the row."
        )
    # Programs leave out empty fields at the end of a row, which is harmless after a note.
    harmless = table.delimiter != " " and not holds_numbers(table, width - 1)
    wrong = (data & (table.fields > width)) | (short & complete & (not harmless))
    if wrong.any():
        at = int(wrong.argmax())
        raise InputError(
            f"{table.place(at)} has {table.fields[at]} fields, but the header has {width}. Give "
            "every column a name and every row a field for it, and put quotes round any name "
            "or value that contains the delimiter."
        )


def refuse_hidden(table: Table, rows: Flags) -> None:
    """Whoever filtered a sheet may mean the rows in view, or may have forgotten the filter."""
    if len(table.hidden) and (hidden := rows & np.isin(table.rows, table.hidden)).any():
        raise InputError(
            f"{table.label} has a filter on, or hidden rows ({table.places(hidden)}). To use every "
            "row, clear the filter and unhide them. To use those in view, copy them to a new "
            "sheet, or choose them with --where."
        )


def check_values(
    table: Table, numbers: Mapping[int, Numbers], rows: Flags, *, of_cells: bool
) -> None:
    advice = (
        "Correct it, or leave it empty to drop the row."
        if of_cells
        else "Every bin needs two finite edges and a count."
    )
    for column, parsed in numbers.items():
        name = table.names[column]
        refuse_unreadable(table, column, parsed, rows, advice)
        values = parsed.values[rows]
        marked = np.isin(values, _PLACEHOLDERS)
        if marked.any() and not np.any(values[~marked] < -300):
            at = np.flatnonzero(rows)[marked.argmax()]
            raise InputError(
                f"{table.place(at)}: {parsed.values[at]:g} in column {name!r} seems to mark a "
                "missing value. Leave such cells empty, or write NA."
            )


def refuse_unreadable(table: Table, column: int, parsed: Numbers, rows: Flags, advice: str) -> None:
    unreadable = parsed.unreadable & rows
    if unreadable.any():
        at, others = int(unreadable.argmax()), unreadable.sum() - 1
        fault = _explain(table.load(column)[at], advice)
        raise InputError(
            f"{table.place(at)}: column {table.names[column]!r} holds {fault}"
            + (f" {others:,} more of its values are not numbers either." if others else "")
        )


def _explain(cell: object, advice: str) -> str:
    text = excerpt(cell)
    if hasattr(cell, "isoformat") or hasattr(cell, "total_seconds"):
        return f"a date or time ({text}). Format the column as numbers and enter the value again."
    if text.startswith("="):
        return f"the formula {text!r} without its result. Open the file in Excel and save it."
    return f"{text!r}, which is not a finite number. {advice}"


def check_header(table: Table, numbers: Mapping[int, Numbers]) -> None:
    """Refuse the two layouts in which a row's or a column's number passes for a measurement."""
    width = len(table.names)
    if 0 in numbers and not table.names[-1] and holds_numbers(table, width - 1):
        steps = np.diff(numbers[0].values[:20])
        if len(steps) > 3 and np.all(steps == 1):
            raise InputError(
                f"In {table.label}, column {table.names[0]!r} counts the rows and the last column "
                "has no name, as when a table from R is opened in a spreadsheet. "
                "Move the names one column to the right."
            )
    if not table.headed and [*filter(None, table.row_text(0))] in (
        [str(number) for number in range(count)] for count in (width, width - 1) if count
    ):
        first = next(iter(numbers.values())).values
        if not np.any(first[1:] == first[0]):
            raise InputError(
                f"{table.place(0)} could be a cell, or the columns numbered from 0. "
                "Give the table a header with the names of the species."
            )


def repeated_columns(table: Table, used: Collection[int]) -> list[Notice]:
    """pandas and R turn the second of two equal headings into `GFP.1`."""
    read = {table.names[column] for column in used}
    return [
        Notice(
            "snapshot_notice",
            f"Column {name!r} of {table.label} is not used, though it seems to be a second column "
            f"of {copy[1]!r}. If it holds more cells, put them below the others.",
        )
        for column, name in enumerate(table.names)
        if column not in used and (copy := _COPY.fullmatch(name)) and copy[1] in read
    ]


@np.errstate(over="ignore", invalid="ignore")
def far_values(table: Table, columns: list[int], kept: Flags, cells: Floats) -> list[Notice]:
    """A slip of the hand or a clump of cells would decide the mean and the sd by itself."""
    notices = []
    for column, values in zip(columns, cells.T, strict=True) if len(cells) >= 20 else ():
        distance = np.abs(values - np.median(values))
        most = max(3, len(values) // 100)
        largest = np.sort(np.partition(distance, -most - 1)[-most - 1 :])
        gaps = (largest[:-1] > 0) & (largest[1:] / _FAR > largest[:-1])
        if gaps.any():
            is_far = distance > largest[gaps.argmax()]
            rows, rest = kept.copy(), values[~is_far]
            rows[kept] = is_far
            message = (
                f"Column {table.names[column]!r} of {table.label} reaches "
                f"{values[distance.argmax()]:g} in {table.places(rows)}, while all other cells lie "
                f"between {rest.min():g} and {rest.max():g}. Such values are used, and can decide "
                "the mean and the sd. Correct or remove them if they are not single cells."
            )
            notices.append(Notice("snapshot_notice", message))
    return notices


def doubts_about_the_end(table: Table, used: Mapping[int, Numbers], kept: Flags) -> list[Notice]:
    """Last rows that are read as cells, though they may be something else."""
    doubts = []
    last = len(table.names) - 1
    if table.ends_abruptly and last in used and kept[-1] and kept.sum() >= 30:
        lengths = np.strings.str_len(table.load(last)[kept])
        if lengths[-1] < lengths[:-1].min():
            doubts.append(
                f"{table.place(-1)}: the file ends without a line end, in a value shorter than any "
                "other. Check that it was not cut short."
            )
    gaps = np.flatnonzero(np.diff(table.rows) > 1)
    if len(gaps) == 1 and 0 < kept[gaps[0] + 1 :].sum() <= min(5, kept.sum() / 5):
        below = kept & (np.arange(len(kept)) > gaps[0])
        doubts.append(
            f"{table.label}: what stands below the empty row ({table.places(below)}) is read as "
            "cells. Remove it if it is a summary."
        )
    return [Notice("snapshot_notice", doubt) for doubt in doubts]
