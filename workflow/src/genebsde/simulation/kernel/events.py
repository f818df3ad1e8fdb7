"""Fires the events whose triggers have turned true, with SBML's rules for simultaneous ones."""

import math

import numpy as np

from genebsde.simulation.kernel import layout as at
from genebsde.simulation.kernel.cells import live_lanes, load_pieces
from genebsde.simulation.kernel.division import divide
from genebsde.simulation.kernel.interpreter import run
from genebsde.simulation.kernel.lanes import as_rows, compiled, inlined, lane_bits, lowest_lane
from genebsde.simulation.kernel.layout import LANES, Job, Section, Status
from genebsde.simulation.kernel.streams import uniform_in_lane

TRIGGERS = int(Section.TRIGGERS)
ASSIGNMENTS = int(Section.ASSIGNMENTS)


@inlined
def _lanes_with_changed_triggers(job: Job) -> int:
    rows = as_rows(job.memory)
    run(job, TRIGGERS)
    changed = 0
    for event in range(0, job.event_count * at.EVENT_SIZE, at.EVENT_SIZE):
        now, before = job.events[event + at.TRIGGER], job.events[event + at.WAS_TRUE]
        changed |= lane_bits(rows[now] != rows[before])
    return changed & lane_bits(rows[at.NEXT_OUTPUT] < math.inf)


@compiled
def _save_values(job: Job, event: int, lane: int) -> None:
    first, end = job.events[event + at.FIRST_ASSIGNMENT], job.events[event + at.END_ASSIGNMENT]
    for item in range(first * at.ASSIGNMENT_SIZE, end * at.ASSIGNMENT_SIZE, at.ASSIGNMENT_SIZE):
        value = job.memory[job.assignments[item + at.VALUE] * LANES + lane]
        job.memory[job.assignments[item + at.SAVED] * LANES + lane] = value


@compiled
def _next_event(job: Job, lane: int) -> int:
    """Update the lane's queue from its triggers, and take the event to fire; -1 if there is none.

    Equal priorities are drawn by lot. Events with none come last, in the model's order.
    """
    memory, events = job.memory, job.events
    chosen, highest, tied = -1, -math.inf, 0
    for event in range(0, job.event_count * at.EVENT_SIZE, at.EVENT_SIZE):
        was_true = events[event + at.WAS_TRUE] * LANES + lane
        pending = events[event + at.PENDING] * LANES + lane
        is_true = memory[events[event + at.TRIGGER] * LANES + lane]
        if is_true > memory[was_true]:
            memory[pending] += 1.0
            _save_values(job, event, lane)
        elif is_true == 0.0 and events[event + at.PERSISTENT] == 0:
            memory[pending] = 0.0
        memory[was_true] = is_true
        if memory[pending] > 0.0:
            priority = memory[events[event + at.PRIORITY] * LANES + lane]
            if chosen < 0 or priority > highest:
                chosen, highest, tied = event, priority, 1
            elif priority == highest and priority > -math.inf:
                tied += 1
                if uniform_in_lane(memory, lane) * tied < 1.0:
                    chosen = event
    if chosen >= 0:
        memory[events[chosen + at.PENDING] * LANES + lane] -= 1.0
    return chosen


@compiled
def _assign(job: Job, event: int, lane: int) -> bool:
    """Make an event's assignments. False if one of them is not a possible value."""
    if job.events[event + at.VALUES_FROM_TRIGGER_TIME] == 0:
        _save_values(job, event, lane)
    first, end = job.events[event + at.FIRST_ASSIGNMENT], job.events[event + at.END_ASSIGNMENT]
    for assignment in range(first, end):
        item = assignment * at.ASSIGNMENT_SIZE
        target = job.assignments[item + at.TARGET]
        value = job.memory[job.assignments[item + at.SAVED] * LANES + lane]
        possible = abs(value) < math.inf
        if target < at.VARIABLES + job.species:
            value = np.rint(value) + 0.0
            possible = 0.0 <= value <= at.LARGEST_COUNT
        if not possible:
            job.report[at.FAULTY_ITEM] = assignment
            return False
        job.memory[target * LANES + lane] = value
    job.memory[at.STRETCH_END * LANES + lane] = -math.inf
    return True


@compiled
def _settle_lanes(job: Job, unsettled: int) -> Status:
    """Fire events in the given lanes, one at a time in each, until none is left."""
    job.report[at.STALE] |= unsettled
    for _ in range(at.LONGEST_CASCADE):
        run(job, ASSIGNMENTS)
        waiting = unsettled
        while waiting:
            lane = lowest_lane(waiting)
            waiting &= waiting - 1
            event = _next_event(job, lane)
            if event < 0:
                unsettled ^= 1 << lane
                continue
            job.report[at.FAULTY_LANE] = lane
            job.report[at.FAULTY_ITEM] = event // at.EVENT_SIZE
            if not _assign(job, event, lane):
                return Status.BAD_ASSIGNMENT
        if unsettled == 0:
            return Status.RUNNING
        run(job, TRIGGERS)
    return Status.ENDLESS_EVENTS


@inlined
def settle(job: Job) -> Status:
    """Bring the inputs up to date, and make the divisions and events that are due in any lane."""
    if job.piece_size:
        load_pieces(job)
    if job.cycle_row:
        rows = as_rows(job.memory)
        due = lane_bits(rows[job.cycle_row + at.DUE] <= rows[at.TIME]) & live_lanes(job)
        if due:
            divide(job, due)
    changed = _lanes_with_changed_triggers(job) if job.event_count else 0
    return _settle_lanes(job, changed) if changed else Status.RUNNING
