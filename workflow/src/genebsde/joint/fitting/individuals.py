"""What sets simulated cells apart, beside their counts: their parameters and the instrument."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.experiment.effects import USUAL
from genebsde.experiment.instrument import measure
from genebsde.experiment.variation import log_sd
from genebsde.joint.fitting.target import INSTRUMENT
from genebsde.problem import Problem


@dataclass(frozen=True)
class Individuals:
    problem: Problem
    count: int
    values: Mapping[str, Any]
    """The effects and the unknowns by their dotted names: a number, or one for each cell."""
    factors: Mapping[str, Floats]
    """Each cell's multiple of the median, for each parameter that varies."""

    def parameters(self, condition: int, *, settling: bool = False) -> dict[str, Floats]:
        """Each cell's value of the parameters that may differ from the model's."""
        model, course = self.problem.model, self.problem.course
        medians = {name: value for name, value in self.values.items() if "." not in name}
        medians |= course.settings[condition] if course else {}
        if settling:
            medians |= {name: self.values[f"before.{name}"] for name in self._before}
        usual: dict[str, Any] = {**model.parameters, **model.with_derived(medians)}
        own = medians | {name: usual[name] * factor for name, factor in self.factors.items()}
        return {name: np.broadcast_to(own[name], self.count).astype(float) for name in sorted(own)}

    def measured(self, states: Integers, rng: np.random.Generator) -> Floats:
        """What the instrument shows of the observed species, in the problem's units."""
        columns = []
        for place in self.problem.observed:
            settings = self._instrument(place)
            columns.append(measure(states[:, place], rng, **settings))
        return np.column_stack(columns)

    def units(self) -> tuple[Floats, Floats]:
        """Slope and intercept from counts to the problem's units, shape (cells or 1, species)."""
        instruments = [self._instrument(place) for place in range(len(self.problem.model.species))]
        slope, intercept = (
            np.column_stack(np.broadcast_arrays(*(np.atleast_1d(i[kind]) for i in instruments)))
            for kind in ("scale", "offset")
        )
        return slope, intercept

    @property
    def _before(self) -> list[str]:
        return [name.partition(".")[2] for name in self.values if name.startswith("before.")]

    def _instrument(self, place: int) -> dict[str, Any]:
        species, effects = self.problem.model.species_ids[place], self.problem.effects
        settings = {kind: self.values.get(f"{kind}.{species}", USUAL[kind]) for kind in INSTRUMENT}
        scale, offset = effects.scale.get(species, 1.0), effects.offset.get(species, 0.0)
        return settings | {
            "scale": settings["scale"] / scale,
            "offset": (settings["offset"] - offset) / scale,
            "noise_sd": settings["noise_sd"] / scale,
        }


def draw_individuals(
    problem: Problem, unknowns: Mapping[str, Floats], count: int, rng: np.random.Generator
) -> Individuals:
    values: dict[str, Any] = {**problem.effects.values, **unknowns}
    factors = {
        name: np.exp(log_sd(values[f"vary.{name}"]) * rng.standard_normal(count))
        for name in varied(problem)
    }
    return Individuals(problem, count, values, factors)


def varied(problem: Problem) -> list[str]:
    """The parameters that differ between cells."""
    names = [*problem.effects.values, *(unknown.name for unknown in problem.unknowns)]
    return [name for name in problem.model.parameters if f"vary.{name}" in names]
