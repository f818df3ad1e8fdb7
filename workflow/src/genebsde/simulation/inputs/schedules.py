"""Looks times up in schedules."""

import numpy as np

from genebsde.arrays import Flags, Floats
from genebsde.model.network import Model
from genebsde.model.schedule import Schedule


def switch_times(model: Model) -> Floats:
    return np.unique([time for schedule in model.schedule.values() for time in schedule.times])


def levels_at(schedule: Schedule, times: Floats) -> tuple[Flags, Floats]:
    """Whether the schedule has begun, and if so its value."""
    passed = np.searchsorted(schedule.times, times, "right")
    return passed > 0, np.array(schedule.values)[passed - 1]
