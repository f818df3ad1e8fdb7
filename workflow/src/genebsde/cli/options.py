"""The options that several commands share, and how their values are read."""

import argparse
import math
import re
from collections.abc import Callable
from typing import Any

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


class _Pairs(argparse.Action):
    """Gathers NAME=VALUE into a dict, and refuses two values for one name."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        name, value = values
        pairs = dict(getattr(namespace, self.dest))
        if pairs.setdefault(name, value) != value:
            raise argparse.ArgumentError(self, f"{name} is given two values. Keep one.")
        setattr(namespace, self.dest, pairs)


def add_pairs(
    parser: Any, option: str, form: str, about: str, read: Callable[[str], Any] = number
) -> None:
    """A repeatable option of the form NAME=VALUE, whose value in the arguments is a dict."""

    def pair(text: str) -> tuple[str, Any]:
        name, equals, value = text.partition("=")
        if not (equals and name.strip()):
            raise argparse.ArgumentTypeError(f"write it as {form}, not {text!r}.")
        return name.strip(), read(value.strip())

    parser.add_argument(option, action=_Pairs, type=pair, default={}, metavar=form, help=about)


def add_model_options(parser: argparse.ArgumentParser) -> None:
    """MODEL, --set and --system-size."""
    parser.add_argument("model", metavar="MODEL", help="an SBML file, or the short YAML form")
    group = parser.add_argument_group("changing the model")
    add_pairs(group, "--set", "NAME=VALUE", "a new value for a parameter or an initial amount")
    group.add_argument(
        "--system-size",
        type=number,
        metavar="MOLECULES_PER_UNIT",
        help="converts an SBML model's amounts to molecules, in place of its own units",
    )


def add_table_options(parser: argparse.ArgumentParser) -> None:
    """--column, --where and --sheet."""
    group = parser.add_argument_group("reading the table")
    about = "the column that holds a species: its name, #3 for the third, or none"
    add_pairs(group, "--column", "SPECIES=COLUMN", about, str)
    add_pairs(group, "--where", "COLUMN=VALUE", "read only the rows with this value", str)
    group.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook, or AnnData layer")


def add_measurement_options(parser: argparse.ArgumentParser) -> None:
    """--scale, --offset, --known and --unknown."""
    group = parser.add_argument_group("what was measured (value = scale * molecules + offset)")
    add_pairs(group, "--scale", "SPECIES=UNITS_PER_MOLECULE", "default: 1, for counts")
    add_pairs(group, "--offset", "SPECIES=BACKGROUND", "default: 0")
    for option, about in (
        ("--known", "a measured species that starts at the model's value"),
        ("--unknown", "a hidden species whose start is to be inferred"),
    ):
        group.add_argument(option, action="append", default=[], metavar="SPECIES", help=about)


def add_times_option(parser: argparse.ArgumentParser, about: str) -> None:
    """--at, which may be repeated."""
    parser.add_argument(
        "--at", type=times, action="extend", required=True, metavar="0,50,100", help=about
    )


def add_run_options(parser: argparse.ArgumentParser) -> None:
    """--seed and --threads."""
    parser.add_argument(
        "--seed", type=whole_number, default=0, metavar="S", help="decides all chance (default: 0)"
    )
    parser.add_argument("--threads", type=whole_number, metavar="N", help="default: every core")
