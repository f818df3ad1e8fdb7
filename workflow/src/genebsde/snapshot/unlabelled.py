"""Summary rows without a label, which are known by being statistics of the rows above."""

from decimal import Decimal

import numpy as np

from genebsde.arrays import Flags, Floats
from genebsde.snapshot.numerals import is_missing
from genebsde.snapshot.summaries import TAIL
from genebsde.snapshot.table import Table

_COINCIDENCE = 1e-4
"""An unlabelled row is a summary if a cell would match a statistic less often than this."""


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
