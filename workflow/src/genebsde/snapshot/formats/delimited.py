"""Tables in text files: their encoding, their delimiter and their rows."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import dropwhile, islice
from typing import Any

import numpy as np

from genebsde.errors import InputError
from genebsde.snapshot.formats.layout import (
    HEAD_ROWS,
    Block,
    Row,
    Wanted,
    build_table,
    counts_upwards,
    find_header,
    usual_width,
)
from genebsde.snapshot.formats.numerals import is_number
from genebsde.snapshot.formats.table import Table

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    *(f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 936, 949, 950)),
    *("mac_roman", "cp850"),
)
_MOSTLY_UTF8 = "utf-8"
"""As when a few rows were added by a program that writes a code page."""
_AS_WESTERN = "genebsde.as_western"
_DELIMITERS = ("\t", ";", ",", "|", " ")
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*\s*', re.IGNORECASE)


def _as_western(error: Any) -> tuple[str, int]:
    """Replacing bytes that do not decode by one mark would make different labels equal."""
    return error.object[error.start : error.end].decode("latin-1"), error.end


codecs.register_error(_AS_WESTERN, _as_western)


def read_delimited(content: bytes, label: str, wanted: Wanted) -> Table:
    encoding = _encoding(content, label, wanted)
    try:
        head = list(islice(dropwhile(str.isspace, _lines(content, encoding)), HEAD_ROWS))
        declared = _DECLARATION.fullmatch(head[0]) if head else None
        lines = _lines(content, encoding)
        if declared:
            lines = ("\n" if line == head[0] else line for line in lines)
        delimiter = declared[1] if declared else _delimiter(head, wanted)
        blocks = _blocks(lines, delimiter, label)
        table = build_table(blocks, wanted, label, delimiter)
    except UnicodeError as error:
        raise InputError(
            f"{label} is cut short or damaged: it is not valid {encoding}. Export it again."
        ) from error
    if len(table.names) == 1 and not declared:
        table = replace(table, delimiter="\t")  # One column says nothing of the file's country.
    return replace(table, ends_abruptly=not content[-4:].rstrip(b"\0\x1a").endswith((b"\n", b"\r")))


def _encoding(content: bytes, label: str, wanted: Wanted) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    if b"\0" in content:
        even, odd = (content[start:2000:2].count(0) for start in (0, 1))
        if max(even, odd) > 0.3 * len(content[:2000]) and min(even, odd) < 0.1 * max(even, odd):
            return "utf-16-le" if odd > even else "utf-16-be"
        raise InputError(
            f"{label} is damaged, or is not in a format that can be read. "
            "Save it as CSV, TSV, xlsx, FCS or h5ad."
        )
    with suppress(UnicodeError):
        if content.isascii() or content.decode("utf-8"):
            return "utf-8-sig"
    mixed = content.decode("utf-8", errors="replace")
    strays = mixed.count("\ufffd")
    if len(mixed) - len(mixed.encode("ascii", errors="ignore")) > 5 * strays:
        return _MOSTLY_UTF8
    # Digits are the same in every code page, so only the names looked for can tell them apart.
    accented = [name.casefold() for name in (*wanted.names, *wanted.values) if not name.isascii()]

    def names_found(page: str) -> int:
        text = content.decode(page, errors="replace").casefold()
        return sum(name in text for name in accented)

    return max(_CODE_PAGES, key=names_found) if accented else _CODE_PAGES[0]


def _lines(content: bytes, encoding: str) -> Iterator[str]:
    errors = _AS_WESTERN if encoding in (*_CODE_PAGES, _MOSTLY_UTF8) else "strict"
    if encoding in (*_CODE_PAGES, _MOSTLY_UTF8, "utf-8-sig"):
        content = content.removesuffix(b"\x1a").removeprefix(codecs.BOM_UTF8)
    return io.TextIOWrapper(io.BytesIO(content), encoding=encoding, errors=errors)


def _reader(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _delimiter(head: list[str], wanted: Wanted) -> str:
    """The delimiter under which the header names most species and fits the rows below it."""

    def score(delimiter: str) -> tuple[int, int, float]:
        try:
            rows = list(_reader(head, delimiter))
        except csv.Error:
            return (-1, 0, 0)
        header = find_header(rows, wanted)
        body = [row for row in rows[header.body :][:100] if row]
        cells = [cell for row in body for cell in row[:50] if cell]
        width, named = usual_width(body), len(header.names)
        if delimiter == " " and width == 1 < named:
            return (0, 0, 0)  # The spaces are within names, as in `GFP count,RFP count`.
        exact = width > 0 and named in (0, width)
        # `500,1` is two values if the header has two names as well.
        fit = 2 if exact and width > 1 and (delimiter != " " or not named) else int(exact)
        if width == 2 and named == 1:
            # `1,5` under a single name is a decimal, unless its first part counts the rows.
            quoted = sum(bool(re.match(r'"[^"]*".', line)) for line in head) > len(body) / 2
            firsts = [row[0] for row in body if len(row) == 2]
            if quoted or counts_upwards(firsts):
                return (header.matches, 2, 1)
        share = sum(map(is_number, cells)) / max(len(cells), 1)
        return (header.matches, fit or int(named > 1 and abs(named - width) == 1), share)

    text = "".join(head).replace("\t\t", " ")  # Columns lined up with several tabs.
    used = [mark for mark in _DELIMITERS if mark == "\t" or mark in text]
    scores = {mark: score(mark) for mark in used}
    if any(matches and fit == 2 for mark, (matches, fit, _) in scores.items() if mark != " "):
        scores.pop(" ", None)  # The spaces are within labels, such as `no drug`.
    return max(scores, key=scores.__getitem__)


def _blocks(lines: Iterable[str], delimiter: str, label: str) -> Iterator[Block]:
    reader = _reader(lines, delimiter)
    line = 1
    try:
        # Small blocks are freed before the garbage collector has to look at them.
        while rows := list(islice(reader, HEAD_ROWS)):
            spans = np.ones(len(rows), dtype=np.int64)
            following = 1 + reader.line_num  # type: ignore[attr-defined]
            if following - line != len(rows):
                spans += [sum(cell.count("\n") for cell in row) for row in rows]
            numbers = line + np.cumsum(spans) - spans
            for at in np.flatnonzero(spans > 1):
                if _swallows_rows(rows[at], delimiter, usual_width(rows)):
                    line = numbers[at]
                    raise csv.Error
            yield rows, numbers
            line = following
    except csv.Error as error:
        raise InputError(
            f'{label}: a quotation mark (") in or soon after row {line} is not closed, so the rows '
            "below it run together. Remove or close it."
        ) from error


def _swallows_rows(row: Row, delimiter: str, width: int) -> bool:
    """Whether the lines inside a quoted field are themselves rows of the table."""
    inner = [line.split(delimiter) for cell in row for line in cell.split("\n")[1:]]
    return any(len(fields) >= width and any(map(is_number, fields)) for fields in inner)
