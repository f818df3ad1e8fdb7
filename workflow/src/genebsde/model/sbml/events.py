"""SBML events, with their assignments in molecules."""

from typing import Any

from genebsde.errors import InputError
from genebsde.model.expression import Expression
from genebsde.model.network import Event, unused_id
from genebsde.model.sbml.declarations import Declarations
from genebsde.model.sbml.mathml import MathReader
from genebsde.model.sbml.scope import Scope


def read_events(
    model: Any, declared: Declarations, scope: Scope, reader: MathReader, notes: list[str]
) -> tuple[Event, ...]:
    events = []
    taken = {*declared.names, *declared.laws}
    for number, event in enumerate(model.getListOfEvents(), start=1):
        id = unused_id(event.getId() or f"event_{number}", taken)
        trigger, priority = event.getTrigger(), event.getPriority()
        if trigger is None or not trigger.isSetMath():
            notes.append(f"Event {id} has no trigger, so it never fires.")
            continue
        place, is_level_2 = f"event {id}", model.getLevel() == 2
        events.append(
            Event(
                id,
                scope.resolve(reader.read(trigger.getMath(), place), place),
                _assignments(event, place, declared, scope, reader, notes),
                initially_true=is_level_2 or trigger.getInitialValue(),
                persistent=is_level_2 or trigger.getPersistent(),
                values_from_trigger_time=event.getUseValuesFromTriggerTime(),
                priority=scope.resolve(reader.read(priority.getMath(), place), place)
                if priority is not None and priority.isSetMath()
                else None,
            )
        )
    return tuple(events)


def _assignments(
    event: Any,
    place: str,
    declared: Declarations,
    scope: Scope,
    reader: MathReader,
    notes: list[str],
) -> dict[str, Expression]:
    assignments: dict[str, Expression] = {}
    for assignment in event.getListOfEventAssignments():
        target = assignment.getVariable()
        if target not in declared.names:
            raise InputError(f"The {place} sets {target}, which is not declared. Declare it.")
        if target in declared.rules or target in assignments:
            raise InputError(
                f"The {place} sets {target}, which a rule or the same event also sets. Keep one."
            )
        if target in declared.stoichiometries:
            raise InputError(
                f"Not supported: the variable stoichiometry {target}, which {place} sets. "
                "Write a reaction for each value."
            )
        if not assignment.isSetMath():
            notes.append(f"The {place} has no formula for {target}, which it leaves unchanged.")
            continue
        formula = reader.read(assignment.getMath(), place)
        assignments[target] = scope.in_molecules(target, formula, place)
    for target in assignments:
        species = declared.species.get(target)
        if species and species.is_concentration and species.compartment in assignments:
            raise InputError(
                f"Not supported: {place} sets both the concentration of {target} and the size of "
                f"{species.compartment}, which leaves the amount ambiguous. Make {target} an "
                "amount (hasOnlySubstanceUnits)."
            )
    return assignments
