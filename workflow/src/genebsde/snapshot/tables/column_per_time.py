"""The table of `--wide`: one species, in a column for each time."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from genebsde.errors import InputError, Notice
from genebsde.model.network import Model
from genebsde.snapshot.formats.layout import counts_upwards
from genebsde.snapshot.formats.names import without_unit
from genebsde.snapshot.formats.numerals import bare, is_missing, is_number
from genebsde.snapshot.formats.table import TEXT, Table, listing
from genebsde.snapshot.formats.units import as_heading, names_a_time, split_time, time_unit
from genebsde.snapshot.tables.amounts import DESCRIBES_CELL
from genebsde.snapshot.tables.labels import to_float
from genebsde.snapshot.tables.matching import (
    describe_columns,
    find_column,
    has_column,
    spellings_of,
)
from genebsde.snapshot.tables.selection import dropped_notice, read_body

TIMES = "headings"
"""The name of the column that the headings become."""


def stacked(table: Table, species: str, model: Model | None, named: Collection[str]) -> Table:
    """With a row for each value. Other columns are repeated; options have `named` some of them."""
    if not table.headed:
        table = _headed_by_first_row(table)
    used = {find_column(table, name) for name in {*named} - {TIMES} if has_column(table, name)}
    free = [column for column in range(len(table.names)) if column not in used]
    spellings = spellings_of(species, model)
    times = {c: t for c in free if (t := _time_in(table.names[c], spellings))}
    if clock := [table.names[c] for c in free if names_a_time(table.names[c])]:
        raise InputError(
            f"With --wide, the times are the headings, but {table.label} has a column "
            f"{clock[0]!r} too. If that only gives their unit, write it in each, as in 2 h."
        )
    for column in filter(lambda c: is_number(times[c]), times.keys() & table.units.keys()):
        times[column] += time_unit(table.units[column])
    if not times:
        raise InputError(
            f"With --wide, each column is headed by its time, as in 2 or 30 min, but {table.label} "
            f"has no such heading. {describe_columns(table)} Remove any title above them."
        )
    unread = [c for c in free if c not in times and _may_be_values(table, c)]
    for column in unread:
        name = table.names[column]
        if column == 0 or not name or re.search(r"\d", name):
            raise InputError(
                f"Column {name or f'#{column + 1}'!r} of {table.label} holds numbers, but is not "
                "headed by a time, as in 2 or 30 min. Give it one, or head it 'cell' if it has "
                "labels, or remove it."
            )
    body = read_body(table, list(times), {}, of_cells=True)
    values = np.array([*body.values.values()])
    # Columns of different lengths end in empty cells, which are no loss.
    time, row = np.nonzero(~np.isnan(values) & body.selected)
    others = [column for column in range(len(table.names)) if column not in times]
    own = (np.array([*times.values()], TEXT)[time], values[time, row])
    notices = [*dropped_notice(table, body.dropped), *body.notices, *table.remarks(list(times))]
    if unread:
        names = listing(table.names[column] for column in unread)
        message = f"These columns of {table.label} are not headed by a time, and are left out: "
        notices.append(Notice("snapshot_notice", f"{message}{names}."))
    return Table(
        label=table.label,
        names=(*(table.names[column] for column in others), TIMES, species),
        load=lambda c: table.load(others[c])[row] if c < len(others) else own[c - len(others)],
        rows=table.rows[row],
        row_word=table.row_word,
        hand_edited=False,
        delimiter=table.delimiter,
        remarks=lambda _: notices,
    )


def _may_be_values(table: Table, column: int) -> bool:
    if DESCRIBES_CELL.fullmatch(without_unit(table.names[column])):
        return False
    top = [str(cell) for cell in table.load(column)[:20].tolist() if is_number(cell)]
    return bool(top) and not (column == 0 and counts_upwards(top))


def _time_in(heading: str, spellings: list[str]) -> str:
    """Headings such as GFP_2h and GFP (2 h) name the species too."""
    name = "|".join(map(re.escape, spellings))
    time = re.sub(rf"(?i)^({name})[ _.:@]+|[ _.]+({name})$", "", bare(heading)).strip("()[]")
    return time if split_time(time) else ""


def _headed_by_first_row(table: Table) -> Table:
    """A header of numbers alone looks like a cell."""
    names = tuple(as_heading(table.load(column)[0]) for column in range(len(table.names)))
    times = [to_float(name) for name in names if is_number(name)]
    if len(table.rows) < 2 or np.any(np.diff(times) < 0):
        raise InputError(
            f"The first row of {table.label} could be cells or times: {listing(names)}. With "
            "--wide, head each column by its time, in rising order or with a unit as in 2 h."
        )
    return replace(
        table,
        names=tuple("" if is_missing(name) else name for name in names),
        headed=True,
        load=lambda column: table.load(column)[1:],
        pick=None,
        rows=table.rows[1:],
        fields=None if table.fields is None else table.fields[1:],
    )
