"""Gillespie's direct method, and thinning for rates that vary smoothly in time. Both are exact."""

import math
from typing import Any

from genebsde.simulation.kernel import layout as at
from genebsde.simulation.kernel.cells import fill_lanes, live_lanes, record_outputs
from genebsde.simulation.kernel.elementary import ln_of_normal
from genebsde.simulation.kernel.events import settle
from genebsde.simulation.kernel.flows import draw_counts, queue_cells
from genebsde.simulation.kernel.interpreter import CLOCK, RATES, run, run_through
from genebsde.simulation.kernel.lanes import (
    Vector,
    absolute,
    as_mask,
    as_rows,
    inlined,
    lane_bits,
    lane_count,
    lowest_lane,
    negation,
    smaller,
    spread,
    where,
)
from genebsde.simulation.kernel.layout import Job, Section, Status
from genebsde.simulation.kernel.sparse import fire_and_update, keep_rates, sum_groups
from genebsde.simulation.kernel.streams import uniform

STOP = int(Section.STOP)
BOUNDS = int(Section.BOUNDS)
FLOWS = int(Section.FLOWS)
RESOLUTION = 0.6 * 2.0**-52
"""A time plus this share of itself rounds to the very next float."""


@inlined
def _sum_rates(job: Job, section: int) -> tuple[Vector, int]:
    """Store the running sums of the rates. Returns the total, and the lanes with a bad rate."""
    rows = as_rows(job.memory)
    run_through(job, section, RATES)
    total = lowest = spread(0.0)
    for reaction in range(job.reactions):
        rate = rows[job.rate_rows[reaction]]
        lowest = smaller(lowest, rate)
        total = total + rate
        rows[job.cumulative_row + reaction] = total
    return total, lane_bits((lowest < 0.0) | negation(total < math.inf))


@inlined
def fire(job: Job, mark: Vector) -> None:
    """Fire the first reaction whose running sum passes the mark, if there is one."""
    rows = as_rows(job.memory)
    for reaction in range(job.reactions):
        hit = mark < rows[job.cumulative_row + reaction]
        mark = where(hit, math.inf, mark)
        for change in range(job.change_starts[reaction], job.change_starts[reaction + 1]):
            row = job.change_rows[change]
            # Adding a zero is faster than a masked store, which the next load must wait for.
            rows[row] = rows[row] + where(hit, job.change_sizes[change], 0.0)


@inlined
def _move_clock(job: Job, now: Vector, time: Vector) -> int:
    """Record the outputs that fall before `time`, and carry any flows on to it.

    Returns the lanes whose cells are finished.
    """
    rows = as_rows(job.memory)
    rows[at.TIME] = time
    due = lane_bits(rows[at.NEXT_OUTPUT] < time)
    emptied = record_outputs(job, due, False) if due else 0
    if job.flows:
        rows[at.READING] = now
        run(job, FLOWS)
        for flow in range(job.flows):
            rows[job.flow_row + flow] = rows[job.flow_rows[flow]]
    return emptied


@inlined
def _kept_total(job: Job, live: int) -> tuple[Vector, int]:
    """As `_sum_rates`, from the rates that a large network keeps."""
    stale, bad = job.report[at.STALE] & live, 0
    if stale:
        bad = _sum_rates(job, CLOCK)[1] & stale
        keep_rates(job, stale)
        job.report[at.STALE] = 0
    total = sum_groups(job)
    return total, bad | lane_bits(negation(total < math.inf))


@inlined
def direct_step(
    job: Job, active: Vector, stop: Vector, reading: Vector, section: int
) -> tuple[int, int]:
    """Go to the next firing or the stop, with the rates as they are at the time `reading`.

    They are worked out from `section` on: CLOCK, or RATES if that part is known.
    """
    rows = as_rows(job.memory)
    now, rows[at.TIME] = rows[at.TIME], reading
    live = active & (rows[at.NEXT_OUTPUT] < math.inf)
    logarithm = ln_of_normal(uniform(rows, active))
    share = uniform(rows, active)
    total, bad = _kept_total(job, lane_bits(live)) if job.groups else _sum_rates(job, section)
    bad &= lane_bits(live)
    if bad:
        return 0, bad
    firing_time = now - logarithm / total
    fires = live & (firing_time < stop)
    emptied = _move_clock(job, now, where(active, where(fires, firing_time, stop), now))
    mark = where(fires, share * total, math.inf)
    if job.groups:
        job.report[at.STALE] |= lane_bits(live) & ~lane_bits(fires)
        fire_and_update(job, mark, lane_bits(mark < total) & ~emptied)
    else:
        fire(job, mark)
    return emptied, 0


@inlined
def _thinning_step(job: Job, active: Vector, stop: Vector) -> tuple[int, int]:
    """Propose a firing at a rate that bounds the true one over a window, and accept it in ratio.

    The window halves when the bound is loose or a trigger may change within it, and doubles when
    it is crossed. One as short as the clock's resolution is crossed whatever its bound.
    """
    rows = as_rows(job.memory)
    end = job.times[job.time_count - 1]
    now, window = rows[at.TIME], rows[at.WINDOW]
    resolution = (absolute(now) + (end - job.start_time) * 1e-6) * RESOLUTION
    shortest = window <= resolution
    window = where(shortest, resolution, window)
    limit = smaller(stop, where(now < rows[at.NEXT_OUTPUT], rows[at.NEXT_OUTPUT], end))
    until = smaller(now + window, limit)
    rows[at.WINDOW_END] = until
    run(job, BOUNDS)
    bound = rows[job.bound_row]
    usable = bound < math.inf
    proposed_time = now - ln_of_normal(uniform(rows, active)) / absolute(bound)
    proposed = usable & (proposed_time < until)
    crossed = negation(proposed) & (usable | shortest)
    time = where(proposed, proposed_time, where(crossed, until, now))
    emptied = _move_clock(job, now, where(active, where(now < end, time, math.inf), now))

    live = active & (rows[at.NEXT_OUTPUT] < math.inf)
    total, bad = _sum_rates(job, CLOCK)
    # At a stop, events may still change the state before any rate applies.
    bad &= lane_bits(live & (time < rows[job.stop_row]))
    if bad:
        return 0, bad
    mark = where(live & proposed, uniform(rows, active) * bound, math.inf)
    fire(job, mark)
    loose = proposed & (total <= mark) & (bound * window > 1.0)
    window = where(loose | negation(usable), window * 0.5, window)
    window = where(crossed & usable & (until < limit), window * 2.0, window)
    rows[at.WINDOW] = where(active, window, rows[at.WINDOW])
    return emptied, 0


@inlined
def exact_step(job: Job, active: Vector) -> tuple[int, int]:
    """One step in the `active` lanes. Returns the lanes that emptied and those with a bad rate."""
    run(job, STOP)
    rows = as_rows(job.memory)
    stop = rows[job.flow_stop_row if job.flows else job.stop_row]
    if job.thinning:
        return _thinning_step(job, active, stop)
    return direct_step(job, active, stop, rows[at.TIME], CLOCK)


def advance(record: Any, steps: int) -> int:
    """The kernel's entry: take up to `steps` steps in every lane, and return a `Status`."""
    job = record[0]
    empty = live_lanes(job) ^ at.ALL_LANES
    job.report[at.STALE] = at.ALL_LANES  # so that a message about the pace finds recent rates
    live = lane_count(live_lanes(job))
    for _ in range(steps):
        if empty:
            if job.report[at.OVERFLOWED]:
                return Status.TOO_MANY_MOLECULES.value
            fill_lanes(job, empty)
            live = lane_count(live_lanes(job))
            if not live and job.report[at.WAITING]:
                draw_counts(job)
                continue
            if not live:
                return Status.DONE.value
        status = settle(job)
        if status != Status.RUNNING:
            return status.value
        job.report[at.STEPS] += live
        empty, bad = exact_step(job, as_mask(at.ALL_LANES))
        if bad:
            job.report[at.FAULTY_LANE] = lowest_lane(bad)
            return Status.BAD_RATE.value
        if job.flows:
            queue_cells(job, empty)
    return Status.RUNNING.value
