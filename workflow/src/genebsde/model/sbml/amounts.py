"""Initial amounts as numbers of molecules, and the refusal of absurd ones."""

from collections.abc import Collection, Iterable, Mapping

from genebsde.errors import InputError
from genebsde.model.evaluate import evaluate
from genebsde.model.expression import symbols
from genebsde.model.limits import MAX_INITIAL_COUNT
from genebsde.model.network import Event, Model

_TOLERATED_ROUNDING = 0.01
_PLAUSIBLE_RATES = (1e-12, 1e9)
_FIX = "Give the molecules per unit of amount with --system-size"


def uncountable(
    amounts: Mapping[str, float | None],
    reacting: Collection[str],
    events: Iterable[Event],
    parameters: Mapping[str, float],
) -> list[str]:
    """Species that no reaction changes and that a whole count would misstate, such as an inducer."""
    levels = {id: [a] for id, a in amounts.items() if id not in reacting and a is not None}
    for event in events:
        for id, formula in event.assignments.items():
            if id in levels and all(name in parameters for name in symbols(formula)):
                levels[id].append(float(evaluate(formula, parameters)))
    return [
        id
        for id, found in levels.items()
        if any(
            a > MAX_INITIAL_COUNT or (a > 0 and abs(round(a) - a) > _TOLERATED_ROUNDING * a)
            for a in found
        )
    ]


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
        if abs(amount - round(amount)) > 1e-6
    ]
    if rounded:
        notes.append(f"Initial amounts are rounded to whole molecules: {', '.join(rounded)}.")


def check_converted_rates(model: Model, scale: float) -> None:
    """A model in moles that starts empty shows its absurd size only in its rates."""
    state = {species.id: species.initial or 0 for species in model.species}
    rates = {r.id: float(evaluate(r.rate, {**model.parameters, **state})) for r in model.reactions}
    rates = {id: rate for id, rate in rates.items() if rate > 0}
    fastest = max(rates, key=rates.__getitem__, default=None)
    if fastest is not None and not _PLAUSIBLE_RATES[0] <= rates[fastest] <= _PLAUSIBLE_RATES[1]:
        raise InputError(
            f"The model's units make one unit of amount {scale:.4g} molecules, so its fastest "
            f"reaction, {fastest}, would fire {rates[fastest]:.3g} times per unit of time. "
            f"{_FIX}."
        )
