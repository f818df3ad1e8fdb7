"""What every method is given, and what it gives back. All amounts are in molecules.

For a measured species, "molecules" are (what a perfect instrument shows − offset) / scale, with the
offset and scale of `Problem.effects`. A method that fits those two converts its answer back, so one
conversion serves every result.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

from genebsde.arrays import Flags, Floats, Integers
from genebsde.errors import Notice
from genebsde.experiment.design import Condition, Experiment
from genebsde.experiment.effects import Effects
from genebsde.experiment.quantity import Quantity
from genebsde.model.network import Model
from genebsde.snapshot.courses.windows import snapshot_rows
from genebsde.snapshot.data import Marginal

StartKind = Literal["auto", "point", "spread", "steady"]
EngineChoice = Literal["auto", "native", "poisson", "hybrid"]

SD_REACH, FEW_DOZEN, FEW_MOLECULES = 2.0, 50, 5.0
SPREAD_UNIT = 0.25
NOTABLE_SHARE = 0.01
"""Of cells at a detector's limit."""
FEWEST_IN_GROUP = 10
GROUP_FIGURES = (
    *("mean", "sd", "q05", "q50", "q95", "mean_low", "mean_high", "determined"),
    *("difference", "difference_low", "difference_high"),
)


@dataclass(frozen=True)
class Unknown:
    """A value to estimate: a parameter of the model, or an effect. Its values are the user's."""

    name: Quantity
    guess: float
    low: float = -math.inf
    high: float = math.inf
    unit: float | None = None
    """None if it is positive, and fitted on a log scale. Otherwise the size of a large change.

    A spread acts through its square, which must keep a slope at 0: its scale is logarithmic only
    above its unit.
    """

    def coordinate(self, value: Any) -> Floats:
        """The scale on which it is fitted, and on which covariances are given."""
        if self.name.is_spread:
            return np.log(np.hypot(np.maximum(value, 0.0), self.unit or SPREAD_UNIT))
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(value, 0.0)) if self.unit is None else value / self.unit

    def value(self, coordinate: Any) -> Floats:
        if self.name.is_spread:
            return np.sqrt(np.maximum(np.exp(2 * coordinate) - (self.unit or SPREAD_UNIT) ** 2, 0))
        return np.exp(coordinate) if self.unit is None else coordinate * self.unit


@dataclass(frozen=True)
class Doubt:
    """How far a model is expected to depart from cells that it has not met."""

    chance: float
    """That it departs at all."""
    sizes: Floats
    """Then, in the cells' sds: in means, spreads, shapes and joint shapes."""
    spread: float
    """The sd of the logarithm of a factor on all four."""


@dataclass(frozen=True)
class Unstated:
    """What one snapshot cannot check. The estimate takes it as it is; the intervals doubt it."""

    rates: tuple[str, ...]
    """The reactions whose rates may be off."""
    variation: bool
    """Whether cells may differ in their rates, though no option says so."""
    noise: tuple[str, ...]
    """The species whose measurement may be noisy."""


@dataclass(frozen=True)
class Calibration:
    """Estimated values with their joint uncertainty, on the scale of `Unknown.coordinate`."""

    unknowns: tuple[Unknown, ...]
    """The `guess` of each is its estimate."""
    uncertainty: Floats
    """The covariance of the draws."""
    intervals: Floats
    """Shape (unknowns, 2): 95% intervals, as values."""
    determined: Flags
    draws: Floats
    """Shape (draws, unknowns), as values that all weigh the same. They are a later run's prior."""
    doubt: Doubt | None = None
    start_law: Mapping[str, Any] | None = None
    """That of the species whose start was inferred, as plain numbers."""


@dataclass(frozen=True)
class Course:
    """The time, condition and replicate of each row of `Problem.values`."""

    times: Floats
    """From the start time to the end time, both included."""
    conditions: Integers
    """Places in `treatments`."""
    treatments: tuple[Condition, ...] = (Condition(),)
    """Those that have no cells come last."""
    replicates: Integers | None = None
    tracks: Integers | None = None
    """Rows with one number are one cell seen again."""

    @property
    def snapshots(self) -> list[Integers]:
        """The rows of each."""
        return snapshot_rows(self.times, self.conditions, self.tracks is not None)

    @property
    def spans(self) -> dict[int, tuple[float, float]]:
        """The first and the last time of each condition that was measured at several."""
        own = {int(c): self.times[self.conditions == c] for c in np.unique(self.conditions)}
        return {c: (times.min(), times.max()) for c, times in own.items() if np.ptp(times)}


@dataclass(frozen=True)
class Limits:
    """The ranges of one snapshot's detectors, which read `molecules @ response`."""

    response: Floats
    low: Floats
    high: Floats
    shares: Floats
    """Shape (2, detectors): those of the cells that lie at the bottom and at the top."""

    def clipped(self, molecules: Floats) -> Floats:
        """What is made of the clipped readings, by one who takes them for the true ones."""
        readings = molecules @ self.response
        excess = readings - np.clip(readings, self.low, self.high)
        return molecules - excess @ np.linalg.inv(self.response)

    def beyond(self, shown: Floats) -> Floats:
        """1 where the true value may be higher than the one shown, and -1 where lower."""
        readings = shown @ self.response
        high, low = (np.isclose(readings, end, 1e-9, 1e-9) for end in (self.high, self.low))
        return np.sign((1.0 * high - low) @ np.linalg.inv(self.response))


@dataclass(frozen=True)
class Cut:
    """Cells with a value in this range were removed from every snapshot."""

    column: int
    """A place in `Problem.observed`."""
    low: float
    high: float


@dataclass(frozen=True)
class Group:
    """Cells of one snapshot that share a label."""

    name: str
    snapshot: int
    """Its place in `Course.snapshots`."""
    cells: Integers
    """Their places within that."""


@dataclass(frozen=True)
class Problem:
    """A checked request. Species are given by their position in the model."""

    model: Model
    """Its `initial` is None for each species whose start is to be inferred. With a steady start
    none is, and the initial values only say where settling begins, and fix conserved totals."""
    observed: tuple[int, ...]
    values: Floats | None
    """Shape (cells, observed). Not always whole or positive, when made from fluorescence."""
    marginals: tuple[Marginal, ...] | None
    """One for each observed species, where there are no `values`."""
    cells: int
    start_time: float
    end_time: float
    """The time of the last snapshot."""
    times: Floats
    """The times asked for: increasing, from `start_time` on. Any after `end_time` are forecasts."""
    start: StartKind
    samples: int
    seed: int
    threads: int
    quick: bool = False
    """Only the means and sds are wanted, so a method may skip the rest and work more coarsely."""
    effects: Effects = field(default_factory=Effects)
    course: Course | None = None
    """None for one snapshot, at `end_time`."""
    unknowns: tuple[Unknown, ...] = ()
    """What to estimate beside the start. It includes those of the `calibration`."""
    calibration: Calibration | None = None
    """What is known beforehand of some of the `unknowns`."""
    unstated: Unstated | None = None
    """Unless it is None, cells whose rates vary may also have begun differently for that."""
    engine: EngineChoice = "auto"
    row_names: Callable[[int], str] = "cell {}".format
    """Where a row of `values` stands in the user's files."""
    trace: bool = True
    """Whether each measured cell's own past is wanted, and changes to a model that misses."""
    per_cell: Mapping[Quantity, Floats] = field(default_factory=dict)
    """Parameters and captures that were measured, for each row of `values`."""
    limits: Mapping[int, Limits] = field(default_factory=dict)
    """By place in `Course.snapshots`, for each snapshot in which a detector was saturated."""
    cuts: tuple[Cut, ...] = ()
    """With any, the answer is for the ancestors of the cells that pass at the next snapshot."""
    groups: tuple[Group, ...] = ()

    @cached_property
    def experiment(self) -> Experiment:
        conditions = self.course.treatments if self.course else (Condition(),)
        return Experiment(
            self.model, self.effects, conditions, self.start_time, self.start == "steady"
        )

    @property
    def varied(self) -> list[str]:
        """The parameters that differ between cells."""
        named = [*self.effects.values, *(unknown.name for unknown in self.unknowns)]
        return [name for name in self.model.parameters if Quantity.of("vary", name) in named]


@dataclass(frozen=True)
class Grid:
    """What the verdict needs of a finer grid of times, in shape (conditions, times, species)."""

    times: Floats
    mean: Floats
    sd: Floats
    measured_sd: Floats
    mean_interval: Floats
    sd_interval: Floats


@dataclass(frozen=True)
class Estimate:
    """A method's answer, for every species of the model.

    With several conditions, each axis of `times` or `example times` holds all the times of the
    first condition, then those of the second, and so on; `source_cells` does so with the samples.
    """

    paths: Floats
    """Shape (samples, times, species), equally weighted and in random order."""
    mean_interval: Floats
    """Shape (times, species, 2): the ends of 95% intervals."""
    sd_interval: Floats
    fitted_end: Floats
    """Shape (samples, observed): what the fitted description gives at T, as if measured."""
    example_times: Floats
    example_paths: Floats
    """Shape (a few dozen, example times, species): paths on a fine grid, for drawing."""
    warnings: tuple[Notice, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    """Plain numbers, text, lists and dicts that describe the fit."""
    source_cells: Integers | None = None
    """Shape (samples,): the cell of its condition's last snapshot that a path meets, or -1."""
    cell_pasts: Floats | None = None
    """Shape (cells, times, species, 5): mean, sd, q05, q50 and q95 of each cell's own past, under
    its own condition. NaN at times after the cell was measured."""
    measured_sd: Floats | None = None
    """Shape (times, species): the cells' sd when they were next measured, for `undetermined`."""
    cell_rates: Floats | None = None
    """Shape (cells, varied, 5): the same figures for each of `details["varied"]` in each cell."""
    fitted_snapshots: Floats | None = None
    """Shape (snapshots, draws, observed): as `fitted_end`, for each of `details["snapshots"]`."""
    calibration: Calibration | None = None
    """The estimates of `Problem.unknowns`."""
    possible: Floats | None = None
    """Shape (species, 2): the least and the most that the network allows."""
    grid: Grid | None = None
    horizon: float | None = None
    """Without a grid: from when on the method itself finds every species determined."""
    stand_in_times: tuple[float, ...] = ()
    """Times at which the paths only repeat the snapshot."""
    grid_mean_interval: Floats | None = None
    """Shape (example times, species, 2): as `mean_interval`, on the fine grid."""
    grid_quantiles: Floats | None = None
    """Shape (example times, species, 4): the cells' mean, q05, q50 and q95 on that grid."""
    group_pasts: Floats | None = None
    """Shape (groups, one condition's example times, species, `GROUP_FIGURES`), for each of
    `details["groups"]`. NaN for too few cells, and for quantiles at times not asked for."""
    group_chances: Floats | None = None
    """Shape (groups, those times, species, bins, 2): an amount, and the share of the cells with
    about that amount that came to be in the group. NaN for a bin with few cells."""


def undetermined(
    mean: Floats,
    sd: Floats,
    measured_sd: Floats,
    mean_interval: Floats,
    sd_interval: Floats,
    cells: int,
) -> Flags:
    """The one test of a row: is its uncertainty larger than the population is wide?"""
    width = width_for_mean(mean, sd, measured_sd, cells)
    # A population that grows many times over must not lend its later width to an early mean.
    own = np.maximum(np.maximum(np.abs(mean), sd) / 2, FEW_MOLECULES)
    of_mean = np.abs(mean_interval - mean[..., None]).max(axis=-1) <= np.minimum(width, own)
    of_sd = sd_interval[..., 1] - sd <= SD_REACH * np.maximum(width, measured_sd)
    return ~(of_mean & of_sd)


def width_for_mean(mean: Floats, sd: Floats, measured_sd: Floats, cells: int) -> Floats:
    """Cells that began alike have no width of their own, so the measured ones lend half theirs.

    A few dozen lend all of it: their intervals are wide without anything being forgotten.
    """
    lent = np.clip(np.sqrt(FEW_DOZEN / cells), 0.5, 1.0) * measured_sd
    return np.maximum(np.maximum(sd, lent), np.maximum(0.1 * np.abs(mean), 1.0))


def determined_from(times: Floats, lost: Flags) -> float:
    """The earliest time from which nothing is `lost`, of shape (times, species); T at most."""
    return float(times[min(np.flatnonzero(lost.any(axis=1)).max(initial=-1) + 1, len(times) - 1)])
