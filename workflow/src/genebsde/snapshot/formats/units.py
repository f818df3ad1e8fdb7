"""Times and doses as people write them: a number with its unit, or a duration."""

import re
import unicodedata
from contextlib import suppress

from genebsde.snapshot.formats.names import plain, split_qualifier, tidy
from genebsde.snapshot.formats.numerals import is_number

DURATION = "h:mm:ss"
"""The unit of 00:30:00, whose number counts seconds."""
SECONDS = {"ms": 1e-3, "s": 1, "min": 60, "h": 3600, "d": 86400, "weeks": 604800, DURATION: 1}
_SPELLINGS = {
    "ms": "ms|msecs?|milliseconds?",
    "s": "s|se[ck]s?|seconde?s?|sekunden?",
    "min": "m|mn|mins?|minut[eo][sn]?|['′’]",
    "h": "h|hrs?|hours?|hp[ift]|std|stunden?|heures?|horas?",
    "d": "d|days?|dp[ift]|tage?|jours?",
    "weeks": "wks?|weeks?",
}
_TIME_UNIT = r"(s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|d|days?)"
TIME_HEADING = re.compile(
    rf"(t|(elapsed|sampl(e|ing))?time(points?)?|zeit(punkt)?|temps|tiempo)(in)?{_TIME_UNIT}?_*"
    rf"|(time|{_TIME_UNIT})(after|post|since)\w+|minutes?|hours?|days?|frame|tp|[hd]p[ift]"
)
_DOSE_WORD = re.compile(r"dose|conc|concentration|[mμunp]m|[mμun]g")
_NUMERAL = r"[-+−]?[.,]?\d(?:[\d.,]|[ '’]\d{3}(?!\d))*(?:e[-+]?\d+)?"
_DOSE = re.compile(rf"({_NUMERAL})[ _]?((?:[^\W\d_]|[%°]).*)", re.IGNORECASE)
_MARKER = re.compile(r"^(t|time)[ _=]*(?=[-+−.\d])")
_TIME = re.compile(rf"({_NUMERAL})[ _]?(\D*)")
_UNIT_FIRST = re.compile(rf"(d|day|tag|week|hour)[ _]?({_NUMERAL})")
_TWO_PARTS = re.compile(r"(\d{1,9}) ?(\D+?) ?(\d\d?) ?(\D*)")
# Python and pandas write days before the clock. Excel's day 1 is the first of January 1900.
_CLOCK = re.compile(
    r"(?:(?:(-?\d{1,9}) days?,?|1900-01-(\d\d)) )?([-+]?)(\d{1,9}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)"
)


def time_unit(word: str) -> str:
    """A key of `SECONDS`, or nothing."""
    word = word.strip(" .").lower()
    return next((unit for unit, forms in _SPELLINGS.items() if re.fullmatch(forms, word)), "")


def dose_unit(text: str) -> str:
    """One spelling for µg/mL and ug / ml."""
    text = unicodedata.normalize("NFKC", text).lower().replace("μ", "u").replace(" ", "")
    return re.sub(r"^([munpf]?)m$", r"\1M", text)


def split_time(cell: object) -> tuple[str | float, str] | None:
    """The numeral as written, or a number that had to be worked out; and the unit, if any."""
    text = _MARKER.sub("", tidy(cell).lower().replace("−", "-"))
    if clock := _CLOCK.fullmatch(text):
        days, date, sign, hours, minutes, seconds = clock.groups()
        rest = 3600 * int(hours) + 60 * int(minutes) + float(seconds.replace(",", "."))
        return 86400 * int(days or date or 0) + (-rest if sign == "-" else rest), DURATION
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


def seconds_in(unit: str) -> float | None:
    """The length of a model's unit of time, such as `minutes` or `7200 s`, if it is known."""
    number, name = split_time(unit) or (1, time_unit(unit))
    with suppress(KeyError, ValueError):
        return float(number) * SECONDS[name] or None
    return None


def heading_words(heading: str) -> list[str]:
    return re.findall(r"[^\W_]+", heading.casefold())


def names_a_time(heading: str) -> bool:
    return bool(TIME_HEADING.fullmatch(plain(split_qualifier(heading)[0])))


def names_a_dose(heading: str) -> bool:
    return any(map(_DOSE_WORD.fullmatch, heading_words(heading)))
