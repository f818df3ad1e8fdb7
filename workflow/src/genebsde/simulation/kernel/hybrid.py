"""The hybrid engine: before each round, every cell chooses between a leap and exact steps.

A cell's choices and draws depend on that cell alone. Lanes may wait for their kind of round, so
the order of the rounds changes the speed and nothing else.
"""

import math
from typing import Any

from genebsde.simulation.kernel import layout as at
from genebsde.simulation.kernel.cells import fill_lanes, live_lanes, record_outputs
from genebsde.simulation.kernel.events import settle
from genebsde.simulation.kernel.interpreter import run, work_out_rates
from genebsde.simulation.kernel.lanes import (
    Vector,
    as_mask,
    as_rows,
    inlined,
    lane_bits,
    lane_count,
    larger,
    lowest_lane,
    smaller,
    spread,
    where,
)
from genebsde.simulation.kernel.layout import Job, Status
from genebsde.simulation.kernel.leap import RELAXATION, leap
from genebsde.simulation.kernel.stepper import STOP, exact_step
from genebsde.simulation.kernel.ticks import open_stretches, tick_step, ticking_lanes

LEAPS, TICKS, EXACT_STEPS = range(3)
ABUNDANT = 50
"""A fast reaction changes no count by more than one part in this many."""
LEAST_FIRINGS = 20
"""How often a fast reaction must be due to fire between the start and the next output."""
LEAST_FIRINGS_IN_STEP = 1
GROWTH = 0.4
"""The weight of making a species, beside that of using it up, in the limit on a step."""
WORTHWHILE = 1.5
"""A leap must stand for this many times the exact steps that it costs."""


@inlined
def _mark_candidates(job: Job, live: int) -> tuple[int, Vector]:
    """Mark as fast the frequent reactions among abundant species. Returns the lanes that have any,
    and the highest rate at which one of them turns a species over."""
    rows = as_rows(job.memory)
    elapsed = rows[at.NEXT_OUTPUT] - job.start_time
    lanes, turnover = 0, spread(0.0)
    for reaction in range(job.reactions):
        rate = rows[job.rate_rows[reaction]]
        fast = live & lane_bits(rate * elapsed >= LEAST_FIRINGS)
        first, end = job.change_starts[reaction], job.change_starts[reaction + 1]
        for change in range(first, end):
            least = ABUNDANT * abs(job.change_sizes[change])
            fast &= lane_bits(rows[job.change_rows[change]] >= least)
        job.fast[reaction] = fast
        lanes |= fast
        if fast:
            for change in range(first, end):
                size = job.change_sizes[change]
                share = rate * max(size * GROWTH, -size) / rows[job.change_rows[change]]
                turnover = larger(turnover, where(as_mask(fast), share, 0.0))
    return lanes, turnover


@inlined
def _plan(job: Job, live: int) -> tuple[int, Vector, Vector]:
    """Split the reactions. Returns the lanes that gain by a leap, its longest length, and the total
    rate of the slow reactions."""
    rows = as_rows(job.memory)
    work_out_rates(job)
    lanes, turnover = _mark_candidates(job, live)
    slow = fast = lowest = spread(0.0)
    if not lanes:
        return 0, slow, slow
    duration = job.times[job.time_count - 1] - job.start_time
    longest = RELAXATION / larger(turnover, rows[at.STIFFNESS])
    longest = smaller(smaller(longest, rows[at.LEAP]), spread(duration))
    for reaction in range(job.reactions):
        rate = rows[job.rate_rows[reaction]]
        rows[job.leap_row + reaction * at.LEAP_SIZE + at.FIRST_RATE] = rate
        job.fast[reaction] &= lane_bits(rate * longest >= LEAST_FIRINGS_IN_STEP)
        is_fast = as_mask(job.fast[reaction])
        fast, slow = fast + where(is_fast, rate, 0.0), slow + where(is_fast, 0.0, rate)
        lowest = smaller(lowest, rate)
    leaps_per_time = 1.0 / longest + slow + job.time_count / duration
    gains = fast > leaps_per_time * (WORTHWHILE * job.leap_cost)
    # A bad rate is left for an exact step to report, and so is a leap too short for the clock.
    moves = rows[at.TIME] + smaller(longest, 1.0 / slow) * 1e-3 > rows[at.TIME]
    lanes &= lane_bits(gains & moves & (lowest >= 0.0) & (fast < math.inf))
    for reaction in range(job.reactions):
        job.fast[reaction] &= lanes
    return lanes, longest, slow


@inlined
def _choose_ticks(job: Job, lanes: int) -> int:
    """Those of the lanes that are in a stretch of ticks, or can open one."""
    rows = as_rows(job.memory)
    if job.least_stretch == math.inf:
        return 0
    if lanes & ~ticking_lanes(job):
        total = spread(0.0)
        for reaction in range(job.reactions):
            rate = rows[job.rate_rows[reaction]]
            rows[job.leap_row + reaction * at.LEAP_SIZE + at.FIRST_RATE] = rate
            total = total + rate
        open_stretches(job, lanes & ~ticking_lanes(job), total)
    return lanes & ticking_lanes(job)


@inlined
def _of_kind(values: tuple[int, int, int], kind: int) -> int:
    """Indexing could raise, for all that older compilers can prove, and the kernel cannot."""
    return values[0] if kind == LEAPS else values[1] if kind == TICKS else values[2]


@inlined
def _next_kind(job: Job, lanes: tuple[int, int, int], costs: tuple[int, int, int]) -> int:
    """Each kind of round gets a share of the time in proportion to the lanes that want it."""
    used = job.report
    kind = -1
    for other in range(len(lanes)):
        if _of_kind(lanes, other) and (kind < 0 or used[at.TURNS + other] < used[at.TURNS + kind]):
            kind = other
    least = used[at.TURNS + kind]
    for other in range(len(lanes)):
        used[at.TURNS + other] = max(used[at.TURNS + other] - least, 0)
    used[at.TURNS + kind] = _of_kind(costs, kind) * at.LANES**2 // lane_count(_of_kind(lanes, kind))
    return kind


@inlined
def _exact_round(job: Job, lanes: int, ticking: bool) -> Status:
    rows = as_rows(job.memory)
    # What held a leap or a stretch back may pass, so the next is tried a little longer.
    rows[at.LEAP] = rows[at.LEAP] * where(as_mask(lanes), 2.0, 1.0)
    rows[at.STIFFNESS] = rows[at.STIFFNESS] * where(as_mask(lanes), 0.7, 1.0)
    if not ticking:
        rows[at.STRETCH] = rows[at.STRETCH] * where(as_mask(lanes), 2.0, 1.0)
    job.report[at.STALE] = lanes
    for step in range(job.round_steps):
        job.report[at.STEPS] += lane_count(lanes) * (1 if ticking else job.exact_cost)
        active = as_mask(lanes)
        emptied, bad = tick_step(job, active, step) if ticking else exact_step(job, active)
        if bad:
            job.report[at.FAULTY_LANE] = lowest_lane(bad)
            return Status.BAD_RATE
        status = settle(job)
        if status != Status.RUNNING:
            return status
        lanes &= ~emptied & (ticking_lanes(job) if ticking else at.ALL_LANES)
        if not lanes:
            break
    return Status.RUNNING


def advance(record: Any, steps: int) -> int:
    """The kernel's entry: do about `steps` exact steps' worth of work, and return a `Status`."""
    job = record[0]
    rows = as_rows(job.memory)
    while steps > 0:
        if job.report[at.OVERFLOWED]:
            return Status.TOO_MANY_MOLECULES.value
        fill_lanes(job, live_lanes(job) ^ at.ALL_LANES)
        live = live_lanes(job)
        if not live:
            return Status.DONE.value
        status = settle(job)
        if status != Status.RUNNING:
            return status.value
        # A leap ends on an output time, which is recorded once the events at that time are done.
        due = live & lane_bits(rows[at.NEXT_OUTPUT] <= rows[at.TIME])
        if due and record_outputs(job, due, True):
            steps -= 1
            continue
        leaping, longest, slow = _plan(job, live)
        ticking = _choose_ticks(job, live & ~leaping)
        lanes = (leaping, ticking, live & ~leaping & ~ticking)
        costs = (job.leap_cost, job.round_steps, job.round_steps * job.exact_cost)
        kind = _next_kind(job, lanes, costs)
        if kind == LEAPS:
            run(job, STOP)
            leap(job, leaping, longest, slow)
            job.report[at.STEPS] += lane_count(leaping) * job.leap_cost
            steps -= job.leap_cost
        else:
            status = _exact_round(job, _of_kind(lanes, kind), kind == TICKS)
            if status != Status.RUNNING:
                return status.value
            steps -= job.round_steps
    return Status.RUNNING.value
