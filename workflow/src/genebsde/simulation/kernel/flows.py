"""Turns the flows of finished cells into counts of their passive molecules.

Cells finish one by one, so they wait in a second table of lanes until it is full.
"""

from genebsde.simulation.kernel import layout as at
from genebsde.simulation.kernel.lanes import (
    as_rows,
    compiled,
    inlined,
    larger,
    lowest_lane,
    smaller,
    spread,
)
from genebsde.simulation.kernel.layout import LANES, Job
from genebsde.simulation.kernel.streams import binomial, seed_lane


@inlined
def begin_flows(job: Job, lane: int) -> None:
    """All the old molecules are where they were, and there are no new ones."""
    for flow in range(job.flows):
        stays = job.flow_origins[flow] == job.flow_places[flow]
        job.memory[(job.flow_row + flow) * LANES + lane] = 1.0 if stays else 0.0


@inlined
def keep_flows(job: Job, lane: int, output: int) -> None:
    for flow in range(job.flows):
        value = job.memory[(job.flow_row + flow) * LANES + lane]
        job.flowed[(lane * job.time_count + output) * job.flows + flow] = value
    begin_flows(job, lane)


@compiled
def queue_cells(job: Job, finished: int) -> None:
    size, first = job.time_count * job.flows, at.VARIABLES + 2 * job.species
    while finished:
        lane, place = lowest_lane(finished), job.report[at.WAITING]
        finished &= finished - 1
        cell = job.waiting_cells[place] = job.lane_cells[lane]
        seed_lane(job.waiting, place, ~job.key, job.first_cell + cell)
        for i in range(job.species):
            job.waiting[(at.VARIABLES + i) * LANES + place] = job.starts[cell * job.species + i]
        for i in range(size):
            job.waiting[(first + i) * LANES + place] = job.flowed[lane * size + i]
        job.report[at.WAITING] += 1
        if place + 1 == LANES:
            draw_counts(job)


@compiled
def draw_counts(job: Job) -> None:
    """New molecules are Poisson. Old ones are multinomial: binomial among those that are left."""
    rows = as_rows(job.waiting)
    left, drawn = at.VARIABLES, at.VARIABLES + job.species
    unspent = spread(1.0)
    for output in range(job.time_count):
        for i in range(job.species):
            rows[drawn + i] = spread(0.0)
        for flow in range(job.flows):
            origin = job.flow_origins[flow]
            place = job.flow_places[flow]
            value = larger(spread(0.0), rows[drawn + job.species + output * job.flows + flow])
            if origin < 0:
                arrived = binomial(rows, value * 2.0**100, spread(2.0**-100))
            else:
                unspent = spread(1.0) if origin == place else unspent
                chance = smaller(value / larger(unspent, spread(1e-300)), spread(1.0))
                arrived, unspent = binomial(rows, rows[left + origin], chance), unspent - value
                rows[left + origin] = rows[left + origin] - arrived
            rows[drawn + place] = rows[drawn + place] + arrived
        for flow in range(job.flows):
            kept = job.flow_places[flow]
            if kept == job.flow_origins[flow]:
                rows[left + kept] = rows[drawn + kept]
                _record(job, output, kept)
    job.report[at.WAITING] = 0


@inlined
def _record(job: Job, output: int, place: int) -> None:
    for lane in range(job.report[at.WAITING]):
        count = job.waiting[(at.VARIABLES + place) * LANES + lane]
        if not count <= at.LARGEST_COUNT:
            count, job.report[at.OVERFLOWED] = at.LARGEST_COUNT, place + 1
        job.counts[(job.waiting_cells[lane] * job.time_count + output) * job.species + place] = (
            count
        )
