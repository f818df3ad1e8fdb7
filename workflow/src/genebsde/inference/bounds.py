"""The names and bounds that `--fit` is given, in any of their forms."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from genebsde.errors import InputError
from genebsde.model.settings import is_finite_number

Bounds = tuple[float, float]
Name = TypeVar("Name", bound=str)


def fit_bounds(fit: Any) -> dict[str, Bounds]:
    """`fit` is a name, names, or a mapping to bounds. A name may bring its own, as in k=0.1:5."""
    if isinstance(fit, Mapping):
        entries = [(str(name), bounds) for name, bounds in fit.items()]
    else:
        words = [fit] if isinstance(fit, str) else [] if fit is None else fit
        if not isinstance(words, Iterable) or not all(isinstance(w, str) for w in words):
            raise InputError(f"fit takes names, or a mapping from names to bounds, not {fit!r}.")
        # A comma before a digit is a decimal comma, to be refused with its bounds.
        parts = [part for word in words for part in re.split(r",(?!\d)", word)]
        entries = [(n, b if sign else None) for n, sign, b in (p.partition("=") for p in parts)]
    return distinct((name.strip(), _bounds(name.strip(), given)) for name, given in entries)


def _bounds(name: str, given: Any) -> Bounds:
    if given is None:
        return -math.inf, math.inf
    try:
        ends = given.replace("−", "-").split(":") if isinstance(given, str) else given
        low, high = (
            usual if end in (None, "") else float(end)
            for end, usual in zip(ends, (-math.inf, math.inf), strict=True)
        )
    except (TypeError, ValueError):
        low = high = math.nan
    if not low < high:
        hint = " In a config, write [LOW, HIGH]." if is_finite_number(given) else ""
        raise InputError(
            f"--fit {name} takes bounds as LOW:HIGH with LOW below HIGH, as in {name}=0.1:5, and "
            f"not {given!r}.{hint} The first guess is its present value."
        )
    return low, high


def distinct(entries: Iterable[tuple[Name, Bounds]]) -> dict[Name, Bounds]:
    chosen: dict[Name, Bounds] = {}
    for name, bounds in entries:
        if chosen.setdefault(name, bounds) != bounds:
            raise InputError(f"--fit names {name} twice, with different bounds. Keep one.")
    return chosen
