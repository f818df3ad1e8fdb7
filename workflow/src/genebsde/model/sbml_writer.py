"""A network as SBML Level 3 Version 2, in items. The same model always gives the same text."""

import re
from typing import Any

import libsbml

from genebsde.model.evaluate import evaluate
from genebsde.model.expression import (
    LOGARITHM_BASES,
    Expression,
    Number,
    Symbol,
    Time,
    apply,
    symbols,
)
from genebsde.model.network import Event, Model, Reaction, unused_id
from genebsde.model.sbml.amounts import is_misstated
from genebsde.model.sbml.declarations import FITTED_MODEL, REPORTED_PARAMETER
from genebsde.model.sbml.units import SECONDS

_NODE_TYPES = {
    "add": "PLUS",
    "subtract": "MINUS",
    "negate": "MINUS",
    "multiply": "TIMES",
    "divide": "DIVIDE",
    "if": "FUNCTION_PIECEWISE",
    **dict.fromkeys(LOGARITHM_BASES, "FUNCTION_LOG"),
    **{name: f"LOGICAL_{name.upper()}" for name in ("and", "or", "xor", "not")},
    **{name: f"RELATIONAL_{name.upper()}" for name in ("eq", "neq", "lt", "leq", "gt", "geq")},
}


def sbml_text(model: Model, *, fitted: bool = False) -> str:
    """libsbml writes 15 digits, so simulate from the text as re-read if the two must agree."""
    document = libsbml.SBMLDocument(3, 2)
    target = document.createModel()
    taken = {*model.species_ids, *model.parameters}
    taken |= {part.id for parts in (model.reactions, model.outputs, model.events) for part in parts}
    compartment = unused_id("cell", taken)
    target.setId(unused_id(re.sub(r"\W|^(?=\d)|^$", "_", model.name, flags=re.ASCII), taken))
    _fill(target, Name=model.name, SubstanceUnits="item", ExtentUnits="item")
    if fitted:
        _fill(target, Annotation=f'<fitted xmlns="{FITTED_MODEL}"/>')
    if model.time_unit in SECONDS:
        unit = _fill(target.createUnitDefinition(), Id="time_unit").createUnit()
        _fill(unit, Kind=libsbml.UNIT_KIND_SECOND, Exponent=1, Scale=0)
        unit.setMultiplier(SECONDS[model.time_unit])
        target.setTimeUnits("time_unit")
    _fill(target.createCompartment(), Id=compartment, Size=1, SpatialDimensions=3, Constant=True)

    for species in model.species:
        element = _fill(target.createSpecies(), Id=species.id, Name=species.name, Constant=False)
        _fill(element, Compartment=compartment, HasOnlySubstanceUnits=True, BoundaryCondition=False)
        if species.initial is not None:
            element.setInitialAmount(float(species.initial))
    switched = model.switched
    for id, value in model.parameters.items():
        _fill(target.createParameter(), Id=id, Value=float(value), Constant=id not in switched)
    for id, formula in model.derived.items():
        _fill(target.createInitialAssignment(), Symbol=id, Math=_node(_given(id, formula, model)))
    for output in model.outputs:
        if output.id in model.parameters:
            mark = f'<reported xmlns="{REPORTED_PARAMETER}"/>'
            _fill(target.getParameter(output.id), Name=output.name, Annotation=mark)
        else:
            _fill(target.createParameter(), Id=output.id, Name=output.name, Constant=False)
            _fill(target.createAssignmentRule(), Variable=output.id, Math=_node(output.value))
    for id, formula in model.rate_rules.items():
        _fill(target.createRateRule(), Variable=id, Math=_node(formula))
    for reaction in model.reactions:
        _write_reaction(target.createReaction(), reaction, model)
    for event in model.events:
        _write_event(target.createEvent(), event, model)
    return str(libsbml.writeSBMLToString(document))


def _fill(element: Any, **attributes: object) -> Any:
    """libsbml reports a rejected value only by a return code."""
    for name, value in attributes.items():
        if getattr(element, f"set{name}")(value) != libsbml.LIBSBML_OPERATION_SUCCESS:
            raise ValueError(f"SBML does not allow {name} = {value!r}")
    return element


def _write_reaction(element: Any, reaction: Reaction, model: Model) -> None:
    _fill(element, Id=reaction.id, Reversible=False)
    for create, side in (
        (element.createReactant, reaction.reactants),
        (element.createProduct, reaction.products),
    ):
        for id, count in side.items():
            _fill(create(), Species=id, Stoichiometry=float(count), Constant=True)
    modifiers = symbols(reaction.rate) - {*reaction.reactants, *reaction.products}
    for id in model.species_ids:
        if id in modifiers:
            _fill(element.createModifier(), Species=id)
    _fill(element.createKineticLaw(), Math=_node(reaction.rate))


def _write_event(element: Any, event: Event, model: Model) -> None:
    _fill(element, Id=event.id, UseValuesFromTriggerTime=event.values_from_trigger_time)
    trigger = _fill(element.createTrigger(), Math=_node(event.trigger))
    _fill(trigger, InitialValue=event.initially_true, Persistent=event.persistent)
    if event.priority is not None:
        _fill(element.createPriority(), Math=_node(event.priority))
    for id, formula in event.assignments.items():
        _fill(element.createEventAssignment(), Variable=id, Math=_node(_given(id, formula, model)))


def _given(target: str, formula: Expression, model: Model) -> Expression:
    """A count is rounded in the file where a reader would take its fraction at face value."""
    if target in model.parameters or not symbols(formula) <= model.parameters.keys():
        return formula
    if not is_misstated(float(evaluate(formula, model.parameters))):
        return formula
    return apply("floor", apply("add", formula, Number(0.5)))


def _node(expression: Expression) -> Any:
    if isinstance(expression, Number):
        return _fill(libsbml.ASTNode(libsbml.AST_REAL), Value=float(expression.value))
    if isinstance(expression, Symbol):
        return _fill(libsbml.ASTNode(libsbml.AST_NAME), Name=expression.id)
    if isinstance(expression, Time):
        return _fill(libsbml.ASTNode(libsbml.AST_NAME_TIME), Name="time")
    operator, arguments = expression.operator, list(expression.arguments)
    if operator == "if":
        arguments[:2] = arguments[1], arguments[0]
    elif operator in LOGARITHM_BASES:
        arguments.insert(0, Number(LOGARITHM_BASES[operator]))
    kind = _NODE_TYPES.get(operator, f"FUNCTION_{operator.upper()}")
    node = libsbml.ASTNode(getattr(libsbml, f"AST_{kind}"))
    for argument in arguments:
        node.addChild(_node(argument))
    return node
