"""Heat maps of signed numbers. They are tables, so that each number can be read and copied."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple


class Tile(NamedTuple):
    text: str
    shade: float
    """From −1, full blue, through 0, no colour, to 1, full red."""
    note: str
    """Shown under the pointer."""


class Map(NamedTuple):
    title: str
    down: str
    """What the rows are, as `across` is what the columns are."""
    across: str
    columns: Sequence[str]
    rows: Mapping[str, list[Tile | None]]


def map_of(
    title: str,
    down: str,
    tiles: Mapping[tuple[str, str], Tile],
    across: str = "",
    columns: Sequence[str] = (),
) -> Map:
    """`tiles` is by row and column, which stand in the order of first mention."""
    columns = columns or list(dict.fromkeys(column for _, column in tiles))
    labels = dict.fromkeys(row for row, _ in tiles)
    rows = {row: [tiles.get((row, column)) for column in columns] for row in labels}
    return Map(title, down, across, columns, rows)
