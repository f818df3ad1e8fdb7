"""A streaming pass over the XML that keeps from libsbml what it would misread or crash on."""

import re
from collections import Counter
from xml.parsers import expat

from genebsde.errors import InputError
from genebsde.model.limits import MAX_FILE_NESTING, MAX_OPERANDS, MAX_REACTIONS, MAX_SPECIES

_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version\d+ required")
_MATH_PACKAGE = "l3v2extendedmath"
_WITHOUT_PACKAGE = {"comp": "Flatten the model", "distrib": "Put values in place of random draws"}
_COUNT_LIMITS = {
    ("listOfSpecies", "species"): MAX_SPECIES,
    ("listOfReactions", "reaction"): MAX_REACTIONS,
}
_WHOLE = r"\s*[-+]?\d+\s*"
_REAL = r"\s*[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?\s*"
_SEPARATOR = "<sep/>"
_NUMBER_FORMS = {
    "real": _REAL,
    "integer": _WHOLE + r"(\.0*\s*)?",
    "e-notation": f"{_REAL}({_SEPARATOR}{_WHOLE})?",
    "rational": f"{_WHOLE}({_SEPARATOR}{_WHOLE})?",
}


def survey(text: str) -> list[str]:
    """Returns the optional packages that the file declares."""
    return _Survey().run(text)


class _Survey:
    def __init__(self) -> None:
        self._open: list[str] = []
        self._children: list[int] = []
        self._counts: Counter[str] = Counter()
        self._optional_packages: list[str] = []
        self._number: list[str] = []
        self._number_attributes: dict[str, str] = {}
        self._parser = expat.ParserCreate(namespace_separator=" ")

    def run(self, text: str) -> list[str]:
        parser = self._parser
        parser.CharacterDataHandler = self._text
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
        if tag == "submodel" and "annotation" not in self._open:
            raise InputError("Submodels (SBML package comp) are not supported. Flatten the model.")
        if tag == "cn":
            self._number, self._number_attributes = [], attributes
        elif tag == "sep":
            self._number.append(_SEPARATOR)
        elif tag in ("degree", "logbase") and self._children[-1] != 2:
            self._refuse_math(f"<{tag}> must come straight after its operator. Move it there.")
        self._open.append(tag)
        self._children.append(0)
        if len(self._open) > MAX_FILE_NESTING:
            raise InputError(
                f"XML nesting is over the limit of {MAX_FILE_NESTING} levels. Simplify the formula."
            )

    def _text(self, text: str) -> None:
        if self._open[-1] == "cn":
            self._number.append(text)

    def _end(self, name: str) -> None:
        self._children.pop()
        if self._open.pop() == "cn":
            self._check_number()

    def _check_number(self) -> None:
        """libsbml stops at the first character that it does not expect, and reads 1,5 as 1."""
        text, kind = "".join(self._number), self._number_attributes.get("type", "real")
        if self._number_attributes.get("base", "10").strip() != "10":
            self._refuse_math("numbers in another base are not supported. Write them in base 10.")
        if kind in _NUMBER_FORMS and not re.fullmatch(_NUMBER_FORMS[kind], text):
            self._refuse_math(
                f"{text.strip()[:40]!r} is not a number of the type {kind}. Write it like "
                "<cn>1.5</cn> or <cn>1e-3</cn>."
            )

    def _refuse_math(self, fault: str) -> None:
        if not {"annotation", "annotation-xml", "notes"} & {*self._open}:
            raise InputError(f"Not valid MathML at line {self._parser.CurrentLineNumber}: {fault}")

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
            raise InputError(
                f"This is <{tag}> XML, not SBML. Give an Antimony, SBML or YAML model."
            )

    def _check_packages(self, attributes: dict[str, str]) -> None:
        for attribute, value in attributes.items():
            if not attribute.endswith(" required"):
                continue
            known = _PACKAGE.fullmatch(attribute)
            package = known[1] if known else attribute.split()[0]
            if package == _MATH_PACKAGE:
                continue
            if value.strip() in ("true", "1"):
                fix = _WITHOUT_PACKAGE.get(package, "Export it as core SBML")
                raise InputError(f"The required SBML package {package} is not supported. {fix}.")
            self._optional_packages.append(package)
