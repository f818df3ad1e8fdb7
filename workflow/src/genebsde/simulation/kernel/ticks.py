"""Lets the hybrid engine do without thinning where time changes the rates slowly.

Interval arithmetic vouches for a stretch of time, once. The stretch is cut into ticks, and
throughout a tick the rate laws read the clock at its middle.
"""

import math

from genebsde.simulation.kernel import layout as at
from genebsde.simulation.kernel.elementary import exp, ln_of_normal
from genebsde.simulation.kernel.interpreter import CLOCK, RATES, run, work_out_rates
from genebsde.simulation.kernel.lanes import (
    Vector,
    absolute,
    as_mask,
    as_rows,
    compiled,
    floor,
    inlined,
    lane_bits,
    larger,
    smaller,
    spread,
    where,
)
from genebsde.simulation.kernel.layout import Job, Section
from genebsde.simulation.kernel.stepper import STOP, direct_step

CLOCK_RANGES = int(Section.CLOCK_RANGES)

STRETCH_CHANGE = 0.5
TICK_CHANGE = 0.05
"""The shares by which a rate, or a term that depends on time alone, may change."""
LAG = 0.01
"""In sds. A count trails a rate that changes by δ in a tick of n firings by up to δ √(n/48)."""
NEGLIGIBLE_FIRINGS = 0.01
STEPS_PER_READING = 4


@inlined
def ticking_lanes(job: Job) -> int:
    rows = as_rows(job.memory)
    return lane_bits(rows[at.TIME] < rows[at.STRETCH_END])


@inlined
def _change(job: Job, now: Vector, until: Vector) -> Vector:
    """The largest share by which a clock's term, or a rate at the present counts, changes."""
    rows = as_rows(job.memory)
    end = larger(now, until - absolute(until) * 2.0**-52 - 1e-300)
    rows[at.WINDOW_END] = end
    run(job, CLOCK_RANGES)
    change = rows[job.term_change_row]
    rows[at.TIME] = end
    work_out_rates(job)
    for item in range(job.timed_count):
        reaction = job.timed[item]
        first = rows[job.leap_row + reaction * at.LEAP_SIZE + at.FIRST_RATE]
        last = rows[job.rate_rows[reaction]]
        size = larger(first, last) + NEGLIGIBLE_FIRINGS / (until - now)
        change = larger(absolute(last - first) / size, change)
        change = where((last >= 0.0) & (last < math.inf), change, math.inf)
    rows[at.TIME] = now
    return where(change >= 0.0, change, math.inf)


@compiled
def open_stretches(job: Job, lanes: int, total: Vector) -> None:
    """Open a stretch in each of the lanes, unless it would hold too few firings to pay."""
    rows = as_rows(job.memory)
    now, end = rows[at.TIME], spread(job.times[job.time_count - 1])
    while True:
        longest = smaller(rows[at.STRETCH], end - job.start_time)
        lanes &= lane_bits((longest * total >= job.least_stretch) & (now + longest * 1e-3 > now))
        if not lanes:
            return
        run(job, STOP)
        trying = as_mask(lanes)
        until = where(trying, smaller(now + longest, smaller(rows[job.stop_row], end)), now)
        span, change = until - now, _change(job, now, until)
        wanted = span * larger(spread(0.2), 0.8 * STRETCH_CHANGE / (change + 1e-300))
        wanted = where(change > 0.0, smaller(wanted, longest * 4.0), longest * 4.0)
        rows[at.STRETCH] = where(trying, wanted, rows[at.STRETCH])
        cubed = change * change * span * total * (1 / (48 * LAG**2)) + 1e-9
        ticks = floor(larger(exp(ln_of_normal(cubed) * (1 / 3)), change * (1 / TICK_CHANGE))) + 1.0
        opened = trying & (change <= STRETCH_CHANGE)
        rows[at.STRETCH_END] = where(opened, until, rows[at.STRETCH_END])
        rows[at.TICK] = where(opened, span / ticks * (1 + 1e-9), rows[at.TICK])
        rows[at.TICK_END] = where(opened, now, rows[at.TICK_END])
        lanes &= ~lane_bits(opened)


@inlined
def _open_ticks(job: Job, active: Vector) -> None:
    rows = as_rows(job.memory)
    now, output = rows[at.TIME], rows[at.NEXT_OUTPUT]
    fresh = active & (now >= rows[at.TICK_END])
    limit = smaller(rows[at.STRETCH_END], where(now < output, output, math.inf))
    until = now + rows[at.TICK]
    until = where(until > now, smaller(until, limit), limit)
    middle = (now + until) * 0.5
    rows[at.TICK_END] = where(fresh, until, rows[at.TICK_END])
    rows[at.READING] = where(fresh, where(middle < until, middle, now), rows[at.READING])


@inlined
def tick_step(job: Job, active: Vector, step: int) -> tuple[int, int]:
    """A direct step, up to the end of the tick. There a lane waits until the clock is next read."""
    rows = as_rows(job.memory)
    reads_clock = step % STEPS_PER_READING == 0
    if reads_clock:
        _open_ticks(job, active)
    reading = where(active, rows[at.READING], rows[at.TIME])
    active = active & (rows[at.TIME] < rows[at.TICK_END])
    return direct_step(job, active, rows[at.TICK_END], reading, CLOCK if reads_clock else RATES)
