"""The HEADER and TEXT segments of each data set in a file."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import zip_longest

from genebsde.contents import open_text
from genebsde.snapshot.formats.table import excerpt

_HEADER_BYTES = 58
_SURELY_A_KEYWORD = re.compile(r"\$[a-z]\w*|spill(over)?", re.IGNORECASE)


class DamageError(Exception):
    """What is wrong with the file, as a clause."""


@dataclass(frozen=True)
class DataSet:
    content: memoryview
    """From its first byte, which all its offsets count from, to the end of the file."""
    keywords: dict[str, list[str]]
    """In upper case, each with its different values. Empty values are left out."""

    def text(self, keyword: str, default: str = "") -> str:
        first, *others = self.keywords.get(keyword, [default])
        if others:
            raise DamageError(f"{keyword} is both {excerpt(first)!r} and {excerpt(others[0])!r}")
        return first

    def number(self, keyword: str, default: float | None = None) -> float:
        if keyword not in self.keywords:
            if default is None:
                raise DamageError(f"it lacks {keyword}")
            return default
        return to_number(self.text(keyword), keyword)

    def count(self, keyword: str, default: int | None = None) -> int:
        value = self.number(keyword, default)
        if value < 0 or value % 1:
            raise DamageError(f"{keyword} is {value:g}")
        return int(value)

    def places(self, segment: str) -> list[tuple[int, int]]:
        """The first and last byte of DATA or STEXT, by each account that gives them."""
        header = [_offsets(self.content, 26)] if segment == "DATA" else []
        begins, ends = (self.keywords.get(f"${end}{segment}", []) for end in ("BEGIN", "END"))
        stated = [(_offset(begin), _offset(end)) for begin, end in zip(begins, ends, strict=False)]
        return [(first, last) for first, last in (*header, *stated) if first >= _HEADER_BYTES]


def to_number(text: str, keyword: str) -> float:
    """Some instruments write the decimal comma of their computer."""
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise DamageError(f"{keyword} is {excerpt(text)!r}, which is not a number")
    return value


def _offset(text: str) -> int:
    """Large files leave an offset blank, or 0."""
    return int(text) if re.fullmatch(r"\s*[0-9]{1,30}\s*", text) else 0


def _offsets(content: memoryview, at: int) -> tuple[int, int]:
    fields = str(content[at : at + 16], "latin-1")
    return _offset(fields[:8]), _offset(fields[8:])


def data_sets(content: bytes) -> Iterator[DataSet]:
    rest = memoryview(content)
    while rest[:3] == b"FCS":
        first, last = _offsets(rest, 10)
        if not _HEADER_BYTES <= first < last <= len(rest):
            raise DamageError("its keywords are not where its header says")
        text = _decoded(rest[first : last + 1])
        data_set = DataSet(rest, _keywords(text, text[0]))
        for begin, end in data_set.places("STEXT")[:1]:
            supplement = _keywords(_decoded(rest[begin : end + 1]), text[0])
            data_set = DataSet(rest, supplement | data_set.keywords)
        yield data_set
        if (step := data_set.count("$NEXTDATA", 0)) <= last:
            return
        rest = rest[step:]


def _decoded(segment: memoryview) -> str:
    """Some programs pad with NUL, and any line end may be the delimiter."""
    text = open_text(bytes(segment).replace(b"\0", b" "), "Its TEXT segment")
    return text.buffer.read().decode(text.encoding)


def _keywords(text: str, delimiter: str) -> dict[str, list[str]]:
    keywords: dict[str, dict[str, None]] = {}
    for keyword, padded in _pairs(text.lstrip(delimiter), delimiter):
        if value := padded.strip():
            keywords.setdefault(keyword.strip().upper(), {})[value] = None
    return {keyword: list(values) for keyword, values in keywords.items()}


def _pairs(text: str, delimiter: str) -> Iterator[tuple[str, str]]:
    """By the standard, a doubled delimiter is an escaped one, and no value is empty.

    Instruments do write empty values, and delimiters without escape. So a doubled delimiter after
    a keyword is an empty value, and a standard keyword always begins a new pair.
    """
    parts = re.split(f"({re.escape(delimiter)}+)", text)
    keyword: str | None = None
    value: list[str] = []
    for word, run in zip_longest(parts[::2], parts[1::2], fillvalue=delimiter):
        escaped, ends = divmod(len(run), 2)
        if keyword is None or _SURELY_A_KEYWORD.fullmatch(word.strip()):
            if keyword is not None:
                yield keyword, "".join(value).removesuffix(delimiter)
            keyword, value = word if ends else None, [delimiter * escaped]
        elif not word:  # The segment ends in one delimiter too many.
            break
        elif ends:
            yield keyword, "".join([*value, word, delimiter * escaped])
            keyword = None
        else:
            value += [word, delimiter * escaped]
    if keyword is not None:
        yield keyword, "".join(value).removesuffix(delimiter)
