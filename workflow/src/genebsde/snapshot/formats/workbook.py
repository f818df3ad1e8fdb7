"""Tables in Excel workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import openpyxl

from genebsde.errors import InputError, Notice
from genebsde.snapshot.formats.files import check_bytes
from genebsde.snapshot.formats.layout import HEAD_ROWS, Block, Row, Wanted, build_table, find_header
from genebsde.snapshot.formats.table import Table, listing, pick_sheet

_UNCALCULATED = re.compile(rb"</f>\s*(<v\s*/>|<v></v>|</c>)")
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row [^>]*hidden="(?:1|true)"[^>]*>')
_MOST_ROWS = 2**20
"""Of a sheet in Excel. openpyxl would count up to any row that a damaged file names."""


def read_workbook(content: bytes, label: str, wanted: Wanted, sheet: str | None) -> Table:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # About styles and extensions.
            return _read(content, label, wanted, sheet)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever faulty XML causes.
        raise InputError(
            f"{label} is cut short, damaged, or an archive that is not an xlsx workbook. "
            "Save the table again as xlsx or CSV."
        ) from error


def _read(content: bytes, label: str, wanted: Wanted, sheet: str | None) -> Table:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_bytes(label, sum(member.file_size for member in archive.infolist()))
        parts = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
        uncalculated = any(_UNCALCULATED.search(part) for part in parts)
    sheets = _sheets(content, formulas=False)
    name = pick_sheet(sheet, list(sheets), label) if sheet else _only_sheet(sheets, wanted, label)
    rows = _rows(sheets[name])
    if uncalculated:
        # Such a formula would pass for an empty cell; its text is reported instead.
        formulas = _rows(_sheets(content, formulas=True)[name])
        rows = (
            [formula if value == "" else value for value, formula in zip(*pair, strict=True)]
            for pair in zip(rows, formulas, strict=True)
        )
    table = build_table(_blocks(rows), wanted, f"{label} (sheet {name})")
    notices = _hidden_rows(content, sheets[name], table)
    return replace(table, remarks=lambda _: notices)


def _hidden_rows(content: bytes, sheet: Any, table: Table) -> list[Notice]:
    """Whoever filtered a sheet sees only some cells. openpyxl's fast reader does not say which."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        tags = _HIDDEN_ROW.findall(archive.read(sheet._worksheet_path))
    numbers = [int(found[1]) for tag in tags if (found := re.search(rb'\br="(\d+)"', tag))]
    hidden = np.isin(table.rows, numbers)
    message = (
        f"{table.label} has hidden or filtered rows ({table.places(hidden)}), which are read like "
        "the others. To leave them out, use --where, or copy the visible rows to a new sheet."
    )
    return [Notice("snapshot_notice", message)] if hidden.any() else []


def _sheets(content: bytes, *, formulas: bool) -> dict[str, Any]:
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=not formulas)
    return {sheet.title: sheet for sheet in book.worksheets}


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs state a size that leaves rows out.
    for number, row in enumerate(sheet.iter_rows(values_only=True)):
        if number == _MOST_ROWS:
            raise ValueError("too many rows")
        yield ["" if value is None else value for value in row]


def _blocks(rows: Iterator[Row]) -> Iterator[Block]:
    first = 1
    while block := list(islice(rows, HEAD_ROWS)):
        yield block, first + np.arange(len(block))
        first += len(block)


def _only_sheet(sheets: dict[str, Any], wanted: Wanted, label: str) -> str:
    """The one visible sheet with data, or the one that names the species."""
    heads = {
        name: list(islice(_rows(sheet), HEAD_ROWS))
        for name, sheet in sheets.items()
        if sheet.sheet_state == "visible"
    }
    filled = [name for name, head in heads.items() if any(c != "" for row in head for c in row)]
    candidates = [name for name in filled if find_header(heads[name], wanted).matches] or filled
    if len(candidates) > 1:
        raise InputError(
            f"{label} has several sheets that could hold the cells: {listing(candidates)}. "
            "Choose one with --sheet NAME."
        )
    return candidates[0] if candidates else next(iter(sheets))
