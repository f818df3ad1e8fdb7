"""One step of the default solver: Strang splitting of ∂θ/∂t + ½ θₓₓ − f(t, θ) = 0, backwards.

Diffusion is exact in time, by the cosine transform, which has the Neumann condition built in.
Its eigenvalues are those of the paper's three-point difference, so both solvers share one
discretisation in x. The reaction takes one step of the classical Runge–Kutta method.
"""

from collections.abc import Callable

import numpy as np
from scipy.fft import dct, idct

from genebsde.arrays import Floats
from genebsde.bsde.grid import Grid

DriftFunction = Callable[[float, Floats], Floats]
"""f(t, x), for x of shape (species, ...)."""

LIVE_SDS = 8.0
"""θ is followed within this many sds of W_t. One path in 10⁹ gets there from 5 sds."""

MARGIN_POINTS = 4


class Splitting:
    """Steps θ of shape (species, ..., points); the middle axes hold independent problems."""

    def __init__(self, drift: DriftFunction, grid: Grid, live_sds: float = LIVE_SDS) -> None:
        self.drift = drift
        self.grid = grid
        self.live_sds = live_sds
        angles = np.linspace(0, np.pi, grid.points)
        self._decay_rates = (1 - np.cos(angles)) / grid.spacing**2

    def advance(self, theta: Floats, later: float, earlier: float, steps: int = 1) -> Floats:
        """θ at `earlier`, from θ at `later`, in equal steps. Not finite if the steps fail."""
        step = (later - earlier) / steps
        with np.errstate(all="ignore"):
            for index in range(steps):
                # The closing half step of diffusion is merged with the next one's opening half.
                theta = self._diffuse(theta, step if index else step / 2)
                theta = self._react(theta, later - index * step, step)
            return self._diffuse(theta, step / 2)

    def _diffuse(self, theta: Floats, duration: float) -> Floats:
        return idct(dct(theta, type=1) * np.exp(-duration * self._decay_rates), type=1)

    def _react(self, theta: Floats, time: float, step: float) -> Floats:
        """React where W can be at `time`, and continue θ flat from there.

        Going back, W keeps to an ever smaller part of the grid. Outside it θ stands for no cell
        and runs to amounts that are negative or huge, at which many rate laws fail.
        """
        live = self.grid.within(time, self.live_sds, MARGIN_POINTS)
        old = theta[..., live]
        first = self.drift(time, old)
        second = self.drift(time - step / 2, old - step / 2 * first)
        third = self.drift(time - step / 2, old - step / 2 * second)
        fourth = self.drift(max(time - step, self.grid.start_time), old - step * third)
        new = old - step / 6 * (first + 2 * (second + third) + fourth)
        theta[..., live] = new
        theta[..., : live.start] = new[..., :1]
        theta[..., live.stop :] = new[..., -1:]
        return theta
