"""From a table to the cells in it."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from genebsde.arrays import Flags, Floats
from genebsde.errors import InputError, Notice
from genebsde.snapshot import checks
from genebsde.snapshot.course import CourseColumns, read_course
from genebsde.snapshot.data import Snapshot
from genebsde.snapshot.lookalikes import doubts_about_cells
from genebsde.snapshot.numerals import read_numbers
from genebsde.snapshot.pooling import check_pooling
from genebsde.snapshot.selection import Gate, Removed, select_rows
from genebsde.snapshot.summaries import labelled_rows
from genebsde.snapshot.table import Table, listing
from genebsde.snapshot.unlabelled import unlabelled_summaries


@dataclass(frozen=True)
class Body:
    """The rows of a table that hold data and meet the conditions."""

    values: Mapping[int, Floats]
    """By column, for every row of the table; NaN where missing."""
    selected: Flags
    dropped: Mapping[str, Flags]
    """The rows left out, by reason."""
    notices: list[Notice]
    removed: Removed


def read_body(
    table: Table, columns: list[int], where: Mapping[int, Gate], *, of_cells: bool
) -> Body:
    numbers = {column: read_numbers(table, column) for column in columns}
    values = np.column_stack([column.values for column in numbers.values()])
    complete = np.isnan(values).sum(axis=1) == 0
    other = np.zeros(len(values), bool)
    if table.hand_edited:
        other = labelled_rows(table, numbers)
        if of_cells and not table.bare:
            other |= unlabelled_summaries(table, values, ~other)
        checks.check_field_counts(table, ~other, complete)
        checks.check_header(table, numbers)
    selected, untested, removed = select_rows(table, where, ~other)
    checks.check_values(table, numbers, selected, of_cells=of_cells)
    notices = checks.doubts_about_the_end(table, numbers, selected & complete) if of_cells else []
    return Body(
        values={column: parsed.values for column, parsed in numbers.items()},
        selected=selected,
        dropped={
            "a summary, note or repeated header": other,
            "no value to test with --where": untested,
        },
        notices=notices,
        removed=removed,
    )


def dropped_notice(table: Table, dropped: Mapping[str, Flags]) -> list[Notice]:
    reasons = [
        f"{rows.sum():,} with {reason} ({table.places(rows)})"
        for reason, rows in dropped.items()
        if rows.any()
    ]
    total = sum(rows.sum() for rows in dropped.values())
    message = (
        f"{total:,} {table.row_word}{'s' if total > 1 else ''} of {table.label} "
        f"{'were' if total > 1 else 'was'} dropped: {'; '.join(reasons)}."
    )
    return [Notice("rows_dropped", message)] if total else []


def read_cells(
    table: Table,
    chosen: Mapping[str, int],
    where: Mapping[int, Gate],
    course: CourseColumns,
    modelled: Collection[int],
) -> Snapshot:
    """The snapshot in the `chosen` columns. Times that `course` does not tell apart are refused.

    `modelled` are the columns of species and outputs, whose values are never groups.
    """
    columns = list(chosen.values())
    body = read_body(table, columns, where, of_cells=True)
    values = np.column_stack([body.values[column] for column in columns])
    missing = np.isnan(values) & body.selected[:, None]
    kept = body.selected & ~missing.any(axis=1)
    gappy = listing(repr(table.names[c]) for c in np.array(columns)[missing.any(axis=0)])
    if not kept.any():
        raise InputError(
            f"{table.label} has no row with a number for every species"
            + (f": values are missing in {gappy}" if gappy else "")
            + ". Fill them in, or leave a species out with --column SPECIES=none."
        )
    notices = dropped_notice(
        table, {**body.dropped, f"a missing value in {gappy}": body.selected & ~kept}
    )
    notices += body.removed.notices(table, {column: name for name, column in chosen.items()})
    cells = values[kept]
    snapshot = Snapshot(
        species=tuple(chosen),
        columns=tuple(table.names[column] for column in columns),
        values=cells,
        rows=table.rows[kept],
        **read_course(table, course, kept),
    )
    notices += check_pooling(table, kept, {*columns, *course.all}, where, snapshot, modelled)
    if table.hand_edited:
        notices += doubts_about_cells(table, columns, kept, cells)
        notices += checks.repeated_columns(table, columns)
    notices += checks.far_values(table, columns, kept, cells)
    return replace(snapshot, warnings=(*notices, *body.notices, *table.remarks(columns)))
