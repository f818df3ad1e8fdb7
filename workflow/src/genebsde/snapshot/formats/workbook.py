"""Tables in Excel workbooks."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import islice
from typing import Any

import numpy as np
import openpyxl
from openpyxl.utils.datetime import to_excel

from genebsde.errors import InputError
from genebsde.snapshot.formats.files import check_bytes
from genebsde.snapshot.formats.layout import HEAD_ROWS, Block, Row, Wanted, build_table, find_header
from genebsde.snapshot.formats.table import Table, listing, pick_sheet
from genebsde.snapshot.formats.units import PERHAPS_DAYS, WithUnit

_UNCALCULATED = re.compile(rb"</f>\s*(<v\s*/>|<v></v>|</c>)")
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row\b(?=[^>]*\shidden="(?:1|true)")[^>]*\sr="(\d+)"')
_LITERAL = re.compile(r'"([^"]*)"|\\(.)')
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
    archive = zipfile.ZipFile(io.BytesIO(content))
    check_bytes(label, sum(member.file_size for member in archive.infolist()))
    sheets = _sheets(content, formulas=False)
    name = pick_sheet(sheet, list(sheets), label) if sheet else _only_sheet(sheets, wanted, label)
    # openpyxl's fast reader tells neither of hidden rows nor of formulas without a result.
    rows, xml = _rows(sheets[name]), archive.read(sheets[name]._worksheet_path)
    if _UNCALCULATED.search(xml):
        # Such a formula would pass for an empty cell; its text is reported instead.
        formulas = _rows(_sheets(content, formulas=True)[name])
        rows = (
            [formula if value == "" else value for value, formula in zip(*pair, strict=True)]
            for pair in zip(rows, formulas, strict=True)
        )
    table = build_table(_blocks(rows), wanted, f"{label} (sheet {name})")
    return replace(table, hidden=[*map(int, _HIDDEN_ROW.findall(xml))])


def _sheets(content: bytes, *, formulas: bool) -> dict[str, Any]:
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=not formulas)
    return {sheet.title: sheet for sheet in book.worksheets}


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs state a size that leaves rows out.
    by_program = sheet.parent.properties.creator in (None, "", "openpyxl")
    for number, row in enumerate(sheet.iter_rows()):
        if number == _MOST_ROWS:
            raise ValueError("too many rows")
        yield ["" if cell.value is None else _as_shown(cell, by_program) for cell in row]


def _as_shown(cell: Any, by_program: bool) -> Any:
    """The value, with what only its number format says of it."""
    value, form = cell.value, cell.number_format
    if isinstance(value, datetime.datetime) and value.year == 1900 and "d" not in form.lower():
        days = to_excel(value)  # A clock's format, on a duration of a day or more.
        return datetime.timedelta(milliseconds=round(days * 86_400_000))
    unit = form if by_program and form == PERHAPS_DAYS else _literal(form)
    if unit and cell.data_type == "n":
        value = WithUnit(value)
        value.unit = unit
    return value


@cache
def _literal(form: str) -> str:
    text = "".join(map("".join, _LITERAL.findall(form.partition(";")[0]))).strip()
    return text if re.search(r"[^\W\d]|['%]", text) else ""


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
