"""The paper's own scheme: Crank–Nicolson for ½ θₓₓ, with the reaction f taken explicitly."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numba
import numpy as np

from genebsde.arrays import Floats
from genebsde.bsde.grid import Grid
from genebsde.model.network import Model
from genebsde.model.source import python_source


class CrankNicolson:
    """(1 − Δt/4 δ²) θ(t − Δt) = (1 + Δt/4 δ²) θ(t) − Δt f(t, θ(t)), with mirrored ends."""

    def __init__(self, model: Model, grid: Grid) -> None:
        self._drift = _compile(_drift_source(model))
        self._parameters = np.array(list(model.parameters.values()), dtype=float)
        self._spacing = grid.spacing

    def advance(self, theta: Floats, later: float, earlier: float, steps: int = 1) -> Floats:
        """θ at `earlier`, from θ of shape (species, points) at `later`, in equal steps."""
        state = np.array(theta.T, order="C")
        step = (later - earlier) / steps
        _take_steps(self._drift, self._parameters, state, float(later), step, steps, self._spacing)
        return np.array(state.T, order="C")


def _drift_source(model: Model) -> str:
    """A function that fills f at every point. It holds generated names only, no text of a file."""
    names = {name: f"p[{index}]" for index, name in enumerate(model.parameters)}
    names |= {name: f"x[i, {index}]" for index, name in enumerate(model.species_ids)}
    body = [
        f"r{index} = {python_source(reaction.rate, names, 't')}"
        for index, reaction in enumerate(model.reactions)
    ]
    for species, changes in enumerate(model.stoichiometry.T):
        terms = [f"{float(change)} * r{index}" for index, change in enumerate(changes) if change]
        body.append(f"f[i, {species}] = {' + '.join(terms) or '0.0'}")
    return "\n        ".join(["def drift(t, x, p, f):\n    for i in range(len(x)):", *body])


@lru_cache(maxsize=16)
def _compile(source: str) -> Callable[..., None]:
    namespace: dict[str, Any] = {"math": math, "np": np}
    exec(source, namespace)
    return numba.njit(error_model="numpy")(namespace["drift"])


@numba.njit(error_model="numpy")
def _take_steps(
    drift: Callable[..., None],
    parameters: Floats,
    theta: Floats,
    time: float,
    step: float,
    steps: int,
    spacing: float,
) -> None:
    """Advance θ of shape (points, species) in place, by the Thomas algorithm."""
    points, species = theta.shape
    last = points - 1
    r = step / (4 * spacing**2)
    below, above, pivot = np.full(points, r), np.full(points, r), np.empty(points)
    below[0], above[0], below[last], above[last] = 0.0, 2 * r, 2 * r, 0.0
    pivot[0] = 1 / (1 + 2 * r)
    for i in range(1, points):
        pivot[i] = 1 / (1 + 2 * r - below[i] * above[i - 1] * pivot[i - 1])
    rate, swept = np.empty_like(theta), np.zeros_like(theta)
    for done in range(steps):
        drift(time - done * step, theta, parameters, rate)
        for i in range(points):
            left, right = abs(i - 1), last - abs(last - i - 1)
            for s in range(species):
                curvature = theta[left, s] - 2 * theta[i, s] + theta[right, s]
                known = theta[i, s] + r * curvature - step * rate[i, s]
                swept[i, s] = (known + below[i] * swept[left, s]) * pivot[i]
        for s in range(species):
            theta[last, s] = swept[last, s]
        for i in range(last - 1, -1, -1):
            for s in range(species):
                theta[i, s] = swept[i, s] + above[i] * pivot[i] * theta[i + 1, s]
