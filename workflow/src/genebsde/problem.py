"""What every method is given, and what it gives back. All amounts are in molecules."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from genebsde.arrays import Flags, Floats, Integers
from genebsde.errors import Notice
from genebsde.model.network import Model
from genebsde.snapshot.data import Marginal

StartKind = Literal["auto", "point", "spread"]


@dataclass(frozen=True)
class Problem:
    """A checked request. Species are given by their position in the model."""

    model: Model
    """Its `initial` is None for each species whose start is to be inferred."""
    observed: tuple[int, ...]
    values: Floats | None
    """Shape (cells, observed). Not always whole or positive, when made from fluorescence."""
    marginals: tuple[Marginal, ...] | None
    """One for each observed species, where there are no `values`."""
    cells: int
    start_time: float
    end_time: float
    times: Floats
    """The times asked for: increasing, from `start_time` to `end_time` at most."""
    start: StartKind
    samples: int
    seed: int
    threads: int
    quick: bool = False
    """Only the means and sds are wanted, so a method may skip the rest and work more coarsely."""


@dataclass(frozen=True)
class Estimate:
    """A method's answer, for every species of the model."""

    paths: Floats
    """Shape (samples, times, species), equally weighted and in random order."""
    mean_interval: Floats
    """Shape (times, species, 2): the ends of 95% intervals."""
    sd_interval: Floats
    fitted_end: Floats
    """Shape (samples, observed): what the fitted description gives at T, to set beside the data."""
    example_times: Floats
    example_paths: Floats
    """Shape (a few dozen, example times, species): paths on a fine grid, for drawing."""
    warnings: tuple[Notice, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    """Plain numbers, text, lists and dicts that describe the fit."""
    source_cells: Integers | None = None
    """Shape (samples,): the measured cell that each path ends in."""
    cell_pasts: Floats | None = None
    """Shape (cells, times, species, 5): mean, sd, q05, q50 and q95 of each cell's own past."""


def determined_from(times: Floats, lost: Flags) -> float:
    """The earliest time from which nothing is `lost`, of shape (times, species); T at most."""
    return float(times[min(np.flatnonzero(lost.any(axis=1)).max(initial=-1) + 1, len(times) - 1)])
