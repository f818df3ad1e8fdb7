"""Initial amounts as numbers of molecules, and the refusal of absurd ones."""

from collections.abc import Collection, Iterable, Iterator, Mapping

import numpy as np

from genebsde.errors import InputError
from genebsde.model.evaluate import evaluate
from genebsde.model.expression import symbols
from genebsde.model.limits import MAX_INITIAL_COUNT
from genebsde.model.network import ElementError, Event, Model

_TOLERATED_ROUNDING = 0.01
_PLAUSIBLE_RATES = (1e-12, 1e9)
_MANY_MOLECULES = 1e7
_COARSE_ROUNDING = 0.1
# A start below 0 is a solver's noise if it is under both: in its units, and of the largest start.
_NOISE, _NOISE_SHARE = 1e-6, 1e-4
_AS_GOOD_AS_ZERO = 1e-9
"""Of the largest start. Published models often write 1e-26 for nothing."""
_ALWAYS_NOISE = 1e-20
_FIX = "Give the molecules per unit of amount with --system-size"


def noise_below_zero(
    stated: Mapping[str, float | None], reacting: Collection[str], notes: list[str]
) -> list[str]:
    """Starts like -1e-24, saved from a solver. Any other below 0 is refused if it reacts.

    They are judged in the file's units, which no system size changes.
    """
    values = {id: value for id, value in stated.items() if value is not None}
    largest = max((value for value in values.values() if value > 0), default=1.0)
    noise = max(_ALWAYS_NOISE, min(_NOISE, _NOISE_SHARE * largest))
    noisy = [id for id, value in values.items() if -noise <= value < 0]
    for id, value in values.items():
        if value < -noise and id in reacting:
            raise ElementError(
                f"Species {id} would start with {value:.6g}, but a count cannot be below 0. "
                "Correct its initial value.",
                id,
            )
    if noisy:
        listed = ", ".join(f"{id} ({values[id]:.3g})" for id in noisy)
        notes.append(f"These are below 0 by a rounding error, and start at 0: {listed}.")
    return noisy


def uncountable(
    amounts: Mapping[str, float | None],
    reacting: Collection[str],
    events: Iterable[Event],
    parameters: Mapping[str, float],
) -> list[str]:
    """Species, such as an inducer, that no reaction changes and a whole count would misstate."""
    levels = {id: [a] for id, a in amounts.items() if id not in reacting and a is not None}
    for event in events:
        for id, formula in event.assignments.items():
            if id in levels and all(name in parameters for name in symbols(formula)):
                levels[id].append(float(evaluate(formula, parameters)))
    return [
        id
        for id, found in levels.items()
        if any(a < 0 or a > MAX_INITIAL_COUNT or is_misstated(a, 1e-9) for a in found)
    ]


def is_misstated(amount: float, tolerance: float = _TOLERATED_ROUNDING) -> bool:
    """By the nearest whole number."""
    return bool(0 < amount < np.inf and abs(round(amount) - amount) > tolerance * amount)


def rounded_by_events(model: Model) -> Iterator[str]:
    """Notes on events whose formulas, tried at small counts, give fractions of a molecule."""
    counts = np.arange(1.0, 8.0)
    levels = counts / np.pi
    switched = model.switched
    state = {id: levels if id in switched else value for id, value in model.parameters.items()}
    state |= dict.fromkeys(model.species_ids, counts)
    rounded = [
        f"{id} in {event.id}"
        for event in model.events
        for id, formula in event.assignments.items()
        if id not in model.parameters
        and any(map(is_misstated, evaluate(formula, state, levels).flat))
    ]
    if rounded:
        yield (
            f"What events set is rounded to whole molecules: {', '.join(rounded)}. A level that "
            "is no count, such as an inducer's, keeps its fractions if it is a parameter."
        )


def check_counts(amounts: Mapping[str, float], is_sized: bool, notes: list[str]) -> None:
    """Refuse a start that rounding would wipe out, and report any other rounding."""
    present = {id: amount for id, amount in amounts.items() if amount > 0}
    largest = max(present, key=present.__getitem__, default=None)
    if largest is not None and present[largest] < 0.5 and not is_sized:
        raise InputError(
            f"Every species would start with no molecules: the largest, {largest}, comes to "
            f"{present[largest]:.3g}. {_FIX}."
        )
    rounded = [
        f"{id} from {amount:.6g} to {int(amount + 0.5)}"
        for id, amount in present.items()
        if f"{amount:.6g}" != f"{int(amount + 0.5):.6g}"
    ]
    if rounded:
        notes.append(f"Initial amounts are rounded to whole molecules: {', '.join(rounded)}.")
    nothing = _AS_GOOD_AS_ZERO * max(present.values(), default=0)
    meant = {id: amount for id, amount in present.items() if amount > nothing}
    if coarse := [id for id, a in meant.items() if abs(int(a + 0.5) - a) > _COARSE_ROUNDING * a]:
        lost = [id for id in coarse if present[id] < 0.5]
        harm = (
            f"leaves no molecule of {', '.join(lost)}" if lost else f"distorts {', '.join(coarse)}"
        )
        least = min(present[id] for id in coarse)
        factor = float(f"{10 / least:.2g}")
        notes.append(
            f"Rounding {harm}. If the amounts are concentrations, give more molecules per unit "
            f"with --system-size: the smallest start, {least:.3g}, needs {factor:g} times as "
            "many to reach 10."
        )


def check_size(model: Model, scale: float, is_sized: bool) -> Iterator[str]:
    """Notes on a size that looks wrong; a refusal if it is absurd and the user did not choose it.

    A model that starts empty shows its size only in its rates.
    """
    rates = _initial_rates(model)
    fastest = max(rates, key=rates.__getitem__, default=None)
    reacting = model.reacting
    most, fullest = max(
        ((s.initial or 0, s.id) for s in model.species if s.id in reacting), default=(0, "")
    )
    if fastest is not None and not _PLAUSIBLE_RATES[0] <= rates[fastest] <= _PLAUSIBLE_RATES[1]:
        pace = (
            f"one unit of amount {scale:.4g} molecules, so its fastest reaction, {fastest}, would "
            f"fire {rates[fastest]:.3g} times per unit of time"
        )
        if not is_sized:
            raise InputError(f"The model's units make {pace}. {_FIX}.")
        yield f"The model's system size makes {pace}. Check --system-size."
    elif most >= _MANY_MOLECULES:
        yield (
            f"{fullest} starts with {most:.3g} molecules, which leaves almost no noise and is slow "
            "to simulate. If a cell holds fewer, give a smaller --system-size."
        )


def stalled_reactions(model: Model) -> Iterator[str]:
    """Notes on laws that ignore an absent reactant, which usually is a stand-in for nothing."""
    absent = {species.id for species in model.species if species.initial == 0}
    rates = _initial_rates(model)
    for reaction in model.reactions:
        ignored = sorted(absent & reaction.reactants.keys() - symbols(reaction.rate))
        if ignored and reaction.id in rates:
            yield (
                f"Reaction {reaction.id} cannot fire while its reactant {ignored[0]} is at 0, "
                f"though its law ignores it. If {ignored[0]} is an endless source, make it a "
                f"boundary species or give it plenty with --set {ignored[0]}=VALUE."
            )


def _initial_rates(model: Model) -> dict[str, float]:
    """Those above 0."""
    state = {**model.parameters, **{s.id: s.initial or 0 for s in model.species}}
    rates = {r.id: float(evaluate(r.rate, state)) for r in model.reactions}
    return {id: rate for id, rate in rates.items() if rate > 0}
