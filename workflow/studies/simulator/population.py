"""Populations of unequal, settled or noisily measured cells, whose past is known."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from genebsde.arrays import Floats, Integers
from genebsde.model.evaluate import evaluate
from genebsde.model.expression import symbols
from genebsde.model.network import Model
from genebsde.simulation.seeds import stream
from studies.case import When, by_time
from studies.simulator.direct import simulate_plainly

Effects = Mapping[str, Mapping[str, float]]
"""By the keyword of `infer`: vary, before, capture, noise_cv and noise_sd."""


@dataclass(frozen=True)
class Population:
    past: Integers
    """Molecules, shape (cells, times, species)."""
    snapshot: pd.DataFrame
    """What the instrument shows at the end."""
    rates: Mapping[str, Floats]
    """Each cell's varied parameters."""


@dataclass(frozen=True)
class Setup:
    name: str
    model: Model
    end_time: float
    times: Floats
    hidden: Sequence[str] = ()
    start: Sequence[Mapping[str, Any]] = ()
    effects: Effects = field(default_factory=dict)
    settling: float = 0.0
    """How long cells settle before time 0. If above 0, `infer` is told that they had settled."""
    unknown: Sequence[str] = ()
    """The hidden species whose start is inferred."""

    @property
    def observed(self) -> list[str]:
        return [name for name in self.model.species_ids if name not in self.hidden]

    @property
    def options(self) -> dict[str, Any]:
        """What `infer` is told of the cells and the instrument."""
        stated = {
            **self.effects,
            "unknown": list(self.unknown),
            "start": self.settling and "steady",
        }
        return {name: value for name, value in stated.items() if value}

    def arguments(self, snapshot: pd.DataFrame) -> dict[str, Any]:
        asked = {"time": self.end_time, "at": self.times}
        return {"model": self.model, "snapshot": snapshot, **asked, **self.options, "exact": True}

    def by_time(self, past: np.ndarray, dose: float | None = None) -> dict[When, pd.DataFrame]:
        return by_time(past, self.times.tolist(), self.model.species_ids, dose)

    def population(self, cells: int, seed: int, *labels: str | int) -> Population:
        rng = stream(seed, "validation", self.name, *labels)
        model, ids = self.model, self.model.species_ids
        starts = draw_starts(model, self.start, cells, rng)
        factors = draw_factors(self.effects.get("vary", {}), cells, rng)
        rates = {name: model.parameters[name] * factor for name, factor in factors.items()}
        own = _followed(model, rates)
        if not self.start:
            for name in own.keys() & set(ids):
                starts[:, ids.index(name)] = np.floor(own[name] + 0.5)
        if self.settling:
            # A cell that is fast afterwards was as much faster before.
            earlier = rates | {
                name: value * factors.get(name, np.ones(()))
                for name, value in self.effects.get("before", {}).items()
            }
            wait = np.array([self.settling])
            starts = simulate_plainly(model, starts, wait, rng, _followed(model, earlier))[:, 0]
        counts = simulate_plainly(model, starts, np.append(self.times, self.end_time), rng, own)
        shown = {
            name: _measured(counts[:, -1, ids.index(name)], name, self.effects, rng)
            for name in self.observed
        }
        return Population(counts[:, :-1], pd.DataFrame(shown), rates)


def draw_starts(
    model: Model, groups: Sequence[Mapping[str, Any]], cells: int, rng: np.random.Generator
) -> Integers:
    """Each group has a share, a mean, an sd, a correlation and a shape: normal, lognormal or
    uniform.

    The shape poisson draws independent Poisson counts of each species whose sd is not 0.
    With no groups, every cell starts at the model's initial values.
    """
    size = len(model.species)
    if not groups:
        return np.tile([species.initial or 0 for species in model.species], (cells, 1))
    shares = np.array([group.get("share", 1.0) for group in groups])
    members = rng.choice(len(groups), cells, p=shares / shares.sum())
    starts = np.empty((cells, size))
    for number, group in enumerate(groups):
        mean, sd = np.array(group["mean"], float), np.array(group["sd"], float)
        correlation = np.where(np.eye(size) > 0, 1.0, group.get("correlation", 0.0))
        normal = rng.multivariate_normal(np.zeros(size), correlation, (members == number).sum())
        if group.get("shape") == "lognormal":
            log_sd = np.sqrt(np.log1p((sd / np.maximum(mean, 1e-12)) ** 2))
            starts[members == number] = mean * np.exp(log_sd * normal - log_sd**2 / 2)
        elif group.get("shape") == "poisson":
            starts[members == number] = np.where(sd > 0, rng.poisson(mean, normal.shape), mean)
        elif group.get("shape") == "uniform":
            starts[members == number] = mean + sd * np.sqrt(3) * (2 * ndtr(normal) - 1)
        else:
            starts[members == number] = mean + sd * normal
    return np.rint(np.maximum(starts, 0)).astype(np.int64)


def draw_factors(
    vary: Mapping[str, float], cells: int, rng: np.random.Generator
) -> dict[str, Floats]:
    """Each cell's parameter over the model's: log-normal, with median 1."""
    return {name: rng.lognormal(0.0, np.sqrt(np.log1p(cv**2)), cells) for name, cv in vary.items()}


def _followed(model: Model, changed: Mapping[str, Floats]) -> dict[str, Floats]:
    """The changed parameters, with the parameters and initial amounts that derive from them."""
    values = dict(changed)
    for name, formula in model.derived.items():
        if name not in changed and not symbols(formula).isdisjoint(values):
            values[name] = evaluate(formula, {**model.parameters, **values})
    return values


def _measured(
    molecules: Integers, species: str, effects: Effects, rng: np.random.Generator
) -> np.ndarray:
    own = {kind: sizes[species] for kind, sizes in effects.items() if species in sizes}
    shown: np.ndarray = molecules
    if "capture" in own:
        shown = rng.binomial(molecules, own["capture"])
    if "noise_cv" in own:
        variance = np.log1p(own["noise_cv"] ** 2)
        shown = shown * rng.lognormal(-variance / 2, np.sqrt(variance), len(shown))
    if "noise_sd" in own:
        shown = shown + rng.normal(0.0, own["noise_sd"], len(shown))
    return shown
