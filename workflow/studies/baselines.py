"""The methods that the joint one is compared with."""

import numpy as np
import pandas as pd

from genebsde.arrays import Floats, Integers
from genebsde.bsde.final_data import final_data, on_grid
from genebsde.bsde.grid import Grid
from genebsde.bsde.histogram import Binning, make_histogram
from genebsde.bsde.sampling import sample_branches
from genebsde.bsde.solve import solve
from genebsde.draws import between_times
from genebsde.model.drift import Drift
from genebsde.model.network import Model
from genebsde.paper_method.modes import find_modes
from studies.case import Answer, Cells, When

RUNGE_KUTTA_STEPS = 400
LEVELS = (np.arange(2000) + 0.5) / 2000


def interpolated(seen: Cells, when: When) -> pd.DataFrame:
    """The snapshots' quantiles, linear in time and in log dose, and unchanged beyond the ends.

    Below the lowest dose that is not 0, they are linear in the dose itself.
    """
    curves: dict[float, dict[float, Floats]] = {}
    for (given, measured), cells in seen.items():
        curves.setdefault(given or 0.0, {})[measured] = np.quantile(cells, LEVELS, axis=0)
    dose, time = when[0] or 0.0, when[1]
    now = {given: between_times(curve, time) for given, curve in curves.items()}
    if any(0 < given <= dose for given in now):
        now, dose = {np.log(given): row for given, row in now.items() if given}, np.log(dose)
    return pd.DataFrame(between_times(now, dose), columns=cells.columns)


def each_cell(cells: Cells) -> Answer:
    """The answer of a method that gives every measured cell one past."""
    pasts = {(*when, s): t[s].to_frame("mean") for when, t in cells.items() for s in t}
    return Answer(cells, pasts=pasts)


def rewind_each_cell(model: Model, cells: Integers, times: Floats, end_time: float) -> Floats:
    """dx/dt = f(t, x), run backward from every cell. Not finite where it blows up."""
    drift, state, now = Drift(model), cells.T.astype(float), end_time
    pasts = []
    with np.errstate(all="ignore"):
        for time in times[::-1]:
            steps = max(round(RUNGE_KUTTA_STEPS * (now - time) / end_time), 1)
            h = (time - now) / steps
            for t in now + h * np.arange(steps):
                k1 = drift(t, state)
                k2 = drift(t + h / 2, state + h / 2 * k1)
                k3 = drift(t + h / 2, state + h / 2 * k2)
                state = state + h / 6 * (k1 + 2 * k2 + 2 * k3 + drift(t + h, state + h * k3))
            now = time
            pasts.append(state.T)
    return np.stack(pasts[::-1], axis=1)


def rewind_as_paper(
    model: Model,
    cells: Integers,
    times: Floats,
    end_time: float,
    bins: Binning,
    rng: np.random.Generator,
) -> Floats:
    """The paper's method, with a branch for each mode of the snapshot."""
    grid, mode = Grid(0.0, end_time), find_modes(cells.astype(float))
    solutions = []
    for branch in range(mode.max() + 1):
        histograms = [make_histogram(counts, bins) for counts in cells[mode == branch].T]
        final = on_grid([final_data(histogram, end_time) for histogram in histograms], grid.x)
        solutions.append(solve(model, grid, final, times, tolerance=0.01))
    return sample_branches(solutions, np.bincount(mode), len(cells), rng)[0]
