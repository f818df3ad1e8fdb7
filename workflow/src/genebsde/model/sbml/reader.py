"""An SBML document as a network in molecules."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from genebsde.errors import InputError
from genebsde.model.expression import Expression, Number, Symbol, product, symbols, uses_time
from genebsde.model.network import (
    FITTED_NOTE,
    ElementError,
    Event,
    Model,
    Output,
    Reaction,
    Species,
    initial_count,
)
from genebsde.model.rate_rules import check_rate_rules, feeding_events
from genebsde.model.sbml import units
from genebsde.model.sbml.amounts import (
    check_counts,
    check_size,
    noise_below_zero,
    rounded_by_events,
    stalled_reactions,
    uncountable,
)
from genebsde.model.sbml.declarations import (
    FITTED_MODEL,
    Declarations,
    apply_settings,
    read_declarations,
)
from genebsde.model.sbml.directions import one_way_reactions, unsized_laws
from genebsde.model.sbml.document import read_document
from genebsde.model.sbml.events import read_events
from genebsde.model.sbml.mathml import MathReader
from genebsde.model.sbml.reactions import ReactionReader
from genebsde.model.sbml.scope import Scope, Start
from genebsde.model.settings import ReadingOptions
from genebsde.model.triggers import idle_triggers


def model_from_sbml(text: str, name: str, options: ReadingOptions) -> Model:
    """`name` is used if the model has none."""
    notes: list[str] = []
    system_size = options.system_size
    document = read_document(text, notes)
    source = document.getModel()
    is_former = name == "fitted" and source.getExtentUnits() == "item"  # 0.2.1 left no mark
    notes += [FITTED_NOTE] * (is_former or FITTED_MODEL in source.getAnnotationString())
    math_reader = MathReader(source)
    declared = read_declarations(source, math_reader, notes)
    apply_settings(declared, options.settings, notes)
    start = Start(declared, math_reader)
    scales = _scales(source, declared, start, system_size, notes)
    scope = Scope(declared, start, scales, math_reader)

    events = read_events(source, declared, scope, math_reader, notes)
    targets = {id for event in events for id in event.assignments} | declared.rate_rules.keys()
    reader = ReactionReader(
        declared, start, scope, math_reader, {*declared.species, *targets}, notes
    )
    reactions = [reader.read(reaction) for reaction in source.getListOfReactions()]
    outputs = tuple(
        Output(id, declared.names[id], scope.in_molecules(id, Symbol(id), f"the rule for {id}"))
        for id in declared.rules
    )
    model = Model(
        name=source.getName() or source.getId() or name,
        species=(),
        parameters={},
        reactions=tuple(reactions),
        outputs=outputs,
        events=events,
        rate_rules=_rate_rules(declared, scope, targets),
        time_unit=units.time_unit(source),
    )
    inputs = [id for id in declared.species if id not in {*model.reacting, *declared.rules}]
    # What an initial assignment reads must stay a symbol there, for the assignment to follow it.
    read = {
        id for f in declared.initial_assignments.values() for id in _read_through_rules(declared, f)
    }
    ruled = feeding_events(model)[1]
    for id in ruled.intersection(inputs):
        start.require(symbols(start.formula(Symbol(id))))
    levels = {
        id: scope.per_unit(id)
        for id in inputs
        if id in read | ruled and start.value(start.formula(Symbol(id))) is not None
    }
    start = Start(declared, math_reader, levels) if levels else start
    model = _with_start(model, declared, start, scales, system_size is not None, notes)
    units_of = {id: _stated_unit(id, declared, start, scales) for id in inputs}
    model = replace(model, inputs=units_of, aliases=declared.aliases)
    check_rate_rules(model)

    unsized = unsized_laws(source, model, declared, start, scales)
    taken = {*declared.names, *declared.laws, *(event.id for event in events)}
    one_way = one_way_reactions(source, model, unsized, options.split_net_rates, taken, notes)
    model = replace(model, reactions=tuple(one_way))
    if (scale := max(scales.values())) != 1:
        notes += check_size(model, scale, system_size is not None)
    notes += [*stalled_reactions(model), *rounded_by_events(model), *idle_triggers(model)]
    return replace(model, notes=tuple(notes))


def _scales(
    source: Any, declared: Declarations, start: Start, system_size: float | None, notes: list[str]
) -> dict[str, float]:
    scales = units.declared_scales(source, needed=system_size is None)
    if system_size is not None:
        sizes = [
            start.value(start.formula(Symbol(species.compartment)))
            for species in declared.species.values()
            if species.is_concentration and not species.is_fixed
        ]
        volume = max((size for size in sizes if size is not None and size > 0), default=None)
        scales = units.resized(scales, float(system_size), volume, notes)
    if converted := sorted(set(scales.values()) - {1.0}):
        factors = " or ".join(f"{scale:.6g}" for scale in converted)
        notes.append(f"One unit of amount is {factors} molecules.")
    return scales


def _rate_rules(declared: Declarations, scope: Scope, changed: set[str]) -> dict[str, Expression]:
    """A species' rule is in molecules."""
    rules = {}
    for id, formula in declared.rate_rules.items():
        place = f"the rate rule for {id}"
        size = scope.resolve(scope.per_unit(id), place) if id in declared.species else Number(1.0)
        if uses_time(size) or symbols(size) & {*changed, *declared.species}:
            raise ElementError(
                f"Not supported: {place}, a concentration in a compartment whose size changes. "
                f"Make {id} a parameter, or an amount (hasOnlySubstanceUnits).",
                id,
            )
        rules[id] = scope.in_molecules(id, formula, place)
    return rules


def _stated_unit(
    id: str, declared: Declarations, start: Start, scales: Mapping[str, float]
) -> Expression:
    """The molecules in one unit of the value that `--set` gives a species."""
    species = declared.species[id]
    is_assigned = id in declared.initial_assignments
    per_size = species.is_concentration if is_assigned else species.starts_as_concentration
    size = start.formula(Symbol(species.compartment)) if per_size else Number(1.0)
    return product(Number(scales[id]), size)


def _formulas(
    reactions: Iterable[Reaction], outputs: Iterable[Output], events: Iterable[Event]
) -> list[Expression]:
    formulas = [reaction.rate for reaction in reactions] + [output.value for output in outputs]
    for event in events:
        formulas += [event.trigger, *event.assignments.values(), *map(Symbol, event.assignments)]
        formulas += [event.priority] if event.priority else []
    return formulas


def _placeholders(
    declared: Declarations,
    counts: Mapping[str, Expression],
    running: Iterable[Expression],
    notes: list[str],
) -> dict[str, Expression]:
    """A fixed source or sink that no formula reads needs no initial value from the user."""
    read = set().union(*map(symbols, [*running, *declared.initial_assignments.values()]))
    idle = [
        id
        for id, count in counts.items()
        if declared.species[id].is_fixed and id in symbols(count) and id not in read
    ]
    if idle:
        notes.append(f"With no value and no effect, these are reported as 0: {', '.join(idle)}.")
    return dict.fromkeys(idle, Number(0.0))


def _read_through_rules(declared: Declarations, formula: Expression) -> set[str]:
    given, read = declared.rules | declared.laws, set[str]()
    pending = set(symbols(formula))
    while pending:
        read.add(id := pending.pop())
        pending |= symbols(given[id]) - read if id in given else set()
    return read


def _with_start(
    model: Model,
    declared: Declarations,
    start: Start,
    scales: Mapping[str, float],
    is_sized: bool,
    notes: list[str],
) -> Model:
    """Fill in the species and parameters, with their values at time 0."""
    levels = [id for id in declared.species if id in start.parameters]
    counts = {
        id: start.derived.get(id, Number(start.parameters[id]))
        if id in levels
        else product(Number(scales[id]), start.amount(id))
        for id in declared.species
        if id not in declared.rules
    }
    running = _formulas(model.reactions, model.outputs, model.events)
    running += [*map(Symbol, model.rate_rules), *model.rate_rules.values()]
    counts |= _placeholders(declared, counts, running, notes)
    used = set().union(*map(symbols, [*running, *counts.values()]))
    for id, formula in reversed(start.derived.items()):
        used |= symbols(formula) if id in used or id in declared.parameters else set()
    start.require(used - counts.keys())
    notes += [
        f"Compartment {id} has no size; 1 is used." for id in start.assumed_sizes if id in used
    ]
    for id, formula in declared.initial_assignments.items():
        if inputs := sorted(_read_through_rules(declared, formula) & counts.keys() - {*levels}):
            notes.append(f"{id} is computed from the model's initial value of {', '.join(inputs)}.")

    parameters = {
        id: start.parameters[id]
        for id in declared.parameters + [id for id in declared.compartments if id in used]
        if id in start.parameters
    }
    amounts = {id: start.value(formula) for id, formula in counts.items()}
    reacting = model.reacting
    stated = {id: start.value(start.formula(Symbol(id))) for id in counts}
    for id in noise_below_zero(stated, reacting, notes):
        amounts[id] = 0.0
        if id not in declared.initial_assignments:
            counts[id] = Number(0.0)
    held = uncountable(amounts, reacting, model.events, parameters)
    held = [id for id in held if id not in model.rate_rules]
    if held:
        notes.append(
            "No reaction changes these species, and a whole count would misstate them, so they "
            f"are parameters, in molecules, and are reported as outputs: {', '.join(held)}."
        )
    held += [id for id in levels if id not in held]
    parameters |= {id: amounts.pop(id) or 0.0 for id in held}
    species = tuple(
        Species(id, declared.names[id], None if amount is None else initial_count(id, amount))
        for id, amount in amounts.items()
    )
    if not species and model.rate_rules:
        id = next(iter(model.rate_rules))
        raise InputError(
            f"The model has rate rules ({', '.join(list(model.rate_rules)[:5])}) but no reactions, "
            "so it has no molecules to count. Write each gain and loss as a reaction: for "
            f"`{id}' = k - g * {id}`, write `=> {id}; k` and `{id} => ; g * {id}`."
        )
    if not species:
        fix = "give the molecules per unit with --system-size" if held else "add species to it"
        raise InputError(f"The model has no species whose molecules can be counted: {fix}.")
    check_counts({id: amount for id, amount in amounts.items() if amount}, is_sized, notes)
    notes += [
        f"{id} is set in the file's units: {declared.values[id]:g} is {amount:.6g} molecules."
        for id, amount in amounts.items()
        if id in declared.set_by_user and amount is not None and amount != declared.values[id]
    ]

    derived = {id: formula for id, formula in start.derived.items() if id in parameters}
    derived |= {id: f for id, f in counts.items() if symbols(f) and start.value(f) is not None}
    reported = [
        id
        for id in dict.fromkeys([*held, *declared.reported, *model.rate_rules])
        if id in parameters
    ]
    outputs = model.outputs + tuple(Output(id, declared.names[id], Symbol(id)) for id in reported)
    return replace(model, species=species, parameters=parameters, derived=derived, outputs=outputs)
