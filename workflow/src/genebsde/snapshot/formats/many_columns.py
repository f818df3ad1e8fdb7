"""Text tables with thousands of columns, such as genes, of which only those in use are parsed."""

import codecs
import csv
from dataclasses import replace
from functools import lru_cache

import numpy as np

from genebsde.arrays import Integers
from genebsde.contents import open_text
from genebsde.snapshot.formats.delimited import read_delimited
from genebsde.snapshot.formats.layout import HEAD_ROWS, Wanted
from genebsde.snapshot.formats.table import TEXT, Table

_MANY = 1000
_STRIDE = 32
"""The index has the start of every so many fields of a row."""
_HEAD_ROWS = 3
"""So many full rows settle the header and the delimiter."""
_QUOTE = ord('"')


def read_many_columns(content: bytes, label: str, wanted: Wanted) -> Table | None:
    """None if the table is narrow, or its rows are not lines."""
    end, full = 0, []
    for _ in range(HEAD_ROWS):
        start, end = end, content.find(b"\n", end) + 1
        if end and len(content[start:end].translate(None, b',;\t| "')) >= _MANY:
            full.append(content[start:end])
        if not end or len(full) == _HEAD_ROWS:
            break
    marks = (m for m in "\t;|, " if all(line.count(m.encode()) >= _MANY - 1 for line in full))
    delimiter = next(marks, "")
    if len(full) < _HEAD_ROWS or not delimiter or b"\0" in content[:end]:
        return None
    # Trying each delimiter on such rows would take as long as all the rest.
    declared = f"sep={delimiter}\n".encode() + content[:end].removeprefix(codecs.BOM_UTF8)
    head = read_delimited(declared, label, wanted)
    width = len(head.names)
    if (index := _index(content, int(head.rows[0]) - 1, delimiter, width)) is None:
        return None
    rows, fields, starts = index

    def parsed(spans: Integers, count: int) -> np.ndarray:
        lines = b"".join(
            content[start : max(start, stop - 1)] + b"\n" for start, stop in spans.tolist()
        )
        found = csv.reader(open_text(lines, label), delimiter=delimiter, skipinitialspace=True)
        return np.array(
            [
                row + [""] * (count - len(row)) if len(row) <= count else row[:count]
                for row in found
            ],
            TEXT,
        )

    @lru_cache(maxsize=4)
    def stride(number: int) -> np.ndarray:
        return parsed(starts[:, number : number + 2], _STRIDE)

    return replace(
        head,
        load=lambda column: stride(column // _STRIDE)[:, column % _STRIDE].copy(),
        pick=lambda positions: parsed(starts[positions][:, [0, -1]], width).T.__getitem__,
        rows=rows,
        fields=fields,
        ends_abruptly=not content.endswith(b"\n"),
    )


def _index(
    text: bytes, first: int, delimiter: str, width: int
) -> tuple[Integers, Integers, Integers] | None:
    """From line `first` on: each row's line, its count of fields, and where its strides start."""
    octets, mark = np.frombuffer(text, np.uint8), delimiter.encode()
    rows, fields, starts = [], [], []
    line, end = 0, 0
    while end < len(text):
        line, start, end = line + 1, end, text.find(b"\n", end) + 1 or len(text)
        body = text[start:end].rstrip(b"\r\n\x1a")
        if line < first or not body.strip(mark + b' "'):
            continue
        row = octets[start : start + len(body)]
        marks = np.flatnonzero(row == mark[0])
        if b'"' in body:
            quotes = np.flatnonzero(row == _QUOTE)
            if len(quotes) % 2:
                return None
            marks = marks[np.searchsorted(quotes, marks) % 2 == 0]
        if b"\r" in body or (delimiter == " " and len(marks) + 1 != width):
            return None
        stop = marks[width - 1] if len(marks) >= width else len(body)
        strides = np.full(-(-width // _STRIDE) + 1, stop + 1)
        inner = marks[_STRIDE - 1 : width - 1 : _STRIDE] + 1
        strides[: len(inner) + 1] = 0, *inner.tolist()
        rows.append(line)
        fields.append(
            len(marks) + 1 if body[stop:].strip(mark + b" ") else min(len(marks) + 1, width)
        )
        starts.append(start + strides)
    return np.array(rows), np.array(fields), np.array(starts)
