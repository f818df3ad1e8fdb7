"""Simulated cells: the one place where a value is worked out for a cell and a condition."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from genebsde.arrays import Floats
from genebsde.experiment.design import Experiment
from genebsde.experiment.effects import USUAL
from genebsde.experiment.quantity import INSTRUMENT, Quantity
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
    deviates: Mapping[str, Floats]
    """The standard normal numbers from which the factors were made."""
    measured: tuple[Mapping[str, Floats], ...] = ()
    """For each condition, the parameters that were measured in each cell."""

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
            for name, factor in self.factors.items()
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
            schedule_factor(name): per_unit(model, name, own) * self.factors.get(name, 1.0)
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
    deviates = {
        name: stream(seed, "vary", name).standard_normal(count)
        for name in experiment.model.parameters
        if name in spreads
    }
    factors = {name: np.exp(spreads[name] * normal) for name, normal in deviates.items()}
    return Cells(experiment, count, values, factors, deviates)
