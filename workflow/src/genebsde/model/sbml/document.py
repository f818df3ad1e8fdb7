"""From text to a libsbml document that is well formed, within the limits, and supported."""

import re
from collections import Counter
from typing import Any
from xml.parsers import expat

import libsbml

from genebsde.errors import InputError
from genebsde.model.limits import MAX_FILE_NESTING, MAX_OPERANDS, MAX_REACTIONS, MAX_SPECIES

_DECLARATION = re.compile(r"\A(\s*)<\?xml\s[^>]*\?>")
_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version\d+ required")
_DRAWING_PACKAGES = ("layout", "render")
_MATH_PACKAGE = "l3v2extendedmath"
_COUNT_LIMITS = {
    ("listOfSpecies", "species"): MAX_SPECIES,
    ("listOfReactions", "reaction"): MAX_REACTIONS,
}
# libsbml's rules on the form of annotations and notes, which have no bearing on the dynamics.
_COSMETIC_ERRORS = {*range(10401, 10405), *range(10801, 10805)}


def read_document(text: str, notes: list[str]) -> Any:
    """The document owns its elements: keep it for as long as any of them is in use."""
    body = _DECLARATION.sub(r"\1", text)
    optional_packages = _Survey().run(body)
    # No line break is added, so that line numbers in messages are those of the file.
    document = libsbml.readSBMLFromString('<?xml version="1.0" encoding="UTF-8"?>' + body)
    if document.getLevel() == 1:
        raise InputError("SBML Level 1 is not supported. Export the model as Level 2 or 3.")
    for index in range(document.getNumErrors()):
        error = document.getError(index)
        harmless = error.getErrorId() in _COSMETIC_ERRORS or error.getPackage() in optional_packages
        if (error.isError() or error.isFatal()) and not harmless:
            raise InputError(f"Not valid SBML at line {error.getLine()}: {_explanation(error)}")
    model = document.getModel()
    if model is None:
        raise InputError("The SBML file holds no <model>. Export it again.")
    _refuse_unsupported(model)
    notes += [
        f"The optional SBML package {package} is not used."
        for package in optional_packages
        if package not in _DRAWING_PACKAGES
    ]
    if model.getNumConstraints():
        notes.append("The model's constraints are not checked during a simulation.")
    return document


def _explanation(error: Any) -> str:
    """libsbml quotes the general rule, then a reference, then what it found."""
    _, *found = re.split(r"Reference:.*", error.getMessage())
    detail = " ".join(" ".join(found or [error.getMessage()]).split())
    return f"{error.getShortMessage().rstrip('.')}. {detail[:400]}".strip()


class _Survey:
    """A streaming pass that keeps from libsbml whatever could hang or crash it."""

    def __init__(self) -> None:
        self._open: list[str] = []
        self._children: list[int] = []
        self._counts: Counter[str] = Counter()
        self._optional_packages: list[str] = []

    def run(self, text: str) -> list[str]:
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.StartDoctypeDeclHandler = self._doctype
        try:
            parser.Parse(text, True)
        except expat.ExpatError as error:
            raise InputError(
                f"Not well-formed XML at line {error.lineno}: {expat.ErrorString(error.code)}. "
                "The file may be cut short or damaged; export it again."
            ) from error
        return self._optional_packages

    def _doctype(self, name: str, system: str | None, public: str | None, subset: bool) -> None:
        self._check_root(name)
        if system or public or subset:
            raise InputError("XML entities and DTDs are not read. Remove the <!DOCTYPE ...>.")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(" ")[2]
        if self._open:
            self._count_child(self._open[-1], tag)
        else:
            self._check_root(tag)
            self._check_packages(attributes)
        self._open.append(tag)
        self._children.append(0)
        if len(self._open) > MAX_FILE_NESTING:
            raise InputError(
                f"XML nesting is over the limit of {MAX_FILE_NESTING} levels. Simplify the formula."
            )

    def _end(self, name: str) -> None:
        self._open.pop()
        self._children.pop()

    def _count_child(self, parent: str, tag: str) -> None:
        self._children[-1] += 1
        if parent in ("apply", "piecewise") and self._children[-1] > MAX_OPERANDS + 1:
            raise InputError(
                f"A MathML operator is over the limit of {MAX_OPERANDS:,} operands. "
                "Simplify the formula."
            )
        if (limit := _COUNT_LIMITS.get((parent, tag))) and "annotation" not in self._open:
            self._counts[tag] += 1
            if self._counts[tag] > limit:
                kind = parent.removeprefix("listOf").lower()
                raise InputError(f"The model is over the limit of {limit:,} {kind}. Reduce it.")

    @staticmethod
    def _check_root(tag: str) -> None:
        if tag == "COPASI":
            raise InputError("This is COPASI's own format. In COPASI, choose File > Export SBML.")
        if tag != "sbml":
            raise InputError(f"This is <{tag}> XML, not SBML. Give an SBML or YAML model.")

    def _check_packages(self, attributes: dict[str, str]) -> None:
        for attribute, value in attributes.items():
            if not attribute.endswith(" required"):
                continue
            known = _PACKAGE.fullmatch(attribute)
            package = known[1] if known else attribute.split()[0]
            if package == _MATH_PACKAGE:
                continue
            if value.strip() in ("true", "1"):
                fix = "Flatten the model" if package == "comp" else "Export it as core SBML"
                raise InputError(f"The required SBML package {package} is not supported. {fix}.")
            self._optional_packages.append(package)


def _refuse_unsupported(model: Any) -> None:
    """Every unsupported feature in one message, so that they need not be found one by one."""
    found = []
    for rule in model.getListOfRules():
        if rule.isRate():
            found.append(f"the rate rule for {rule.getVariable()} (write it as reactions)")
        elif rule.isAlgebraic():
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
        raise InputError(f"Not supported: {'; '.join(found[:6])}{more}.")
