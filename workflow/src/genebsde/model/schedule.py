"""A parameter's values over time, each holding from its time until the next."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from genebsde.arrays import Flags, Floats
from genebsde.errors import InputError


@dataclass(frozen=True)
class Schedule:
    times: tuple[float, ...]
    values: tuple[float, ...]

    @classmethod
    def checked(cls, name: str, times: ArrayLike, values: ArrayLike) -> "Schedule":
        at, levels = np.asarray(times, dtype=float), np.asarray(values, dtype=float)
        paired = at.ndim == 1 and at.size and at.shape == levels.shape
        if not (paired and np.isfinite([at, levels]).all() and (np.diff(at) > 0).all()):
            raise InputError(
                f"The schedule of {name} needs increasing times, and a finite value for each."
            )
        return cls(tuple(at.tolist()), tuple(levels.tolist()))

    def levels_at(self, times: Floats) -> tuple[Flags, Floats]:
        """Whether the schedule has begun, and if so its value."""
        passed = np.searchsorted(self.times, times, "right")
        return passed > 0, np.array(self.values)[passed - 1]


def switch_times(schedules: Iterable[Schedule]) -> Floats:
    return np.unique([time for schedule in schedules for time in schedule.times])


def schedule_factor(name: str) -> str:
    """The key of `cell_parameters` whose values multiply each cell's scheduled `name`."""
    return f"{name}.factor"
