"""The solution of the BSDE along Brownian paths: η_t = θ(t, W_t)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from genebsde.arrays import Floats, Integers
from genebsde.bsde.branches import allocate
from genebsde.bsde.grid import Solution


def brownian_paths(
    times: ArrayLike, start_time: float, count: int, rng: np.random.Generator
) -> Floats:
    """W at the increasing `times`, with W = 0 at `start_time`; shape (count, times)."""
    gaps = np.diff(np.asarray(times, dtype=float), prepend=start_time)
    return np.cumsum(np.sqrt(gaps) * rng.standard_normal((count, len(gaps))), axis=1)


def stratified(brownian: Floats, times: Floats, start_time: float) -> Floats:
    """Move each W_t to the normal quantile of its rank, which removes most Monte Carlo error.

    The move is of order 1/√count, so the paths stay Brownian to that order.
    """
    count = len(brownian)
    scores = np.empty_like(brownian)
    quantiles = ndtri((np.arange(count) + 0.5) / count)
    np.put_along_axis(scores, np.argsort(brownian, axis=0), quantiles[:, None], axis=0)
    return scores * np.sqrt(times - start_time)


def along_paths(field: Floats, x: Floats, brownian: Floats) -> Floats:
    """A field of shape (times, species, points) at (t, W_t); shape (paths, times, species)."""
    values = np.empty((len(brownian), *field.shape[:2]))
    for time, species in np.ndindex(field.shape[:2]):
        values[:, time, species] = np.interp(brownian[:, time], x, field[time, species])
    return values


def sample_paths(solution: Solution, brownian: Floats) -> Floats:
    """η for W given at the solution's times; shape (paths, times, species)."""
    return along_paths(solution.theta, solution.grid.x, brownian)


def sample_branches(
    solutions: Sequence[Solution],
    weights: ArrayLike,
    count: int,
    rng: np.random.Generator,
    *,
    stratify: bool = False,
) -> tuple[Floats, Integers]:
    """Paths of η from every branch in proportion to `weights`, shuffled, and the branch of each."""
    counts = allocate(weights, count)
    parts = []
    for solution, paths in zip(solutions, counts, strict=True):
        brownian = brownian_paths(solution.times, solution.grid.start_time, paths, rng)
        if stratify:
            brownian = stratified(brownian, solution.times, solution.grid.start_time)
        parts.append(sample_paths(solution, brownian))
    order = rng.permutation(count)
    return np.concatenate(parts)[order], np.repeat(np.arange(len(counts)), counts)[order]
