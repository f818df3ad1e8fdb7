"""How numbers, times and gates are read from the command line."""

import argparse
import math
import re

_THOUSANDS = re.compile(r"(^|,)[1-9]\d{0,2},0\d\d($|[,.])")
_BOUND = r"\s*([-+−]?[\d.]+(?:[eE][-+]?\d+)?)\s*"
_RANGE = re.compile(rf"{_BOUND}(<=?)(.+?)(<=?){_BOUND}")
_WITH_UNIT = re.compile(r"-?[\d.]+ ?[^\W\d_][^\d<>=&]*|\d+:\d\d:\d\d")
# FlowJo names a compensated channel <FITC-A>. Other names and values can hold < and > as well.
_GATES = (
    re.compile(r"(\s*<[^<>=]+>)\s*([<>!=]?=|[<>])(.*)", re.DOTALL),
    re.compile(r"([^=]*?)([<>!=]?=)(.*)", re.DOTALL),
    re.compile(r"(.*?)([<>])([^<>]*)", re.DOTALL),
)


def number(text: str) -> float:
    try:
        value = float(text.replace("−", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        hint = " Write it with a decimal point and no commas." if "," in text else ""
        raise argparse.ArgumentTypeError(f"{text!r} is not a finite number.{hint}")
    return value


def whole_number(text: str) -> int:
    """Also in the form 2e4."""
    if text.isdecimal():
        return int(text)
    if not (value := number(text)).is_integer():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number.")
    return int(value)


def times(text: str) -> list[float]:
    """Numbers between commas, as in 0,50,100."""
    if _THOUSANDS.search(text):
        raise argparse.ArgumentTypeError(
            f"commas separate the times, so write 1000 and not 1,000 in {text!r}."
        )
    parts = text.replace(",", " ").split()
    if not parts or ";" in text:
        raise argparse.ArgumentTypeError(
            f"give times between commas, as in 0,50,100, not {text!r}."
        )
    return [number(part) for part in parts]


def condition(text: str) -> dict[str, str]:
    """NAME=VALUE,NAME=VALUE. A value stays text, since it may be a label."""
    pairs = [part.partition("=") for part in re.split(r",(?=[^,=]*=)", text)]
    if not all(name.strip() and value.strip() for name, _, value in pairs):
        raise argparse.ArgumentTypeError(f"write it as NAME=VALUE[,NAME=VALUE], not {text!r}.")
    named = {name.strip(): value.strip() for name, _, value in pairs}
    if len(named) < len(pairs):
        raise argparse.ArgumentTypeError(
            f"{text!r} gives one name two values. Repeat the option for each condition."
        )
    return named


def times_or_condition(text: str) -> list[float] | list[dict[str, str]]:
    return [condition(text)] if "=" in text else times(text)


def gates(text: str) -> list[tuple[str, str, str | float]]:
    """COLUMN>=VALUE as (column, sign, value). LOW<COLUMN<HIGH is two of them."""
    spelt = text if "=" in text else text.replace("≥", ">=").replace("≤", "<=").replace("≠", "!=")
    if between := _RANGE.fullmatch(spelt):
        low, above, column, below, high = map(str.strip, between.groups())
        return [(column, above.replace("<", ">"), number(low)), (column, below, number(high))]
    found = next(filter(None, (form.fullmatch(spelt) for form in _GATES)), None)
    if found is None or not found[1].strip():
        raise argparse.ArgumentTypeError(
            f"write it as COLUMN=VALUE, or in quotes as 'COLUMN>=NUMBER', not {text!r}."
        )
    column, sign = found[1].strip(), found[2].replace("==", "=")
    if sign in ("=", "!=") or _WITH_UNIT.fullmatch(found[3].strip()):
        return [(column, sign, found[3].strip())]
    return [(column, sign, number(found[3].strip()))]
