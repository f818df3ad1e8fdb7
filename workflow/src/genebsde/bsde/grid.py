"""Where θ(t, x) is computed, and what both solvers give back."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from genebsde.arrays import Floats
from genebsde.errors import InputError

REACH = 5.0
"""Errors are measured within this many sds of W_t: all but one path in 1.7 million."""

LARGEST_AMOUNT = 1e15
"""Beyond this many molecules, a solution has blown up."""

BLOWS_UP = "it grows without bound"
LEAVES_DOMAIN = "it reaches amounts at which a rate law is not defined"
TOO_STIFF = "it changes too fast to be followed accurately"


class BreakdownError(InputError):
    """θ does not exist, or cannot be computed, as far back as was asked."""

    def __init__(self, cause: str, held_until: float) -> None:
        super().__init__(cause, held_until)
        self.cause = cause
        self.held_until = held_until

    @property
    def finding(self) -> str:
        return (
            f"The backward solution holds only back to t = {self.held_until:.6g}: before that, "
            f"{self.cause}."
        )

    def __str__(self) -> str:
        return (
            f"{self.finding} Check the model's rates and the final time, ask only for later times, "
            "or use --method joint."
        )


@dataclass(frozen=True)
class Grid:
    """Even points on [a, b] = ±half_width·√(T − t₀), both ends included."""

    start_time: float
    end_time: float
    points: int = 1025
    half_width: float = 6.0

    def __post_init__(self) -> None:
        if not (self.duration > 0 and self.points >= 3 and self.half_width > 0):
            raise InputError(
                "The grid needs an end time after its start time, 3 points or more, "
                f"and a positive half width, but it is {self}."
            )

    @property
    def duration(self) -> float:
        return self.end_time - self.start_time

    @property
    def x(self) -> Floats:
        return np.linspace(-1, 1, self.points) * self.half_width * np.sqrt(self.duration)

    @property
    def spacing(self) -> float:
        return float(2 * self.half_width * np.sqrt(self.duration) / (self.points - 1))

    def sd(self, time: float) -> float:
        """The standard deviation of W at `time`."""
        return float(np.sqrt(max(time - self.start_time, 0.0)))

    def within(self, time: float, sds: float, margin: int = 0) -> slice:
        """The points that cover `sds` standard deviations of W at `time`, and `margin` more."""
        outside = int((self.points - 1) / 2 - sds * self.sd(time) / self.spacing) - margin
        return slice(max(outside, 0), self.points - max(outside, 0))

    def weights(self, time: float) -> Floats:
        """The law of W at `time` on the points: `θ @ weights` is the mean of θ(t, W_t)."""
        squares = self.x**2
        sd = max(self.sd(time), 1e-3 * self.spacing)
        density = np.exp(-(squares - squares.min()) / (2 * sd**2))
        return density / density.sum()


@dataclass(frozen=True)
class Solution:
    """θ at increasing times."""

    grid: Grid
    times: Floats
    theta: Floats
    """Shape (times, species, points)."""
    steps: int
    error: float
    """The estimated error of the time stepping, in molecules; 0 where the step was fixed."""

    def arrays(self) -> dict[str, np.ndarray]:
        grid = self.grid
        return {
            "grid": np.array([grid.start_time, grid.end_time, grid.points, grid.half_width]),
            "times": self.times,
            "theta": self.theta,
            "steps": np.array(self.steps),
            "error": np.array(self.error),
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> "Solution":
        start, end, points, half_width = map(float, arrays["grid"])
        grid = Grid(start, end, int(points), half_width)
        steps, error = int(arrays["steps"]), float(arrays["error"])
        return cls(grid, arrays["times"], arrays["theta"], steps, error)


def largest_difference(first: Solution, second: Solution) -> float:
    """The most that two solutions differ by, at their shared times, wherever W_t reaches."""
    coarse, fine = sorted((first, second), key=lambda solution: -solution.grid.spacing)
    shared = zip(*np.intersect1d(coarse.times, fine.times, return_indices=True), strict=True)
    differences = []
    for time, in_coarse, in_fine in shared:
        reached = coarse.grid.within(time, REACH)
        for ours, theirs in zip(coarse.theta[in_coarse], fine.theta[in_fine], strict=True):
            matched = np.interp(coarse.grid.x[reached], fine.grid.x, theirs)
            differences.append(np.abs(ours[reached] - matched).max())
    return float(max(differences))
