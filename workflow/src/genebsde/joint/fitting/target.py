"""The snapshot as the fit sees it, and the same view of simulated cells."""

from dataclasses import dataclass

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.problem import Problem
from genebsde.snapshot.data import Marginal

MOST_STAND_INS = 200_000
# A count that lies on a bin's left edge must stay in that bin after a change of units.
EDGE_SLACK = 1e-7


@dataclass(frozen=True)
class Target:
    observed: list[int]
    cells: Floats
    """Shape (cells, observed): whole counts, or bin centres that stand in for histograms."""
    marginals: tuple[Marginal, ...] | None

    @property
    def paired(self) -> bool:
        """Whether a row's values were measured in one cell."""
        return self.marginals is None

    def view(self, states: Integers) -> Floats:
        """What measuring these states, shape (cells, species), would have given."""
        seen = states[:, self.observed].astype(float)
        for column, marginal in enumerate(self.marginals or ()):
            bins = np.searchsorted(marginal.edges, seen[:, column] + EDGE_SLACK, "right") - 1
            inside = (bins >= 0) & (bins < len(marginal.counts))
            seen[inside, column] = marginal.centres[bins[inside]]
        return seen

    def some(self, count: int, rng: np.random.Generator) -> Floats:
        return self.cells[rng.choice(len(self.cells), count, replace=count > len(self.cells))]


def build_target(problem: Problem, rng: np.random.Generator) -> Target:
    observed = list(problem.observed)
    if problem.values is not None:
        return Target(observed, np.rint(np.maximum(problem.values, 0.0)), None)
    count = min(problem.cells, MOST_STAND_INS)
    levels = (np.arange(count) + 0.5) / count
    columns = [
        rng.permutation(m.centres[np.searchsorted(m.counts.cumsum() / m.counts.sum(), levels)])
        for m in problem.marginals or ()
    ]
    return Target(observed, np.column_stack(columns), problem.marginals)
