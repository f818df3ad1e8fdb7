"""Tables in text files: their delimiter and their rows."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import dropwhile, islice

import numpy as np

from genebsde.contents import open_text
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

_DELIMITERS = ("\t", ";", ",", "|", " ")
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*\s*', re.IGNORECASE)


def read_delimited(content: bytes, label: str, wanted: Wanted) -> Table:
    text = open_text(content.removesuffix(b"\x1a"), label)  # DOS ended its files so.
    head = list(islice(dropwhile(str.isspace, text), HEAD_ROWS))
    declared = _DECLARATION.fullmatch(head[0]) if head else None
    text.seek(0)
    lines = ("\n" if line == head[0] else line for line in text) if declared else text
    delimiter = declared[1] if declared else _delimiter(head, wanted)
    table = build_table(_blocks(lines, delimiter, label), wanted, label, delimiter)
    if len(table.names) == 1 and not declared:
        table = replace(table, delimiter="\t")  # One column says nothing of the file's country.
    return replace(table, ends_abruptly=not content[-4:].rstrip(b"\0\x1a").endswith((b"\n", b"\r")))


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
