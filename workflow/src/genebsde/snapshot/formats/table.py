"""The form that every source takes before its columns are chosen."""

import shlex
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from genebsde.arrays import Flags, Integers
from genebsde.errors import InputError, Notice
from genebsde.snapshot.formats.names import plain, suggestion, tidy

TEXT = np.dtypes.StringDType()
MAX_FIELDS = 100_000_000


@dataclass(frozen=True)
class Table:
    """Named columns that are loaded on demand, since most columns are never used."""

    label: str
    """What messages call the source."""
    names: tuple[str, ...]
    load: Callable[[int], np.ndarray]
    """A column by position: numbers, text, or a mixture as objects."""
    rows: Integers
    """Where a user would find each row."""
    row_word: str = "row"
    aliases: tuple[tuple[str, ...], ...] = ()
    """Further names for each column, such as a channel's long name."""
    headed: bool = True
    """If not, the names are positions counted from 1."""
    hand_edited: bool = True
    """Whether rows other than cells can occur, as they cannot in an instrument's own format."""
    bare: bool = False
    """Whether it came as arrays, in which a row of numbers is a cell whatever it equals."""
    annotations_from: int = 0
    """The columns before this one are known to be measurements, and never a time or condition."""
    genes: int = 0
    """The columns before this one are a matrix of genes, too many to search for groups."""
    hint: str = ""
    """Where else to look for a column that is missing."""
    pick: Callable[[Integers], Callable[[int], np.ndarray]] | None = None
    """A quicker way to `picked`."""
    delimiter: str = ""
    fields: Integers | None = None
    """In a text file, how many fields each row had."""
    ends_abruptly: bool = False
    """The file has no line end after its last row."""
    remarks: Callable[[list[int]], list[Notice]] = lambda chosen: []
    """What the format has to say about the columns that were chosen."""
    units: Mapping[int, str] = field(default_factory=dict)
    """What a column counts, where the format or a row of units says so."""
    hidden: Sequence[int] = ()
    """Those of `rows` that a spreadsheet does not show."""

    def names_of(self, column: int) -> tuple[str, ...]:
        return (self.names[column], *(self.aliases[column] if self.aliases else ()))

    def unit_of(self, column: int) -> str:
        """A sentence for a message, or nothing."""
        return f" {self.names[column]} counts {self.units[column]}." if column in self.units else ""

    def picked(self, positions: Integers) -> Callable[[int], np.ndarray]:
        """As `load`, for a few rows in rising order, without the cost of whole columns."""
        return self.pick(positions) if self.pick else lambda column: self.load(column)[positions]

    def place(self, position: int) -> str:
        return f"{self.label}, {self.row_word} {self.rows[position]}"

    def places(self, flagged: Flags) -> str:
        numbers = self.rows[flagged]
        plural = "s" if len(numbers) > 1 else ""
        return f"{self.row_word}{plural} {listing(numbers[:6], total=len(numbers), most=6)}"

    def row_text(self, position: int) -> list[str]:
        load = self.picked(np.array([position % len(self.rows)]))
        return [str(load(column)[0]).strip() for column in range(len(self.names))]


def listing(items: Iterable[Any], *, most: int = 20, total: int | None = None) -> str:
    """The first few items, for a message."""
    shown = [excerpt(item) for item in items]
    rest = (len(shown) if total is None else total) - most
    return ", ".join(shown[:most]) + (f" and {rest:,} more" if rest > 0 else "")


def excerpt(item: Any) -> str:
    """A user's text made fit for a one-line message."""
    text = "".join(c if c.isprintable() else " " for c in str(item)[:61])
    return text if len(text) <= 60 else text[:57] + "..."


def typed(option: str, value: str) -> str:
    """An option as it can be pasted into a shell."""
    return f"{option} {shlex.quote(excerpt(value))}"


def check_size(label: str, fields: int) -> None:
    if fields > MAX_FIELDS:
        raise InputError(
            f"{label} has more than {MAX_FIELDS:,} fields (rows × columns), which is the limit. "
            "Save only the columns and the time that you need."
        )


class MissingSheetError(InputError):
    def __init__(self, message: str, *, has_several: bool = False) -> None:
        super().__init__(message)
        self.has_several = has_several


def pick_sheet(asked: str, names: Sequence[str], label: str) -> str:
    for spelling in (tidy, plain):
        found = [name for name in names if spelling(name) == spelling(str(asked))]
        if len(found) == 1:
            return found[0]
    raise MissingSheetError(
        f"--sheet {asked!r} is not in {label}.{suggestion(str(asked), names)} "
        f"It has: {listing(names)}.",
        has_several=len(names) > 1,
    )
