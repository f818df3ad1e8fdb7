"""Values that were measured in each cell, such as its size or its depth of sequencing.

Simulated cells draw theirs from the measured ones. Each is then one more channel of the instrument,
so the fit, the paths and each cell's past all learn from it as they do from any species.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr

from genebsde.arrays import Floats, Integers
from genebsde.experiment.cells import Cells
from genebsde.experiment.quantity import Quantity
from genebsde.joint.score.target import Target
from genebsde.model.network import Species
from genebsde.problem import Estimate, Problem
from genebsde.simulation.seeds import stream

CHANNEL_SD = 100.0
"""Far above the half molecule to which features are resolved."""


def with_channels(problem: Problem) -> Problem:
    """With a last species for each such value, which never reacts and stays at 0."""
    if not problem.per_cell or problem.values is None:
        return problem
    model, count = problem.model, len(problem.model.species)
    added = [Species(f"the measured {name}", "", 0) for name in problem.per_cell]
    shown = [_shown(values, values) for values in problem.per_cell.values()]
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


def _shown(values: Floats, measured: Floats) -> Floats:
    return (values - measured.min()) * CHANNEL_SD / (measured.std() or 1.0)


@dataclass(frozen=True)
class PerCell:
    """A simulated cell takes all its values from one measured cell, of the same rank everywhere.

    A parameter lasts through the cell's life, so it comes from all cells of the condition. A
    capture belongs to one measurement, and comes from that snapshot's cells.
    """

    values: Mapping[Quantity, Floats]
    targets: Sequence[Target]
    deviates: Floats

    @classmethod
    def drawn(cls, problem: Problem, targets: Sequence[Target], count: int, seed: int) -> "PerCell":
        size = count if problem.per_cell else 0
        return cls(problem.per_cell, targets, stream(seed, "per cell").standard_normal(size))

    def given_to(self, cells: Cells) -> Cells:
        if not any(name.kind == "set" for name in self.values):
            return cells
        own = tuple(map(self._parameters, range(len(cells.experiment.conditions))))
        return replace(cells, measured=own, deviates={**cells.deviates, "per cell": self.deviates})

    def seen(self, target: Target, cells: Cells) -> dict[Quantity, Floats]:
        """Each simulated cell's values in that snapshot."""
        captures = self._of(target.rows, "capture")
        own = cells.measured[target.condition] if cells.measured else {}
        return {name: captures[name] if name in captures else own[name] for name in self.values}

    def channels(self, seen: Mapping[Quantity, Floats]) -> list[Floats]:
        return [_shown(seen[name], measured) for name, measured in self.values.items()]

    def _parameters(self, condition: int) -> dict[str, Floats]:
        own = [target for target in self.targets if target.condition == condition]
        rows = np.concatenate([target.rows for target in own or self.targets])
        return {str(name): values for name, values in self._of(rows, "set").items()}

    def _of(self, rows: Integers, kind: str) -> dict[Quantity, Floats]:
        if not (names := [name for name in self.values if name.kind == kind]):
            return {}
        ranked = rows[np.argsort(next(iter(self.values.values()))[rows], kind="stable")]
        chosen = ranked[np.minimum((ndtr(self.deviates) * len(rows)).astype(int), len(rows) - 1)]
        return {name: self.values[name][chosen] for name in names}
