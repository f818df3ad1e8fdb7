"""Antimony text as a network in molecules."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

from genebsde.errors import InputError
from genebsde.model.antimony import library
from genebsde.model.antimony.text import (
    ARROW,
    first_line,
    line_of,
    whole_lines,
    without_comments,
    without_quotes,
)
from genebsde.model.limits import MAX_ANTIMONY_BYTES, MAX_REACTIONS
from genebsde.model.network import ElementError, Model

_TOP_LEVEL = "__main"
_NO_COMPARTMENT = "default_compartment"
_REACTION_FORM = "A reaction is written like `decay: X => ; k * X`, and a value like `k = 0.5`."


def model_from_antimony(text: str, name: str, read_sbml: Callable[[str], Model]) -> Model:
    """`name` is used if the text has none."""
    if len(text) > MAX_ANTIMONY_BYTES:
        raise InputError(
            f"The text is over the limit of {MAX_ANTIMONY_BYTES / 1e6:g} MB for Antimony. "
            "Give the model as SBML."
        )
    code = without_comments(text)
    sbml, notes = _as_sbml(code)
    try:
        model = read_sbml(sbml)
    except InputError as error:
        message = re.sub(r" at line \d+", "", str(error))  # of the SBML, which the user never sees
        id = error.id if isinstance(error, ElementError) else ""
        line = line_of(id, without_quotes(code)) if id else None
        raise InputError(f"Line {line}: {message}" if line else message) from None
    name = name if model.name == _TOP_LEVEL else model.name
    return replace(model, name=name, notes=notes + model.notes)


@lru_cache(maxsize=16)
def _as_sbml(code: str) -> tuple[str, tuple[str, ...]]:
    _check_code(without_quotes(code))
    # `import` is the only way in which Antimony reads a file. The library never sees these
    # letters, so no spelling can get past the check above. The empty comment keeps it from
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
            f"{library.CPU_SECONDS} s. Simplify deeply nested formulas and submodels."
        )
    if "error" in answer:
        raise _syntax_error(answer["error"].replace(mask, "import"), lines)
    notes = _choice_of_model(answer["main"], answer["models"], code.replace("import", mask))
    sbml = answer["sbml"].replace(mask, "import")
    if _NO_COMPARTMENT not in code:
        sbml = re.sub(rf'<species [^>]*compartment="{_NO_COMPARTMENT}"[^>]*>', _as_amount, sbml)
    return sbml, tuple(note.replace(mask, "import") for note in notes)


def _as_amount(species: re.Match[str]) -> str:
    """Or each species would be divided, in every law, by a size of 1 that the user never wrote."""
    tag = species[0].replace(' initialConcentration="', ' initialAmount="')
    return tag.replace('hasOnlySubstanceUnits="false"', 'hasOnlySubstanceUnits="true"')


def _check_code(code: str) -> None:
    if line := first_line(r'\bimport[\s\\]*["\']', code):
        raise InputError(
            f"Line {line}: `import` is not followed, since a model may read no other file. "
            "Paste that file's text in its place."
        )
    if odd := re.search(r"[^\t\n -~]", code):
        raise InputError(
            f"Not valid Antimony at line {first_line(re.escape(odd[0]), code)}: {odd[0]!r} may "
            "stand only in a comment or in quotes. Write names with A to Z, digits and _, and "
            "arrows as => or ->."
        )
    if len(ARROW.findall(code)) > MAX_REACTIONS:
        raise InputError(f"The model is over the limit of {MAX_REACTIONS:,} reactions. Reduce it.")


def _syntax_error(message: str, lines: list[tuple[int, str]]) -> InputError:
    found = re.match(r"Error in model string, line (\d+):(.*)", message, re.DOTALL)
    reason = " ".join((found[2] if found else message).split())[:400].rstrip(".")
    reason = reason.replace("unexpected '\\n'", "unexpected end of line")
    if not found:
        return InputError(f"Not valid Antimony: {reason}.")
    written = [(number, line) for number, line in lines[: int(found[1])] if line.strip()]
    number, line = (written or lines)[-1]
    shown = " ".join(line.split())[:120]
    if "unexpected end of file" in reason:
        advice = "Close each `model` and `function` with `end`."
    elif re.search(r"<[-=]+>", shown):
        advice = "Write -> for a reversible reaction, and => for one that only runs forward."
    elif word := re.search(r"unexpected \"'(\w+)'\"", reason):
        advice = f"`{word[1]}` is a word of Antimony. If it is meant as a name, choose another."
    elif "name of an existing function" in reason or "reserved" in reason:
        advice = "If it is a name of yours, choose another."
    else:
        advice = _REACTION_FORM if "syntax error" in reason else ""
    return InputError(f"Not valid Antimony at line {number}, `{shown}`: {reason}. {advice}".strip())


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
