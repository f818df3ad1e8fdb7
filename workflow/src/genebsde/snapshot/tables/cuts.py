"""A gate on a measured species, as the ranges of values that it removes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from genebsde.errors import InputError
from genebsde.snapshot.data import Marginal
from genebsde.snapshot.formats.table import excerpt
from genebsde.snapshot.tables.labels import to_float
from genebsde.snapshot.tables.selection import Gate

Range = tuple[float, float]

_SLACK = 1e-9
"""A value on an end of the gate must stay on its side after a change of units."""


def cuts_of_cells(
    chosen: Mapping[str, int], where: Mapping[int, Gate], cells: np.ndarray
) -> dict[str, Any]:
    """The fields of a Snapshot. `cells` has a column for each of the `chosen`."""
    return _fields(
        {
            name: _removed(name, where[column], float(np.median(np.abs(values))) or 1.0)
            for (name, column), values in zip(chosen.items(), cells.T, strict=True)
            if column in where
        }
    )


def cuts_of_histogram(name: str, gates: Sequence[Gate], kept: Marginal) -> dict[str, Any]:
    """`gates` test the columns of the bins, and so remove whole bins."""
    signs = {sign for gate in gates for sign, _ in gate.limits}
    picks = "!=" in signs or any(gate.equal for gate in gates)
    edges = kept.edges - _SLACK * np.ptp(kept.edges)
    ranges = [(-np.inf, edges[0])] * bool(picks or signs & {">", ">="})
    ranges += [(edges[-1], np.inf)] * bool(picks or signs & {"<", "<="})
    ranges += [(edges[i], edges[i + 1]) for i in np.flatnonzero(kept.counts == 0) if picks]
    return _fields({name: ranges})


def _removed(name: str, gate: Gate, size: float) -> list[Range]:
    def around(number: float) -> Range:
        return number - _SLACK * (abs(number) + size), number + _SLACK * (abs(number) + size)

    ranges = []
    for sign, value in gate.limits:
        below, above = around(to_float(value))
        if not np.isnan(below):
            by_sign = {
                ">": (-np.inf, above),
                ">=": (-np.inf, below),
                "<": (below, np.inf),
                "<=": (above, np.inf),
                "!=": (below, above),
            }
            ranges.append(by_sign[sign])
        elif sign != "!=":
            raise InputError(
                f"--where gates the measured species {name} at {excerpt(value)}. Give a number "
                "alone, in the unit of its column."
            )
    if kept := sorted(number for number in map(to_float, gate.equal) if not np.isnan(number)):
        ends = [-np.inf, *(end for number in kept for end in around(number)), np.inf]
        ranges += zip(ends[::2], ends[1::2], strict=True)
    return ranges


def _fields(ranges: Mapping[str, list[Range]]) -> dict[str, Any]:
    names = tuple(name for name, own in ranges.items() for _ in own)
    cuts = np.array([ends for own in ranges.values() for ends in own])
    return {"cuts": cuts, "cut_species": names} if names else {}
