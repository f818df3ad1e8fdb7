"""Error control for the default solver.

Going back in time amplifies errors, so small local errors do not make a small final one. Steps are
therefore first placed by step doubling, and then all halved until two whole solutions agree.
"""

from dataclasses import dataclass

import numpy as np

from genebsde.arrays import Floats
from genebsde.bsde.grid import (
    BLOWS_UP,
    LARGEST_AMOUNT,
    LEAVES_DOMAIN,
    REACH,
    TOO_STIFF,
    BreakdownError,
    Grid,
    Solution,
)
from genebsde.bsde.splitting import Splitting

MOST_TRIALS = 5_000
MOST_STEPS = 50_000
MOST_HALVINGS = 6
SHORTEST_STEP = 1e-10
"""As a share of the whole duration."""


@dataclass(frozen=True)
class Accuracy:
    tolerance: float | Floats = 1e-3
    """In molecules, for all species or for each."""
    relative_above: float | Floats = 1_000.0
    """For a species with more molecules than this, the tolerance grows in proportion."""
    on_every_path: bool = True
    """Bound the largest error within reach of W_t; otherwise the root mean square over paths."""
    largest_amount: float = LARGEST_AMOUNT

    def errors(self, grid: Grid, time: float, theta: Floats, other: Floats) -> tuple[float, float]:
        """How far `other` is from `theta`: in molecules, and as a share of what is allowed."""
        reached = grid.within(time, REACH)
        with np.errstate(all="ignore"):
            difference = np.abs(theta - other)
            if self.on_every_path:
                error = difference[:, reached].max(axis=1)
            else:
                error = np.sqrt(difference**2 @ grid.weights(time))
            size = np.abs(theta[:, reached]).max(axis=1)
            share = error / (self.tolerance * np.maximum(size / self.relative_above, 1))
        return float(error.max()), float(np.nan_to_num(share.max(), nan=np.inf, posinf=np.inf))


@dataclass(frozen=True)
class Descent:
    """θ from the final time backwards, for as long as it held."""

    times: Floats
    """The ends of the steps, decreasing from the final time."""
    theta: Floats
    """Shape (times, species, points)."""
    steps: int
    error: float
    breakdown: BreakdownError | None

    def solution(self, grid: Grid, times: Floats) -> Solution:
        """θ at increasing `times`, each of which is the end of a step."""
        theta = self.theta[np.searchsorted(-self.times, -times)]
        return Solution(grid, times, theta, self.steps, float(self.error))


def descend(stepper: Splitting, final: Floats, stops: Floats, accuracy: Accuracy) -> Descent:
    """Solve back to the earliest of `stops`, landing on each of them."""
    times, coarse, breakdown = _place_steps(stepper, final, stops, accuracy)
    parts = 4
    while True:
        fine = march(stepper, final, times, parts)
        levels = zip(times, fine, coarse, strict=True)
        errors, shares = np.array([accuracy.errors(stepper.grid, *level) for level in levels]).T
        failing = np.flatnonzero(shares > 1)
        if not failing.size or parts >= 2**MOST_HALVINGS or 2 * parts * len(times) > MOST_STEPS:
            break
        # Just before a breakdown no step is small enough, and halving for it is wasted.
        if breakdown and times[failing[0] - 1] - times[-1] < 0.02 * (times[0] - times[-1]):
            break
        coarse, parts = fine, 2 * parts
    held = int(failing[0]) if failing.size else len(times)
    if failing.size:
        breakdown = BreakdownError(breakdown.cause if breakdown else TOO_STIFF, times[held - 1])
    return Descent(times[:held], fine[:held], parts * (held - 1), errors[:held].max(), breakdown)


def march(stepper: Splitting, final: Floats, times: Floats, parts: int) -> Floats:
    """θ at each of the decreasing `times`, with `parts` equal steps from one to the next."""
    theta = np.empty((len(times), *final.shape))
    theta[0] = final
    for index in range(1, len(times)):
        theta[index] = stepper.advance(theta[index - 1], times[index - 1], times[index], parts)
    return theta


def failure_cause(theta: Floats, final: Floats, stayed_finite: bool = False) -> str:
    """Why no step can be taken from `theta`."""
    if np.abs(theta).max() > 1e3 * (1 + np.abs(final).max()):
        return BLOWS_UP
    return TOO_STIFF if stayed_finite else LEAVES_DOMAIN


def _place_steps(
    stepper: Splitting, final: Floats, stops: Floats, accuracy: Accuracy
) -> tuple[Floats, Floats, BreakdownError | None]:
    grid = stepper.grid
    times, thetas = [grid.end_time], [final]
    remaining = [float(stop) for stop in np.unique(stops) if stop < grid.end_time]
    shortest = max(SHORTEST_STEP * grid.duration, 16 * np.spacing(abs(grid.end_time)))
    step, trials, cause = grid.duration / 16, MOST_TRIALS + len(remaining), None
    last_undefined = np.inf
    while remaining and not cause:
        now, theta = times[-1], thetas[-1]
        lands = now - 1.1 * step <= remaining[-1]
        target = remaining[-1] if lands else now - step
        halved = stepper.advance(theta, now, target, 2)
        _, share = accuracy.errors(grid, target, halved, stepper.advance(theta, now, target))
        proposal = (now - target) * float(np.clip(0.8 * max(share, 1e-9) ** (-1 / 3), 0.2, 3))
        step = max(step, proposal) if lands and share <= 1 else proposal
        trials -= 1
        if not np.isfinite(halved).all():
            last_undefined = now
        if share <= 1 and np.abs(halved).max() > accuracy.largest_amount:
            cause = BLOWS_UP
        elif share <= 1:
            times.append(target)
            thetas.append(halved)
            if lands:
                remaining.pop()
        if remaining and step < shortest:
            cause = failure_cause(theta, final, last_undefined - now > 1e-3 * grid.duration)
        elif remaining and trials == 0:
            cause = TOO_STIFF
    return np.array(times), np.array(thetas), BreakdownError(cause, times[-1]) if cause else None
