"""What can be told of Antimony text without parsing it: its kind, its code, and its lines."""

import re

from genebsde.errors import InputError

ARROW = re.compile(r"[-=]>")
_QUOTED = r'"[^"\n]*"|```.*?```'
_QUOTED_OR_COMMENT = re.compile(rf"{_QUOTED}|(?:#|//)[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_FIRST_WORD = re.compile(
    r"(?m)^[ \t]*((model|module|function|species|compartment)[ \t]+[*$A-Za-z_]|import\b[^:])"
)
_RULE = re.compile(r"(?m)(^|;)[ \t]*(\$?\w+[ \t]*(['’′][ \t]*=|:=)|d\w+[ \t]*/[ \t]*dt[ \t]*=)")
_SHORT_FORM_RATE = re.compile(r"""(?:^|[{,])[ \t]*["']?(?:nu|rho|ν|ρ)["']?[ \t]*:""")
_TITLE = re.compile(r"[ \t]*name[ \t]*:[^;]*")
_UNLABELLED = {"_J": r"[^:]*[-=]>", "_E": r"\s*(at\b|@)"}
# What word processors and web pages put in place of plain signs.
_TYPESET = str.maketrans(
    dict.fromkeys("\u00a0\u2009\u202f\f", " ")
    | dict.fromkeys("\u2212\u2013", "-")
    | dict.fromkeys("\u201c\u201d", '"')
    | dict.fromkeys("\u2019\u2032", "'")
    | dict.fromkeys("\u200b\ufeff", "")
)


def is_antimony(text: str) -> bool:
    """As opposed to the short form, well written or not. Both have lines like `synthesis: ...`."""
    lines = [line.partition("#")[0] for line in text.splitlines()]
    if any(_SHORT_FORM_RATE.search(line) and not ARROW.search(line) for line in _yaml_like(lines)):
        return False
    code = "\n".join(line for line in lines if not _TITLE.fullmatch(line))
    return bool(ARROW.search(code) or _FIRST_WORD.search(code) or _RULE.search(code))


def _yaml_like(lines: list[str]) -> list[str]:
    """Without the prose of Antimony's comments and notes."""
    return re.sub(r"(?s)/\*.*?(?:\*/|\Z)|```.*?```|//[^\n]*", "", "\n".join(lines)).split("\n")


def without_comments(text: str) -> str:
    """On the same lines, and in plain signs."""

    def blank(found: re.Match[str]) -> str:
        if found[0].startswith("/*") and not found[0][2:].endswith("*/"):
            line = _line_at(found.string, found.start())
            raise InputError(f"The comment that opens at line {line} never ends. Close it with */.")
        return found[0] if found[0][0] in '"`' else " " + " \\\n" * found[0].count("\n")

    plain = re.sub(r"\r\n?", "\n", text).translate(_TYPESET)
    return _QUOTED_OR_COMMENT.sub(blank, plain)


def whole_lines(code: str) -> list[tuple[int, str]]:
    """Continued lines joined, each with its number in the file, which Antimony would miscount."""
    code = re.sub(_QUOTED, lambda found: found[0].replace("\n", "\\\n"), code, flags=re.DOTALL)
    lines: list[tuple[int, str]] = []
    first, held = 1, ""
    for number, line in enumerate([*code.split("\n"), ""], start=1):
        first = first if held.strip() else number
        if line.rstrip().endswith("\\"):
            held += line.rstrip()[:-1] + " "
        else:
            lines.append((first, held + line))
            held = ""
    return lines


def without_quotes(code: str) -> str:
    return re.sub(_QUOTED, lambda found: '""' + "\n" * found[0].count("\n"), code, flags=re.DOTALL)


def first_line(pattern: str, code: str) -> int | None:
    found = re.search(pattern, code, re.MULTILINE)
    return _line_at(code, found.start()) if found else None


def line_of(id: str, code: str) -> int | None:
    """Where a name is defined, or else first used. Those without a label count from _J0 or _E0."""
    if (unnamed := re.fullmatch(r"(_[JE])(\d+)", id)) and id not in code:
        lines = [
            number
            for number, line in enumerate(code.split("\n"), start=1)
            for statement in line.split(";")
            if re.match(_UNLABELLED[unnamed[1]], statement)
        ]
        return lines[int(unnamed[2])] if int(unnamed[2]) < len(lines) else None
    name = rf"(?<![\w.]){re.escape(id)}\b"
    return first_line(rf"{name}[ \t]*(:|'|=(?![=>]))", code) or first_line(name, code)


def _line_at(text: str, position: int) -> int:
    return text.count("\n", 0, position) + 1
