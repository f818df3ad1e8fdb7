"""The direct method for large networks: a firing updates only the rates that it can change.

Each lane keeps its rates in groups with a sum for each, so a reaction is found in two short
searches. The rates to update differ from lane to lane, but laws of one shape share their
instructions. So their operands queue up, and each full queue is worked out as one vector.
"""

import math

from genebsde.simulation.kernel import layout as at
from genebsde.simulation.kernel.interpreter import run
from genebsde.simulation.kernel.lanes import (
    Vector,
    as_rows,
    compiled,
    inlined,
    lowest_lane,
    spread,
    where,
)
from genebsde.simulation.kernel.layout import GROUP, LANES, Job, Section

SHAPES = int(Section.SHAPES)


@inlined
def _sum_group(job: Job, lane: int, group: int) -> None:
    rates, first = job.kept_rates, (lane * job.groups + group) * GROUP
    a = b = c = d = 0.0
    for i in range(first, first + GROUP, 4):
        a, b, c, d = a + rates[i], b + rates[i + 1], c + rates[i + 2], d + rates[i + 3]
    job.memory[(job.group_row + group) * LANES + lane] = (a + b) + (c + d)


@compiled
def keep_rates(job: Job, lanes: int) -> None:
    """Take over the rates that the section RATES has just worked out."""
    while lanes:
        lane = lowest_lane(lanes)
        lanes &= lanes - 1
        for reaction in range(job.reactions):
            rate = job.memory[job.rate_rows[reaction] * LANES + lane]
            job.kept_rates[lane * job.groups * GROUP + reaction] = rate
        for group in range(job.groups):
            _sum_group(job, lane, group)


@inlined
def sum_groups(job: Job) -> Vector:
    """Store the running sums of the groups, and return the total."""
    rows = as_rows(job.memory)
    total = spread(0.0)
    for group in range(job.groups):
        total = total + rows[job.group_row + group]
        rows[job.cumulative_row + group] = total
    return total


@inlined
def _choose(job: Job, mark: Vector, lanes: int) -> None:
    """In each lane, find the first reaction whose running sum passes the mark."""
    rows = as_rows(job.memory)
    passed = before = spread(0.0)
    for group in range(job.groups):
        below = rows[job.cumulative_row + group] <= mark
        passed = passed + where(below, 1.0, 0.0)
        before = where(below, rows[job.cumulative_row + group], before)
    rows[job.cumulative_row], rows[job.cumulative_row + 1] = passed, mark - before
    while lanes:
        lane = lowest_lane(lanes)
        lanes &= lanes - 1
        own = lane * job.groups * GROUP
        first = own + int(job.memory[job.cumulative_row * LANES + lane]) * GROUP
        rest = job.memory[(job.cumulative_row + 1) * LANES + lane]
        chosen = first
        for i in range(GROUP - 1):
            rest -= job.kept_rates[first + i]
            chosen += rest >= 0.0
        while job.kept_rates[chosen] == 0.0:  # only by rounding
            chosen -= 1
        job.chosen[lane] = chosen - own


@inlined
def _work_off(job: Job, shape: int) -> None:
    """Work out the rates in one shape's queue, and hand them to their lanes."""
    run(job, SHAPES + shape)
    law = job.shapes[shape * at.SHAPE_SIZE + at.LAW_ROW] * LANES
    allowed = job.shapes[shape * at.SHAPE_SIZE + at.RATE_ROW] * LANES
    for slot in range(job.queue_lengths[shape]):
        place = job.queues[shape * LANES + slot]
        rate = job.memory[allowed + slot]
        job.kept_rates[place] = rate
        if not (0.0 <= rate < math.inf and rate == job.memory[law + slot]):
            lane, reaction = divmod(place, job.groups * GROUP)
            if rate == 0.0:
                job.starved[job.guards[reaction]] = 1
            else:  # the next step works out all the lane's rates, and reports the fault
                job.report[at.STALE] |= 1 << lane
    job.queue_lengths[shape] = 0


@inlined
def fire_and_update(job: Job, mark: Vector, lanes: int) -> None:
    _choose(job, mark, lanes)
    memory, waiting = job.memory, lanes
    while waiting:
        lane = lowest_lane(waiting)
        waiting &= waiting - 1
        fired = job.chosen[lane]
        for change in range(job.change_starts[fired], job.change_starts[fired + 1]):
            memory[job.change_rows[change] * LANES + lane] += job.change_sizes[change]
        item, end = job.update_starts[fired], job.update_starts[fired + 1]
        while item < end:
            reaction, shape, count = job.updates[item], job.updates[item + 1], job.updates[item + 2]
            slot = job.queue_lengths[shape]
            job.queues[shape * LANES + slot] = lane * job.groups * GROUP + reaction
            job.queue_lengths[shape] = slot + 1
            target = job.shapes[shape * at.SHAPE_SIZE + at.OPERAND_ROW] * LANES + slot
            item += 3
            last = item + count
            while item < last:
                memory[target] = memory[job.updates[item] * LANES + lane]
                item, target = item + 1, target + LANES
            if slot == LANES - 1:
                _work_off(job, shape)
    for shape in range(job.shape_count):
        if job.queue_lengths[shape]:
            _work_off(job, shape)
    while lanes:
        lane = lowest_lane(lanes)
        lanes &= lanes - 1
        fired = job.chosen[lane]
        for item in range(job.touched_starts[fired], job.touched_starts[fired + 1]):
            _sum_group(job, lane, job.touched[item])
