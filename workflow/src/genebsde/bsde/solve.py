"""Solve the paper's final value problem, for a vector θ:

∂θ/∂t + ½ θₓₓ − f(t, θ) = 0,   θ(T, x) = h(x),   θₓ(t, a) = θₓ(t, b) = 0.
"""

import math
from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from genebsde.arrays import Floats
from genebsde.bsde.adaptive import Accuracy, descend, failure_cause
from genebsde.bsde.forcing import forcing_times
from genebsde.bsde.grid import BLOWS_UP, LARGEST_AMOUNT, BreakdownError, Grid, Solution
from genebsde.bsde.splitting import Splitting
from genebsde.errors import InputError
from genebsde.model.drift import Drift
from genebsde.model.network import Model

Scheme = Literal["adaptive", "paper"]
Advance = Callable[[Floats, float, float, int], Floats]

PAPER_STEP = 1e-4
STEPS_PER_CHECK = 1_000


def solve(
    model: Model,
    grid: Grid,
    final: Floats,
    times: ArrayLike,
    *,
    scheme: Scheme = "adaptive",
    tolerance: float = 1e-3,
    step: float | None = None,
) -> Solution:
    """θ at the increasing `times`, from h on the grid, `final`, of shape (species, points).

    "adaptive" keeps the error of its time stepping within `tolerance` molecules, unless a `step`
    is fixed. "paper" is the paper's Crank–Nicolson scheme, by default with its step of 1e-4.
    Raises `BreakdownError` if θ does not hold back to the earliest time.
    """
    wanted, final = np.asarray(times, dtype=float), np.asarray(final, dtype=float)
    _check(model, grid, final, wanted)
    if scheme not in ("adaptive", "paper"):
        raise InputError(f"The scheme must be 'adaptive' or 'paper', not {scheme!r}.")
    if not tolerance > 0 or (step is not None and not step > 0):
        raise InputError("The solver's tolerance and step must be above 0.")
    if scheme == "paper":
        from genebsde.bsde.crank_nicolson import CrankNicolson  # numba is slow to import

        advance = CrankNicolson(model, grid).advance
        return _with_fixed_step(advance, grid, final, wanted, step or PAPER_STEP)
    stepper = Splitting(Drift(model), grid)
    if step is not None:
        return _with_fixed_step(stepper.advance, grid, final, wanted, step)
    descent = descend(stepper, final, stops_for(model, grid, wanted), Accuracy(tolerance))
    if descent.breakdown:
        raise descent.breakdown
    return descent.solution(grid, wanted)


def stops_for(model: Model, grid: Grid, times: Floats) -> Floats:
    """Where steps must end on the way back to the earliest of `times`."""
    forced = forcing_times(model, grid)
    return np.union1d(times, forced[forced > times.min()])


def _with_fixed_step(
    advance: Advance, grid: Grid, final: Floats, times: Floats, step: float
) -> Solution:
    """Shorten the step as little as is needed to land on each time."""
    theta, now, total, kept = final, grid.end_time, 0, []
    for time in times[::-1]:
        steps = math.ceil((now - time) / step - 1e-6)
        length = (now - time) / max(steps, 1)
        done, batch = 0, STEPS_PER_CHECK
        while done < steps:
            count = min(batch, steps - done)
            later = now - done * length
            new = advance(theta, later, max(later - count * length, time), count)
            if np.abs(new).max() <= LARGEST_AMOUNT:
                theta, done = new, done + count
            elif count > 1:
                batch = count // 2
            else:
                cause = BLOWS_UP if np.isfinite(new).all() else failure_cause(theta, final)
                raise BreakdownError(cause, later)
        kept.append(theta)
        now, total = time, total + steps
    return Solution(grid, times, np.array(kept[::-1]), total, 0.0)


def _check(model: Model, grid: Grid, final: Floats, times: Floats) -> None:
    if model.events:
        raise InputError("The paper's method cannot follow events. Use --method joint.")
    shape = (len(model.species), grid.points)
    if final.shape != shape or not np.isfinite(final).all():
        raise InputError(f"The final data must be finite, with shape (species, points) = {shape}.")
    increasing = times.ndim == 1 and times.size and (np.diff(times) > 0).all()
    if not (increasing and grid.start_time <= times[0] and times[-1] <= grid.end_time):
        raise InputError(
            f"The times must increase, and lie from {grid.start_time:g} to {grid.end_time:g}."
        )
