"""The studies of the `fitting` target: what is true, what is measured, and what is estimated.

This module is read at every parse of the workflow, so it holds plain values only.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any


@dataclass(frozen=True)
class Study:
    model: str
    """A file in data/validation, with the true rates."""
    snapshots: Sequence[float]
    cells: int
    """In each snapshot."""
    asked: Sequence[float]
    fit: Sequence[str]
    start: Sequence[Mapping[str, Any]] = ()
    """As in a validation case. With none, cells start at the model's values, which are known."""
    hidden: Sequence[str] = ()
    doses: Sequence[float] = ()
    effects: Mapping[str, float] = field(default_factory=dict)
    """The true values, by their dotted names."""
    guess: Mapping[str, float] | None = None
    """First guesses over the truth. By default each repeat draws them, up to `FARTHEST` off."""


FARTHEST = 5.0
LEVELS = [(i + 0.5) / 1000 for i in range(1000)]
"""The mean gap between two laws' quantiles at these levels is their Wasserstein-1 distance."""
EXACT_STUDY = "two_state"
"""Its snapshots and its truth come from the master equation."""


def _evenly(count: int, last: float) -> list[float]:
    return [round(last * (i + 1) / count, 6) for i in range(count)]


_BASE = Study(
    "induced_gene.ant",
    snapshots=_evenly(3, 3.0),
    cells=1000,
    asked=(0.5, 1.5),
    fit=("make", "decay"),
    start=[{"mean": [10], "sd": [3]}],
    doses=_evenly(2, 1.0),
    guess={"make": 2.0, "decay": 0.5},
)
GROWTH = 10
SCALED = {
    "more_cells": replace(_BASE, cells=GROWTH * _BASE.cells),
    "more_times": replace(_BASE, snapshots=_evenly(GROWTH * len(_BASE.snapshots), 3.0)),
    "more_doses": replace(_BASE, doses=_evenly(GROWTH * len(_BASE.doses), 1.0)),
}

STUDIES = {
    EXACT_STUDY: Study(
        "two_state.ant",
        snapshots=(0.5, 1.0, 2.0, 3.5, 6.0),
        cells=1000,
        asked=(0.25, 0.75, 1.5, 2.75, 4.75),
        fit=("k_on", "k_off", "make", "decay"),
        hidden=("off", "on"),
    ),
    "unequal": Study(
        "induced_gene.ant",
        snapshots=(0.3, 0.7, 1.2, 2.0, 3.5),
        cells=1000,
        asked=(0.0, 0.15, 0.5, 1.6),
        fit=("make", "decay", "vary.make", "noise_cv.X"),
        start=[{"mean": [80], "sd": [12]}],
        effects={"vary.make": 0.25, "noise_cv.X": 0.15},
    ),
    "rate_off": Study(
        "one_gene.ant",
        snapshots=(40.0, 70.0, 100.0),
        cells=5000,
        asked=(20.0,),
        fit=("make",),
        start=[{"mean": [20], "sd": [0]}],
        guess={"make": 1.15},
    ),
    "toggle": Study(
        "toggle.ant",
        snapshots=(0.5, 1.0, 2.0, 4.0),
        cells=1000,
        asked=(0.25, 1.5, 3.0),
        fit=[f"{name}_{gene}" for gene in "ab" for name in ("make", "leak", "decay", "K")],
        start=[{"mean": [15, 15], "sd": [6, 6]}],
        doses=(0.0, 0.5, 3.0),
    ),
    "base": _BASE,
    **SCALED,
}
