"""Antimony text as a network in molecules."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

from genebsde.errors import InputError
from genebsde.model.antimony import library
from genebsde.model.antimony.faults import (
    check_code,
    missed_events,
    parser_error,
    values_given_twice,
)
from genebsde.model.antimony.text import (
    first_line,
    line_of,
    whole_lines,
    without_comments,
    without_quotes,
)
from genebsde.model.limits import MAX_ANTIMONY_BYTES
from genebsde.model.network import ElementError, Model

_TOP_LEVEL = "__main"
_NO_COMPARTMENT = "default_compartment"


def model_from_antimony(text: str, name: str, read_sbml: Callable[[str], Model]) -> Model:
    """`name` is used if the text has none."""
    if len(text) > MAX_ANTIMONY_BYTES:
        raise InputError(
            f"The text is over the limit of {MAX_ANTIMONY_BYTES / 1e6:g} MB for Antimony. "
            "Give the model as SBML."
        )
    code = without_comments(text)
    bare = without_quotes(code)
    check_code(bare)
    sbml, notes = _as_sbml(code)
    try:
        model = read_sbml(sbml)
    except InputError as error:
        message = re.sub(r" at line \d+", "", str(error))  # of the SBML, which the user never sees
        id = error.id if isinstance(error, ElementError) else ""
        line = line_of(id, bare) if id else None
        raise InputError(f"Line {line}: {message}" if line else message) from None
    name = name if model.name == _TOP_LEVEL else model.name
    notes += (*values_given_twice(bare), *model.notes, *missed_events(model, bare))
    return replace(model, name=name, notes=notes)


@lru_cache(maxsize=16)
def _as_sbml(code: str) -> tuple[str, tuple[str, ...]]:
    # `import` is the only way in which Antimony reads a file. The library never sees these
    # letters, so no spelling can get past `check_code`. The empty comment keeps it from
    # trying the text as SBML, which can name other files too.
    mask = "imp0rt"
    while mask in code:
        mask += "0"
    lines = whole_lines(code)
    masked = "\n".join(line for _, line in lines).replace("import", mask)
    answer = library.convert("/**/" + masked)
    if answer is None:
        raise InputError(
            f"The Antimony parser crashed on this text, or passed its limit of "
            f"{library.CPU_SECONDS} s. Simplify deeply nested formulas and submodels, and "
            "see that no model contains itself."
        )
    if "unusable" in answer:
        raise InputError(
            f"Reading Antimony text needs the antimony package, and {answer['unusable']}. Try "
            "`pip install --force-reinstall antimony`. It has no build for Linux on ARM, or for "
            "macOS before 14 on ARM: there, give the model as SBML or in the short YAML form."
        )
    if "error" in answer:
        raise parser_error(answer["error"].replace(mask, "import"), lines, code)
    notes = _choice_of_model(answer["main"], answer["models"], code.replace("import", mask))
    sbml = answer["sbml"].replace(mask, "import")
    if _NO_COMPARTMENT not in code:
        sbml = re.sub(rf'<species [^>]*compartment="{_NO_COMPARTMENT}"[^>]*>', _as_amount, sbml)
    return sbml, tuple(note.replace(mask, "import") for note in notes)


def _as_amount(species: re.Match[str]) -> str:
    """Or each species would be divided, in every law, by a size of 1 that the user never wrote."""
    tag = species[0].replace(' initialConcentration="', ' initialAmount="')
    return tag.replace('hasOnlySubstanceUnits="false"', 'hasOnlySubstanceUnits="true"')


def _choice_of_model(main: str, models: list[str], code: str) -> list[str]:
    """Antimony takes one model of a file, and passes over any that this one does not use."""
    code = without_quotes(code)
    unused = [
        name
        for name in models
        if name not in (main, _TOP_LEVEL) and not re.search(rf":\s*{name}\s*\(", code)
    ]
    if unused and main == _TOP_LEVEL:
        line = first_line(rf"\b(model|module)\b[ \t*]*{unused[0]}\b", code)
        raise InputError(
            f"There are statements outside the model {unused[0]} of line {line}, so Antimony "
            "would read those alone. Move them between `model` and `end`."
        )
    return [f"The model {main} is read, and not {', '.join(unused)}."] if unused else []
