"""Simulated cells: the one place where a value is worked out for a cell and a condition."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from genebsde.arrays import Flags, Floats, Integers
from genebsde.experiment.cycles import TYPICAL_SIZE, Cycles, Lines
from genebsde.experiment.design import Experiment
from genebsde.experiment.effects import USUAL
from genebsde.experiment.quantity import CYCLE_CV, CYCLE_TIME, INSTRUMENT, START_POWER, Quantity
from genebsde.model.schedule import schedule_factor
from genebsde.model.values import in_molecules, per_unit
from genebsde.simulation.seeds import stream


def log_sd(relative_sd: ArrayLike) -> Floats:
    """The sd of the logarithm of a log-normal quantity whose sd is this share of its mean."""
    return np.sqrt(np.log1p(np.square(relative_sd)))


@dataclass(frozen=True)
class Cells:
    experiment: Experiment
    count: int
    values: Mapping[Quantity, Any]
    """The effects, and any parameters that replace the model's: a number, or one for each cell."""
    factors: Mapping[str, Floats]
    """Each cell's multiple of the median, for each parameter that varies."""
    measured: tuple[Mapping[str, Floats], ...] = ()
    """For each condition, the parameters that were measured in each cell."""
    members: Mapping[str, Flags] = field(default_factory=dict)
    """For each parameter that only a share of the cells have, which those are."""
    lines: Lines | None = None

    @property
    def cycles(self) -> Cycles:
        law, growth = (
            (self.values[CYCLE_TIME], self.values[CYCLE_CV]),
            self.experiment.effects.growth,
        )
        return Cycles.of(*law, self.count, lineages=growth.lineages)

    @property
    def multiples(self) -> dict[str, Floats]:
        """Each cell's value over the stated one, wherever cells differ."""
        shared = {
            n: np.where(own, self.factors.get(n, 1.0), 0.0) for n, own in self.members.items()
        }
        return {**self.factors, **shared}

    def sampled_at(self, time: float, end: float, seed: int) -> "Cells":
        """If they divide: with the lines of those that live at that time, up to the `end`."""
        experiment = self.experiment
        if not experiment.effects.division:
            return self
        times, rng = (experiment.start_time, time, end), stream(seed, "cycles")
        return replace(self, lines=Lines.drawn(self.cycles, experiment.partition, times, rng))

    def grown(self, starts: Integers, seed: int) -> Integers:
        """An inferred start is that of a cell of middling size, and larger cells may have more."""
        if self.lines is None or START_POWER not in self.values:
            return starts
        divisions, species = self.lines.divisions, self.experiment.model.species
        rises = [s.initial is None and s.id in divisions.partition.halved for s in species]
        sizes = divisions.sizes_at(np.array([self.experiment.start_time]))[:, 0]
        factors = (sizes / TYPICAL_SIZE) ** self.values[START_POWER]
        dither = stream(seed, "start by size").random(starts.shape)
        return np.where(rises, starts * factors[:, None] + dither, starts).astype(np.int64)

    def stated(self, condition: int = 0, *, settling: bool = False) -> dict[str, Any]:
        """In the user's units, the parameters that may differ from the model's."""
        model = self.experiment.model
        medians = self._of_kind("set") | dict(self.experiment.conditions[condition].settings)
        medians |= self.measured[condition] if self.measured else {}
        # What held while the cells settled goes on until a schedule changes it.
        driven, before = self.experiment.driven, self._of_kind("before")
        medians |= {name: value for name, value in before.items() if settling or name in driven}
        usual = {**model.parameters, **in_molecules(model, medians)}
        return medians | {
            name: usual[name] / per_unit(model, name, usual) * factor
            for name, factor in self.multiples.items()
        }

    def parameters(self, condition: int = 0, *, settling: bool = False) -> dict[str, Floats]:
        """The same in molecules, with one value for each cell, as the simulator takes them."""
        stated = self.stated(condition, settling=settling)
        own = in_molecules(self.experiment.model, stated)
        return {name: np.full(self.count, own[name], dtype=float) for name in sorted(stated)}

    def scheduled(self, condition: int = 0) -> dict[str, Floats]:
        """For the simulator, the factors from each schedule's values to each cell's molecules.

        A held parameter begins at its settling value, and its schedule steps to 1.
        """
        model, own = self.experiment.model, self.parameters(condition)
        values = {
            schedule_factor(name): per_unit(model, name, own) * self.multiples.get(name, 1.0)
            for name in self.experiment.conditions[condition].schedule
        }
        if held := self.experiment.held:
            earlier = model.with_derived(self.parameters(condition, settling=True))
            later = {**model.parameters, **model.with_derived(own)}
            values |= {name: earlier[name] for name in held}
            values |= {schedule_factor(name): later[name] for name in held}
        return {name: np.ones(self.count) * value for name, value in values.items()}

    def settled_under(self, condition: int) -> tuple[tuple[str, float], ...]:
        """What the condition sets already while its cells settle."""
        settings, before = self.experiment.conditions[condition].settings, self._of_kind("before")
        own = [("", condition)] if self.measured else []  # each condition has its own cells
        return (*own, *((name, value) for name, value in settings.items() if name not in before))

    def instrument(self, species: str) -> dict[str, Any]:
        """The keywords of `measure`."""
        return {
            kind: self.values.get(Quantity.of(kind, species), USUAL[kind]) for kind in INSTRUMENT
        }

    def _of_kind(self, kind: str) -> dict[str, Any]:
        return {q.subject: value for q, value in self.values.items() if q.kind == kind}


def draw_cells(
    experiment: Experiment, count: int, seed: int, values: Mapping[Quantity, Any] | None = None
) -> Cells:
    """`values` take the place of the experiment's. Each varied parameter has its own stream."""
    values = {**experiment.effects.values, **(values or {})}
    spreads = {q.subject: log_sd(value) for q, value in values.items() if q.kind == "vary"}
    factors = {
        name: np.exp(spreads[name] * stream(seed, "vary", name).standard_normal(count))
        for name in experiment.model.parameters
        if name in spreads
    }
    members = {
        q.subject: stream(seed, "share", q.subject).random(count) < share
        for q, share in values.items()
        if q.kind == "share"
    }
    return Cells(experiment, count, values, factors, members=members)
