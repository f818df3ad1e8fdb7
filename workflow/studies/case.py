"""A case: the arguments of the public `infer`, and a truth that it never sees."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

Arguments = Mapping[str, Any]
Columns = Mapping[str, Any]
When = tuple[float | None, float]
"""A dose, or None if there is only one condition, and a time."""
Place = tuple[float | None, float, str]
"""The same, and a species."""
Cells = Mapping[When, pd.DataFrame]
"""Each table has a row for each cell, and a column for each species."""

JOINT = "joint"


@dataclass(frozen=True)
class Truth:
    cells: Cells = field(default_factory=dict)
    columns: Mapping[Place, Columns] = field(default_factory=dict)
    """Labels of single rows, and any exact moments, which replace those of the cells."""
    values: Mapping[str, float] = field(default_factory=dict)
    bounds: Mapping[str, float] = field(default_factory=dict)
    """The least sd with which the logarithm of each value can be estimated."""
    rates: Mapping[str, np.ndarray] = field(default_factory=dict)
    """Each measured cell's own value of the parameters that vary."""
    tracked: bool = False
    """The cells are the measured ones, in the snapshot's order."""
    real: bool = False
    """Intervals must hold the moments of these very cells, with no allowance for their number."""


@dataclass(frozen=True)
class Answer:
    """What one method says. It leaves out what it cannot give."""

    cells: Cells = field(default_factory=dict)
    columns: Mapping[Place, Columns] = field(default_factory=dict)
    """As in the summary of `infer`."""
    pasts: Mapping[Place, pd.DataFrame] = field(default_factory=dict)
    """Each measured cell's own `mean`, and any `q05` and `q95`."""
    rates: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    values: Mapping[str, Columns] = field(default_factory=dict)
    run: Columns = field(default_factory=dict)
    """What holds for all its rows, such as `seconds` and `warnings`."""
    inferred: bool = False
    """It is from `infer`, so a row that it lacks is a miss."""


@dataclass(frozen=True)
class Case:
    arguments: Arguments
    """Of `infer`, or of `scan` if they have `each`."""
    truth: Callable[[], Truth]
    """Called only once every run has ended."""
    labels: Columns = field(default_factory=dict)
    """For the scorer. `right` says that the model is, so that a misfit is a false warning."""
    condition: str | None = None
    """The column of the result's tables that holds the dose."""
    earlier: Sequence[Arguments] = ()
    """Fits that come first. Each is the `calibration` of the next run."""
    rivals: Mapping[str, Arguments] = field(default_factory=dict)
    """Other runs of `infer`, which are scored under these names."""
    ranked: bool = False
    """`compare` ranks the run and its rivals."""
    beside: Callable[[Sequence[Any], Answer], Mapping[str, Answer]] | None = None
    """From the results, earliest first, and the answer: baselines, or the answer with more said."""
    shown: bool = False
    """Its reports and cells are kept, for a reader or a figure."""


def by_time(
    counts: np.ndarray, times: Sequence[float], species: Sequence[str], dose: float | None = None
) -> dict[When, pd.DataFrame]:
    """From an array of shape (cells, times, species)."""
    return {
        (dose, float(time)): pd.DataFrame(counts[:, moment], columns=list(species))
        for moment, time in enumerate(times)
    }


def grouped(table: pd.DataFrame, condition: str | None) -> dict[When, pd.DataFrame]:
    """The parts of a table that has a column `time`, each in its own order."""
    if condition is None:
        return {(None, float(time)): part for time, part in table.groupby("time")}
    return {(float(d), float(t)): part for (d, t), part in table.groupby([condition, "time"])}


def places(cells: Cells) -> list[Place]:
    return [(*when, species) for when, table in cells.items() for species in table]
