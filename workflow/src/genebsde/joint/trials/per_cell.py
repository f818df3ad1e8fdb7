"""Values that were measured in each cell, such as its size or its depth of sequencing.

Each is one more channel of the instrument, so the fit, the paths and each cell's past all learn
from it as they do from any species.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from genebsde.arrays import Floats
from genebsde.experiment.quantity import Quantity
from genebsde.model.network import Species
from genebsde.problem import Estimate, Problem

CHANNEL_SD = 100.0
"""Far above the half molecule to which features are resolved."""


def with_channels(problem: Problem) -> Problem:
    """With a last species for each such value, which never reacts and stays at 0."""
    if not problem.per_cell or problem.values is None:
        return problem
    model, count = problem.model, len(problem.model.species)
    added = [Species(f"the measured {name}", "", 0) for name in problem.per_cell]
    shown = Channels(problem)(problem.per_cell)
    return replace(
        problem,
        model=replace(model, species=(*model.species, *added)),
        observed=(*problem.observed, *range(count, count + len(added))),
        values=np.column_stack([problem.values, *shown]),
    )


def without_channels(estimate: Estimate, problem: Problem) -> Estimate:
    """`problem` is the one without them."""
    if not problem.per_cell:
        return estimate

    def cut(whole: Any, *names: str, axis: int) -> dict[str, Any]:
        arrays = {name: a for name in names if (a := getattr(whole, name)) is not None}
        return {
            name: np.delete(a, np.s_[-len(problem.per_cell) :], axis) for name, a in arrays.items()
        }

    intervals, sd = ("mean_interval", "sd_interval"), "measured_sd"
    grid = estimate.grid and replace(
        estimate.grid,
        **cut(estimate.grid, "mean", "sd", sd, axis=-1),
        **cut(estimate.grid, *intervals, axis=-2),
    )
    return replace(
        estimate,
        **cut(estimate, "paths", "example_paths", "fitted_end", "fitted_snapshots", sd, axis=-1),
        **cut(estimate, *intervals, "cell_pasts", "possible", axis=-2),
        **cut(estimate, "grid_mean_interval", "grid_quantiles", axis=-2),
        grid=grid,
        details=_without(estimate.details, {f"the measured {name}" for name in problem.per_cell}),
    )


def _without(details: Any, keys: set[str]) -> Any:
    if isinstance(details, Mapping):
        return {key: _without(part, keys) for key, part in details.items() if key not in keys}
    return [_without(part, keys) for part in details] if isinstance(details, list) else details


class Channels:
    """Shows simulated cells' own values as the measured ones are shown."""

    def __init__(self, problem: Problem) -> None:
        self._units = {n: (v.min(), v.std() or 1.0) for n, v in problem.per_cell.items()}

    def __call__(self, own: Mapping[Quantity, Floats]) -> list[Floats]:
        return [(own[name] - least) * CHANNEL_SD / sd for name, (least, sd) in self._units.items()]
