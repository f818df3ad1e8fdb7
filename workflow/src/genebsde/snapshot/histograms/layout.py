"""Tells a table of histograms from a table of cells, and finds where each histogram stands."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from genebsde.arrays import Flags
from genebsde.errors import InputError
from genebsde.model.network import Model
from genebsde.snapshot.formats.names import plain, tidy, without_unit
from genebsde.snapshot.formats.table import TEXT, Table, check_size
from genebsde.snapshot.histograms import bins
from genebsde.snapshot.tables.labels import read_labels
from genebsde.snapshot.tables.matching import holds_numbers
from genebsde.snapshot.tables.numbers import read_numbers

_END = r"(bins?|edge|x)?(?:{})(bin)?(edges?|bound|limit)?"
_ROLES = {
    "left": _END.format("left|lower|low|lo|l|start|begin|from|min"),
    "right": _END.format("right|upper|high|hi|r|end|stop|to|max"),
    "edges": r"(bin)?edges?|breaks",
    "centre": r"(bin)?(cent(re|er)s?|mids?|midpoints?)",
    "value": r"bins?|(bin)?values?|molecules|copies|copynumber",
    "count": r"(bin|cell)?counts?|freq(uency)?|(n|num|numberof)?cells|n|events|density|probability",
    "species": r"species|gene|name|variable|channel",
}
_BIN_ROLES = ("left", "right", "edges", "centre", "value")
_NUMBER = r"(-?[\d.]+(?:,\d+)?(?:[eE][+-]?\d+)?)"
# A comma parts the two ends only within brackets, since 0,5 is also a number.
INTERVAL = re.compile(rf"[(\[]?{_NUMBER} ?(?:[-–]|to|[,;](?=.*[)\]])) ?{_NUMBER}[)\]]?")
_COUNT_SUFFIX = re.compile(r"[ _.](counts?|cells|freq(uency)?)$", re.IGNORECASE)
HEADINGS = ("left", "right", "bin_left", "bin_right", "edges", "lower", "upper", "count", "counts")
"""Names by which the header of a histogram is told from a title."""


@dataclass(frozen=True)
class Placement:
    """Where one histogram stands in a table."""

    name: str
    bin_columns: Mapping[str, int]
    count_column: int
    rows: Flags | None = None
    could_be_cells: bool = False
    """The counts stand under the species' name, just as its amounts would."""


def _roles(names: Mapping[int, str]) -> dict[str, int]:
    found: dict[str, int] = {}
    for column, name in names.items():
        role = next((r for r, pattern in _ROLES.items() if re.fullmatch(pattern, name)), None)
        if role:
            found.setdefault(role, column)
    return found


def _bin_columns(roles: Mapping[str, int]) -> dict[str, int]:
    if "left" in roles and "right" in roles:
        return {role: roles[role] for role in ("left", "right")}
    return next(({role: roles[role]} for role in _BIN_ROLES if role in roles), {})


def _look_like_bins(table: Table, columns: Mapping[str, int]) -> bool:
    """Tells bins from a cell's bounding box, or its sorting bin, which have such names too."""
    if not columns or not all(holds_numbers(table, column) for column in columns.values()):
        return False
    first, *rest = (read_numbers(table, column).values[:1000] for column in columns.values())
    if rest:
        known = ~np.isnan(first + rest[0])
        left, right = first[known], rest[0][known]
        if not len(left) or np.any(right < left):
            return False
        gaps = np.maximum(left[1:] - right[:-1], left[:-1] - right[1:])
        touching = (np.abs(gaps) <= 0.02 * (right - left)[1:]) | (gaps == 1)
        return bool(touching.sum() >= 0.5 * len(gaps))
    steps = np.diff(first[~np.isnan(first)])
    if not len(steps) or max(np.mean(steps > 0), np.mean(steps < 0)) <= 0.75:
        return False
    ((role, column),) = columns.items()
    if re.search("bin|edge|breaks", plain(table.names[column])):
        return True
    even = np.isclose(steps, np.median(steps), rtol=0.02).mean() >= 0.5
    even |= role == "centre" and bins.are_geometric(first)
    return bool(even and (role in ("centre", "value") or plain(table.names[column]) == role))


def with_intervals_split(table: Table) -> Table:
    """A first column such as 0–10, 10–20 or (0, 10], as the two columns bin_left and bin_right."""
    cells = table.load(0)
    firsts = [tidy(cell) for cell in cells[:2]]
    if len(cells) > 100_000 or not all(map(INTERVAL.fullmatch, firsts)):
        return table
    found = [INTERVAL.fullmatch(tidy(cell)) for cell in cells]
    ends = [
        np.array([m[end] if m else str(cell) for m, cell in zip(found, cells, strict=True)], TEXT)
        for end in (1, 2)
    ]
    split = replace(
        table,
        names=("bin_left", "bin_right", *table.names[1:]),
        load=lambda column: ends[column] if column < 2 else table.load(column - 1),
        pick=None,
        units={},
        fields=None if table.fields is None else table.fields + 1,
    )
    return split if _look_like_bins(split, {"left": 0, "right": 1}) else table


def asked_names(model: Model | None, columns: Mapping[str, Any]) -> set[str]:
    names = [name for s in (model.species if model else ()) for name in (s.id, s.name) if name]
    return {plain(str(name)) for name in (*names, *columns.values())}


def find_histograms(
    table: Table, model: Model | None, columns: Mapping[str, Any]
) -> list[Placement]:
    asked = asked_names(model, columns)
    keys = {column: without_unit(name) for column, name in enumerate(table.names)}
    measured = [c for c, key in keys.items() if key in asked]
    roles = _roles({c: key for c, key in keys.items() if c not in measured})
    shared = _bin_columns(roles)
    explicit = len(shared) == 2 and any(re.search("bin|edge", keys[c]) for c in shared.values())
    if "count" in roles and shared and not measured:
        if "species" in roles and (len(shared) == 2 or _look_like_bins(table, shared)):
            named = _rows_by_species(table, roles["species"], model, columns)
            return [Placement(name, shared, roles["count"], rows) for name, rows in named.items()]
        if explicit or _look_like_bins(table, shared):
            only = model.species[0].id if model and len(model.species) == 1 else None
            return [Placement(only or table.names[roles["count"]], shared, roles["count"])]
    if explicit or _look_like_bins(table, shared):
        return [
            Placement(_COUNT_SUFFIX.sub("", table.names[c]), shared, c, could_be_cells=True)
            for c in keys
            if c not in shared.values()
        ]
    if len(measured) == 1 and "count" in roles and _is_tally(table, measured[0], roles["count"]):
        return [Placement(table.names[measured[0]], {"value": measured[0]}, roles["count"])]
    prefixed, tallies = [], []
    for stem in sorted(asked):
        own = _roles({c: key.removeprefix(stem) for c, key in keys.items() if key.startswith(stem)})
        if "count" in own and _look_like_bins(table, _bin_columns(own)):
            prefixed.append(Placement(stem, _bin_columns(own), own["count"]))
        elif "count" in own:
            tallies += [
                Placement(table.names[c], {"value": c}, own["count"])
                for c in measured
                if keys[c] == stem and bins.are_a_ladder(read_numbers(table, c).values)
            ]
    return prefixed + (tallies if len(tallies) == len(measured) else [])


def _rows_by_species(
    table: Table, column: int, model: Model | None, columns: Mapping[str, Any]
) -> dict[str, Flags]:
    """Under its first spelling: `GFP`, `gfp` and the species' other name are one histogram."""
    codes, labels = read_labels(table.load(column))
    if not any(labels):
        raise InputError(
            f"Column {table.names[column]!r} of {table.label} is empty. Name the species in every "
            "row."
        )
    check_size(table.label, len(labels) * len(codes) // 10)
    given = {without_unit(str(name)) for name in columns.values()}

    def key(label: str) -> str:
        if model is None or label in model.species_ids:
            return label
        spelling = without_unit(label.rstrip("."))
        owners = [s.id for s in model.species if spelling in (plain(s.id), plain(s.name or s.id))]
        if len(owners) == 1 and (spelling not in given or spelling == plain(owners[0])):
            return owners[0]
        return label if owners and spelling not in given else spelling

    firsts: dict[str, int] = {}
    merged = np.array([firsts.setdefault(key(label), at) for at, label in enumerate(labels)])[codes]
    return {labels[first].rstrip("."): merged == first for first in firsts.values()}


def _is_tally(table: Table, column: int, count_column: int) -> bool:
    """Whether a column lists each value once: in order, or with the commonest first."""
    values = read_numbers(table, column).values
    steps = np.diff(values[~np.isnan(values)])
    if len(steps) > 2 and (np.all(steps > 0) or np.all(steps < 0)):
        return True
    if not bins.are_a_ladder(values):
        return False
    falls = -np.diff(read_numbers(table, count_column).values[~np.isnan(values)])
    return bool(np.all(falls >= 0) and falls.any())
