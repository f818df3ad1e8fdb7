"""What a calibration.json must hold: first by a schema, then what a schema cannot say."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from genebsde.arrays import Floats
from genebsde.experiment.checked_effects import LIMITS
from genebsde.experiment.quantity import Quantity
from genebsde.model.limits import MAX_INITIAL_COUNT

LARGEST = 1e100
"""Squares and products of such numbers are still finite."""
WIDEST_VARIANCE = 1e12
ROUNDING = 1e-6


def _record(properties: Mapping[str, Any], *optional: str) -> dict[str, Any]:
    required = [name for name in properties if name not in optional]
    return {"type": "object", "properties": properties, "required": required}


def _list(items: Mapping[str, Any], **limits: Any) -> dict[str, Any]:
    return {"type": "array", "items": items, **limits}


def _mapping(values: Mapping[str, Any]) -> dict[str, Any]:
    return {"type": "object", "additionalProperties": values}


def _between(low: float, high: float) -> dict[str, Any]:
    return {"type": "number", "minimum": low, "maximum": high}


_TEXT, _FLAG, _NUMBER = {"type": "string"}, {"type": "boolean"}, _between(-LARGEST, LARGEST)
_POSITIVE, _COUNT = _between(1 / LARGEST, LARGEST), _between(0, MAX_INITIAL_COUNT)
_NAMES = _list(_TEXT, uniqueItems=True)
_BOUND = {"anyOf": [_NUMBER, {"enum": ["inf", "-inf"]}]}
_MATRIX = _list(_list(_NUMBER))
_GROUP = _record(
    {
        "share": _between(0, 1 + ROUNDING),
        "median": _list(_between(-MAX_INITIAL_COUNT, 10 * MAX_INITIAL_COUNT)),
        "covariance": _MATRIX,
        "power": _list(_between(-1, 3)),
    }
)
_LAW = _record(
    {
        "species": _NAMES,
        "free": _NAMES,
        "offset": _list(_between(-100 * MAX_INITIAL_COUNT, 100 * MAX_INITIAL_COUNT)),
        "embedding": _list(_list(_between(-1e6, 1e6))),
        "upper": _list({"anyOf": [_between(0, LARGEST), {"const": "inf"}]}),
        "anchor": _list(_COUNT),
        "groups": _list({**_GROUP, "additionalProperties": False}, minItems=1),
    }
)
_DOUBT = _record(
    {
        "chance": _between(0, 1),
        "sizes": _list(_between(1e-9, 1e3), minItems=4, maxItems=4),
        "spread": _between(0, 100),
    }
)
_UNKNOWN = {"name": _TEXT, "guess": _NUMBER, "low": _BOUND, "high": _BOUND}
SCHEMA = _record(
    {
        "format": {"type": "integer", "minimum": 1},
        "model": _TEXT,
        "structure": _record({"species": _NAMES, "reactions": _TEXT, "events": _TEXT}),
        "values": _mapping(_NUMBER),
        "units": _mapping(_POSITIVE),
        "starts": _mapping({**_COUNT, "type": "integer"}),
        "start": _record(
            {"time": _NUMBER, "steady": _FLAG, "law": {**_LAW, "type": ["object", "null"]}}
        ),
        "set_from": _list(_TEXT),
        "warnings": _list(_TEXT),
        "doubt": {**_DOUBT, "type": ["object", "null"]},
        "unknowns": _list(
            _record({**_UNKNOWN, "unit": {**_POSITIVE, "type": ["number", "null"]}}), minItems=1
        ),
        "determined": _list(_FLAG),
        "chance": _MATRIX,
        "uncertainty": _MATRIX,
        "intervals": _list(_list(_BOUND)),
        # A schema would take seconds over their numbers.
        "draws": {"type": "array", "minItems": 2},
    },
    "units",
    "start",
    "doubt",
)


def fault_in(record: Any) -> str:
    """The first, in words. Empty if there is none."""
    from jsonschema import Draft202012Validator  # slow to import

    for error in Draft202012Validator(SCHEMA).iter_errors(record):
        where = ".".join(map(str, error.absolute_path)) or "it"
        if error.validator == "required":
            return f"in {where}, {error.message}".removeprefix("in it, ")
        return f"{where} has a value of the wrong type or size"
    return next(_inconsistencies(record), "")


def _inconsistencies(record: Mapping[str, Any]) -> Iterator[str]:
    """Each check may count on the earlier ones."""
    for name, value in record["values"].items():
        limit = LIMITS.get(Quantity.parse(name).kind)
        if limit and not limit[0](value):
            yield f"{name} must be {limit[1].partition(':')[0]}"
    unknowns, size = record["unknowns"], len(record["unknowns"])
    if len({Quantity.parse(unknown["name"]) for unknown in unknowns}) < size:
        yield "unknowns names one value twice"
    shapes = {"chance": (size, size), "uncertainty": (size, size), "intervals": (size, 2)}
    yield from _misshapen(record, {**shapes, "determined": (size,)})
    yield from _misshapen(record, {"draws": (len(record["draws"]), size)})
    for key in ("chance", "uncertainty"):
        if not _is_covariance(np.array(record[key], dtype=float), WIDEST_VARIANCE):
            yield f"{key} is no covariance matrix"
    if not {type(value) for row in record["draws"] for value in row} <= {int, float}:
        yield "draws holds something that is no number"
    for unknown, draws in zip(unknowns, zip(*record["draws"], strict=True), strict=True):
        name, low, high = unknown["name"], float(unknown["low"]), float(unknown["high"])
        if record["values"].get(name) != unknown["guess"]:
            yield f"the value of {name!r} is not its estimate"
        is_spread = Quantity.parse(name).is_spread
        least = 0.0 if is_spread else 1 / LARGEST if unknown["unit"] is None else -LARGEST
        slack = ROUNDING * abs(unknown["guess"])
        least, most = max(low - slack, least), min(high + slack, LARGEST)
        if (
            low >= high
            or not least <= min(unknown["guess"], *draws) <= max(unknown["guess"], *draws) <= most
        ):
            yield f"the estimate or a draw of {name!r} lies outside its bounds"
    if law := record.get("start", {}).get("law"):
        yield from _of_law(law)


def _of_law(law: Mapping[str, Any]) -> Iterator[str]:
    free, species = len(law["free"]), len(law["species"])
    shapes = {"offset": (species,), "embedding": (free, species), "upper": (free,)}
    yield from _misshapen(law, {**shapes, "anchor": (free,)})
    if not {*law["free"]} <= {*law["species"]}:
        yield "the start names a species that it does not cover"
    if abs(sum(group["share"] for group in law["groups"]) - 1) > 1e-9:
        yield "the shares of the start's groups do not add up to 1"
    for group in law["groups"]:
        shapes = {"median": (free,), "power": (free,), "covariance": (free, free)}
        yield from _misshapen(group, shapes)
        if free and not _is_covariance(np.array(group["covariance"], dtype=float), LARGEST):
            yield "the start has a covariance that is none"


def _misshapen(record: Mapping[str, Any], shapes: Mapping[str, tuple[int, ...]]) -> Iterator[str]:
    for key, (rows, *columns) in shapes.items():
        ragged = columns and any(
            not isinstance(r, list) or [len(r)] != columns for r in record[key]
        )
        if len(record[key]) != rows or ragged:
            yield f"{key} has too many or too few entries"


def _is_covariance(matrix: Floats, widest: float) -> bool:
    largest = np.abs(matrix).max()
    is_symmetric = np.abs(matrix - matrix.T).max() <= ROUNDING * largest
    is_positive = np.linalg.eigvalsh(matrix)[0] >= -ROUNDING * largest
    return bool(largest <= widest and is_symmetric and is_positive)
