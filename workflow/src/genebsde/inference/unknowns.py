"""From `--fit` to what a method estimates: checked names, first guesses and scales."""

import math
from collections.abc import Mapping

import numpy as np

from genebsde.arrays import Floats
from genebsde.errors import InputError
from genebsde.experiment.checked_effects import species_id
from genebsde.experiment.effects import USUAL, Effects
from genebsde.inference.bounds import Bounds, distinct
from genebsde.inference.course import measured_moments
from genebsde.model.network import Model
from genebsde.model.settings import suggestion
from genebsde.problem import Unknown
from genebsde.snapshot.data import Snapshot

OF_PARAMETERS = ("vary", "before")
KINDS = ("before", *USUAL)
GUESSES = {"vary": 0.2, "capture": 0.5, "noise_cv": 0.1}
"""Where an effect is to be fitted, and none is stated."""
NOISE_SHARE = 0.25
"""The first guess at `noise_sd`, in measured sds."""


def by_id(fit: Mapping[str, Bounds], model: Model, snapshot: Snapshot) -> dict[str, Bounds]:
    """With each name checked, and spelt as `Effects` and the model spell it."""
    return distinct((_id(name, model, snapshot), bounds) for name, bounds in fit.items())


def _id(asked: str, model: Model, snapshot: Snapshot) -> str:
    kind, dot, name = asked.partition(".")
    kind = kind.replace("-", "_")
    if dot and kind not in KINDS:
        raise InputError(
            f"--fit names {asked!r}, but before a dot it takes only {', '.join(KINDS)}. "
            + suggestion(asked, model.parameters)
        )
    if dot and kind not in OF_PARAMETERS:
        name = species_id(model, name, f"--fit {asked}")
        if name not in snapshot.species:
            raise InputError(f"--fit names {asked}, but {name} has no column in the snapshot.")
        return f"{kind}.{name}"
    parameter = name if dot else asked
    if parameter in model.species_ids:
        raise InputError(
            f"--fit names the species {parameter}, and takes parameters. A measured species' start "
            f"is inferred anyway; for a hidden one, give --unknown {parameter}."
        )
    if parameter not in model.parameters:
        raise InputError(
            f"--fit names {parameter!r}, which is not a parameter of the model. "
            + suggestion(parameter, model.parameters)
        )
    if parameter in snapshot.setting_names and not dot:
        raise InputError(
            f"{parameter} is set from a column (--set-from), so it cannot also be fitted. Keep one."
        )
    return asked


def with_first_guesses(
    effects: Effects, fit: Mapping[str, Bounds], model: Model, snapshot: Snapshot
) -> Effects:
    """With a value for each effect that is to be fitted. `snapshot` is in measured units."""
    stated = effects.values
    for dotted in sorted(fit, key=lambda name: name.startswith("scale.")):
        kind, dot, name = dotted.partition(".")
        # A spread of 0 is no spread, and a log scale cannot leave it.
        if dot and (
            dotted not in stated or (kind in (*GUESSES, "noise_sd") and not stated[dotted])
        ):
            guess = _guess(kind, name, effects, model, snapshot)
            effects = effects.with_values({dotted: _within(guess, *_possible(dotted, fit[dotted]))})
    return effects


def _guess(kind: str, name: str, effects: Effects, model: Model, snapshot: Snapshot) -> float:
    if kind == "before":
        return model.parameters[name]
    if kind in GUESSES:
        return GUESSES[kind]
    if kind == "offset":
        return 0.0
    means, sds = _moments(snapshot, name)
    if kind == "noise_sd":
        return NOISE_SHARE * float(sds.min())
    signal = means - effects.offset.get(name, 0.0)
    column = snapshot.species.index(name)
    if snapshot.values is None or not (snapshot.values[:, column] % 1).any() or signal.max() <= 0:
        return 1.0
    # Counts vary at least as Poisson's do, so variance / mean is seldom below the scale.
    return float((sds**2 / signal)[signal >= signal.max() / 10].min())


def _moments(snapshot: Snapshot, species: str) -> tuple[Floats, Floats]:
    """The means and sds at the measured times at which cells differ."""
    means, sds = measured_moments(snapshot)[..., snapshot.species.index(species)]
    return (means[sds > 0], sds[sds > 0]) if sds.any() else (means, np.ones_like(sds))


def _possible(name: str, bounds: Bounds) -> Bounds:
    kind, dot, _ = name.partition(".")
    if not dot or kind in ("before", "offset"):
        return bounds
    low, high = max(bounds[0], 0.0), min(bounds[1], 1.0 if kind == "capture" else math.inf)
    if low >= high:
        limits = "above 0 and at most 1" if kind == "capture" else "above 0"
        raise InputError(f"The bounds of --fit {name} allow no value {limits}. Correct them.")
    return low, high


def _within(guess: float, low: float, high: float) -> float:
    """A guess of our own gives way to the user's bounds."""
    if low < guess < high or guess == low == 0:
        return guess
    if math.isfinite(high - low):
        return math.sqrt(low * high) if low > 0 else (low + high) / 2
    return low + abs(low) / 2 if math.isfinite(low) else high - abs(high) / 2


def make_unknown(
    name: str, bounds: Bounds, model: Model, effects: Effects, snapshot: Snapshot
) -> Unknown:
    guess = {**model.parameters, **effects.values}[name]
    low, high = _possible(name, bounds)
    if not low <= guess <= high:
        raise InputError(
            f"The bounds of --fit {name}={low:g}:{high:g} exclude its first guess, {guess:g}. "
            f"Widen them, or give another guess with {option_for(name, 'VALUE')}."
        )
    kind, dot, species = name.partition(".")
    if dot and kind == "offset":
        return Unknown(name, guess, low, high, float(np.median(_moments(snapshot, species)[1])))
    if guess > 0 and not -math.inf < low < 0:
        return Unknown(name, guess, max(low, 0.0), high)
    sizes = [abs(size) for size in (guess, low / 2, high / 2) if math.isfinite(size)]
    unit = (high - low) / 4 if math.isfinite(high - low) else max(sizes)
    if not unit:
        raise InputError(
            f"{name} is 0, which does not say how large it may be. Give a first guess with "
            f"{option_for(name, 'VALUE')}, or bounds with --fit {name}=LOW:HIGH."
        )
    return Unknown(name, guess, low, high, unit)


def effect_names(model: Model) -> set[str]:
    """Every dotted name that means something for this model."""
    return {
        f"{kind}.{name}"
        for kind in KINDS
        for name in (model.parameters if kind in OF_PARAMETERS else model.species_ids)
    }


def option_for(name: str, value: str) -> str:
    """How a parameter or a dotted effect is given a value on the command line."""
    kind, dot, rest = name.partition(".")
    return f"--{kind.replace('_', '-')} {rest}={value}" if dot else f"--set {name}={value}"
