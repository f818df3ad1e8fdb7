"""Tables in Excel workbooks."""

import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Collection, Iterator
from itertools import islice
from typing import Any

import numpy as np
import openpyxl
from openpyxl.utils.exceptions import InvalidFileException

from genebsde.errors import InputError
from genebsde.snapshot.files import check_bytes
from genebsde.snapshot.layout import HEAD_ROWS, Block, Row, build_table, find_header
from genebsde.snapshot.matching import pick_sheet
from genebsde.snapshot.table import Table, listing

_UNCALCULATED = re.compile(rb"</f>\s*(<v\s*/>|<v></v>|</c>)")
_DAMAGE = (zipfile.BadZipFile, zlib.error, InvalidFileException, OSError, EOFError, SyntaxError)


def read_workbook(content: bytes, label: str, wanted: Collection[str], sheet: str | None) -> Table:
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # About styles and extensions.
            return _read(content, label, wanted, sheet)
    except InputError:
        raise
    except (*_DAMAGE, KeyError, ValueError) as error:
        raise InputError(
            f"{label} is cut short, damaged, or an archive that is not an xlsx workbook. "
            "Save the table again as xlsx or CSV."
        ) from error


def _read(content: bytes, label: str, wanted: Collection[str], sheet: str | None) -> Table:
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
    return build_table(_blocks(rows), wanted, f"{label} (sheet {name})")


def _sheets(content: bytes, *, formulas: bool) -> dict[str, Any]:
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=not formulas)
    return {sheet.title: sheet for sheet in book.worksheets}


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs state a size that leaves rows out.
    for row in sheet.iter_rows(values_only=True):
        yield ["" if value is None else value for value in row]


def _blocks(rows: Iterator[Row]) -> Iterator[Block]:
    first = 1
    while block := list(islice(rows, HEAD_ROWS)):
        yield block, first + np.arange(len(block))
        first += len(block)


def _only_sheet(sheets: dict[str, Any], wanted: Collection[str], label: str) -> str:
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
