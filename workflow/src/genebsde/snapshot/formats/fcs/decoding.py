"""What a file cannot settle by itself about how its values are read."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from genebsde.arrays import Floats


@dataclass(frozen=True)
class Spillover:
    """Recorded values = true values @ `matrix`. A row is a dye, and a column a detector."""

    channels: tuple[str, ...]
    matrix: Floats
    label: str
    dyes: tuple[str, ...] = ()
    """The rows' labels, if they have any."""


@dataclass(frozen=True)
class Decoding:
    compensate: Spillover | bool | None = None
    """True demands the file's own matrix. None takes it if there is one."""
    ruled_out: Mapping[str, frozenset[str]] = field(default_factory=dict)
    """By channel, the meanings of its values that another file of the sample sheet excludes."""
    linear: bool = False
    """The user vouches that the values are amounts, whatever they look like."""
