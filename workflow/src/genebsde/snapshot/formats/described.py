"""A table from a format that describes its own values: FCS or AnnData."""

from collections.abc import Callable
from dataclasses import dataclass

from genebsde.arrays import Floats, Integers
from genebsde.snapshot.formats.table import Table


@dataclass(frozen=True, kw_only=True)
class Described(Table):
    check: Callable[[list[int], list[int]], None]
    """Refuses the columns that are measured, and those that are gated, if they cannot be used."""
    layers: tuple[str, ...] = ()
    """The matrices of an AnnData."""
    detectors: Callable[[list[int]], tuple[Integers, Floats]] | None = None
    """For these columns, `saturated` and `spillover` as a Snapshot has them."""
