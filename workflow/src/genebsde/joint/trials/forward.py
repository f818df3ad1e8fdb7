"""Runs the network forward from trial starts, and measures the cells as each snapshot did."""

import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from genebsde.arrays import Flags, Floats, Integers
from genebsde.errors import SimulationError
from genebsde.experiment.cells import Cells, draw_cells
from genebsde.experiment.instrument import measure
from genebsde.experiment.own_values import OwnValues
from genebsde.experiment.quantity import SIZE, Quantity
from genebsde.experiment.run import Outcome, Simulator, run_cells
from genebsde.experiment.settling import Settling
from genebsde.joint.score.per_cell import Channels
from genebsde.joint.score.target import Target
from genebsde.joint.score.variogram import Variogram
from genebsde.joint.start.space import StartSpace
from genebsde.joint.trials.unknowns import UnknownSpace
from genebsde.model.limits import MAX_EVENTS
from genebsde.problem import Problem
from genebsde.simulation.native import NativeEngine
from genebsde.simulation.seeds import stream

MOST_STEPS = 2e6
"""The limit on exact steps, or their worth in leaps, for one cell between the start and T."""
BATCH_VALUES = 2e7
"""How many counts or features are held at once."""
FILM_COPIES = 4
"""In which a cell's frames are held while they are measured and scored."""
FEWEST_IN_RUN = 2000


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
    chosen: Mapping[int, Integers] = field(default_factory=dict)
    """In a growing population: which of the `lines` each path shows, shape (cells, times)."""
    lines: "Run | None" = None
    middles: Mapping[int, Floats] = field(default_factory=dict)
    """For each target that is a window, the cells as they would be measured at its own time."""
    tracks: tuple[Floats, ...] = ()
    """For each variogram, every cell's features."""
    films: Mapping[int, Floats] = field(default_factory=dict)
    """If asked for, by condition: the cells as measured, in shape (frames, cells, observed)."""

    def at_time_of(self, target: int) -> Floats:
        return self.middles.get(target, self.ends[target])

    def ancestry(self, condition: int, moment: int, earlier: Integers) -> tuple[Any, Integers]:
        """For the paths at one moment: an index of their `cells`, and their own earlier states."""
        if self.lines is None or condition not in self.chosen:
            return slice(None), self.paths[condition][:, earlier]
        chosen, (slope, intercept) = self.chosen[condition][:, moment], self.units
        past = replace(self.lines, paths={0: self.lines.paths[condition][:, earlier]}).amounts(0)
        return chosen, np.rint((past[chosen] - intercept[0]) / slope[0]).astype(np.int64)

    def amounts(self, condition: int) -> Floats:
        """In the problem's units."""
        amounts = self.paths[condition].astype(float)
        slope, intercept = self.units
        for species in np.flatnonzero(((slope != 1) | (intercept != 0)).any(axis=0)):
            amounts[..., species] *= slope[:, [species]]
            amounts[..., species] += intercept[:, [species]]
        return amounts


@dataclass(frozen=True)
class _Followed:
    """The lines under one condition. Arrays begin with the axes (cells, times)."""

    times: Floats
    counts: Integers
    sizes: Floats | None
    chosen: Integers | None

    def only(self, moments: Integers) -> "_Followed":
        sizes = None if self.sizes is None else self.sizes[:, moments]
        chosen = None if self.chosen is None else self.chosen[:, moments]
        return _Followed(self.times[moments], self.counts[:, moments], sizes, chosen)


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
    variograms: tuple[Variogram, ...] = ()
    keeps_films: bool = False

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

    def frames_of(self, condition: int) -> Floats:
        return np.concatenate([[], *(self.targets[i].frames for i in self.targets_of(condition))])

    @property
    def pooled_frames(self) -> int:
        """At how many times a cell is read beside the snapshots' own, under all conditions."""
        return sum(len(target.frames) - 1 for target in self.targets)

    def room_for(self, times: int) -> int:
        """How many cells one run may have, if they are measured at so many times."""
        values = FILM_COPIES * times * len(self.problem.model.species)
        return max(int(BATCH_VALUES / max(values, 1)), FEWEST_IN_RUN)

    @property
    def sampled_at(self) -> float:
        """Up to this time, dividing cells are the ancestors of measured ones. From then on they
        are a sample of the population at each time, which tracked cells are only at their end."""
        times = np.concatenate([target.frames for target in self.targets])
        return float(times.min() if self.targets[0].tracks is None else times.max())

    def run(self, coordinates: Floats, times: Floats | None = None) -> Run:
        """One path from each row of `coordinates`. Any `times` must include the snapshots'."""
        size = len(self.space.free)
        seed, dither = int(self.rng.integers(2**62)), self.rng.random((len(coordinates), size))
        kept = {
            condition: np.union1d(self.frames_of(condition), [] if times is None else times)
            for condition in self.conditions
            if times is not None or self.targets_of(condition)
        }
        values = self.unknowns.values(coordinates[:, size:])
        cells = draw_cells(self.problem.experiment, len(coordinates), seed, values)
        own = OwnValues(self.problem.per_cell, cells.count, seed)
        cells = own.given_to(cells, self._rows_by_condition)
        cells = cells.sampled_at(self.sampled_at, max(some[-1] for some in kept.values()), seed)
        states_of = partial(self.space.states, coordinates[:, :size], dither)
        outcome = self._outcome(
            lambda by: run_cells(cells, kept, by, seed, states_of, self.settling)
        )
        followed = {
            condition: self._followed(cells, coordinates, kept[condition], found.counts)
            for condition, found in outcome.trajectories.items()
        }
        instruments = [self._instrument(cells, name) for name in self.problem.model.species_ids]
        ends, more = self._seen(
            lambda target, time: self._measured(
                target, time, followed[target.condition], cells, own, instruments
            )
        )
        slope, intercept = (
            np.column_stack(np.broadcast_arrays(*map(np.atleast_1d, values)))
            for values in ([i[kind] for i in instruments] for kind in ("scale", "offset"))
        )
        work = sum(found.steps for found in outcome.trajectories.values())
        switched = {number: found.parameters for number, found in outcome.trajectories.items()}
        for number, one in followed.items():
            if len(one.times) > len(shown := self._times_shown(number, times)):
                moments = one.times.searchsorted(shown)
                followed[number] = one.only(moments)
                switched[number] = {n: v[:, moments] for n, v in switched[number].items()}
        lines = {number: self._reported(one) for number, one in followed.items()}
        run = Run(coordinates, cells, (slope, intercept), lines, switched, ends, work, **more)
        chosen = {n: one.chosen for n, one in followed.items() if one.chosen is not None}
        if not chosen:
            return run
        paths = {n: lines[n][some, np.arange(some.shape[1])] for n, some in chosen.items()}
        return replace(run, paths=lines | paths, chosen=chosen, lines=run)

    def _times_shown(self, condition: int, times: Floats | None) -> Floats:
        own = [self.targets[index].time for index in self.targets_of(condition)]
        return np.array(own) if times is None else times

    def _seen(
        self, measured: Callable[[Target, float], Floats]
    ) -> tuple[tuple[Floats, ...], dict[str, Any]]:
        """The ends, and the other fields of a `Run`. In a window, a cell is seen at the time of
        one of its rows."""
        ends, middles, tracks, films = [], {}, [], {}
        for condition in self.conditions:
            parts = []
            for index in self.targets_of(condition):
                target = self.targets[index]
                parts.append(part := np.array([measured(target, t) for t in target.frames]))
                if target.times is None:
                    ends.append(part[0])
                    continue
                cells = np.arange(part.shape[1])
                ends.append(part[self.rng.choice(target.frame_of, len(cells)), cells])
                middles[index] = part[target.frames.searchsorted(target.time)].copy()
            if self.keeps_films and parts:
                films[condition] = np.vstack(parts)
            for variogram in (own for own in self.variograms if own.condition == condition):
                film = np.vstack(parts)
                depths = self.depth_in_cuts(film.reshape(-1, film.shape[2]))
                passing = (depths == 0).reshape(film.shape[:2])
                tracks.append(variogram.simulated(film, passing, self.rng))
        return tuple(ends), {"middles": middles, "tracks": tuple(tracks), "films": films}

    @cached_property
    def _channels(self) -> Channels:
        return Channels(self.problem)

    @cached_property
    def _rows_by_condition(self) -> list[Integers]:
        """One that has no cells takes those of all."""
        chosen = (self.targets_of(c) or range(len(self.targets)) for c in self.conditions)
        return [np.concatenate([self.targets[index].rows for index in some]) for some in chosen]

    def _followed(
        self, cells: Cells, coordinates: Floats, times: Floats, counts: Integers
    ) -> "_Followed":
        growth, lines, sizes, chosen = self.problem.effects.growth, cells.lines, None, None
        if lines and (growth.concentration or SIZE in self.problem.per_cell):
            sizes = lines.divisions.sizes_at(times)
        if lines and not growth.lineages and times[-1] > lines.sampled_at:
            # The cells of one particle have the same unknowns, and a point start's the same start.
            alike = coordinates[:, len(self.space.free) * (self.problem.start != "point") :]
            keys = (alike * np.sqrt(np.arange(2.0, alike.shape[1] + 2))).sum(axis=1)
            chosen = lines.resampled(times, np.unique(keys, return_inverse=True)[1], self.rng)
        return _Followed(times, counts, sizes, chosen)

    def _reported(self, followed: "_Followed") -> Integers:
        """A concentration is rounded at random to whole molecules, which keeps its mean."""
        counts, ids = followed.counts, self.problem.model.species_ids
        places = [*map(ids.index, self.problem.effects.growth.concentration)]
        if places and followed.sizes is not None:
            counts, dither = counts.copy(), self.rng.random((len(counts), 1, len(places)))
            counts[..., places] = counts[..., places] / followed.sizes[..., None] + dither
        return counts

    def _measured(
        self,
        target: Target,
        time: float,
        followed: "_Followed",
        cells: Cells,
        own: OwnValues,
        instruments: list[dict[str, Any]],
    ) -> Floats:
        problem, moment = self.problem, followed.times.searchsorted(time)
        lines = slice(None) if followed.chosen is None else followed.chosen[:, moment]
        states, values = followed.counts[lines, moment], own.captures(target.rows)
        sizes = np.ones(1) if followed.sizes is None else followed.sizes[lines, moment]
        seen = []
        for place in problem.observed:
            name, settings = problem.model.species[place].id, dict(instruments[place])
            settings["capture"] = values.get(Quantity.of("capture", name), settings["capture"])
            if name in problem.effects.growth.concentration:
                settings["size"] = sizes
            seen.append(measure(states[:, place], self.rng, **settings))
        for name, lasting in cells.measured[target.condition].items() if cells.measured else ():
            values[Quantity.of("set", name)] = lasting[lines]
        if SIZE in problem.per_cell:
            values[SIZE] = own.sizes(cells, sizes, self.rng)
        return target.binned(np.column_stack([*seen, *self._channels(values)]))

    def depth_in_cuts(self, ends: Floats) -> Floats:
        """How many molecules each cell lies within the ranges that gates cut: 0 if it passes."""
        inside = (
            np.minimum(ends[:, cut.column] - cut.low, cut.high - ends[:, cut.column])
            for cut in self.problem.cuts
        )
        return sum((np.maximum(depth, 0.0) for depth in inside), np.zeros(len(ends)))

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
