"""θ for each branch of a snapshot, as far back as it holds."""

from dataclasses import dataclass

import numpy as np

from genebsde.arrays import Floats
from genebsde.bsde.adaptive import Accuracy, Descent, descend
from genebsde.bsde.final_data import final_data, on_grid
from genebsde.bsde.grid import LARGEST_AMOUNT, BreakdownError, Grid
from genebsde.bsde.histogram import mean_of, true_share_of_sd
from genebsde.bsde.sampling import sample_branches
from genebsde.bsde.solve import stops_for
from genebsde.bsde.splitting import Splitting
from genebsde.model.network import Model
from genebsde.paper_method.branches import Branch

FINE_TIMES = 61

TOLERANCE = 0.005
"""In molecules, as a root mean square over paths; or a fiftieth of the sampling error, if more."""

MOST_AMPLIFICATION = 1e7
"""A solution this many times larger than the snapshot has blown up."""


@dataclass(frozen=True)
class Fit:
    stepper: Splitting
    branches: list[Branch]
    descents: list[Descent]
    times: Floats
    """Increasing, from the start or the breakdown to T: those asked for, and even steps between."""
    breakdown: BreakdownError | None
    largest_amount: float

    @property
    def grid(self) -> Grid:
        return self.stepper.grid

    def paths(self, times: Floats, count: int, rng: np.random.Generator, stratify: bool) -> Floats:
        solutions = [descent.solution(self.grid, times) for descent in self.descents]
        cells = [branch.cells[0] for branch in self.branches]
        return sample_branches(solutions, cells, count, rng, stratify=stratify)[0]


def fit_branches(model: Model, stepper: Splitting, branches: list[Branch], asked: Floats) -> Fit:
    grid = stepper.grid
    finals = [final_on_grid(branch, 0, grid) for branch in branches]
    largest = min(MOST_AMPLIFICATION * (1 + float(np.abs(finals).max())), LARGEST_AMOUNT)
    accuracies = [
        _accuracy(grid, final, branch.cells[0], largest)
        for branch, final in zip(branches, finals, strict=True)
    ]
    earliest, breakdown = grid.start_time, None
    # After a breakdown, go again with the fine times packed into the part that held.
    for _ in range(2):
        times = np.union1d(
            np.linspace(earliest, grid.end_time, FINE_TIMES), asked[asked > earliest]
        )
        stops = stops_for(model, grid, times)
        descents = [descend(stepper, f, stops, a) for f, a in zip(finals, accuracies, strict=True)]
        failures = [descent.breakdown for descent in descents if descent.breakdown]
        if not failures:
            break
        breakdown = max(failures, key=lambda failure: failure.held_until)
        earliest = breakdown.held_until
    return Fit(stepper, branches, descents, times[times >= earliest], breakdown, largest)


def final_on_grid(branch: Branch, row: int, grid: Grid) -> Floats:
    """h for one row of the branch, with the mean and the sd of its cells."""
    histograms = branch.histograms(row)
    functions = [final_data(histogram, grid.duration) for histogram in histograms]
    final = on_grid([h.evened(grid.duration) for h in functions], grid.x)
    means = np.array([[mean_of(histogram)] for histogram in histograms])
    shares = np.array([[true_share_of_sd(histogram)] for histogram in histograms])
    return means + shares * (final - means)


def _accuracy(grid: Grid, final: Floats, cells: float, largest_amount: float) -> Accuracy:
    """What amplifies a species going back amplifies its sampling error, and so its tolerance."""
    weights = grid.weights(grid.end_time)
    sd = np.sqrt((final - (final @ weights)[:, None]) ** 2 @ weights)
    size = 1 + np.abs(final).max(axis=1)
    tolerance = np.maximum(sd / np.sqrt(cells) / 50, TOLERANCE + 1e-9 * size)
    return Accuracy(tolerance, size, on_every_path=False, largest_amount=largest_amount)
