"""Cells that a calibration was fitted to, which must not narrow it a second time.

They are known by their time, their condition and their values in molecules. A few new counts can
pass for some of many old ones, but then they had next to nothing to add.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from genebsde.arrays import Floats
from genebsde.experiment.effects import Effects
from genebsde.inference.course import snapshots_of
from genebsde.problem import Calibration
from genebsde.snapshot.data import Snapshot

Seen = Mapping[str, Any]
"""A snapshot's `time`, `condition` and number of `cells`. `species` maps each to its `mean` and
`sd`, some of its distinct `values`, and their `counts`."""

MOST_VALUES, FEWEST_MATCHES = 200, 3
ROUNDING = 1e-4
"""Relative: what writing a value as text may change."""
LEAST_POWER, WIDEST_SD = 0.01, 1.0


def snapshots_seen(
    measured: Snapshot, end_time: float, effects: Effects, earlier: Sequence[Seen]
) -> list[Seen]:
    """Those that are new. Of many values, only some from the median up are kept."""
    found: list[Seen] = []
    for place, tallies in _tallies(measured, end_time, effects):
        if any(_is_part(place, tallies, old) for old in earlier):
            continue
        species = {}
        for name, (values, counts) in tallies.items():
            first = max(min(len(values) // 2, len(values) - MOST_VALUES), 0)
            kept = slice(first, first + MOST_VALUES)
            some = {"values": [float(f"{value:.9g}") for value in values[kept]]}
            species[name] = {**_moments(values, counts), **some, "counts": counts[kept].tolist()}
        found.append({**place, "species": species})
    return found


def cells_seen(seen: Sequence[Seen], measured: Snapshot, end_time: float, effects: Effects) -> int:
    """How many of these cells are in snapshots that hold none but those `seen`."""
    return sum(
        place["cells"]
        for place, tallies in _tallies(measured, end_time, effects)
        if any(_is_part(place, tallies, old) for old in seen)
    )


def without_share(prior: Calibration, share: float) -> Calibration:
    """A power prior: widened by the share of its cells that will now be counted again."""
    unknowns, power = prior.unknowns, max(1 - share, LEAST_POWER)
    draws = np.column_stack([u.coordinate(d) for u, d in zip(unknowns, prior.draws.T, strict=True)])
    centre = draws.mean(axis=0)
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(draws.T)))
    stretch = np.clip(WIDEST_SD / np.sqrt(np.maximum(variances, 1e-300)), 1.0, power**-0.5)
    draws = centre + (draws - centre) @ axes * stretch @ axes.T
    values = []
    for unknown, own in zip(unknowns, draws.T, strict=True):
        # Reflected at the bounds, where clipped draws would pile up.
        low, high = unknown.coordinate(np.array([unknown.low, unknown.high]))
        own = np.where(own < low, 2 * low - own, np.where(own > high, 2 * high - own, own))
        values.append(np.clip(unknown.value(own), unknown.low, unknown.high))
    return replace(prior, draws=np.column_stack(values))


Tallies = dict[str, tuple[Floats, Floats]]


def _tallies(
    measured: Snapshot, end_time: float, effects: Effects
) -> Iterator[tuple[dict[str, Any], Tallies]]:
    """For each snapshot and species, the distinct values and how many cells have each."""
    for condition, time, rows in snapshots_of(measured):
        tallies: Tallies = {}
        for column, name in enumerate(measured.species):
            if measured.marginals:
                bins = measured.marginals[column]
                values, counts = bins.centres[bins.counts > 0], bins.counts[bins.counts > 0]
            else:
                own = np.asarray(measured.values)[rows, column]
                values, whole = np.unique(own, return_counts=True)
                counts = whole.astype(float)
            tallies[name] = (values - effects.offset[name]) / effects.scale[name], counts
        when = end_time if time is None else time
        yield {"time": when, "condition": condition, "cells": len(rows)}, tallies


def _moments(values: Floats, counts: Floats) -> dict[str, float]:
    mean = float(np.average(values, weights=counts))
    return {"mean": mean, "sd": float(np.average((values - mean) ** 2, weights=counts) ** 0.5)}


def _is_part(place: Seen, tallies: Tallies, old: Seen) -> bool:
    ours, theirs = ({**one["condition"], None: one["time"]} for one in (place, old))
    names = tallies.keys() & old["species"].keys()
    return (
        all(_is_alike(ours[key], theirs[key]) for key in ours.keys() & theirs.keys())
        and place["cells"] <= old["cells"]
        and any(len(tallies[name][0]) > 1 for name in names)
        and all(
            _is_among(*tallies[name], old["species"][name], place["cells"] == old["cells"])
            for name in names
        )
    )


def _is_alike(a: float | str, b: float | str) -> bool:
    return a == b if isinstance(a, str) or isinstance(b, str) else abs(a - b) <= 1e-6 * abs(b)


def _is_among(values: Floats, counts: Floats, old: Seen, as_many: bool) -> bool:
    """Whether each cell can be paired with an old one of its own that has the same value."""
    known, ends = np.array(old["values"]), np.append(0.0, np.cumsum(old["counts"]))
    if as_many and (own := _moments(values, counts))["sd"]:  # these tell their own units
        values = (values - own["mean"]) * old["sd"] / own["sd"] + old["mean"]
    if len(known) == MOST_VALUES:
        inside = (known[0] <= values) & (values <= known[-1])
        values, counts = values[inside], counts[inside]
    slack, taken = ROUNDING * (np.abs(values) + old["sd"]), counts.cumsum()
    first = ends[np.searchsorted(known, values - slack)]
    last = ends[np.searchsorted(known, values + slack, "right")]
    used = taken + np.maximum.accumulate(first - (taken - counts))
    return bool(counts.sum() >= FEWEST_MATCHES and (used <= last + 1e-6).all())
