"""Runs the network forward from trial starts, and measures the cells as each snapshot did."""

import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from genebsde.arrays import Flags, Floats, Integers
from genebsde.errors import SimulationError
from genebsde.experiment.cells import Cells, draw_cells
from genebsde.experiment.instrument import measure
from genebsde.experiment.quantity import Quantity
from genebsde.experiment.run import Outcome, Simulator, run_cells
from genebsde.experiment.settling import Settling
from genebsde.joint.score.target import Target
from genebsde.joint.start.space import StartSpace
from genebsde.joint.trials.per_cell import PerCell
from genebsde.joint.trials.unknowns import UnknownSpace
from genebsde.model.limits import MAX_EVENTS
from genebsde.problem import Problem
from genebsde.simulation.native import NativeEngine
from genebsde.simulation.seeds import stream

MOST_STEPS = 2e6
"""The limit on exact steps, or their worth in leaps, for one cell between the start and T."""


@dataclass(frozen=True)
class Run:
    """The same cells under each condition."""

    coordinates: Floats
    """For each cell, its free starts and then the unknowns."""
    cells: Cells
    units: tuple[Floats, Floats]
    """Slope and intercept from counts to the problem's units, shape (cells or 1, species)."""
    paths: dict[int, Integers]
    """By condition, shape (cells, times, species)."""
    switched: dict[int, Mapping[str, Floats]]
    """By condition, each parameter that changes during the run, shape (cells, times)."""
    ends: tuple[Floats, ...]
    """For each target, the cells as they would be measured."""
    steps: float
    """The simulator's work, without any settling."""

    def amounts(self, condition: int) -> Floats:
        """In the problem's units."""
        amounts = self.paths[condition].astype(float)
        slope, intercept = self.units
        for species in np.flatnonzero(((slope != 1) | (intercept != 0)).any(axis=0)):
            amounts[..., species] *= slope[:, [species]]
            amounts[..., species] += intercept[:, [species]]
        return amounts


@dataclass(frozen=True)
class Forward:
    problem: Problem
    space: StartSpace
    unknowns: UnknownSpace
    targets: tuple[Target, ...]
    rng: np.random.Generator
    engine: NativeEngine = "native"
    max_events: int = MAX_EVENTS
    settling: Settling = field(default_factory=Settling)

    def at_stage(self, *labels: str | int) -> "Forward":
        """With a stream of its own, which no draw at another stage can move."""
        return replace(self, rng=stream(self.problem.seed, "joint", *labels))

    @property
    def settling_time(self) -> float:
        """Of a typical cell, or 0 if the cells do not settle."""
        return max(self.settling.durations.values(), default=0.0)

    @property
    def guessed(self) -> Flags:
        """For each unknown, whether it is only guessed, and not known from a calibration."""
        calibration = self.problem.calibration
        known = {unknown.name for unknown in calibration.unknowns} if calibration else set()
        return np.array([u.name not in known for u in self.problem.unknowns], dtype=bool)

    @property
    def guesses(self) -> bool:
        return bool(self.guessed.any())

    @property
    def conditions(self) -> list[int]:
        """Those without cells too."""
        return list(range(len(self.problem.experiment.conditions)))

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
        seed, dither = int(self.rng.integers(2**62)), self.rng.random((len(coordinates), size))
        values = self.unknowns.values(coordinates[:, size:])
        cells = draw_cells(self.problem.experiment, len(coordinates), seed, values)
        per_cell = PerCell.drawn(self.problem, self.targets, cells.count, seed)
        cells = per_cell.given_to(cells)
        kept = {
            condition: np.array([self.targets[index].time for index in self.targets_of(condition)])
            if times is None
            else times
            for condition in self.conditions
            if times is not None or self.targets_of(condition)
        }
        ids, counted = self.problem.model.species_ids, self.problem.counted
        captures = {i: Quantity.of("capture", ids[i]) for i in counted}
        captures = {i: name for i, name in captures.items() if name in per_cell.values}
        states_of = partial(self.space.states, coordinates[:, :size], dither)
        outcome = self._outcome(
            lambda by: run_cells(cells, kept, by, seed, states_of, self.settling)
        )
        paths = {condition: found.counts for condition, found in outcome.trajectories.items()}
        instruments = [self._instrument(cells, name) for name in self.problem.model.species_ids]
        ends = []
        for target in self.targets:
            states = paths[target.condition][:, kept[target.condition].searchsorted(target.time)]
            own = per_cell.seen(target, cells)
            for species, name in captures.items():
                instruments[species]["capture"] = own[name]
            seen = [measure(states[:, i], self.rng, **instruments[i]) for i in counted]
            ends.append(target.binned(np.column_stack([*seen, *per_cell.channels(own)])))
        slope, intercept = (
            np.column_stack(np.broadcast_arrays(*map(np.atleast_1d, values)))
            for values in ([i[kind] for i in instruments] for kind in ("scale", "offset"))
        )
        work = sum(found.steps for found in outcome.trajectories.values())
        switched = {number: found.parameters for number, found in outcome.trajectories.items()}
        return Run(coordinates, cells, (slope, intercept), paths, switched, tuple(ends), work)

    def trial(self, coordinates: Floats, times: Floats | None = None) -> Run:
        """As `run`, but quiet: what happens from a start that is only tried is no finding."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            return self.run(coordinates, times)

    def _outcome(self, run: Callable[[Simulator], Outcome]) -> Outcome:
        """The pilot that chose the Poisson engine can miss rare cells with very short lifetimes."""
        simulator = Simulator(self.engine, self.problem.threads, self.max_events)
        if self.engine != "poisson" or self.problem.engine != "auto":
            return run(simulator)
        with suppress(SimulationError):
            return run(replace(simulator, max_events=min(self.max_events, int(MOST_STEPS))))
        return run(replace(simulator, engine="native"))

    def _instrument(self, cells: Cells, species: str) -> dict[str, Any]:
        """One that reads in the problem's units."""
        settings, effects = cells.instrument(species), self.problem.effects
        scale, offset = effects.scale.get(species, 1.0), effects.offset.get(species, 0.0)
        return settings | {
            "scale": settings["scale"] / scale,
            "offset": (settings["offset"] - offset) / scale,
            "noise_sd": settings["noise_sd"] / scale,
        }
