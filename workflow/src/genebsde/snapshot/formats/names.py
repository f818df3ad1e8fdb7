"""When two spellings name the same thing, and when they only look alike."""

import difflib
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from genebsde.model.settings import near_names

_UNIT = (
    r"a\.? ?u\.?|arb(itrary|\.)?( ?u(nits?)?\.?)?|r[fl]u|mfi|mef[l]?|mesf|adu|units?|#|-|n|"
    r"(raw |molecule |spot )?counts?|molecules?|copies|copy number|numbers?|spots|particles|"
    r"transcripts|umis?|items?|cells?|fluorescence|intensity|anzahl|molek[üu]le|"
    r"[mμunpf]?(m|mol|g)|m?s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|d|days?|weeks?|px|pixels?"
)
_UNITS = re.compile(rf"({_UNIT})( ?(/|per) ?(cell|[mμu]?l))?")
_BRACKETED = re.compile(r"(.*?)\s*[(\[{]([^()\[\]{}]*)[)\]}]")
_AFTER_COMMA = re.compile(r"(.+?)\s*(?:,|/| in )\s*(.+)")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\u00ad"))
_BRACKETS = str.maketrans("（）［］", "()[]")
_DASHES = dict.fromkeys(map(ord, "‐‑‒–—−"), "-")


def tidy(name: object) -> str:
    """A name without invisible characters, line breaks and padding."""
    text = str(name)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).translate(_INVISIBLE | _BRACKETS)
    return " ".join(text.split())


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", tidy(name)).translate(_DASHES).casefold()


@lru_cache(maxsize=2**16)  # The names of thousands of genes are compared many times over.
def plain(name: str) -> str:
    """A name without case and spacing. `x1.1` stays apart from `x11`, and `CD4-` from `CD4`."""
    text = re.sub(r"(?<=\d)[ _.-]+(?=\d)", ":", _folded(name).lstrip("#' "))
    return re.sub(r"[ _.-]+(?=[^ _.-])", "", text)


def split_qualifier(name: str) -> tuple[str, str]:
    """`GFP (a.u.)` as `GFP` and `a.u.`. Brackets round a whole name, as in `[X]`, are removed."""
    found = _BRACKETED.fullmatch(name) or _AFTER_COMMA.fullmatch(name)
    if found is None:
        return name, ""
    return (found[1], found[2]) if found[1] else (found[2], "")


def is_unit(text: str) -> bool:
    return bool(_UNITS.fullmatch(_folded(text).strip("()[]{} ")))


def without_unit(name: str) -> str:
    """`plain`, less a unit. Other qualifiers stay: `GFP (log10)` is not the amount of GFP."""
    stem, qualifier = split_qualifier(tidy(name))
    return plain(stem if not qualifier or is_unit(qualifier) else name)


def is_misspelling(column: str, name: str) -> bool:
    """Whether a column was probably meant to be `name`. `gene3` is no slip for `gene2`."""
    written, meant = plain(split_qualifier(column)[0]), plain(name)
    if written == meant:
        return True
    numbers = [
        [digits.lstrip("0") for digits in re.findall(r"\d+", text)] for text in (written, meant)
    ]
    if len(meant) < 4 or numbers[0] != numbers[1]:
        return False
    similarity = difflib.SequenceMatcher(None, written, meant).ratio()
    return similarity >= 0.8 or sorted(written) == sorted(meant)


def mentions(column: str, name: str) -> bool:
    """Whether `name` is a word of `column`, or close to all of it."""
    if len(plain(name)) < 3:
        return plain(name) in re.split(r"[\W_]+", _folded(column)) and plain(name) not in "ahw"
    word = re.search(re.escape(plain(name)) + r"(?!\d)", plain(column))
    return bool(word) or is_misspelling(column, name)


def suggestion(wrong: str, choices: Iterable[str]) -> str:
    """A sentence that offers the near matches, or nothing if there are none."""
    by_plain = {plain(choice): choice for choice in choices if choice}
    close = near_names(plain(wrong), by_plain)
    close += [key for key in by_plain if len(wrong) > 2 and plain(wrong) in key][:4]
    stems = {plain(split_qualifier(choice)[0]): key for key, choice in by_plain.items()}
    close = close or [stems[stem] for stem in near_names(plain(wrong), stems)]
    quoted = [repr(by_plain[key]) for key in dict.fromkeys(close)]
    return f" Did you mean {' or '.join(quoted)}?" if quoted else ""
