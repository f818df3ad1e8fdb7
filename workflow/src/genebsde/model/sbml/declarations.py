"""What an SBML model declares, in its own units, with the user's settings applied."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from genebsde.errors import InputError
from genebsde.model.expression import Expression, Symbol, substitute, symbols
from genebsde.model.network import ElementError, unused_id
from genebsde.model.sbml.mathml import MathReader
from genebsde.model.settings import checked_settings

_SBO_EMPTY_SET = 291
REPORTED_PARAMETER = "urn:genebsde:reported-parameter:1"
"""The annotation with which the writer marks a parameter that is also an output."""
FITTED_MODEL = "urn:genebsde:fitted-model:1"
"""The one with which it marks the fitted.xml of a result."""


@dataclass(frozen=True)
class DeclaredSpecies:
    compartment: str
    is_concentration: bool
    """What its id means in a formula."""
    starts_as_concentration: bool
    """What its initial value means."""
    is_fixed: bool
    """Boundary or constant: no reaction changes it."""


@dataclass
class Declarations:
    names: dict[str, str] = field(default_factory=dict)
    species: dict[str, DeclaredSpecies] = field(default_factory=dict)
    compartments: list[str] = field(default_factory=list)
    parameters: list[str] = field(default_factory=list)
    local_ids: dict[str, str] = field(default_factory=dict)
    """From `reaction.parameter` to the id that a local parameter has in the network."""
    stoichiometries: list[str] = field(default_factory=list)
    """The ids of species references, which formulas may use."""
    values: dict[str, float] = field(default_factory=dict)
    initial_assignments: dict[str, Expression] = field(default_factory=dict)
    rules: dict[str, Expression] = field(default_factory=dict)
    rate_rules: dict[str, Expression] = field(default_factory=dict)
    laws: dict[str, Expression] = field(default_factory=dict)
    set_by_user: set[str] = field(default_factory=set)
    reported: list[str] = field(default_factory=list)
    aliases: dict[str, str] = field(default_factory=dict)


def read_declarations(model: Any, reader: MathReader, notes: list[str]) -> Declarations:
    declared = Declarations()
    taken = _unique_ids(model)
    for compartment in model.getListOfCompartments():
        declared.compartments.append(compartment.getId())
        _record(declared, compartment, compartment.getSize() if compartment.isSetSize() else None)
    for parameter in model.getListOfParameters():
        declared.parameters.append(parameter.getId())
        _record(declared, parameter, parameter.getValue() if parameter.isSetValue() else None)
        if REPORTED_PARAMETER in parameter.getAnnotationString():
            declared.reported.append(parameter.getId())
    for species in model.getListOfSpecies():
        _read_species(declared, species, model)
    for reaction in model.getListOfReactions():
        _read_law(declared, reaction, reader, taken)
        for reference in _references(reaction):
            if reference.isSetId():
                declared.stoichiometries.append(reference.getId())
                _record(declared, reference, stated_stoichiometry(reference))
    _fix_empty_sets(declared, model, notes)

    rules = model.getListOfRules()
    definitions = [(r, r.getVariable(), declared.rules) for r in rules if not r.isRate()]
    for assignment in model.getListOfInitialAssignments():
        definitions.append((assignment, assignment.getSymbol(), declared.initial_assignments))
    for element, target, formulas in definitions:
        kind = "assignment rule" if formulas is declared.rules else "initial assignment"
        place = f"the {kind} for {target}"
        if target not in declared.names:
            raise InputError(f"There is an {kind} for {target}, which is not declared. Declare it.")
        if target in declared.rules or target in declared.initial_assignments:
            raise InputError(f"{target} has more than one rule or initial assignment. Keep one.")
        if element.isSetMath():
            formulas[target] = reader.read(element.getMath(), place)
        else:
            notes.append(f"There is no formula in {place}, so it has no effect.")
    for rule in rules:
        if rule.isRate():
            _read_rate_rule(declared, rule, reader, notes)
    return declared


def _read_rate_rule(
    declared: Declarations, rule: Any, reader: MathReader, notes: list[str]
) -> None:
    target = rule.getVariable()
    place = f"the rate rule for {target}"
    if target not in declared.names:
        raise InputError(f"There is a rate rule for {target}, which is not declared. Declare it.")
    if target in declared.rules or target in declared.rate_rules:
        raise ElementError(f"{target} has more than one rule. Keep one.", target)
    if target in declared.stoichiometries:
        raise ElementError(
            f"Not supported: {place}, which is a stoichiometry. Make it a constant.", target
        )
    if rule.isSetMath():
        declared.rate_rules[target] = reader.read(rule.getMath(), place)
    else:
        notes.append(f"There is no formula in {place}, so it has no effect.")


def _fix_empty_sets(declared: Declarations, model: Any, notes: list[str]) -> None:
    """Diagram editors draw `nothing` as a species, which must not hold back what it supplies."""
    in_laws = frozenset().union(*map(symbols, declared.laws.values()))
    supplies = {r.getSpecies() for x in model.getListOfReactions() for r in x.getListOfReactants()}
    for element in model.getListOfSpecies():
        id, species = element.getId(), declared.species[element.getId()]
        is_source = id in supplies and id not in in_laws and not species.is_fixed
        if is_source and element.getSBOTerm() == _SBO_EMPTY_SET:
            declared.species[id] = replace(species, is_fixed=True)
            notes.append(f"{id} is marked as the empty set (SBO:0000291), so it is held fixed.")


def stated_stoichiometry(reference: Any) -> float:
    """libsbml keeps only the numerator of a Level 2 fraction under the name of stoichiometry."""
    denominator = reference.getDenominator()
    return reference.getStoichiometry() / denominator if denominator else math.inf


def _references(reaction: Any) -> list[Any]:
    return [*reaction.getListOfReactants(), *reaction.getListOfProducts()]


def _unique_ids(model: Any) -> set[str]:
    elements = [
        *model.getListOfFunctionDefinitions(),
        *model.getListOfCompartments(),
        *model.getListOfSpecies(),
        *model.getListOfParameters(),
        *model.getListOfReactions(),
        *(r for reaction in model.getListOfReactions() for r in _references(reaction)),
    ]
    counts = Counter(element.getId() for element in elements if element.isSetId())
    for name, count in counts.items():
        if count > 1:
            raise InputError(f"The id {name} is declared {count} times. Make each id unique.")
    return set(counts)


def _record(declared: Declarations, element: Any, value: float | None, id: str = "") -> None:
    id = id or element.getId()
    declared.names[id] = element.getName() or id
    if value is not None and not math.isnan(value):
        declared.values[id] = value


def _read_species(declared: Declarations, species: Any, model: Any) -> None:
    compartment = model.getCompartment(species.getCompartment())
    if compartment is None:
        raise InputError(
            f"Species {species.getId()} is in compartment {species.getCompartment()!r}, "
            "which is not declared. Declare it."
        )
    is_point = compartment.getSpatialDimensionsAsDouble() == 0
    has_size = not is_point or _is_given_a_size(compartment, model)
    # In Level 2, a species at a point is an amount in formulas, whatever else it says.
    is_concentration = has_size and not (
        species.getHasOnlySubstanceUnits() or (is_point and model.getLevel() == 2)
    )
    if species.isSetInitialAmount() and species.isSetInitialConcentration():
        raise InputError(
            f"Species {species.getId()} has both an initial amount and a concentration. Keep one."
        )
    if species.isSetInitialAmount():
        value, as_concentration = species.getInitialAmount(), False
    elif species.isSetInitialConcentration():
        value, as_concentration = species.getInitialConcentration(), has_size
    else:
        value, as_concentration = None, is_concentration
    _record(declared, species, value)
    declared.species[species.getId()] = DeclaredSpecies(
        compartment.getId(),
        is_concentration,
        as_concentration,
        is_fixed=species.getBoundaryCondition() or species.getConstant(),
    )


def _is_given_a_size(compartment: Any, model: Any) -> bool:
    id = compartment.getId()
    is_stated = compartment.isSetSize() and compartment.getSize() > 0
    return is_stated or any(
        f is not None for f in (model.getRule(id), model.getInitialAssignment(id))
    )


def _read_law(declared: Declarations, reaction: Any, reader: MathReader, taken: set[str]) -> None:
    law, name = reaction.getKineticLaw(), reaction.getId()
    if law is None or not law.isSetMath():
        raise ElementError(
            f"Reaction {name} has no kinetic law. Give it a rate, or remove it.", name
        )
    renamed: dict[str, Expression] = {}
    for index in range(law.getNumParameters()):
        parameter = law.getParameter(index)
        local = parameter.getId()
        if local in renamed:
            raise InputError(f"Reaction {name} declares its parameter {local} twice. Keep one.")
        id = declared.local_ids[f"{name}.{local}"] = unused_id(f"{name}_{local}", taken)
        renamed[local] = Symbol(id)
        declared.parameters.append(id)
        _record(declared, parameter, parameter.getValue() if parameter.isSetValue() else None, id)
    formula = reader.read(law.getMath(), f"the rate law of {name}")
    declared.laws[name] = substitute(formula, renamed)


def apply_settings(declared: Declarations, settings: Mapping[str, float], notes: list[str]) -> None:
    """A set value takes the place of the file's, and of any initial assignment to it."""
    locals_named: dict[str, list[str]] = {}
    for dotted in declared.local_ids:
        locals_named.setdefault(dotted.partition(".")[2], []).append(dotted)
    ids = {id: id for id in declared.names} | declared.local_ids
    for name, homes in locals_named.items():
        if name in settings and name in ids:
            notes.append(f"Setting {name} leaves the local {', '.join(homes)} unchanged.")
        elif name in settings and len(homes) > 1:
            raise InputError(
                f"Cannot set {name}: several reactions have a local parameter of that name. "
                f"Choose from: {', '.join(homes)}."
            )
        ids.setdefault(name, declared.local_ids[homes[0]])
    # COPASI shows people names, and makes up the ids when it exports.
    uses = Counter(declared.names.values())
    ids |= {name: id for id, name in declared.names.items() if uses[name] == 1 and name not in ids}
    declared.aliases = {
        name: id for name, id in ids.items() if name != id and len(locals_named.get(name, ())) < 2
    }

    for name, value in checked_settings(settings, ids).items():
        id = ids[name]
        if id in declared.rules:
            inputs = ", ".join(sorted(symbols(declared.rules[id]))) or "a changed rule"
            raise InputError(f"Cannot set {name}: an assignment rule defines it. Set {inputs}.")
        if declared.initial_assignments.pop(id, None) is not None and id in declared.species:
            species = declared.species[id]
            declared.species[id] = replace(
                species, starts_as_concentration=species.is_concentration
            )
        declared.values[id] = value
        declared.set_by_user.add(id)
