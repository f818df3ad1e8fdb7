"""Unequal cells and a noisy instrument, written apart from the code that `infer` runs on."""

from collections.abc import Mapping

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.experiment.effects import Effects
from genebsde.model.evaluate import evaluate
from genebsde.model.expression import symbols
from genebsde.model.network import Model


def draw_factors(
    vary: Mapping[str, float], cells: int, rng: np.random.Generator
) -> dict[str, Floats]:
    """Each cell's parameter over the model's: log-normal, with median 1."""
    return {name: rng.lognormal(0.0, np.sqrt(np.log1p(cv**2)), cells) for name, cv in vary.items()}


def followed(model: Model, changed: Mapping[str, Floats]) -> dict[str, Floats]:
    """The changed parameters, with the parameters and initial amounts that derive from them."""
    values = dict(changed)
    for name, formula in model.derived.items():
        if name not in changed and not symbols(formula).isdisjoint(values):
            values[name] = evaluate(formula, {**model.parameters, **values})
    return values


def measure(
    molecules: Integers, species: str, effects: Effects, rng: np.random.Generator
) -> np.ndarray:
    shown: np.ndarray = molecules
    if species in effects.capture:
        shown = rng.binomial(molecules, effects.capture[species])
    if species in effects.noise_cv:
        variance = np.log1p(effects.noise_cv[species] ** 2)
        shown = shown * rng.lognormal(-variance / 2, np.sqrt(variance), len(shown))
    if species in effects.noise_sd:
        shown = shown + rng.normal(0.0, effects.noise_sd[species], len(shown))
    return shown
