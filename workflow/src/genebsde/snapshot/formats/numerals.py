"""Numbers as they are written in different countries and programs."""

import re
from numbers import Real

from genebsde.snapshot.formats.names import tidy

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "#na", "#nv", "<na>", "nan", "-nan", "null", "none"}
    | {"missing", "\\n", "-", "--", "–", "—", ".", "?"}
)
_GROUPED = r"[1-9]\d{{0,2}}(?:{0}\d{{3}})+|[1-9]\d?(?:{0}\d\d)+{0}\d{{3}}"
_SPACED = re.compile(r"[+-]?\d{1,3}([ '’]\d{3})+([.,]\d+)?")
WRITTEN_WITH = {
    decimal: re.compile(
        rf"[+-]?(?:(?:\d+|{_GROUPED.format(re.escape(group))})(?:[{decimal}]\d*)?|[{decimal}]\d+)"
        r"(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for decimal, group in (".,", ",.")
}
_PLAIN_SIGNS = str.maketrans("−–－．０１２３４５６７８９", "---.0123456789")


def is_number(cell: object) -> bool:
    """Whether a cell is a number under either convention."""
    if not isinstance(cell, str):
        return isinstance(cell, Real) and not isinstance(cell, bool) and cell == cell
    if WRITTEN_WITH["."].fullmatch(cell):
        return True
    text = bare(cell)
    return any(pattern.fullmatch(text) for pattern in WRITTEN_WITH.values())


def is_missing(cell: object) -> bool:
    return tidy(cell).lower() in MISSING


def bare(cell: str) -> str:
    """Without padding, a spreadsheet's marks for text, and spaces between thousands."""
    text = tidy(cell).translate(_PLAIN_SIGNS)
    text = text[2:-1] if text.startswith('="') and text.endswith('"') else text.strip("'")
    return re.sub("[ '’]", "", text) if _SPACED.fullmatch(text) else text
