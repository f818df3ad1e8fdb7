"""Tells from a trajectory's pace that it would pass the limit on events, long before it does."""

import numpy as np

from genebsde.arrays import Floats, Integers
from genebsde.simulation.kernel.layout import LANES

GRACE_WORK = 2.5
"""Instructions for each event of the limit that a trajectory may use before it is judged."""
LEAST_GRACE = 0.01
"""The share of the limit that every trajectory may use, however large the model."""
LAPS_OF_GRACE = 4
SLOWING = 1.01
DOUBT = 8
"""The standard errors by which chance may have shortened a lap."""


class Pace:
    """Times every lane over laps of equally many steps."""

    def __init__(self, limit: int, step_cost: int) -> None:
        self._limit = limit
        self._grace = limit * max(GRACE_WORK / step_cost, LEAST_GRACE)
        self.lap = max(int(self._grace / LAPS_OF_GRACE), 1)
        self._cells: Integers = np.full(LANES, -1)
        self._times = np.zeros(LANES)
        self._durations = np.full(LANES, np.nan)
        self._steps = np.zeros(LANES)

    def hopeless_lane(
        self, steps: int, cells: Integers, times: Floats, horizons: Floats
    ) -> int | None:
        """After a lap: a lane that is past the limit, or heading past it without slowing.

        `cells` is -1 in an empty lane. The pace is taken to hold until the lane's horizon.
        """
        same = (cells >= 0) & (cells == self._cells)
        times = np.where(cells >= 0, times, 0.0)
        durations = np.where(same, times - self._times, np.nan)
        self._steps = np.where(same, self._steps + steps, 0)
        with np.errstate(all="ignore"):
            least_pace = steps / durations * max(1 - DOUBT / steps**0.5, 0.0)
            forecast = self._steps + (horizons - times) * least_pace
            steady = durations <= SLOWING * self._durations
        heading_past = (forecast > self._limit) & steady & (self._steps >= self._grace)
        hopeless = heading_past | (self._steps > self._limit)
        self._cells, self._times, self._durations = cells, times, durations
        return int(hopeless.argmax()) if hopeless.any() else None
