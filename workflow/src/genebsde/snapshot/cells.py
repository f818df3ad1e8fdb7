"""From a table to the cells in it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from genebsde.errors import InputError
from genebsde.model.network import Model
from genebsde.snapshot.courses.columns import CourseColumns, read_course
from genebsde.snapshot.courses.groups import Grouping, read_grouping
from genebsde.snapshot.data import Snapshot
from genebsde.snapshot.formats.described import Described
from genebsde.snapshot.formats.table import Table, listing
from genebsde.snapshot.histograms.lookalikes import doubts_about_cells
from genebsde.snapshot.tables import checks
from genebsde.snapshot.tables.cuts import cuts_of_cells
from genebsde.snapshot.tables.matching import modelled_columns
from genebsde.snapshot.tables.pooling import check_pooling, time_columns
from genebsde.snapshot.tables.selection import Gate, dropped_notice, read_body


def read_cells(
    table: Table,
    chosen: Mapping[str, int],
    where: Mapping[int, Gate],
    course: CourseColumns,
    model: Model | None,
    grouping: Grouping | None,
) -> Snapshot:
    """The snapshot in the `chosen` columns. Times that `course` does not tell apart are refused."""
    columns = list(chosen.values())
    needed = [*columns, *course.per_cell.values()]
    body = read_body(table, needed, where, of_cells=True)
    values = np.column_stack([body.values[column] for column in needed])
    missing = np.isnan(values) & body.selected[:, None]
    kept = body.selected & ~missing.any(axis=1)
    gappy = listing(repr(table.names[c]) for c in np.array(needed)[missing.any(axis=0)])
    if not kept.any():
        raise InputError(
            f"{table.label} has no row with a number for every species"
            + " and --per-cell column" * bool(course.per_cell)
            + (f": values are missing in {gappy}" if gappy else "")
            + ". Fill them in"
            + ", or leave a species out with --column SPECIES=none" * (len(chosen) > 1)
            + "."
        )
    notices = dropped_notice(
        table, {**body.dropped, f"a missing value in {gappy}": body.selected & ~kept}
    )
    notices += body.removed.notices(table)
    cells = values[kept, : len(columns)]
    fields, on_course = read_course(table, course, kept, model.time_unit if model else "")
    fields |= read_grouping(table, grouping, kept) | cuts_of_cells(chosen, where, cells)
    if isinstance(table, Described) and table.detectors:
        saturated, spillover = table.detectors(columns)
        fields |= {"saturated": saturated[kept], "spillover": spillover, "detectors": (*chosen,)}
    snapshot = Snapshot(
        species=tuple(chosen),
        columns=tuple(table.names[column] for column in columns),
        values=cells,
        rows=table.rows[kept],
        **fields,
    )
    # The values of species and outputs are never groups.
    modelled = modelled_columns(table, model)
    notices += on_course
    used = {*columns, *course.all}
    used |= {grouping.column} - {*time_columns(table)} if grouping else set()
    notices += check_pooling(table, kept, used, where, snapshot, modelled)
    if table.hand_edited:
        notices += doubts_about_cells(table, columns, kept, cells, snapshot.times is not None)
        notices += checks.repeated_columns(table, columns)
    notices += checks.far_values(table, columns, kept, cells)
    return replace(snapshot, warnings=(*notices, *body.notices, *table.remarks(needed)))
