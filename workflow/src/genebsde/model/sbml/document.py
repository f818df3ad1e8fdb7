"""From text to a libsbml document that is well formed, within the limits, and supported."""

import re
from typing import Any

import libsbml

from genebsde.errors import InputError
from genebsde.model.network import ElementError
from genebsde.model.sbml.drawings import without_drawings
from genebsde.model.sbml.survey import survey

_DECLARATION = re.compile(r"\A(\s*)<\?xml\s[^>]*\?>")
# libsbml's rules on the form of metaids, annotations and notes, which change no model.
_COSMETIC_ERRORS = {10309, *range(10401, 10405), *range(10801, 10806)}
# Level 2 reports these under the one number that it has for any breach of its schema.
_COSMETIC_BREACH = re.compile(r"Only one <(annotation|notes)>|ordering of <annotation> and <notes>")


def read_document(text: str, notes: list[str]) -> Any:
    """The document owns its elements: keep it for as long as any of them is in use."""
    body = without_drawings(_DECLARATION.sub(r"\1", text))
    optional_packages = survey(body)
    # No line break is added, so that line numbers in messages are those of the file.
    document = libsbml.readSBMLFromString('<?xml version="1.0" encoding="UTF-8"?>' + body)
    if document.getLevel() == 1:
        raise InputError("SBML Level 1 is not supported. Export the model as Level 2 or 3.")
    for index in range(document.getNumErrors()):
        error = document.getError(index)
        harmless = error.getErrorId() in _COSMETIC_ERRORS or error.getPackage() in optional_packages
        harmless = harmless or bool(_COSMETIC_BREACH.search(error.getMessage()))
        if (error.isError() or error.isFatal()) and not harmless:
            raise InputError(f"Not valid SBML at line {error.getLine()}: {_explanation(error)}")
    model = document.getModel()
    if model is None:
        raise InputError("The SBML file holds no <model>. Export it again.")
    _refuse_unsupported(model)
    notes += [f"The optional SBML package {package} is not used." for package in optional_packages]
    if model.getNumConstraints():
        notes.append("The model's constraints are not checked during a simulation.")
    if own_units := _with_units_of_their_own(model):
        notes.append(
            "The rate or size units that these declare for themselves are not converted to the "
            f"model's: {', '.join(own_units)}."
        )
    return document


def _with_units_of_their_own(model: Any) -> list[str]:
    """The attributes were removed from SBML in Level 2 Version 3."""
    laws = {r.getId(): r.getKineticLaw() for r in model.getListOfReactions() if r.isSetKineticLaw()}
    return [s.getId() for s in model.getListOfSpecies() if s.isSetSpatialSizeUnits()] + [
        id
        for id, law in laws.items()
        if law.getTimeUnits() not in ("", "time")
        or law.getSubstanceUnits() not in ("", "substance")
    ]


def _explanation(error: Any) -> str:
    """libsbml quotes the general rule, then a reference, then what it found."""
    rule, _, found = re.sub(r"Reference:.*", "", error.getMessage()).partition("\n")
    detail = " ".join(found.split() or rule.split())
    return f"{error.getShortMessage().rstrip('.')}. {detail[:400]}".strip()


def _refuse_unsupported(model: Any) -> None:
    """Every unsupported feature in one message, so that they need not be found one by one."""
    found = []
    for rule in model.getListOfRules():
        if rule.isAlgebraic():
            found.append(f"the algebraic rule at line {rule.getLine()} (use an assignment rule)")
    found += [
        f"the fast reaction {reaction.getId()} (give it a finite rate and set fast to false)"
        for reaction in model.getListOfReactions()
        if reaction.isSetFast() and reaction.getFast()
    ]
    for event in model.getListOfEvents():
        delay = event.getDelay().getMath() if event.isSetDelay() else None
        if delay is not None and not (delay.isNumber() and delay.getValue() == 0):
            name = event.getId() or f"at line {event.getLine()}"
            found.append(f"the delay of event {name} (move it into a trigger on time)")
    found += [
        f"the conversion factor {holder.getConversionFactor()} (move it into the stoichiometry)"
        for holder in (model, *model.getListOfSpecies())
        if holder.isSetConversionFactor()
    ]
    if found:
        more = f"; and {len(found) - 6} more" if len(found) > 6 else ""
        first = re.search(r"of event (\w+) \(", found[0])
        message = f"Not supported: {'; '.join(found[:6])}{more}."
        raise ElementError(message, first[1] if first else "")
