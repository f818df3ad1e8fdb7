"""Recognises a table that holds histograms instead of cells, and reads it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from genebsde.arrays import Flags, Floats
from genebsde.errors import InputError
from genebsde.model.network import Model
from genebsde.snapshot import bins
from genebsde.snapshot.cells import dropped_notice, read_body
from genebsde.snapshot.data import Marginal, Snapshot
from genebsde.snapshot.matching import find_column, holds_numbers, match_columns
from genebsde.snapshot.names import plain, tidy, without_unit
from genebsde.snapshot.numerals import read_numbers
from genebsde.snapshot.selection import check_single_population
from genebsde.snapshot.table import TEXT, Table

_END = r"(bins?|edge)?(?:{})(bin)?(edges?|bound|limit)?"
_ROLES = {
    "left": _END.format("left|lower|low|lo|start|from|min"),
    "right": _END.format("right|upper|high|hi|end|stop|to|max"),
    "edges": r"(bin)?edges?|breaks",
    "centre": r"(bin)?(cent(re|er)s?|mids?|midpoints?)",
    "value": r"bins?|values?|molecules|copies|copynumber",
    "count": r"(bin|cell)?counts?|freq(uency)?|(n|num|numberof)?cells|n|events|density|probability",
    "species": r"species|gene|name|variable|channel",
}
_BIN_ROLES = ("left", "right", "edges", "centre", "value")
_INTERVAL = re.compile(r"[(\[]?(-?[\d.]+) ?(?:[-–,;]|to) ?(-?[\d.]+)[)\]]?")
HEADINGS = ("left", "right", "bin_left", "bin_right", "edges", "lower", "upper", "count", "counts")
"""Names by which the header of a histogram is told from a title."""


@dataclass(frozen=True)
class _Histogram:
    """Where one histogram stands in a table."""

    name: str
    bin_columns: Mapping[str, int]
    count_column: int
    rows: Flags | None = None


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
    return bool(even and (role in ("centre", "value") or plain(table.names[column]) == role))


def _with_intervals_split(table: Table) -> Table:
    """A first column such as 0–10, 10–20 or (0, 10], as the two columns bin_left and bin_right."""
    cells = table.load(0)
    if len(cells) > 100_000 or not all(_INTERVAL.fullmatch(tidy(cell)) for cell in cells[:2]):
        return table
    found = [_INTERVAL.fullmatch(tidy(cell)) for cell in cells]
    ends = [
        np.array([m[end] if m else str(cell) for m, cell in zip(found, cells, strict=True)], TEXT)
        for end in (1, 2)
    ]
    split = replace(
        table,
        names=("bin_left", "bin_right", *table.names[1:]),
        load=lambda column: ends[column] if column < 2 else table.load(column - 1),
        fields=None if table.fields is None else table.fields + 1,
    )
    return split if _look_like_bins(split, {"left": 0, "right": 1}) else table


def _find(table: Table, model: Model | None, asked: set[str]) -> list[_Histogram]:
    keys = {column: without_unit(name) for column, name in enumerate(table.names)}
    measured = [c for c, key in keys.items() if key in asked]
    roles = _roles({c: key for c, key in keys.items() if c not in measured})
    shared = _bin_columns(roles)
    explicit = len(shared) == 2 and any(re.search("bin|edge", keys[c]) for c in shared.values())
    if "count" in roles and shared and not measured:
        if "species" in roles and (len(shared) == 2 or _look_like_bins(table, shared)):
            labels = np.array([tidy(cell) for cell in table.load(roles["species"]).tolist()])
            return [
                _Histogram(str(name), shared, roles["count"], labels == name)
                for name in dict.fromkeys(labels)
            ]
        if explicit or _look_like_bins(table, shared):
            only = model.species[0].id if model and len(model.species) == 1 else None
            return [_Histogram(only or table.names[roles["count"]], shared, roles["count"])]
    if explicit or _look_like_bins(table, shared):
        return [
            _Histogram(re.sub(r"(?i)[ _.]counts?$", "", table.names[c]), shared, c)
            for c in keys
            if c not in shared.values()
        ]
    if len(measured) == 1 and "count" in roles and _is_tally(table, measured[0]):
        return [_Histogram(table.names[measured[0]], {"value": measured[0]}, roles["count"])]
    prefixed = []
    for stem in sorted(asked):
        own = _roles({c: key.removeprefix(stem) for c, key in keys.items() if key.startswith(stem)})
        if "count" in own and _look_like_bins(table, _bin_columns(own)):
            prefixed.append(_Histogram(stem, _bin_columns(own), own["count"]))
    return prefixed


def _is_tally(table: Table, column: int) -> bool:
    """Whether a column lists each value once and in order, for a count to stand beside it."""
    values = read_numbers(table, column).values
    steps = np.diff(values[~np.isnan(values)])
    return len(steps) > 2 and bool(np.all(steps > 0) or np.all(steps < 0))


def _match(
    names: list[str], label: str, model: Model | None, columns: Mapping[str, Any]
) -> tuple[dict[str, int], list]:
    """Histograms are matched to species by the rules for columns."""
    as_columns = Table(label, tuple(names), lambda _: np.zeros(1), np.arange(1))
    return match_columns(as_columns, model, columns)


def read_histograms(
    table: Table, model: Model | None, columns: Mapping[str, Any], conditions: Mapping[str, Any]
) -> Snapshot | None:
    """None if the table does not hold histograms."""
    if not table.hand_edited or not table.headed:
        return None
    table = _with_intervals_split(table)
    where = {find_column(table, name): value for name, value in conditions.items()}
    names = [name for s in (model.species if model else ()) for name in (s.id, s.name) if name]
    found = _find(table, model, {plain(str(name)) for name in (*names, *columns.values())})
    found = [histogram for histogram in found if histogram.count_column not in where]
    if not found or (model is None and found[0].rows is None and len(found[0].bin_columns) < 2):
        return None
    chosen, notices = _match([h.name for h in found], table.label, model, columns)
    histograms = [found[index] for index in chosen.values()]
    used = sorted({c for h in histograms for c in (*h.bin_columns.values(), h.count_column)})
    body = read_body(table, used, where, of_cells=False)
    notices += check_single_population(table, body.selected, {*used, *where})
    dropped = dict(body.dropped)
    if named := {h.name: h.rows & body.selected for h in found if h.rows is not None}:
        if np.any(named.get("", False)):
            raise InputError(f"Some bins in {table.label} name no species. Name it in every row.")
        matched = np.any([named[histogram.name] for histogram in histograms], axis=0)
        dropped["the name of no species"] = body.selected & ~matched
    marginals = []
    for histogram in histograms:
        own = [*histogram.bin_columns.values(), histogram.count_column]
        rows = body.selected & ~np.isnan([body.values[column] for column in own]).all(axis=0)
        rows &= True if histogram.rows is None else histogram.rows
        marginals.append(_marginal(table, histogram, [body.values[c][rows] for c in own]))
    return Snapshot(
        species=tuple(chosen),
        columns=tuple(histogram.name for histogram in histograms),
        marginals=tuple(marginals),
        warnings=(*dropped_notice(table, dropped), *notices),
    )


def _marginal(table: Table, histogram: _Histogram, columns: list[Floats]) -> Marginal:
    about = f"The histogram of {histogram.name} in {table.label}"
    points, counts = columns[0], columns[-1]
    role, column = next(iter(histogram.bin_columns.items()))
    if not len(points):
        raise InputError(f"{about} has no bins in the rows chosen. Check --where.")
    if len(columns) == 3:
        return bins.from_limits(points, columns[1], counts, about)
    if role == "edges" or (role != "centre" and np.isnan(counts[-1])):
        return bins.from_edges(points, counts, about)
    if role == "value" and np.diff(np.unique(points)).min(initial=np.inf) not in (1, np.inf):
        raise InputError(
            f"{about}: column {table.names[column]!r} could hold the bins' centres or either edge. "
            "Name it centre, left or right."
        )
    return bins.from_points(points, counts, about, {"left": 0.0, "right": 1.0}.get(role, 0.5))


def histograms_in_memory(
    source: Any, model: Model | None, columns: Mapping[str, Any]
) -> Snapshot | None:
    """From a mapping of species to `Marginal`s, or to edges and counts in either order."""
    if not isinstance(source, Mapping) or not source:
        return None
    pairs = [(v.edges, v.counts) if isinstance(v, Marginal) else v for v in source.values()]
    if not all(isinstance(p, tuple | list) and len(p) == 2 and np.ndim(p[0]) == 1 for p in pairs):
        return None
    names = list(map(tidy, source))
    chosen, notices = _match(names, "the histograms", model, columns)
    marginals = []
    for index in chosen.values():
        counts, edges = sorted((np.asarray(part, dtype=float) for part in pairs[index]), key=len)
        marginals.append(bins.from_edges(edges, counts, f"The histogram of {names[index]}"))
    snapshot = Snapshot(tuple(chosen), tuple(names[index] for index in chosen.values()))
    return replace(snapshot, marginals=tuple(marginals), warnings=tuple(notices))
