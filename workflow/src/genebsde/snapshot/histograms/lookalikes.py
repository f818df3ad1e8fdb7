"""Bins that could pass for cells, and cells that could pass for bins."""

import re
from collections.abc import Sequence

import numpy as np

from genebsde.arrays import Flags, Floats
from genebsde.errors import InputError, Notice
from genebsde.snapshot.formats.names import plain
from genebsde.snapshot.formats.table import Table
from genebsde.snapshot.histograms.bins import are_a_ladder
from genebsde.snapshot.tables.matching import holds_numbers
from genebsde.snapshot.tables.numbers import read_numbers

_FEWEST_ROWS = 10
"""Fewer rows have no shape to judge, and are too few to be a population of cells."""
_MOST_ROWS = 10_000
_ONLY_OF_BINS = re.compile(r"bins?[^s]|.bin|edge|breaks|left|lower|range|interval")
_IDENTIFIER = re.compile(r"(cell|object|event|row|roi|track)?(id|index|label|n[or]|num(ber)?|#)?")
_WEIGHT = re.compile(r"counts?|freq(uency)?|weights?|(n|num|numberof)cells")
_BESIDE_A_TALLY = re.compile(r"count|freq|cells|events|fraction|share|prop|prob|percent|%|dens|^n$")


def _roughness(counts: Floats) -> float:
    """Von Neumann's ratio: about 2 for values in random order, and near 0 for a smooth curve."""
    roots = np.sqrt(np.abs(counts))
    return float(np.mean(np.diff(roots) ** 2) / roots.var()) if np.ptp(roots) else np.inf


def _have_one_total(columns: Sequence[Floats]) -> bool:
    totals = [np.sum(column / len(column)) for column in columns]
    return len(totals) > 1 and bool(np.allclose(totals, totals[0], rtol=1e-9, atol=0))


def require_bins(label: str, headings: Sequence[str], plainer: str, counts: list[Floats]) -> None:
    """Cells too can have a `start` and an `end`, so under such headings the counts must show it.

    Each of `counts` runs from the lowest bin up. `plainer` is a heading that leaves no doubt.
    """
    if any(_ONLY_OF_BINS.search(plain(heading)) for heading in headings):
        return
    if max(map(len, counts)) < _FEWEST_ROWS or _have_one_total(counts):
        return
    if all(len(c) > 1 and _roughness(c) < 1 and c[-1] < c.max() / 2 for c in counts):
        return
    named = " and ".join(map(repr, headings)) if any(headings) else "the first column"
    raise InputError(
        f"The rows of {label} could be cells or the bins of a histogram: {named} could mark bins, "
        f"but the other values do not rise and fall as counts do. For cells, remove {named}. "
        f"For bins, write {plainer} in the header there."
    )


def doubts_about_cells(
    table: Table, columns: list[int], kept: Flags, cells: Floats, is_course: bool
) -> list[Notice]:
    """`cells` has the `kept` rows of `columns`. A time course may well rise and fall."""
    short = _FEWEST_ROWS <= len(cells) <= _MOST_ROWS and np.abs(cells).max() < 1e9
    tallied = short and any(map(are_a_ladder, cells.T))
    doubts = [
        f"Column {name!r} of {table.label} is not used: each row is read as one cell. If it "
        "counts cells, repeat the rows, or give a histogram for each species."
        for column, name in enumerate(table.names)
        if _WEIGHT.fullmatch(plain(name)) or (tallied and _BESIDE_A_TALLY.search(plain(name)))
        if column not in columns and holds_numbers(table, column)
    ]
    if short and not is_course and cells.min() >= 0:
        doubts += [
            f"Column {table.names[column]!r} of {table.label} rises and falls like a histogram, "
            "but each row is read as one cell. If the rows are bins, give them the columns left "
            "and right, or centre."
            for column, counts in zip(columns, cells.T, strict=True)
            if _roughness(counts) < 0.5 and counts[-1] < 0.1 * counts.max()
            # A table that is sorted by a species also falls all the way.
            if counts[0] < 0.1 * counts.max() or _has_axis(table, columns, kept)
        ][:1]
    return [Notice("snapshot_notice", doubt) for doubt in dict.fromkeys(doubts)]


def _has_axis(table: Table, used: list[int], kept: Flags) -> bool:
    """Whether the first column climbs in even steps, and does not merely number the cells."""
    if 0 in used or _IDENTIFIER.fullmatch(plain(table.names[0])):
        return False
    try:
        values = read_numbers(table, 0).values[kept]
    except InputError:
        return False
    return bool(np.all(np.diff(values) > 0)) and are_a_ladder(values)
