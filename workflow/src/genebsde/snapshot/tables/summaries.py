"""Rows that are not cells: a mean with or without its label, a note, or the header repeated."""

import re
from collections import Counter
from collections.abc import Mapping
from decimal import Decimal

import numpy as np

from genebsde.arrays import Flags, Floats
from genebsde.errors import InputError
from genebsde.snapshot.formats.names import tidy
from genebsde.snapshot.formats.numerals import is_missing, is_number
from genebsde.snapshot.formats.table import TEXT, Table, excerpt
from genebsde.snapshot.tables.numbers import Numbers

_CERTAIN = (
    r"(geo(metric)?[ ._]?)?means?|averages?|avg|median|st(an)?d(ard)?[ ._]*(dev|err)\w*|stdev\w*|"
    r"variance|(grand |sub)total|summary|mittelwert|durchschnitt|standardabweichung|moyenne|"
    r"[ée]cart.type|promedio"
)
# These can also be data: SD is a growth medium, min a unit and N an answer.
_POSSIBLE = (
    r"totals?|sum(me|a)?|somme|gesamt|count|anzahl|n|s\.?d|std|s\.?e\.?m?|cv|var|min(imum)?|"
    r"max(imum)?|range|mode|iqr|q[13]|\d\d?%|m[eé]dia|stabw"
)
LABEL = re.compile(
    rf"\W*(?:(?P<certain>(?:\w+ )?(?:{_CERTAIN})(?:[ :(=±].*)?)|(?:{_POSSIBLE})(?: ?[:(=].*)?)\W*",
    re.IGNORECASE,
)
TAIL = 15
"""The most rows that a block of summaries or notes below the table can have."""
_COINCIDENCE = 1e-4
"""An unlabelled row is a summary if a cell would match a statistic less often than this."""


def labelled_rows(table: Table, numbers: Mapping[int, Numbers]) -> Flags:
    """Rows whose text shows that they are not data. `numbers` has the columns in use."""
    count = len(table.rows)
    has_number = np.any([~np.isnan(column.values) for column in numbers.values()], axis=0)
    other = _headers_and_comments(table, np.flatnonzero(~has_number))
    for column in {*range(min(3, *numbers)), *numbers}:
        cells = table.load(column)
        if column in numbers:
            words = numbers[column].unreadable
        elif cells.dtype.kind in "iuf":
            continue
        else:
            words = _words(cells.astype(TEXT, copy=False))
        other |= _summary_labels(cells, words & ~other)
    for at in np.flatnonzero(other[:-1] & ~has_number[:-1]).tolist():
        # "Mean" on a row of its own at the foot, with the value below it.
        if at >= count - TAIL and any(map(LABEL.fullmatch, table.row_text(at))):
            other[at + 1] |= at + 2 == count or other[at + 2]
    for at in range(count - 1, max(count - TAIL, 1) - 1, -1):
        if not (other[at] or _is_footer(table, at, numbers, has_number[at])):
            break
        other[at] = True
    return other


def _words(text: np.ndarray) -> Flags:
    """A quick sieve that lets labels through, and stops numbers and names such as cell_17."""
    words = ~np.strings.isdigit(text)
    words[words] = [not cell[-1:].isdigit() for cell in text[words].tolist()]
    words[-TAIL:] = [not is_number(cell) for cell in text[-TAIL:]]
    return words & (text != "")


def _headers_and_comments(table: Table, candidates: np.ndarray) -> Flags:
    found = np.zeros(len(table.rows), bool)
    if not len(candidates):
        return found
    names = [name for name in table.names if name]
    firsts = [tidy(cell) for cell in table.load(0)[candidates].tolist()]
    for at, first in zip(candidates, firsts, strict=True):
        if first.startswith("#") and not is_missing(first) and not first.endswith(("!", "?")):
            found[at] = True
        elif first in ("", *names[:1]) and [*filter(None, map(tidy, table.row_text(at)))] == names:
            found[at] = True
            above = [*filter(None, table.row_text(at - 1))] if at and not found[at - 1] else []
            if len(above) == 1 and not is_number(above[0]) and not LABEL.fullmatch(above[0]):
                raise InputError(
                    f"{table.place(at - 1)}: a second table begins, titled {excerpt(above[0])!r}. "
                    "Keep one table to a file, or join them with a column to use in --where."
                )
    return found


def _summary_labels(cells: np.ndarray, words: Flags) -> Flags:
    found = np.zeros(len(cells), bool)
    texts = cells[words].tolist()
    uses = Counter(texts)
    labels = {
        text: bool(match["certain"])
        for text, times in uses.items()
        if times <= max(1, len(cells) / 4) and (match := LABEL.fullmatch(str(text)))
    }
    if not labels:
        return found
    positions = np.flatnonzero(words)[[text in labels for text in texts]]
    among_numbers = len(positions) == len(texts) and is_number(cells[0])
    for run in np.split(positions, np.flatnonzero(np.diff(positions) > 1) + 1):
        run_texts = cells[run].tolist()
        if len(set(run_texts)) == len(run):
            at_foot = run[-1] >= len(cells) - 3 and all(uses[text] == 1 for text in run_texts)
            found[run] = among_numbers or at_foot or any(labels[text] for text in run_texts)
    return found


def _is_footer(table: Table, at: int, numbers: Mapping[int, Numbers], has_number: bool) -> bool:
    """Whether a row at the foot is a note, or has a word where the rows above have none."""
    row = table.row_text(at)
    filled = [cell for cell in row if cell]
    if not has_number and not any(map(is_number, filled)) and not all(map(is_missing, filled)):
        apart = np.any(np.diff(table.rows[max(at - 3, 0) : at + 1]) > 1)
        return bool(apart or filled[0].count(" ") > 1 or len(filled) == 1 < len(row))
    earlier = slice(max(at - 200, 0), max(at - TAIL, at // 2, 1))
    species = {table.names[column] for column in numbers}

    def above(column: int) -> list[str]:
        return [str(cell).strip() for cell in table.load(column)[earlier].tolist()]

    for column, cell in enumerate(row[:50]):
        if column in numbers or is_missing(cell):
            continue
        if column == 0 and cell in species and not species & {*above(0)}:
            return True  # A block of statistics with a row for each species.
        if re.search(r"\d", cell):
            continue
        if LABEL.fullmatch(cell):
            labels = above(column)
            # A statistic with its own value beside it only stands next to the last cells.
            beside = any(map(is_number, row[column + 1 :][:1])) and not any(above(column + 1))
            if not beside and (not any(labels) or len({*labels}) == len(labels) > 1):
                return True
            if _follows_a_mean(table.load(column), at):
                return any(labels) and cell not in labels
        if column == 0 and all(map(is_number, above(0))):
            return True
    return False


def _follows_a_mean(cells: np.ndarray, at: int) -> bool:
    """Whether the labels up to this row, each used once, include one that cannot be data."""
    seen = set()
    for cell in map(str, cells[max(at - TAIL, 0) : at + 1][::-1]):
        match = LABEL.fullmatch(cell)
        if match is None or cell in seen:
            return False
        if match["certain"]:
            return True
        seen.add(cell)
    return False


@np.errstate(over="ignore", invalid="ignore")
def unlabelled_summaries(table: Table, values: Floats, data: Flags) -> Flags:
    """Rows at the foot that hold statistics of the rows above. `values` is (rows, columns)."""
    found = np.zeros(len(values), bool)
    positions = np.flatnonzero(data & ~np.isnan(values).all(axis=1))
    if len(positions) < 6:
        return found
    cells = values[positions]
    longest = min(TAIL, len(cells) // 3)
    gaps = np.diff(table.rows) > 1
    set_apart = np.r_[False, gaps & (gaps[: len(gaps) - longest].mean() < 0.2)][positions]
    body = [_Body(column[:-longest]) for column in cells.T]
    for start in range(len(cells) - longest, len(cells)):
        stats = [part.statistics(cells[-longest:start, c]) for c, part in enumerate(body)]
        chances = [_coincidence(row, stats, body) for row in cells[start:]]
        marked = set_apart[start] or _lacks_identifier(table, positions[start:])
        certain = max(chances) < 1 and chances[0] < 0.02 and np.prod(chances) < _COINCIDENCE
        if certain or (marked and chances[0] < 1):
            found[positions[start:]] = True
            break
    return found


def _lacks_identifier(table: Table, positions: np.ndarray) -> bool:
    first = table.load(0)
    above = first[max(positions[0] - 200, 0) : positions[0]].tolist()
    return all(map(is_missing, first[positions].tolist())) and not any(map(is_missing, above))


class _Body:
    """Sums over the rows that are surely cells, so that each possible foot costs little."""

    def __init__(self, column: Floats) -> None:
        column = column[~np.isnan(column)]
        self.sorted = np.sort(column)
        steps = np.diff(column)
        # A sorted column goes on beyond its last value, and then ends in its own maximum.
        self.direction = int(np.all(steps >= 0)) - int(np.all(steps <= 0))
        self.centre = float(self.sorted.mean()) if len(self.sorted) else 0.0
        self.squares = float(np.square(self.sorted - self.centre).sum())
        self.whole = bool(np.all(self.sorted == np.round(self.sorted)))

    def statistics(self, more: Floats) -> Floats:
        """Mean, sd, sum and so on, of these rows together with `more`."""
        more = more[~np.isnan(more)]
        n = len(self.sorted) + len(more)
        if len(self.sorted) < 2:
            return np.full(10, np.nan)
        shift = (more - self.centre).sum() / n
        squares = max(self.squares + np.square(more - self.centre).sum() - n * shift**2, 0)
        mean, variance = self.centre + shift, squares / (n - 1)
        cut = max(len(self.sorted) // 2 - TAIL - 1, 0)
        median = np.median(np.r_[self.sorted[cut : len(self.sorted) - cut], more])
        ends = np.r_[self.sorted[[0, -1]], more]
        spreads = np.sqrt([variance, squares / n, variance / n])
        return np.array([mean, mean * n, n, median, variance, *spreads, ends.min(), ends.max()])

    def chance(self, value: float, tolerance: float) -> float:
        """Roughly how often a cell would fall within `tolerance` of `value`."""
        low, high = self.sorted[[0, -1]]
        if (self.whole and value % 1) or value > high + 3 * (high - low) + 3:
            return 0.0
        if (self.direction > 0 and value >= high) or (self.direction < 0 and value <= low):
            return 0.99
        first, last = np.searchsorted(self.sorted, [value - tolerance, value + tolerance])
        sd = np.sqrt(self.squares / len(self.sorted))
        return min(0.99, max((last - first) / len(self.sorted), tolerance / (sd or tolerance)))


def _coincidence(row: Floats, stats: list[Floats], body: list[_Body]) -> float:
    """The chance that a cell agrees with one statistic as well as `row` does; 1 if it does not."""
    agrees, chance = np.ones(len(stats[0]), bool), 1.0
    for value, column_stats, column in zip(row, stats, body, strict=True):
        if np.isnan(value):
            continue
        last_digit = min(int(Decimal(f"{value:.12g}").as_tuple().exponent), 0)
        tolerance = 0.51 * 10.0**last_digit + 1e-11 * abs(value)
        agrees &= np.abs(column_stats - value) <= tolerance
        if not agrees.any():
            return 1.0
        chance *= column.chance(value, tolerance)
    return chance
