"""From `--fit` to what a method estimates: checked names, first guesses and scales."""

import math
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from genebsde.arrays import Floats
from genebsde.errors import InputError
from genebsde.experiment.checked_division import USUAL_CV
from genebsde.experiment.checked_effects import (
    MOST_CYCLE_CV,
    division_key,
    parameter_id,
    species_id,
)
from genebsde.experiment.design import Experiment
from genebsde.experiment.effects import Effects
from genebsde.experiment.quantity import CYCLE_CV, CYCLE_TIME, EFFECTS, Quantity
from genebsde.inference.bounds import Bounds, distinct
from genebsde.inference.course import measured_moments
from genebsde.model.evaluate import evaluate
from genebsde.model.network import ElementError, Model
from genebsde.model.settings import suggestion
from genebsde.model.values import id_of, stated_values, with_values
from genebsde.problem import Unknown
from genebsde.snapshot.data import Snapshot

GUESSES = {"vary": 0.2, "share": 0.5, "capture": 0.5, "noise_cv": 0.1, "offset": 0.0}
"""Where an effect is to be fitted, and none is stated."""
NOISE_SHARE = 0.25
"""The first guess at `noise_sd`, in measured sds."""


def by_id(fit: Mapping[str, Bounds], model: Model, snapshot: Snapshot) -> dict[Quantity, Bounds]:
    """With each name checked, and spelt as `Effects` and the model spell it."""
    return distinct((_id(name, model, snapshot), bounds) for name, bounds in fit.items())


def _id(asked: str, model: Model, snapshot: Snapshot) -> Quantity:
    quantity = Quantity.parse(asked)
    if quantity.of_instrument:
        name = species_id(model, quantity.subject, f"--fit {asked}")
        if name not in snapshot.species:
            raise InputError(f"--fit names {asked}, but {name} has no column in the snapshot.")
        return Quantity.of(quantity.kind, name)
    if quantity.kind == "division":
        return Quantity.of("division", division_key(quantity.subject, "--fit"))
    name = id_of(model, quantity.subject)
    if "." in name:
        raise InputError(
            f"--fit names {asked!r}, but before a dot it takes only {', '.join(EFFECTS)}. "
            + suggestion(asked, model.parameters)
        )
    if name in model.species_ids:
        raise InputError(
            f"--fit names the species {name}, and takes parameters. A measured species' start "
            f"is inferred anyway; for a hidden one, give --unknown {name}."
        )
    if name in snapshot.setting_names and quantity.kind == "set":
        raise InputError(
            f"{name} is set from a column (--set-from), so it cannot also be fitted. Keep one."
        )
    return Quantity.of(quantity.kind, parameter_id(model, name, "--fit"))


def with_first_guesses(
    effects: Effects, fit: Mapping[Quantity, Bounds], model: Model, snapshot: Snapshot
) -> Effects:
    """With a value for each effect that is to be fitted. `snapshot` is in measured units."""
    stated = effects.values
    for name in sorted(fit, key=lambda name: name.kind == "scale"):
        # A spread of 0 is no spread, and a log scale cannot leave it.
        if name.kind != "set" and (name not in stated or (name.is_spread and not stated[name])):
            if name == CYCLE_TIME and not 0 < fit[name][0] < fit[name][1] < math.inf:
                raise InputError(
                    f"--fit {name} needs a first guess. Give {name.option('T')}, or bounds above "
                    f"0 with --fit {name}=LOW:HIGH."
                )
            guess = _guess(name, effects, model, snapshot)
            effects = effects.with_values({name: _within(guess, *_possible(name, fit[name]))})
    return effects


def _guess(quantity: Quantity, effects: Effects, model: Model, snapshot: Snapshot) -> float:
    kind, name = quantity.kind, quantity.subject
    if kind == "before":
        return stated_values(model)[name]
    if kind == "division":  # a time of 0 gives way to the middle of its bounds
        return USUAL_CV if quantity == CYCLE_CV else 0.0
    if kind in GUESSES:
        return GUESSES[kind]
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


def _possible(name: Quantity, bounds: Bounds) -> Bounds:
    if name.kind in ("set", "before", "offset"):
        return bounds
    most = 1.0 if name.is_chance else MOST_CYCLE_CV if name == CYCLE_CV else math.inf
    low, high = max(bounds[0], 0.0), min(bounds[1], most)
    if low >= high:
        limits = "above 0" + f" and at most {most:g}" * (most < math.inf)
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
    name: Quantity, bounds: Bounds, experiment: Experiment, snapshot: Snapshot
) -> Unknown:
    guess = experiment.values[name]
    low, high = _possible(name, bounds)
    if not low <= guess <= high:
        raise InputError(
            f"The bounds of --fit {name}={low:g}:{high:g} exclude its first guess, {guess:g}. "
            f"Widen them, or give another guess with {name.option('VALUE')}."
        )
    if name.kind == "offset":
        return Unknown(
            name, guess, low, high, float(np.median(_moments(snapshot, name.subject)[1]))
        )
    if guess > 0 and not -math.inf < low < 0:
        return Unknown(name, guess, max(low, 0.0), high)
    sizes = [abs(size) for size in (guess, low / 2, high / 2) if math.isfinite(size)]
    unit = (high - low) / 4 if math.isfinite(high - low) else max(sizes)
    if not unit:
        raise InputError(
            f"{name} is 0, which does not say how large it may be. Give a first guess with "
            f"{name.option('VALUE')}, or bounds with --fit {name}=LOW:HIGH."
        )
    return Unknown(name, guess, low, high, unit)


def negative_bounds(unknowns: Iterable[Unknown], experiment: Experiment) -> Iterator[str]:
    """A bound below 0 suits a weight or a shift, but a rate constant has no value there."""

    def negative(model: Model) -> set[str]:
        state = {**model.parameters, **{s.id: s.initial or 1 for s in model.species}}
        time = experiment.start_time
        return {r.id for r in model.reactions if evaluate(r.rate, state, time) < 0}

    for name, low in ((unknown.name, unknown.low) for unknown in unknowns):
        if name.kind not in ("set", "before") or not -math.inf < low < 0:
            continue
        try:
            lowest = negative(with_values(experiment.model, {name.subject: low}))
            facts = [f"the rate of {id} is negative" for id in lowest - negative(experiment.model)]
        except ElementError as error:
            facts = [f"{error.id} starts below 0"]
        if facts:
            yield (
                f"--fit {name} has a bound below 0, {low:g}, at which {min(facts)}. Bounds are "
                "values and not logarithms: raise it to 0 or more."
            )
