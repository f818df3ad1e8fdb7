"""Checks on the values that a user sets by name."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from numbers import Real

from genebsde.errors import InputError

_NAMES_LISTED = 12


@dataclass(frozen=True)
class ReadingOptions:
    """The options of `load_model`."""

    settings: Mapping[str, float]
    system_size: float | None
    split_net_rates: bool


def near_names(name: object, known: Iterable[str], cutoff: float = 0.6) -> list[str]:
    """The few known names that are most like a wrong one, whatever their case, nearest first."""
    names = list(known)
    close = get_close_matches(str(name).lower(), {n.lower() for n in names}, 4, cutoff)
    return [n for match in close for n in names if n.lower() == match]


def suggestion(name: object, known: Iterable[str]) -> str:
    """A sentence that offers the known names nearest to a wrong one, or else the first few."""
    names = list(known)
    if near := near_names(name, names):
        return f"Did you mean {' or '.join(near)}?"
    more = f" and {len(names) - _NAMES_LISTED} more" if len(names) > _NAMES_LISTED else ""
    return f"Choose from: {', '.join(names[:_NAMES_LISTED])}{more}." if names else "There are none."


def is_finite_number(value: object) -> bool:
    try:
        return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    except OverflowError:
        return False


def checked_settings(
    values: Mapping[str, float], known: Collection[str], kind: str = "parameter or species"
) -> dict[str, float]:
    for name, value in values.items():
        if name not in known:
            raise InputError(
                f"Cannot set {name!r}: the model has no {kind} of that name. "
                + suggestion(name, known)
            )
        if not is_finite_number(value):
            raise InputError(f"Cannot set {name} to {value!r}: give a finite number.")
    return {name: float(value) for name, value in values.items()}
