"""Each snapshot as the fit sees it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from genebsde.arrays import Flags, Floats, Integers
from genebsde.experiment.effects import USUAL
from genebsde.joint.score.per_cell import Channels
from genebsde.problem import Course, Limits, Problem
from genebsde.snapshot.courses.windows import middle_time
from genebsde.snapshot.data import Marginal

MOST_STAND_INS = 200_000
MOST_FRAMES, MOST_TRACKED_FRAMES = 40, 200
"""Of a window. If it has more times, each row is simulated at the nearest of so many."""
# A count that lies on a bin's left edge must stay in that bin after a change of units.
EDGE_SLACK = 1e-7


@dataclass(frozen=True)
class Target:
    """The cells of one condition, at one time or in a window about it."""

    time: float
    condition: int
    observed: list[int]
    exact: Flags
    """For each column, whether a value is taken to be the count itself."""
    cells: Floats
    """A column for each observed species, and then for each value of `Problem.per_cell`. Whole
    counts where exact, or bin centres for histograms."""
    rows: Integers
    """Where the cells stand in `Problem.values`."""
    marginals: tuple[Marginal, ...] | None = None
    replicates: Integers | None = None
    tracks: Integers | None = None
    limits: Limits | None = None
    beyond: Floats | None = None
    """With those, for each of `cells`: 1 if the true value may be higher, and -1 if lower."""
    times: Floats | None = None
    """In a window, that of each of `cells`."""

    @property
    def amounts(self) -> Floats:
        """The columns of the species."""
        return self.cells[:, : len(self.observed)]

    @property
    def counted(self) -> Integers:
        """The species whose columns are `exact`."""
        return np.array(self.observed)[self.exact[: len(self.observed)]]

    @property
    def cell_times(self) -> Floats:
        return np.full(len(self.cells), self.time) if self.times is None else self.times

    @cached_property
    def frames(self) -> Floats:
        """The times at which simulated cells are read for it."""
        if self.times is None:
            return np.array([self.time])
        times = np.unique(self.times)
        most = MOST_FRAMES if self.tracks is None else MOST_TRACKED_FRAMES
        places = np.linspace(0, len(times) - 1, min(len(times), most)).round().astype(int)
        return np.union1d(times[places], self.time)

    @cached_property
    def frame_of(self) -> Integers:
        """For each of `cells`, its place in `frames`."""
        return np.searchsorted((self.frames[1:] + self.frames[:-1]) / 2, self.cell_times)

    @property
    def paired(self) -> bool:
        """Whether a row's values were measured in one cell."""
        return self.marginals is None

    def binned(self, seen: Floats) -> Floats:
        """Measured values, shape (cells, observed), as the snapshot would have held them."""
        if self.limits:
            seen[:, : len(self.limits.low)] = self.limits.clipped(seen[:, : len(self.limits.low)])
        if self.paired:
            return np.where(self.exact, np.rint(np.maximum(seen, 0.0)), seen)
        for column, marginal in enumerate(self.marginals or ()):
            bins = np.searchsorted(marginal.edges, seen[:, column] + EDGE_SLACK, "right") - 1
            inside = (bins >= 0) & (bins < len(marginal.counts))
            seen[inside, column] = marginal.centres[bins[inside]]
        return seen

    def counts(self, cells: Integers | slice, guesses: Floats | Integers) -> Floats:
        """The `exact` species of these cells: as shown, or as guessed if that is beyond a limit."""
        shown = self.cells[cells][:, self.exact]
        if self.beyond is None:
            return shown
        guesses = np.maximum(guesses, 0)
        return np.where(self.beyond[cells][:, self.exact] * (guesses - shown) > 0, guesses, shown)

    def some(self, count: int, rng: np.random.Generator) -> Floats:
        return self.cells[rng.choice(len(self.cells), count, replace=count > len(self.cells))]


def build_targets(problem: Problem, rng: np.random.Generator) -> tuple[Target, ...]:
    """In order of condition, and then of time."""
    observed, exact = list(problem.observed), _exact(problem)
    if problem.values is None:
        count = min(problem.cells, MOST_STAND_INS)
        levels = (np.arange(count) + 0.5) / count
        columns = [
            rng.permutation(m.centres[np.searchsorted(m.counts.cumsum() / m.counts.sum(), levels)])
            for m in problem.marginals or ()
        ]
        cells, rows = np.column_stack(columns), np.arange(count)
        target = Target(problem.end_time, 0, observed, exact, cells, rows, problem.marginals)
        return (replace(target, limits=problem.limits.get(0)),)

    values = np.column_stack([problem.values, *Channels(problem)(problem.per_cell)])
    cells = np.where(exact, np.rint(np.maximum(values, 0.0)), values)
    course = problem.course or Course(
        np.full(len(cells), problem.end_time), np.zeros(len(cells), dtype=np.int64)
    )
    return tuple(
        Target(
            middle_time(course.times[rows]),
            int(course.conditions[rows[0]]),
            observed,
            exact,
            cells[rows],
            rows,
            replicates=None if course.replicates is None else course.replicates[rows],
            tracks=None if course.tracks is None else course.tracks[rows],
            limits=problem.limits.get(index),
            beyond=_beyond(problem.limits.get(index), values[rows]),
            times=course.times[rows] if np.ptp(course.times[rows]) else None,
        )
        for index, rows in enumerate(course.snapshots)
    )


def _beyond(limits: Limits | None, values: Floats) -> Floats | None:
    """The channels of `per_cell` come last, and have no limits."""
    if limits is None:
        return None
    count = len(limits.low)
    return np.pad(limits.beyond(values[:, :count]), ((0, 0), (0, values.shape[1] - count)))


def _exact(problem: Problem) -> Flags:
    blurred = {unknown.name.subject for unknown in problem.unknowns if unknown.name.of_instrument}
    blurred |= {
        quantity.subject
        for quantity, value in problem.effects.values.items()
        if quantity.kind in ("capture", "noise_cv", "noise_sd") and value != USUAL[quantity.kind]
    }
    blurred.update(problem.effects.growth.concentration)
    exact = [problem.model.species_ids[i] not in blurred for i in problem.observed]
    return np.array(exact + [False] * len(problem.per_cell))
