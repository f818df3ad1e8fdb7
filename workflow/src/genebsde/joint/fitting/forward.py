"""Runs the network forward from trial starts, and measures the cells as each snapshot did."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.joint.fitting.individuals import Individuals, draw_individuals
from genebsde.joint.fitting.start_space import StartSpace
from genebsde.joint.fitting.target import Target
from genebsde.joint.fitting.unknowns import STEPS, UnknownSpace
from genebsde.model.limits import MAX_EVENTS
from genebsde.problem import Problem
from genebsde.simulation.native import NativeEngine, simulate_trajectories
from genebsde.simulation.steady.settling import settle, settling_time

# The time to settle is found again when an unknown has moved by about this much.
SETTLING_GRID = 0.4 * STEPS


@dataclass(frozen=True)
class Run:
    """The same cells under each condition."""

    coordinates: Floats
    """The whole-number starts that were run, and then the unknowns."""
    individuals: Individuals
    paths: dict[int, Integers]
    """By condition, shape (cells, times, species)."""
    ends: tuple[Floats, ...]
    """For each target, the cells as they would be measured."""
    steps: float
    """The simulator's work, without any settling."""


@dataclass(frozen=True)
class Forward:
    problem: Problem
    space: StartSpace
    unknowns: UnknownSpace
    targets: tuple[Target, ...]
    rng: np.random.Generator
    engine: NativeEngine = "native"
    max_events: int = MAX_EVENTS
    settling_times: dict[Any, float] = field(default_factory=dict)

    @property
    def upper(self) -> Floats:
        """The limit on each coordinate: those of the start, and then the unknowns."""
        return np.concatenate([self.space.upper, self.unknowns.upper])

    @property
    def guesses(self) -> bool:
        """Whether any unknown is only guessed, and not known from a calibration."""
        calibration = self.problem.calibration
        known = {unknown.name for unknown in calibration.unknowns} if calibration else set()
        return any(unknown.name not in known for unknown in self.problem.unknowns)

    @property
    def conditions(self) -> list[int]:
        return sorted({target.condition for target in self.targets})

    @property
    def earliest(self) -> Target:
        """The snapshot that says most of the start. One taken then shows nothing that is hidden."""
        hidden = not set(self.space.free) <= set(self.problem.observed)
        start = self.problem.start_time
        return min(self.targets, key=lambda target: (hidden and target.time == start, target.time))

    def targets_of(self, condition: int) -> list[int]:
        return [i for i, target in enumerate(self.targets) if target.condition == condition]

    def run(self, coordinates: Floats, times: Floats | None = None) -> Run:
        """One path from each row of `coordinates`. Any `times` must include the snapshots'."""
        size = len(self.space.free)
        steps = np.clip(coordinates[:, size:], 0.0, self.unknowns.upper)
        cells = draw_individuals(self.problem, self.unknowns.values(steps), len(steps), self.rng)
        dither = self.rng.random((len(steps), size))
        settled: dict[Any, Integers] = {}
        paths, ends, work = {}, [], 0.0
        for condition in self.conditions:
            targets = [self.targets[index] for index in self.targets_of(condition)]
            kept = np.array([target.time for target in targets]) if times is None else times
            own = cells.parameters(condition)
            if self.problem.start == "steady":
                starts = self._settled(cells, condition, steps, settled)
            else:
                starts = self.space.states(coordinates[:, :size], dither, own)
            found = simulate_trajectories(
                self.problem.model,
                starts,
                kept,
                cell_parameters=own,
                max_events=self.max_events,
                **self.simulator(),
            )
            paths[condition], work = found.counts, work + found.steps
            for target in targets:
                states = paths[condition][:, np.searchsorted(kept, target.time)]
                ends.append(target.binned(cells.measured(states, self.rng)))
        return Run(np.hstack([starts[:, self.space.free], steps]), cells, paths, tuple(ends), work)

    def trial(self, coordinates: Floats, times: Floats | None = None) -> Run:
        """As `run`, but quiet: what happens from a start that is only tried is no finding."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            return self.run(coordinates, times)

    def simulator(self) -> dict[str, Any]:
        """The simulator's settings, with a fresh seed."""
        return {
            "seed": int(self.rng.integers(2**31)),
            "start_time": self.problem.start_time,
            "threads": self.problem.threads,
            "engine": self.engine,
        }

    def _settled(
        self, cells: Individuals, condition: int, steps: Floats, settled: dict[Any, Integers]
    ) -> Integers:
        """Conditions that differ only after the start share their `settled` cells."""
        model, own = self.problem.model, cells.parameters(condition, settling=True)
        course = self.problem.course
        lasting = tuple(
            (name, value)
            for name, value in (course.settings[condition] if course else {}).items()
            if f"before.{name}" not in cells.values
        )
        if lasting not in settled:
            none = np.zeros((cells.count, 0))
            starts = self.space.states(none, none, own)
            place = (lasting, *np.rint(steps.mean(axis=0) / SETTLING_GRID))
            duration = self.settling_times.pop(place, None)
            if duration is None:
                duration = settling_time(model, starts, cell_parameters=own, **self.simulator())
            self.settling_times[place] = duration  # the latest stands last
            settled[lasting] = settle(
                model, starts, duration, cell_parameters=own, **self.simulator()
            )
        return settled[lasting]
