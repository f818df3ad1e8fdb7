"""How numbers and times are read from the command line."""

import argparse
import math
import re

_THOUSANDS = re.compile(r"(^|,)[1-9]\d{0,2},0\d\d($|[,.])")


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
