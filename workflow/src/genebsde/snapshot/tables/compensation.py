"""The table of `--compensate`: a column for each detector, and a row for each dye."""

import os
import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from genebsde.contents import open_text
from genebsde.errors import InputError
from genebsde.snapshot.formats.detect import named_table
from genebsde.snapshot.formats.fcs.decoding import Spillover
from genebsde.snapshot.formats.files import read_content
from genebsde.snapshot.formats.layout import Wanted
from genebsde.snapshot.formats.table import Table
from genebsde.snapshot.tables.checks import check_field_counts
from genebsde.snapshot.tables.matching import holds_numbers
from genebsde.snapshot.tables.numbers import read_numbers

_XML = re.compile(rb"<(\?xml|\w+:gatingML|\w+:spilloverMatrix|CompensationMatrix)")


def read_spillover(source: Any) -> Spillover:
    try:
        label = "the table"
        if isinstance(source, str | os.PathLike):
            content = read_content(Path(source).expanduser())[0] or b""
            if _XML.search(content[:1000]):
                label, source = str(source), _from_flowjo(content, str(source))
        return _matrix(named_table(source, Wanted(()), label, each="dye")[0])
    except InputError as error:
        raise InputError(f"The matrix of --compensate cannot be used. {error}") from None


def _from_flowjo(content: bytes, label: str) -> pd.DataFrame:
    """An .mtx file has an element for each dye, and in that one for each detector."""

    def attribute(element: ElementTree.Element, *names: str) -> str:
        return next((v for key, v in element.items() if key.rpartition("}")[2] in names), "")

    try:
        elements = ElementTree.fromstring(open_text(content, label).read().strip()).iter()
    except ElementTree.ParseError as error:
        raise InputError(f"{label} is cut short or damaged ({error}). Export it again.") from None
    dyes = [e for e in elements if e.tag.rpartition("}")[2] in ("Channel", "spillover")]
    labels = [attribute(dye, "name", "parameter") for dye in dyes]
    if not dyes or len({*labels}) < len(labels):
        raise InputError(f"{label} does not hold one matrix. Export one from FlowJo's editor.")
    rows = [{attribute(e, "name", "parameter"): attribute(e, "value") for e in d} for d in dyes]
    return pd.DataFrame(rows, labels)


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
    others = [table.load(c)[rows] for c in range(len(table.names)) if c not in columns]
    dyes = next((tuple(map(str, cells)) for cells in others if all(cells)), ())
    return Spillover(tuple(table.names[c] for c in columns), values[rows], table.label, dyes)
