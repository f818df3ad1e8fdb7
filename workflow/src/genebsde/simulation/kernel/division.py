"""Divides the cells whose cycle has ended. Each lane goes on as one of the daughters."""

import math

import numpy as np

from genebsde.simulation.kernel import layout as at
from genebsde.simulation.kernel.lanes import Vector, compiled, inlined, lane_count, lowest_lane
from genebsde.simulation.kernel.layout import LANES, Job
from genebsde.simulation.kernel.streams import bits_in_lane, uniform_in_lane

MOST_TOSSES = 1024
LN_2 = math.log(2.0)


@inlined
def begin_cycle(job: Job, lane: int, birth: int) -> None:
    born, due = job.births[birth], job.births[birth + 1]
    job.lane_births[lane] = birth
    job.memory[(job.cycle_row + at.DUE) * LANES + lane] = due
    job.memory[(job.cycle_row + at.BORN) * LANES + lane] = born
    job.memory[(job.cycle_row + at.GROWTH_RATE) * LANES + lane] = LN_2 / (due - born)


@inlined
def _half_of(memory: Vector, lane: int, count: float) -> float:
    """Binomial, by a random bit for each molecule. For more than `MOST_TOSSES`, the excess of
    heads is stretched, which gives every cumulative probability to 10⁻⁴."""
    left, heads = int(min(count, MOST_TOSSES)), 0
    while left > 0:
        heads += lane_count(bits_in_lane(memory, lane) >> np.uint64(max(64 - left, 0)))
        left -= 64
    if count <= MOST_TOSSES:
        return float(heads)
    excess = heads - MOST_TOSSES / 2 + uniform_in_lane(memory, lane) - 0.5
    # The dither adds a variance of 1/12, and so does the rounding.
    return np.rint(count / 2 + excess * math.sqrt((count - 1 / 3) / (MOST_TOSSES + 1 / 3)))


@compiled
def divide(job: Job, lanes: int) -> None:
    """A passive molecule stays with a chance of ½ too, which just halves its flows."""
    memory = job.memory
    job.report[at.STALE] |= lanes
    while lanes:
        lane = lowest_lane(lanes)
        lanes &= lanes - 1
        memory[at.STRETCH_END * LANES + lane] = -math.inf
        while memory[(job.cycle_row + at.DUE) * LANES + lane] <= memory[at.TIME * LANES + lane]:
            for i in range(job.halved_count):
                row = job.halved_rows[i]
                old = memory[row * LANES + lane]
                is_count = row < job.flow_row
                memory[row * LANES + lane] = _half_of(memory, lane, old) if is_count else old / 2
            begin_cycle(job, lane, job.lane_births[lane] + 1)
