"""The table of `--compensate`: a column for each detector, and a row for each dye."""

from typing import Any

import numpy as np

from genebsde.errors import InputError
from genebsde.snapshot.formats.detect import named_table
from genebsde.snapshot.formats.fcs.decoding import Spillover
from genebsde.snapshot.formats.layout import Wanted
from genebsde.snapshot.formats.names import plain
from genebsde.snapshot.formats.table import Table
from genebsde.snapshot.tables.checks import check_field_counts
from genebsde.snapshot.tables.matching import holds_numbers
from genebsde.snapshot.tables.numbers import read_numbers


def read_spillover(source: Any) -> Spillover:
    try:
        return _matrix(named_table(source, Wanted(()), "the table", each="dye")[0])
    except InputError as error:
        raise InputError(f"The matrix of --compensate cannot be used. {error}") from None


def _matrix(table: Table) -> Spillover:
    columns = [c for c, name in enumerate(table.names) if name and holds_numbers(table, c)]
    values = np.array([read_numbers(table, column).values for column in columns]).T
    rows = ~np.isnan(values).all(axis=-1)
    if not table.headed or not columns or rows.sum() != len(columns):
        raise InputError(
            f"{table.label} needs a header that names the channels, and as many rows of numbers, "
            "one for each channel's dye."
        )
    check_field_counts(table, rows, rows)
    if (gaps := np.isnan(values) & rows[:, None]).any():
        row, column = np.argwhere(gaps)[0]
        raise InputError(
            f"{table.place(row)} has no number for {table.names[columns[column]]!r}. Write 0 "
            "where there is no spillover."
        )
    channels, matrix = [table.names[column] for column in columns], values[rows]
    # Rows that are named after the channels may come in any order.
    for column in {*range(len(table.names))} - {*columns}:
        dyes = [plain(str(cell)) for cell in table.load(column)[rows]]
        if sorted(dyes) == sorted(map(plain, channels)):
            matrix = values[rows][[dyes.index(plain(channel)) for channel in channels]]
    return Spillover(tuple(channels), matrix, table.label)
