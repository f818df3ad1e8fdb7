"""Finds the table among the rows of a text file or a sheet: its header and where its body is."""

import re
from bisect import bisect
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import time, timedelta
from functools import cache
from itertools import accumulate, chain, pairwise
from typing import Any

import numpy as np

from genebsde.arrays import Integers
from genebsde.errors import InputError
from genebsde.snapshot.formats.names import is_unit, plain, tidy, without_unit
from genebsde.snapshot.formats.numerals import is_missing, is_number
from genebsde.snapshot.formats.table import TEXT, Table, check_size
from genebsde.snapshot.formats.units import as_heading, dose_unit, measure, split_time

HEAD_ROWS = 500
"""The header is looked for in this many rows."""
_HEAD_FIELDS = 100_000
"""Or in fewer, if they have thousands of columns."""

Row = Sequence[Any]
Block = tuple[list[Row], Integers]
"""Consecutive rows, and the number of each in the file."""


@dataclass(frozen=True)
class Wanted:
    """The names that mark a row as the header."""

    names: Collection[str]
    of_text: bool = False
    """Whether their columns may hold text, as a sample sheet's do."""


@dataclass(frozen=True)
class Header:
    names: tuple[str, ...]
    """Empty if the table has no header."""
    body: int
    """The position of the first row below it."""
    matches: int
    """How many of the names are among those looked for."""
    units: dict[int, str] = field(default_factory=dict)
    """By position, from a row of units."""


def find_header(head: list[Row], wanted: Wanted) -> Header:
    """The row that names most of `wanted` above numbers, or else the fullest row of text."""
    keys = {without_unit(name) for name in wanted.names}
    head = head[: 10 + bisect(list(accumulate(map(len, head))), _HEAD_FIELDS)]
    numeric = [{at for at, cell in enumerate(row) if is_number(cell)} for row in head]
    best, best_score, numbers_since = None, (0, False, 0), False
    for position, row in enumerate(head):
        words = {
            at: cell
            for at, cell in enumerate(row)
            if isinstance(cell, str | time | timedelta)
            and at not in numeric[position]
            and tidy(cell)
        }
        numbers_since |= bool(numeric[position])
        if not words or ((best is not None or numbers_since) and _is_units_row(row, keys)):
            continue
        below = set().union(*numeric[position + 1 : position + 50])
        named = [at for at, word in words.items() if without_unit(str(word)) in keys]
        # Under R's header, which has no field for row names, numbers stand one place on.
        shift = not numeric[position] and any(len(r) == len(row) + 1 for r in head[position:][:3])
        matches = sum(wanted.of_text or at in below or (shift and at + 1 in below) for at in named)
        if not matches and (numeric[position] or all(map(is_missing, words.values()))):
            continue
        comment = str(row[0]).startswith("#") and not matches
        if not matches and not below and best is not None:
            continue
        score = (matches, not comment, len(words))
        is_nearer = best is not None and not numbers_since and not _repeats(row, head[best])
        if best is None or score > best_score or (score == best_score and is_nearer):
            best, best_score, numbers_since = position, score, False
    top = next((at for at, found in enumerate(numeric) if found), 0)
    if not best_score[0] and best is not None and _is_stray(head, numeric, best):
        best, best_score = None, (0, False, 0)
    is_untitled = not best_score[0] and any(numeric) and best_score[2] < len(head[top]) - 1
    if is_untitled and _heads_with_numbers(head[top:], wanted):
        best = top
    if best is None:
        return Header((), top, 0)
    body = best + 1
    units: dict[int, str] = {}
    for position, row in enumerate(head[body:], body):
        if numeric[position] or any(map(split_time, row)):
            break
        # A row of text may be data, unless a further row of the header follows it.
        if _is_units_row(row, whole=wanted.of_text):
            body = position + 1
            units |= {at: tidy(c).strip("()[]") for at, c in enumerate(row) if not _is_rule(c)}
        elif wanted.of_text and not all(map(is_missing, row)):
            break
        elif wanted.of_text or _repeats(row, head[best]) or (_is_blank(row) and position == body):
            body = position + 1
    return Header(tuple(map(as_heading, head[best])), body, best_score[0], units)


def _repeats(row: Row, header: Row) -> bool:
    """Whether a row gives the headings again in other words, as TrackMate's second and third do."""
    pairs = zip(map(tidy, row), map(tidy, header), strict=False)
    return len(row) == len(header) and any(a != b and plain(a) == plain(b) for a, b in pairs)


def _heads_with_numbers(rows: list[Row], wanted: Wanted) -> bool:
    """Whether the first row is a header such as `cell,1,2,4`, by its corner or by a name wanted."""
    names = [*map(tidy, rows[0])]
    firsts = [tidy(row[0]) for row in rows[1:50] if len(row) == len(names)]
    if not firsts or len({*names}) < len(names):
        return False
    is_corner = not re.search(r"\d", names[0]) and not (names[0] and is_missing(names[0]))
    if is_corner and sum(bool(re.search(r"\d", first)) for first in firsts) > 0.8 * len(firsts):
        return len({*firsts}) == len(firsts) or bool(names[0])
    positions = {str(at + 1) for at in range(len(names))}
    return any(is_number(name) for name in {*wanted.names} & {*names} - positions)


def _is_stray(head: list[Row], numeric: list[set[int]], position: int) -> bool:
    """Whether a row of text is a comment or a footnote to a table that has no header."""
    if str(head[position][0]).startswith("#"):
        return len(head[position]) != usual_width(head[position + 1 :])
    above = [found for found in numeric[:position] if found]
    below = [found for found in numeric[position:] if found]
    return bool(above) and (not below or (len(above) > 1 and above[0] == above[-1] == below[0]))


def _is_blank(row: Row) -> bool:
    return not any(map(tidy, row))


def _is_rule(cell: Any) -> bool:
    return is_missing(cell) or set(tidy(cell)) <= set("-=:+")


def _is_units_row(row: Row, keys: Collection[str] = (), *, whole: bool = False) -> bool:
    """If half of its cells are units, or the `whole`. A unit may also be among the `keys`."""
    if any(map(is_number, row)) or any(map(split_time, row)) or all(map(is_missing, row)):
        return False
    bare = [cell for cell in map(tidy, row) if not re.fullmatch(r"\(.*\)|", cell)]
    if any(without_unit(cell) in keys for cell in bare):
        return False
    others = [c for c in bare if not (is_unit(c) or _is_rule(c) or measure(dose_unit(c)))]
    others = [cell for cell in others if not re.fullmatch(r"\[.*\]|%", cell)]
    return 2 * len(others) <= (0 if whole else sum(map(bool, map(tidy, row))))


def usual_width(rows: list[Row]) -> int:
    widths = Counter(len(row) for row in rows if any(map(is_number, row[:50])))
    widths = widths or Counter(len(row) for row in rows if not _is_blank(row[:50]))
    return widths.most_common(1)[0][0] if widths else 0


def are_row_names(cells: Sequence[str]) -> bool:
    """Whether a column could be R's row names: all different, and text or whole numbers."""
    decimals = any(is_number(cell) and not cell.strip().isdigit() for cell in cells)
    return len(set(cells)) == len(cells) and not decimals


def counts_upwards(cells: Sequence[str]) -> bool:
    if len(cells) < 2 or not all(cell.strip().isdecimal() for cell in cells):
        return False
    return all(float(earlier) < float(later) for earlier, later in pairwise(cells))


def build_table(blocks: Iterator[Block], wanted: Wanted, label: str, delimiter: str = "") -> Table:
    """Gather the rows below the header. Only text files have a `delimiter`."""
    filled = (block for block in blocks if not all(map(_is_blank, block[0])))
    head, numbers = next(filled, ([], np.arange(0)))
    header = find_header(head[:HEAD_ROWS], wanted)
    body = head[header.body :]
    names = header.names or tuple(str(at + 1) for at in range(usual_width(body)))
    if not header.names and body and (both := {*wanted.names} & {*names} & {*map(tidy, body[0])}):
        raise InputError(
            f"In {label}, {min(both)} could be a column's position, or its heading in the first "
            f"row. For the position, write #{min(both)}. If that row is the header, begin it with "
            "a column of labels, such as cell."
        )
    if not delimiter:
        names += ("",) * (max(map(len, body), default=0) - len(names))
    elif header.names:
        names = _align(names, body[:HEAD_ROWS], delimiter)
    rest = chain([(body, numbers[header.body :])], blocks)
    parts = list(_rectangles(rest, len(names), label, TEXT if delimiter else np.dtype(object)))
    if not parts:
        found = "has a header but no rows below it" if header.names else "is empty"
        raise InputError(f"{label} {found}. It needs one row for each cell.")
    ends = np.cumsum([len(cells) for cells, _, _ in parts])

    def pick(positions: Integers) -> Callable[[int], np.ndarray]:
        holders = np.searchsorted(ends, positions, side="right")
        pieces = [parts[p][0][positions[holders == p] - ends[p]] for p in np.unique(holders)]
        return np.concatenate(pieces).T.__getitem__

    return Table(
        label=label,
        names=names,
        load=cache(lambda column: np.concatenate([cells[:, column] for cells, _, _ in parts])),
        pick=pick,
        rows=np.concatenate([rows for _, rows, _ in parts]),
        headed=bool(header.names),
        units=header.units,
        delimiter=delimiter,
        fields=np.concatenate([fields for _, _, fields in parts]) if delimiter else None,
    )


def _align(names: tuple[str, ...], body: list[Row], delimiter: str) -> tuple[str, ...]:
    """Give the header as many fields as the rows have, where the reason for a gap is plain."""
    width = usual_width(body)
    if names[0].startswith("#") and names[0] != "#":
        names = (names[0].lstrip("# "), *names[1:])
    if delimiter == " " and len(names) > width:
        joined: list[str] = []
        for name in names[names[0] == "#" :]:
            if joined and name[0] in "([":
                joined[-1] += f" {name}"
            else:
                joined.append(name)
        names = tuple(joined)
    full = [row for row in body if len(row) == width]
    one_short = len(names) == width - 1 and any(row[-1].strip() for row in full)
    if one_short and are_row_names([row[0] for row in full]):
        return ("", *names)
    while len(names) > max(width, 1) and not names[-1]:
        names = names[:-1]
    return names


def _rectangles(
    blocks: Iterable[Block], width: int, label: str, dtype: np.dtype
) -> Iterator[tuple[np.ndarray, Integers, Integers]]:
    """Each block as an array without its blank rows, with row numbers and counts of fields."""
    total = 0
    for rows, numbers in blocks:
        if not rows or not width:
            continue
        total += len(rows) * width
        check_size(label, total)
        fields = np.fromiter(map(len, rows), np.int32, len(rows))
        for at in np.flatnonzero(fields != width):
            row = rows[at]
            if not any(str(cell).strip() for cell in row[width:]):
                fields[at] = min(len(row), width)
            rows[at] = [*row[:width], *[""] * (width - len(row))]
        cells = np.array(rows, dtype=dtype)
        blank = fields <= width
        for column in cells.T:
            if blank.any():
                blank[blank] = np.strings.strip(column[blank].astype(TEXT)) == ""
        if blank.any():
            cells, numbers, fields = cells[~blank], numbers[~blank], fields[~blank]
        if len(cells):
            yield cells, numbers, fields
