"""Whether two fits had the same cells, and if not, what differs.

Cells are known by their values alone, so a file's name, the order of its rows, the scale and the
names that two models give to a column all have no say.
"""

import hashlib
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from genebsde.arrays import Floats
from genebsde.inference.course import snapshots_of
from genebsde.snapshot.data import Snapshot

Described = Sequence[Mapping[str, Any]]

MOST_LISTED = 6


def described_cells(snapshot: Snapshot, end_time: float) -> list[dict[str, Any]]:
    """An entry for each snapshot, in measured units. One snapshot alone is never compared.

    Values of `--per-cell` are not scored, so a fit may have them or not.
    """
    parts = [] if snapshot.values is None else list(snapshots_of(snapshot))
    return [
        {
            "condition": condition,
            "time": end_time if time is None else time,
            "cells": len(cells),
            "species": snapshot.species,
            "digest": _digest(np.asarray(snapshot.values)[cells]),
        }
        for condition, time, cells in (parts if len(parts) > 1 else ())
    ]


def _digest(values: Floats) -> str:
    """In single precision, which is what an FCS file holds and its export as text keeps."""
    columns = sorted((values.astype("<f4") + 0).T, key=lambda column: np.sort(column).tobytes())
    return hashlib.sha256(np.array(columns)[:, np.lexsort(columns)].tobytes()).hexdigest()[:16]


def identity(snapshot: Mapping[str, Any]) -> tuple[str, str]:
    return _text(snapshot["time"]), snapshot["digest"]


def differences(fits: Mapping[str, Described]) -> list[str]:
    """Sentences on how two fits' cells differ. There are none if the cells are the same."""
    (first, ours), (second, theirs) = fits.items()
    if Counter(map(identity, ours)) == Counter(map(identity, theirs)):
        return []
    aspects: dict[str, Callable[[Mapping[str, Any]], Iterable[str]]] = {
        "measured species": lambda snapshot: snapshot["species"],
        "times": lambda snapshot: [_text(snapshot["time"])],
        "conditions": lambda snapshot: [_condition(snapshot) or "none"],
    }
    found = [s for about, of in aspects.items() for s in _only_one_has(fits, about, of)]
    if found := found or _only_one_has(fits, "snapshots", lambda snapshot: [_place(snapshot)]):
        return found
    others = {_place(snapshot): snapshot for snapshot in theirs}
    pairs = [(snapshot, others[_place(snapshot)]) for snapshot in ours]
    if unequal := [(a, b) for a, b in pairs if a["cells"] != b["cells"]]:
        a, b = unequal[0]
        return [
            f"The numbers of cells differ in {len(unequal)} of {len(pairs)} snapshots: at "
            f"{_place(a)}, {first} has {a['cells']:,} and {second} has {b['cells']:,}."
        ]
    places = [_place(a) for a, b in pairs if a["digest"] != b["digest"]]
    return [
        f"The measured values differ in {len(places)} of {len(pairs)} snapshots, first at "
        f"{places[0]}."
    ]


def _only_one_has(
    fits: Mapping[str, Described], about: str, of: Callable[[Mapping[str, Any]], Iterable[str]]
) -> list[str]:
    held = {name: dict.fromkeys(x for s in cells for x in of(s)) for name, cells in fits.items()}
    parts = []
    for name, other in zip(held, reversed(held), strict=True):
        if own := [item for item in held[name] if item not in held[other]]:
            more = f" and {len(own) - MOST_LISTED} more" * (len(own) > MOST_LISTED)
            parts.append(f"only {name} has {', '.join(own[:MOST_LISTED])}{more}")
    return [f"The {about} differ: {'; '.join(parts)}."] if parts else []


def _place(snapshot: Mapping[str, Any]) -> str:
    return " with ".join(filter(None, [f"time {_text(snapshot['time'])}", _condition(snapshot)]))


def _condition(snapshot: Mapping[str, Any]) -> str:
    return " and ".join(f"{name} = {_text(v)}" for name, v in sorted(snapshot["condition"].items()))


def _text(value: float | str) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)
