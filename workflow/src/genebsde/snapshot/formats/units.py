"""Times and doses as people write them: a number with its unit, a duration, or a heading."""

import re
import unicodedata

import numpy as np

from genebsde.arrays import Floats
from genebsde.snapshot.formats.names import plain, split_qualifier, tidy
from genebsde.snapshot.formats.numerals import is_number

DURATION = "h:mm:ss"
"""The unit of 00:30:00, whose number counts seconds."""
DATED = "a time in January 1900"
"""Programs put that date before a clock time. Its number counts seconds from the month's start."""
SECONDS = {"ms": 1e-3, "s": 1, "min": 60, "h": 3600, "d": 86400, "weeks": 604800, DURATION: 1}
_SPELLINGS = {
    "ms": "ms|msecs?|milliseconds?",
    "s": "s|se[ck]s?|seconde?s?|sekunden?",
    "min": "m|mn|mins?|minut[eo][sn]?|['′’]",
    "h": "h|hrs?|hours?|hp[ift]|std|stunden?|heures?|horas?",
    "d": "d|days?|dp[ift]|tage?|jours?",
    "weeks": "wks?|weeks?",
}
_PREFIXES = {"": 1, "d": 1e-1, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
_AMOUNT = re.compile(r"([munpf]?)(M|mol|g|i?u)(?:/([dmu]?)l)?")
_AMOUNT_AT_THE_END = re.compile(r"\b([munpf](m|mol|g)|[munpf]?(mol|g|i?u)( per)? [dmu]?l)$")
_TIME_UNIT = r"(s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|d|days?)"
TIME_HEADING = re.compile(
    r"(t|(elapsed|sampl(e|ing))?time(points?)?|zeit(punkt)?|temps|tiempo)"
    rf"(in)?(?P<unit>{_TIME_UNIT})??_*"
    rf"|(time|{_TIME_UNIT})(after|post|since)\w+|minutes?|hours?|days?|frame|tp|[hd]p[ift]"
)
_DOSE_WORD = re.compile(r"dose|conc|concentration|[munp]m|[mun]g")
_NUMERAL = r"[-+−]?[.,]?\d(?:[\d.,]|[ '’]\d{3}(?!\d))*(?:e[-+]?\d+)?"
_DOSE = re.compile(rf"({_NUMERAL})[ _]?((?:[^\W\d_]|[%°]).*)", re.IGNORECASE)
_MARKER = re.compile(r"^(t|time)[ _=]*(?=[-+−.\d])")
_TIME = re.compile(rf"({_NUMERAL})[ _]?(\D*)")
_UNIT_FIRST = re.compile(rf"(d|day|tag|week|hour)[ _]?({_NUMERAL})")
_TWO_PARTS = re.compile(r"(\d{1,9}) ?(\D+?) ?(\d\d?) ?(\D*)")
_CLOCK = re.compile(
    r"(?:(-?\d{1,9}) days?,? |1900-01-(\d\d)[ t])?([-+]?)(\d{1,9}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)"
)


PERHAPS_DAYS = "0"
"""The format in which pandas writes a duration to a workbook, as a number of days."""


class WithUnit(float):
    """A number in a workbook, with what its format shows beside it."""

    unit = ""


def as_heading(cell: object) -> str:
    """A time keeps the unit that its number format shows."""
    unit = stated_unit(cell.unit, of_time=True) if isinstance(cell, WithUnit) else ""
    return tidy(f"{cell} {unit}")


def time_unit(word: str) -> str:
    """A key of `SECONDS`, or nothing."""
    word = word.strip(" .()[]").lower()
    return next((unit for unit, forms in _SPELLINGS.items() if re.fullmatch(forms, word)), "")


def dose_unit(text: str) -> str:
    """One spelling for µg/mL and ug / ml."""
    text = unicodedata.normalize("NFKC", text).lower().replace("μ", "u").replace(" ", "")
    return re.sub(r"^([munpf]?)m$", r"\1M", text.strip("()[]-"))


def split_time(cell: object) -> tuple[str | float, str] | None:
    """The numeral as written, or a number that had to be worked out; and the unit, if any."""
    text = _MARKER.sub("", tidy(cell).lower().replace("−", "-"))
    if clock := _CLOCK.fullmatch(text):
        days, date, sign, hours, minutes, seconds = clock.groups()
        rest = 3600 * int(hours) + 60 * int(minutes) + float(seconds.replace(",", "."))
        whole = int(date) - 1 if date else int(days or 0)
        return 86400 * whole + (-rest if sign == "-" else rest), DATED if date else DURATION
    if first := _UNIT_FIRST.fullmatch(text):
        return first[2], time_unit(first[1])
    if (one := _TIME.fullmatch(text)) and is_number(one[1]) and (not one[2] or time_unit(one[2])):
        return one[1], time_unit(one[2])
    if (two := _TWO_PARTS.fullmatch(text)) and (large := time_unit(two[2])):
        small = time_unit(two[4] or ("min" if large == "h" and len(two[3]) == 2 else ""))
        if small and SECONDS[small] < SECONDS[large]:
            return int(two[1]) + int(two[3]) * SECONDS[small] / SECONDS[large], large
    return None


def split_dose(cell: object) -> tuple[str | float, str] | None:
    found = None if is_number(cell) else _DOSE.fullmatch(tidy(cell))
    return (found[1], dose_unit(found[2])) if found and is_number(found[1]) else None


def measure(unit: str) -> tuple[str, float] | None:
    """A known unit as a multiple of its base: `2 h` is 7200 s, and `nM` is 1e-9 mol/l."""
    if amount := _AMOUNT.fullmatch(unit):
        prefix, base, volume = amount.groups()
        size = _PREFIXES[prefix] / _PREFIXES[volume or ""]
        return "mol/l" if base == "M" else base + "/l" * (volume is not None), size
    number, name = split_time(unit) or (1, time_unit(unit) or unit)
    size = float(number) if re.fullmatch(r"\d+\.?\d*(e\+?\d\d)?", str(number)) else 0
    return ("s", size * SECONDS[name]) if size and name in SECONDS else None


def is_time_unit(unit: str) -> bool:
    return (measure(unit) or ("",))[0] == "s"


@np.errstate(over="ignore")
def converted(values: Floats, unit: str, target: str) -> Floats:
    """NaN where a value cannot be converted. Zero is the same in every unit."""
    if unit == target:
        return values
    old, new = measure(unit), measure(target)
    factor = old[1] / new[1] if old and new and old[0] == new[0] else np.nan
    distinct, places = np.unique(values, return_inverse=True)
    # Rounded, so that 1.1 h is the 66 min of another row.
    scaled = np.array([float(f"{value * factor:.14g}") if value else 0.0 for value in distinct])
    return np.where(np.isinf(scaled), np.nan, scaled)[places]


def heading_words(heading: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|[A-Z]$)", " ", heading)
    return re.findall(r"[^\W_]+", spaced.casefold().replace("μ", "u"))


def unit_in_heading(heading: str, *, of_time: bool) -> str:
    """What stands in brackets, or else the words that name a unit, as in `hours` or `dose_nM`."""
    brackets = re.findall(r"[(\[]\s*([^()\[\]]*?)\s*[)\]]", heading)[::-1]
    if not of_time:
        found = _AMOUNT_AT_THE_END.search(" ".join(heading_words(heading)))
        known = next(filter(measure, map(dose_unit, brackets)), "")
        other = split_qualifier(heading)[1] if heading.endswith((")", "]")) else ""
        return dose_unit(re.sub("( per)? ", "/", found[0])) if found else known or dose_unit(other)
    for text in (re.sub(r"^[x×*] ?", "", text.lower()) for text in brackets):
        if is_time_unit(text):
            return time_unit(text) or text
    if (joined := TIME_HEADING.fullmatch(plain(heading))) and joined["unit"]:  # As in tmin.
        return time_unit(joined["unit"])
    # The D of `time after actinomycin D` is a name, and `2 h` in a heading is some other time.
    text = re.sub(r"(?i)^time|\w+(:\w+)+|(?<![^\W_])\d+[ _]+[a-z]+", " ", heading)
    text = text if text.isupper() else re.sub(r"(?<![A-Z])[DMS](?![^\W_])", "x", text)
    words = " ".join(heading_words(text))
    places = (r"(\w+)$", r"(\w+) (?:after|post|since|of|on|from|in|elapsed)\b", r"^(\w+) \d+$")
    named = (time_unit(word) for place in places for word in re.findall(place, words))
    return next(filter(None, named), "")


def stated_unit(text: str, *, of_time: bool) -> str:
    """From a place that holds only a unit, such as a row of units or a number format."""
    return (time_unit(text) or unit_in_heading(text, of_time=True)) if of_time else dose_unit(text)


def names_a_time(heading: str) -> bool:
    return bool(TIME_HEADING.fullmatch(plain(split_qualifier(heading)[0])))


def names_a_dose(heading: str) -> bool:
    return any(map(_DOSE_WORD.fullmatch, heading_words(heading)))
