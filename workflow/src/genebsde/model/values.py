"""What a name and a number mean, whichever option gives them.

A model holds molecules. A user gives an input, such as an inducer, in the units of the model's
file, and every other parameter as it stands.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

from genebsde.model.evaluate import evaluate
from genebsde.model.expression import Number, Symbol, product, symbols
from genebsde.model.network import Model, Output


def id_of(model: Model, name: str) -> str:
    return model.aliases.get(name, name)


def followers(model: Model, names: Iterable[str]) -> dict[str, set[str]]:
    """For these names and all that is derived from them: which of them it follows."""
    reached = {name: {name} for name in names}
    for name, formula in model.derived.items():
        if sources := {source for read in symbols(formula) for source in reached.get(read, ())}:
            reached.setdefault(name, sources)
    return reached


def with_levels(model: Model, changed: Iterable[str], counted: Collection[str] = ()) -> Model:
    """Each input that `changed` names or moves becomes a parameter, so that it is never rounded.

    The `counted` ones stay species, unless they are named themselves.
    """
    named = {id_of(model, name) for name in changed}
    moved = named | (followers(model, named).keys() - set(counted))
    levels = [s for s in model.species if s.id in model.inputs and s.id in moved]
    if not levels:
        return model
    amounts = {
        s.id: float(evaluate(model.derived.get(s.id, Number(s.initial or 0)), model.parameters))
        for s in levels
    }
    return replace(
        model,
        species=tuple(s for s in model.species if s not in levels),
        parameters={**model.parameters, **amounts},
        outputs=(*model.outputs, *(Output(s.id, s.name, Symbol(s.id)) for s in levels)),
    )


def per_unit(model: Model, name: str, own: Mapping[str, Any] | None = None) -> Any:
    """The factor from a user's value to the model's. `own` may hold other compartments' sizes."""
    if name not in model.inputs:
        return 1.0
    return evaluate(model.inputs[name], {**model.parameters, **(own or {})})


def stated_values(model: Model) -> dict[str, float]:
    """Every parameter, as a user would give it."""
    return {name: float(value / per_unit(model, name)) for name, value in model.parameters.items()}


def in_molecules(model: Model, stated: Mapping[str, Any]) -> dict[str, Any]:
    """Users' values, a number or one for each cell, with all that is derived from them."""
    sizes = model.with_derived({n: value for n, value in stated.items() if n not in model.inputs})
    return model.with_derived({n: v * per_unit(model, n, sizes) for n, v in stated.items()})


def with_values(model: Model, stated: Mapping[str, float]) -> Model:
    """A copy with these users' values, as if its file had held them."""
    model = with_levels(model, stated)
    amounts = in_molecules(model, stated)
    changed = model.with_parameters({name: float(amounts[name]) for name in stated})
    # A concentration goes on following its compartment's size.
    kept = {
        name: product(Number(stated[name]), model.inputs[name])
        for name in stated
        if name in model.inputs and symbols(model.inputs[name])
    }
    derived = {**changed.derived, **kept}
    return replace(
        changed, derived={name: derived[name] for name in model.derived if name in derived}
    )
