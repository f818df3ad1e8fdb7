"""From a snapshot to one set of histograms for each mode, with their bootstrap replicates."""

from dataclasses import dataclass
from itertools import pairwise, permutations

import numpy as np
from scipy.sparse import csr_array

from genebsde.arrays import Floats
from genebsde.bsde.grid import Grid
from genebsde.bsde.histogram import bin_edges, bin_of, centred, mean_of
from genebsde.bsde.splitting import DriftFunction, Splitting
from genebsde.paper_method.modes import MOST_CELLS_SEARCHED, find_modes
from genebsde.snapshot.data import Marginal

MOST_GROUPS = 2_000
"""More cells than this are resampled in random groups, at a cost that does not grow with them."""

MOST_PAIRED_MODES = 5
PAIRING_STEPS = 400


@dataclass(frozen=True)
class Branch:
    """One mode. In each array, row 0 is the data itself and every later row a replicate."""

    cells: Floats
    """Shape (rows,)."""
    edges: tuple[Floats, ...]
    counts: tuple[Floats, ...]
    """For each species, shape (rows, bins)."""

    def histograms(self, row: int) -> list[Marginal]:
        # A replicate that misses the branch gives it no weight, so any histogram will do.
        row = row if self.cells[row] else 0
        return [Marginal(e, c[row]) for e, c in zip(self.edges, self.counts, strict=True)]


def branches_of_cells(values: Floats, replicates: int, rng: np.random.Generator) -> list[Branch]:
    """Whole cells are resampled, which keeps the correlations between species."""
    groups = min(len(values), MOST_GROUPS)
    group = rng.permutation(len(values)) % groups
    drawn = rng.multinomial(groups, np.full(groups, 1 / groups), size=replicates)
    weights = np.vstack([np.ones(groups), drawn])
    mode = find_modes(values)
    branches = []
    for index in range(mode.max() + 1):
        members = np.flatnonzero(mode == index)
        edges, counts = [], []
        for species in range(values.shape[1]):
            column = values[members, species]
            edges.append(bin_edges(column))
            places = (group[members], bin_of(column, edges[-1]))
            table = csr_array((np.ones(len(members)), places), shape=(groups, len(edges[-1]) - 1))
            counts.append(weights @ table)
        branches.append(Branch(counts[0].sum(axis=1), tuple(edges), tuple(counts)))
    return branches


def branches_of_histograms(
    marginals: tuple[Marginal, ...],
    drift: DriftFunction,
    grid: Grid,
    replicates: int,
    rng: np.random.Generator,
) -> list[Branch]:
    """Histograms do not say which modes of two species belong to the same cells.

    The species with most modes sets the branches' shares. Each other species with several modes is
    cut in those shares, in the order that brings the branches nearest to one common start.
    """
    marginals = tuple(map(centred, marginals))
    modes = [_mode_shares(marginal) for marginal in marginals]
    shares = max(modes, key=len)
    if len(shares) > MOST_PAIRED_MODES:
        shares = np.ones(1)
    leader = next((index for index, own in enumerate(modes) if own is shares), None)
    orders = list(permutations(range(len(shares))))
    pieces = [
        _cut(marginal, shares, orders[0]) if len(own) > 1 else [marginal] * len(shares)
        for marginal, own in zip(marginals, modes, strict=True)
    ]
    followers = [i for i, own in enumerate(modes) if len(own) > 1 and i != leader]
    for species in followers * min(len(followers), 2):
        options = [_cut(marginals[species], shares, order) for order in orders]
        trials = [[*pieces[:species], option, *pieces[species + 1 :]] for option in options]
        pieces[species] = options[int(_scatter_of_starts(trials, drift, grid).argmin())]

    total = max(round(min(marginal.counts.sum() for marginal in marginals)), 1)
    sizes = rng.multinomial(total, shares, size=replicates)
    branches = []
    for index, share in enumerate(shares):
        own = [species[index] for species in pieces]
        counts = tuple(
            np.vstack([h.counts, rng.multinomial(sizes[:, index], h.counts / h.counts.sum())])
            for h in own
        )
        cells = np.append(share * total, sizes[:, index])
        branches.append(Branch(cells, tuple(h.edges for h in own), counts))
    return branches


def _mode_shares(marginal: Marginal) -> Floats:
    """The share of the cells in each mode, from the lowest mode to the highest."""
    below = np.append(0, np.cumsum(marginal.counts))
    cells = int(np.clip(below[-1], 1, MOST_CELLS_SEARCHED))
    values = np.interp((np.arange(cells) + 0.5) / cells * below[-1], below, marginal.edges)
    borders = np.flatnonzero(np.diff(find_modes(values[:, None]))) + 1
    return np.diff([0, *borders, cells]) / cells


def _cut(marginal: Marginal, shares: Floats, order: tuple[int, ...]) -> list[Marginal]:
    """One slice for each branch; `order` lists the branches from the lowest slice up."""
    below = np.append(0, np.cumsum(marginal.counts)) / marginal.counts.sum()
    bounds = pairwise(np.append(0, np.cumsum(shares[list(order)])))
    slices = [np.diff(np.clip(below, low, high)) for low, high in bounds]
    # Rounding must not leave a branch a sliver of the next mode.
    slices = [np.where(counts > 1e-12, counts, 0.0) for counts in slices]
    return [Marginal(marginal.edges, slices[order.index(b)]) for b in range(len(shares))]


def _scatter_of_starts(
    trials: list[list[list[Marginal]]], drift: DriftFunction, grid: Grid
) -> Floats:
    """For each trial pairing, how far apart the drift alone leaves the branches' means at t₀."""
    means = np.array([[[mean_of(h) for h in species] for species in trial] for trial in trials])
    flat = np.repeat(means.transpose(1, 0, 2)[..., None], 3, axis=-1)
    stepper = Splitting(drift, Grid(grid.start_time, grid.end_time, points=3))
    starts = stepper.advance(flat, grid.end_time, grid.start_time, PAIRING_STEPS)[..., 1]
    with np.errstate(all="ignore"):
        scatter = (starts.var(axis=-1) / (1 + flat.mean(axis=(1, 2, 3))[:, None] ** 2)).sum(axis=0)
    return np.where(np.isnan(scatter), np.inf, scatter)
