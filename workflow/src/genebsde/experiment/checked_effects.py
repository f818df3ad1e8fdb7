"""From the options that describe real cells and instruments to `Effects`, or one clear error."""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any

from genebsde.errors import InputError
from genebsde.experiment.effects import Effects
from genebsde.experiment.quantity import CYCLE_CV, CYCLE_TIME, INSTRUMENT, Effect, Quantity
from genebsde.model.network import Model
from genebsde.model.settings import is_finite_number, suggestion
from genebsde.model.values import id_of, stated_values, with_values
from genebsde.options.cells import OWN
from genebsde.snapshot.formats.names import plain

Values = Mapping[str, float] | None

_DIVISION_KEYS = (CYCLE_TIME.subject, CYCLE_CV.subject)
MOST_CYCLE_CV = 2.0
LIMITS: dict[str, tuple[Callable[[float], bool], str]] = {
    "vary": (lambda value: value >= 0, "0 or more: it is the sd/mean between cells, as in 0.25"),
    "scale": (lambda value: value > 0, "above 0: it is the measured units for each molecule"),
    "capture": (
        lambda value: 0 < value <= 1,
        "above 0 and at most 1: it is the chance that a molecule is detected, as in 0.3",
    ),
    "noise_cv": (lambda value: value >= 0, "0 or more: it is the noise's sd/mean, as in 0.1"),
    "noise_sd": (lambda value: value >= 0, "0 or more: it is the noise's sd, in measured units"),
    "share": (lambda value: 0 <= value <= 1, "from 0 to 1: it is a share of the cells, as in 0.7"),
    CYCLE_TIME: (lambda value: value > 0, "above 0: it is the mean time between divisions"),
    CYCLE_CV: (
        lambda value: 0 <= value <= MOST_CYCLE_CV,
        f"from 0 to {MOST_CYCLE_CV:g}: it is the cycle times' sd/mean, as in 0.2",
    ),
}
"""By the kind of effect, or by its whole name."""


def checked_effects(
    model: Model,
    *,
    steady: bool,
    vary: Values = None,
    before: Mapping[str, float | str] | None = None,
    scale: Values = None,
    offset: Values = None,
    capture: Values = None,
    noise_cv: Values = None,
    noise_sd: Values = None,
    share: Values = None,
    division: Values = None,
) -> Effects:
    """The effects by id, in the model's order. `steady` says whether the cells had settled."""
    effects = Effects(
        vary=_by_id(model, "vary", vary),
        before=_by_id(model, "before", before),
        scale=_by_id(model, "scale", scale),
        offset=_by_id(model, "offset", offset),
        capture=_by_id(model, "capture", capture),
        noise_cv=_by_id(model, "noise_cv", noise_cv),
        noise_sd=_by_id(model, "noise_sd", noise_sd),
        share=_by_id(model, "share", share),
        division=_by_id(model, "division", division),
    )
    if before and not steady:
        raise InputError(
            "--before gives the values under which the cells had settled, so it needs "
            "--start steady. Add that, or use --set for a value that holds from the start on."
        )
    stated, settled = stated_values(model), stated_values(with_values(model, effects.before))
    for name in effects.vary:
        values = (stated[name], settled[name])
        if min(values) < 0 or max(values) == 0:
            raise InputError(
                f"--vary makes {name} log-normal around its value, which must be above 0 and is "
                f"{min(values):g}. Give it another with --set {name}=VALUE, or leave out --vary."
            )
    return effects


def settled_under_own(model: Model, before: Mapping[str, float | str] | None) -> set[str]:
    """The parameters of `--before NAME=own`. It is no effect, since it changes no value."""
    return {id_of(model, name) for name, value in (before or {}).items() if _is_own(value)}


def _is_own(value: object) -> bool:
    return isinstance(value, str) and value == OWN


def changed_parameters(options: Mapping[str, Any]) -> list[str]:
    """The names to which `vary`, `before` and `share` give other values, before any check."""
    given = (options[kind] for kind in ("vary", "before", "share"))
    return [name for values in given if isinstance(values, Mapping) for name in values]


def species_id(model: Model, asked: str, option: str) -> str:
    """The species that an option means: by its id, or else by id or name in any case."""
    if asked in model.species_ids:
        return asked
    found = [s.id for s in model.species if plain(asked) in (plain(s.id), plain(s.name or s.id))]
    if len(found) != 1:
        raise InputError(
            f"{option} names {asked!r}, which is not one species of the model. "
            + suggestion(asked, model.species_ids)
        )
    return found[0]


def parameter_id(model: Model, asked: str, option: str) -> str:
    """The parameter that an option means, by any name that `--set` takes."""
    if id_of(model, asked) in model.parameters:
        return id_of(model, asked)
    if asked in model.species_ids:
        fact = "a species. Name a parameter: one of its rates, or one that gives its initial value."
    elif any(output.id == asked for output in model.outputs):
        fact = "set by an assignment rule. Name a parameter that the rule reads."
    else:
        fact = "not a parameter of the model."
    raise InputError(
        f"{option} names {asked!r}, which is {fact} {suggestion(asked, model.parameters)}"
    )


def division_key(asked: str, option: str) -> str:
    if asked not in _DIVISION_KEYS:
        raise InputError(
            f"{option} names {asked!r}, but a division has only a time and a cv, as in "
            "--division time=30 --division cv=0.2."
        )
    return asked


def _by_id(model: Model, kind: Effect, values: Mapping[str, Any] | None) -> dict[str, float]:
    option = "--" + kind.replace("_", "-")
    find: Callable[[str, str], str]
    order: Collection[str]
    if kind == "division":
        keys, example, find, order = "time and cv", "time", division_key, _DIVISION_KEYS
    elif kind in INSTRUMENT:
        keys, example, find, order = (
            "species",
            "gene1",
            partial(species_id, model),
            model.species_ids,
        )
    else:
        keys, example, find, order = (
            "parameters",
            "k",
            partial(parameter_id, model),
            model.parameters,
        )
    if not isinstance(values, Mapping | None):
        raise InputError(f"{kind} must map {keys} to numbers, as in {{'{example}': 0.5}}.")
    chosen: dict[str, float] = {}
    for asked, value in (values or {}).items():
        name = find(asked, option)
        if kind == "before" and _is_own(value):
            continue
        if not is_finite_number(value):
            raise InputError(f"{option} for {name} must be a finite number, not {value!r}.")
        if (limit := LIMITS.get(kind, LIMITS.get(Quantity.of(kind, name)))) and not limit[0](value):
            raise InputError(f"{option} for {name} must be {limit[1]}. It is {value:g}.")
        if chosen.setdefault(name, float(value)) != value:
            raise InputError(f"{option} gives {name} two values. Keep one.")
    return {name: chosen[name] for name in order if name in chosen}
