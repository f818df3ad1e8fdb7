"""Moves cells into lanes, and their counts out of them."""

import math

from genebsde.simulation.kernel import layout as at
from genebsde.simulation.kernel.division import begin_cycle
from genebsde.simulation.kernel.flows import begin_flows, keep_flows
from genebsde.simulation.kernel.lanes import (
    as_rows,
    compiled,
    fetch_and_add,
    inlined,
    lane_bits,
    lowest_lane,
)
from genebsde.simulation.kernel.layout import LANES, Job
from genebsde.simulation.kernel.streams import seed_lane

FIRST_WINDOW_SHARE = 1 / 64


@inlined
def live_lanes(job: Job) -> int:
    return lane_bits(as_rows(job.memory)[at.NEXT_OUTPUT] < math.inf)


@compiled
def _claim_cell(job: Job) -> int:
    """The next cell that no thread has begun, or -1. Cells are claimed in runs of LANES."""
    report = job.report
    if report[at.CLAIMED_NEXT] == report[at.CLAIMED_END]:
        report[at.CLAIMED_NEXT] = fetch_and_add(job.unclaimed, LANES)
        report[at.CLAIMED_END] = report[at.CLAIMED_NEXT] + LANES
    if report[at.CLAIMED_NEXT] >= job.cells:
        return -1
    report[at.CLAIMED_NEXT] += 1
    return report[at.CLAIMED_NEXT] - 1


@compiled
def fill_lanes(job: Job, empty: int) -> None:
    memory = job.memory
    while empty:
        lane = lowest_lane(empty)
        empty &= empty - 1
        cell = _claim_cell(job)
        if cell < 0:
            return
        job.lane_cells[lane] = cell
        job.lane_outputs[lane] = 0
        job.report[at.STALE] |= 1 << lane
        seed_lane(memory, lane, job.key, job.first_cell + cell)
        duration = job.times[job.time_count - 1] - job.start_time
        memory[at.TIME * LANES + lane] = job.start_time
        memory[at.WINDOW * LANES + lane] = duration * FIRST_WINDOW_SHARE
        memory[at.NEXT_OUTPUT * LANES + lane] = job.times[0]
        for i in range(job.species):
            memory[(at.VARIABLES + i) * LANES + lane] = job.starts[cell * job.species + i]
        for i in range(job.changing):
            memory[(at.VARIABLES + job.species + i) * LANES + lane] = job.changing_start[i]
        begin_flows(job, lane)
        for i in range(job.own_count):
            memory[job.own_rows[i] * LANES + lane] = job.own_values[i * job.cells + cell]
        if job.piece_size:
            job.lane_pieces[lane] = job.first_pieces[cell]
            memory[job.piece_row * LANES + lane] = -math.inf
        if job.cycle_row:
            begin_cycle(job, lane, job.first_births[cell])
        if job.leap_row:
            memory[at.LEAP * LANES + lane] = math.inf
            memory[at.STRETCH * LANES + lane] = math.inf
            memory[at.STRETCH_END * LANES + lane] = -math.inf
            memory[at.STIFFNESS * LANES + lane] = 0.0
            for reaction in range(job.reactions):
                memory[(job.leap_row + reaction * at.LEAP_SIZE + at.CARRIED) * LANES + lane] = 0.0
        for event in range(0, job.event_count * at.EVENT_SIZE, at.EVENT_SIZE):
            was_true = job.events[event + at.WAS_TRUE]
            memory[was_true * LANES + lane] = job.events[event + at.INITIALLY_TRUE]


@inlined
def load_pieces(job: Job) -> None:
    """Give each lane whose piece of the inputs has ended the one that holds at its TIME."""
    rows, memory = as_rows(job.memory), job.memory
    ended = lane_bits(rows[job.piece_row] <= rows[at.TIME]) & live_lanes(job)
    job.report[at.STALE] |= ended
    while ended:
        lane = lowest_lane(ended)
        ended &= ended - 1
        piece = job.lane_pieces[lane]
        while job.pieces[piece * job.piece_size] <= memory[at.TIME * LANES + lane]:
            piece += 1
        job.lane_pieces[lane] = piece
        for i in range(job.piece_size):
            memory[(job.piece_row + i) * LANES + lane] = job.pieces[piece * job.piece_size + i]


@compiled
def record_outputs(job: Job, due: int, up_to: bool) -> int:
    """Write the state for each output time before the lane's TIME, or `up_to` it.

    Returns the lanes now empty.
    """
    memory = job.memory
    emptied = 0
    while due:
        lane = lowest_lane(due)
        due &= due - 1
        output, now = job.lane_outputs[lane], memory[at.TIME * LANES + lane]
        while output < job.time_count:
            if not (job.times[output] < now or (up_to and job.times[output] == now)):
                break
            slot = job.lane_cells[lane] * job.time_count + output
            for i in range(job.species):
                count = memory[(at.VARIABLES + i) * LANES + lane]
                if count > at.LARGEST_COUNT:
                    job.report[at.OVERFLOWED] = i + 1
                job.counts[slot * job.species + i] = min(count, at.LARGEST_COUNT)
            for i in range(job.changing):
                value = memory[(at.VARIABLES + job.species + i) * LANES + lane]
                job.changed_values[slot * job.changing + i] = value
            keep_flows(job, lane, output)
            output += 1
        job.lane_outputs[lane] = output
        if output < job.time_count:
            memory[at.NEXT_OUTPUT * LANES + lane] = job.times[output]
        else:
            memory[at.NEXT_OUTPUT * LANES + lane] = math.inf
            job.report[at.FINISHED] += 1
            emptied |= 1 << lane
    return emptied
