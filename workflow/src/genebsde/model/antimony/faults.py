"""Slips that Antimony passes over in silence, and its own errors in the user's terms."""

import math
import re
from collections.abc import Iterator

from genebsde.errors import InputError
from genebsde.model.antimony.text import ARROW, first_line, line_of, without_quotes
from genebsde.model.evaluate import evaluate
from genebsde.model.expression import Apply
from genebsde.model.limits import MAX_FORMULA_NODES, MAX_REACTIONS
from genebsde.model.network import Model

Lines = list[tuple[int, str]]
_LABEL = re.compile(r"\s*(\w+)(?:\s+in\s+\w+)?\s*:(?!=)")
_VALUE = re.compile(r"\s*(\w+)\s*:?=(?![=>])")
_SCOPE_ENDS = re.compile(r"\s*(model|module|function|end)\b")
_POWER_OF_TEN = re.compile(r"(?<![\w.])(\d+\.?\d*|\.\d+)[eE][-+]?\d+")
_RENAME = "If it is meant as a name, choose another."
_ADVICE = {
    r"<[-=]+>|-->|==>": "Write -> for a reversible reaction, and => for one that runs one way.",
    r"(^|:)\s*0\s*[-=]>|[-=]>\s*0\s*;": "For nothing, leave that side empty, as in `=> X; k`.",
    r"^(import|from) \w|loada": "Give only the model's text, without the Python around it.",
    r"^%": "Begin a comment with #.",
    r"\*\*": "Write a power with ^.",
    r"\d,\d": "Write numbers like 1200 or 0.5.",
    r"\bd(\w+)\s*/\s*dt\s*=": (
        "Write what changes molecules as reactions, as in `=> {0}; k`, and any other rate of "
        "change as `{0}' = ...`."
    ),
    r"\bat\b[^:]*[^=!<>:]=[^=>][^:]*:": "A trigger is a comparison, as in `at time > 5: k = 0`.",
}
# fmt: off
KEYWORDS = (
    "after", "at", "compartment", "const", "constraint", "delete", "DNA", "end", "event", "ext",
    "formula", "function", "gene", "has", "in", "is", "maximize", "minimize", "model", "module",
    "operator", "reaction", "species", "substanceOnly", "unit", "var",
)
# fmt: on
_KEYWORD = rf"\b(?:{'|'.join(KEYWORDS)})\b"
_KEYWORD_AS_NAME = re.compile(rf"(?<=[-+*/^(,=<>])\s*{_KEYWORD}|{_KEYWORD}\s*(?=[-+*/^),=<>;:']|$)")


def check_code(code: str) -> None:
    """`code` is without comments and quoted text."""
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
    for line, statement in _statements(code):
        if len(re.findall(r"[-+*/^(,]|\w+", statement)) > MAX_FORMULA_NODES:
            raise InputError(
                f"Line {line} is over the limit of {MAX_FORMULA_NODES:,} terms. Simplify it."
            )
        for number in _POWER_OF_TEN.finditer(statement):
            if float(number[1]) and not 1e-307 < float(number[0]) < math.inf:
                raise InputError(f"Line {line}: {number[0]} is out of range. Correct it.")
    for name, first, second in _repeats(_LABEL, code):
        raise InputError(
            f"The label {name} is on lines {first} and {second}, and Antimony would keep only the "
            "last. Give each reaction and event a label of its own."
        )


def values_given_twice(code: str) -> Iterator[str]:
    for name, first, second in _repeats(_VALUE, code):
        yield f"{name} is given on lines {first} and {second}. The last holds."


def _statements(code: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(code.split("\n"), start=1):
        yield from ((number, statement) for statement in line.split(";"))


def _repeats(definition: re.Pattern[str], code: str) -> Iterator[tuple[str, int, int]]:
    """Each name that one model defines again, with the two lines."""
    lines: dict[str, int] = {}
    for line, statement in _statements(code):
        if _SCOPE_ENDS.match(statement):
            lines = {}
        elif (found := definition.match(statement)) and not re.match(r"\s*at\b", statement):
            if found[1] in lines:
                yield found[1], lines[found[1]], line
            lines[found[1]] = line


def missed_events(model: Model, code: str) -> Iterator[str]:
    """`at time >= 0` reads as if it fired at the start, but its trigger never turns true."""
    state = {**model.parameters, **{s.id: s.initial for s in model.species}}
    known = {id: math.nan if value is None else value for id, value in state.items()}
    for event in model.events:
        is_condition = isinstance(event.trigger, Apply)
        if is_condition and event.initially_true and evaluate(event.trigger, known) == 1:
            yield (
                f"The trigger of event {event.id} (line {line_of(event.id, code)}) is true at time "
                "0 already, so the event does not fire then. If it should, write "
                "`at (trigger), t0=false: ...`."
            )


def parser_error(message: str, lines: Lines, code: str) -> InputError:
    """`lines` are as the library got them, each with its number in the file."""
    if "Error message(s) from libSBML" in message:
        return _model_error(message, without_quotes(code))
    found = re.match(r"Error in model string, line (\d+):(.*)", message, re.DOTALL)
    reason = " ".join((found[2] if found else message).split())[:400].rstrip(".")
    reason = reason.replace("unexpected '\\n'", "unexpected end of line")
    if not found:
        return InputError(f"Not valid Antimony: {reason}.")
    written = [(number, line) for number, line in lines[: int(found[1])] if line.strip()]
    number, line = (written or lines)[-1]
    shown = " ".join(line.split())[:120]
    advice = _advice(reason, without_quotes(line).strip())
    cause = advice if "is a word of" in advice else f"{reason}. {advice}".strip()
    return InputError(f"Not valid Antimony at line {number}, `{shown}`: {cause}")


def _advice(reason: str, line: str) -> str:
    if "unexpected end of file" in reason:
        return "Close each `model` and `function` with `end`."
    # The library names a word by its synonym, as `const` for `ext`, or not at all.
    unexpected = re.search(r"unexpected \"'(\w+)'\"", reason)
    word = _KEYWORD_AS_NAME.search(line) or (
        unexpected and re.search(rf"\b{unexpected[1]}\b", line)
    )
    if word and ("syntax error" in reason or unexpected):
        return f"`{word[0].strip()}` is a word of Antimony. {_RENAME}"
    if "reserved" in reason or "unexpected name of" in reason:
        return _RENAME
    if "syntax error" not in reason:
        return ""
    for pattern, advice in _ADVICE.items():
        if found := re.search(pattern, line):
            return advice.format(*found.groups())
    return "A reaction is written like `decay: X => ; k * X`, and a value like `k = 0.5`."


def _model_error(message: str, code: str) -> InputError:
    """These are found once the whole text is read, so the library gives its last line."""
    paragraph = message.partition("libSBML:")[2].strip().split("\n\n")[0]
    reason = " ".join(paragraph.split("\n")[-1].split())[:400]
    names = re.findall(r"'(\w+)'", reason)
    line = next(filter(None, (line_of(name, code) for name in names)), None)
    if names and "unknown unit" in reason:
        line = first_line(rf"(?<![\w.])[\d.]+([eE][-+]?\d+)?[ \t]*{names[-1]}\b", code)
        reason = (
            f"{names[-1]} follows a number, so it is read as a unit. Leave a unit out; for a "
            "product, write *."
        )
    return InputError(f"Not valid Antimony{f' at line {line}' if line else ''}: {reason}")
