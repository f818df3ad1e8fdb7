"""The genes that --genes names."""

import csv
import os
import re
from collections.abc import Iterable
from itertools import zip_longest
from pathlib import Path
from typing import Any

from genebsde.contents import open_text
from genebsde.errors import InputError
from genebsde.snapshot.formats.files import read_content
from genebsde.snapshot.formats.names import plain, tidy
from genebsde.snapshot.formats.numerals import is_number

_HEADING = re.compile(r"gene(s|id)?|(gene)?(name|symbol)s?")
_REMARK = re.compile(r"# |```|sep=")
_SUM = re.compile(r"((grand |sub)?totals?|sum|mean|average)\b\W*", re.IGNORECASE)
_SUFFIXES = (".txt", ".csv", ".tsv", ".gz")


def _entries(genes: Any) -> list[Any]:
    if isinstance(genes, str | os.PathLike):
        return [genes]
    if not isinstance(genes, Iterable | None):
        raise InputError(f"genes must be a list of names or a file, and not {genes!r}.")
    return [] if genes is None else list(genes)


def _is_file(entry: Any) -> bool:
    text = str(entry)
    is_named_so = isinstance(entry, os.PathLike) or text.lower().endswith(_SUFFIXES)
    return is_named_so or os.path.isfile(os.path.expanduser(text))  # noqa: PTH111, PTH113


def gene_files(genes: Any) -> list[str]:
    return [str(entry) for entry in _entries(genes) if _is_file(entry)]


def listed_genes(genes: Any) -> list[str] | None:
    """None stands for all. `genes` holds names, names between commas, or files of names."""
    if genes is None:
        return None
    names: list[str] = []
    for entry in _entries(genes):
        names += _in_file(Path(entry).expanduser()) if _is_file(entry) else str(entry).split(",")
    if not (names := [name for name in map(tidy, names) if name]):
        raise InputError("--genes names no gene. Leave it out to fit them all.")
    return names


def _in_file(path: Path) -> list[str]:
    text = open_text(read_content(path)[0] or b"", str(path)).read()
    lines = [line for line in text.splitlines() if line.strip() and not _REMARK.match(line)]
    rows = list(csv.reader(line.replace("\t", ",").replace(";", ",") for line in lines))
    headers = (
        at for at, row in enumerate(rows[:10]) if any(map(_HEADING.fullmatch, map(plain, row)))
    )
    rows = rows[next(headers, 0) :]
    is_one_line = len(rows) == 1
    rows = rows[:1] + [row for row in rows[1:] if not _SUM.fullmatch(tidy(row[0]))]
    columns = rows if is_one_line else [*map(list, zip_longest(*rows, fillvalue=""))]
    # genes.csv has an apostrophe before a name that a spreadsheet would run.
    return [name.removeprefix("'") for name in _names_among(columns)] if columns else []


def _names_among(columns: list[list[str]]) -> list[str]:
    """The column that is headed as genes are, or else the first, unless it numbers the rows."""
    for heading, *names in columns:
        if _HEADING.fullmatch(plain(heading)):
            return names
    # R and pandas give the column of row names no heading.
    if columns[0][0] or len(columns) == 1:
        return columns[0]
    first, second = (column[1:] for column in columns[:2])
    return second if all(map(is_number, first)) and not any(map(is_number, second)) else first
