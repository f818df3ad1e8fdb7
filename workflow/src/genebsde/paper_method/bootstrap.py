"""The mean and sd of η through time, and how far the choice of cells could have moved them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, stdtrit

from genebsde.arrays import Flags, Floats
from genebsde.bsde.grid import REACH, Grid
from genebsde.bsde.splitting import Splitting
from genebsde.paper_method.fit import Fit, final_on_grid

REPLICATE_POINTS = 65
"""Replicates are solved on a coarse grid, and only their distance from the data's own is used."""


@dataclass(frozen=True)
class Moments:
    """Each of shape (times, species), with a last axis for the two ends of an interval.

    An end is infinite where too many replicates broke down for it to be found.
    """

    times: Floats
    mean: Floats
    sd: Floats
    mean_interval: Floats
    sd_interval: Floats


def bootstrap_moments(fit: Fit, changing: Flags, rng: np.random.Generator) -> Moments:
    """Carry every replicate back along the steps that the data's own solution needed.

    `changing` marks the species that some reaction makes or uses up.
    """
    cells = np.array([branch.cells for branch in fit.branches])
    total = cells[:, 0].sum()
    grid, stepper, times = fit.grid, fit.stepper, fit.times
    coarse = Splitting(stepper.drift, replace(grid, points=REPLICATE_POINTS), stepper.live_sds)
    own, replicated = [], []
    for branch, descent in zip(fit.branches, fit.descents, strict=True):
        levels = zip(times, descent.solution(grid, times).theta, strict=True)
        own.append([_law(grid, time, theta[:, None]) for time, theta in levels])
        final = np.stack([final_on_grid(branch, r, coarse.grid) for r in range(cells.shape[1])], 1)
        # Cells that are all alike still leave the mean in doubt, by one molecule among them all.
        final[changing, 1:] += rng.standard_normal((changing.sum(), cells.shape[1] - 1, 1)) / total
        replicated.append(_laws_going_back(coarse, final, descent.times, times))

    with np.errstate(all="ignore"):
        mean, sd = _mixture(np.array(own), cells[:, :1])
        sd[sd < 1e-12 * (1 + np.abs(mean))] = 0  # one point, but for rounding
        means, sds = _mixture(np.array(replicated), cells)
        mean_interval = mean + _percentiles(means[..., 1:] - means[..., :1], total)
        # A resampled sd is too small on average, as the sample's is: so its ratio is inverted.
        ratios = np.where(sd > 0, sds[..., :1] / sds[..., 1:], 1.0)
        # Ratios run away when an sd is near 0, as between branches at the start.
        reach = 2 * np.diff(_percentiles(sds[..., 1:], total))
        sd_interval = np.clip(sd * _percentiles(ratios, total), 0, sd + reach)
    return Moments(times, mean[..., 0], sd[..., 0], mean_interval, sd_interval)


def _laws_going_back(stepper: Splitting, theta: Floats, steps: Floats, times: Floats) -> Floats:
    laws, later = [], steps[0]
    for time in steps[steps >= times[0]]:
        if time < later:
            theta, later = stepper.advance(theta, later, time), time
        if time in times:
            laws.append(_law(stepper.grid, time, theta))
    return np.array(laws[::-1])


def _law(grid: Grid, time: float, theta: Floats) -> Floats:
    """The mean and variance of θ(t, W_t), for θ of shape (species, rows, points)."""
    scores = np.linspace(-REACH, REACH, grid.points)
    weights = np.exp(-(scores**2) / 2)
    weights /= weights.sum()
    place = scores * grid.sd(time) / grid.spacing + (grid.points - 1) / 2
    left = place.astype(int)
    with np.errstate(all="ignore"):
        values = theta[..., left] + (place - left) * (theta[..., left + 1] - theta[..., left])
        mean = values @ weights
        return np.array([mean, (values - mean[..., None]) ** 2 @ weights])


def _mixture(laws: Floats, cells: Floats) -> tuple[Floats, Floats]:
    """Join laws of shape (branches, times, 2, species, rows) into a mean and an sd."""
    shares = (cells / cells.sum(axis=0))[:, None, None, :]
    means, variances = laws[:, :, 0], laws[:, :, 1]
    mean = (shares * means).sum(axis=0)
    return mean, np.sqrt((shares * (variances + (means - mean) ** 2)).sum(axis=0))


def _percentiles(replicates: Floats, cells: float) -> Floats:
    """The middle 95% along the last axis, widened for few cells as Student's interval is.

    A replicate that broke down counts against both ends.
    """
    freedom = max(cells - 1, 1)
    tail = ndtr(stdtrit(freedom, 0.025) * np.sqrt(1 + 1 / freedom))
    failed = ~np.isfinite(replicates)
    low = np.quantile(np.where(failed, -np.inf, replicates), tail, axis=-1, method="lower")
    high = np.quantile(np.where(failed, np.inf, replicates), 1 - tail, axis=-1, method="higher")
    return np.stack([low, high], axis=-1)
