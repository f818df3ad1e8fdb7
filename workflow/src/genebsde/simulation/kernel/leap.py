"""One leap: fast reactions advance together, until the step ends or a slow reaction fires.

A fast reaction's firings are the integral of its rate, by the classical Runge–Kutta rule, plus
noise ξ with the variance and skewness of a Poisson count. ξ enters the last two stages in full.
The response to it is then 1 + z/2 + z²/6, where z is the step times the Jacobian, so the drift has
order four, and a stationary variance falls short by only z²/12.

A step is judged by a probe without noise, before anything is drawn, since refusing draws would
bias them. The probe also gives the slow reactions' rate as a parabola in time.
"""

import math

from genebsde.simulation.kernel import layout as at
from genebsde.simulation.kernel.elementary import ln_of_normal
from genebsde.simulation.kernel.interpreter import run, work_out_rates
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
    negation,
    smaller,
    spread,
    sqrt,
    where,
)
from genebsde.simulation.kernel.layout import Job, Section
from genebsde.simulation.kernel.stepper import fire
from genebsde.simulation.kernel.streams import normal, uniform

RANGES = int(Section.RANGES)

RELAXATION = 0.35
"""The longest step, in relaxation times."""
# Only a step's noise shows how fast a steep law relaxes. Refusing a step on that ground biases it,
# so it is done only past the rule's limit of stability, or before anything is known of the cell.
UNSTABLE = 2.5
FIRST_STEP = 0.6
# A fast reaction's second-order error may reach this many sds of its firings, plus this share of
# them. The error of the fourth-order step that is taken is some hundred times smaller.
NOISE_TOLERANCE = 0.4
RELATIVE_TOLERANCE = 2e-3
ROUGH_TOLERANCE = 0.1
"""The share of those tolerances for a law that may have a kink, where order does not help."""
SLOW_TOLERANCE = 0.01
NEGLIGIBLE_FIRINGS = 1e-3
NOISE_RESPONSE = 0.3
"""The share by which one step's noise should change a rate, at most."""
WIDEST_RANGE = 0.5
"""The share by which time alone may change a rate within a step."""
UNSEEN_TOLERANCE = 0.01
"""In sds of a fast reaction's firings: the most that a jump or pulse in time may hide."""
REACH = 5.0
"""In sds: how far noise is taken to carry a count within a step."""


@inlined
def _displace(job: Job) -> None:
    """Set the counts to those at the step's start, plus each fast reaction's EXTENT."""
    rows = as_rows(job.memory)
    for i in range(job.species):
        rows[at.VARIABLES + i] = rows[job.base_row + i]
    for reaction in range(job.reactions):
        if job.fast[reaction]:
            own = job.leap_row + reaction * at.LEAP_SIZE
            extent = where(as_mask(job.fast[reaction]), rows[own + at.EXTENT], 0.0)
            for change in range(job.change_starts[reaction], job.change_starts[reaction + 1]):
                row = job.change_rows[change]
                rows[row] = rows[row] + extent * job.change_sizes[change]


@inlined
def _evaluate(job: Job, time: Vector) -> None:
    _displace(job)
    as_rows(job.memory)[at.TIME] = time
    work_out_rates(job)


@inlined
def _midpoint(job: Job, time: Vector, step: Vector) -> None:
    """Store the rates half way along the tangent."""
    rows = as_rows(job.memory)
    for reaction in range(job.reactions):
        if job.fast[reaction]:
            own = job.leap_row + reaction * at.LEAP_SIZE
            rows[own + at.EXTENT] = rows[own + at.FIRST_RATE] * (step * 0.5)
    _evaluate(job, time)
    for reaction in range(job.reactions):
        own = job.leap_row + reaction * at.LEAP_SIZE
        rows[own + at.MIDDLE_RATE] = rows[job.rate_rows[reaction]]


@inlined
def _probe(job: Job, end: Vector, step: Vector) -> tuple[Vector, Vector, Vector]:
    """Kutta's third stage. Returns the error over its tolerance, and the slow reactions' total
    rates at the middle and the end."""
    rows = as_rows(job.memory)
    for reaction in range(job.reactions):
        if job.fast[reaction]:
            own = job.leap_row + reaction * at.LEAP_SIZE
            slope = rows[own + at.MIDDLE_RATE] * 2.0 - rows[own + at.FIRST_RATE]
            rows[own + at.EXTENT] = slope * step
    _evaluate(job, end)
    error = slow_middle = slow_last = lowest = total = spread(0.0)
    for reaction in range(job.reactions):
        own = job.leap_row + reaction * at.LEAP_SIZE
        first, middle = rows[own + at.FIRST_RATE], rows[own + at.MIDDLE_RATE]
        last = rows[job.rate_rows[reaction]]
        lowest, total = smaller(lowest, smaller(middle, last)), total + middle + last
        fast = as_mask(job.fast[reaction])
        slow_middle = slow_middle + where(fast, 0.0, middle)
        slow_last = slow_last + where(fast, 0.0, last)
        bend = absolute(first + last - middle * 2.0)
        if lane_bits(bend > 0.0):
            firings = larger(first, middle) * step
            allowed = sqrt(firings) * NOISE_TOLERANCE + firings * RELATIVE_TOLERANCE
            allowed = allowed * (ROUGH_TOLERANCE if job.rough[reaction] else 1.0)
            allowed = where(fast, allowed, firings * SLOW_TOLERANCE) + NEGLIGIBLE_FIRINGS
            error = larger(error, bend * step / (allowed * 6.0))
    return where((lowest >= 0.0) & (total < math.inf), error, math.inf), slow_middle, slow_last


@inlined
def _is_steady(job: Job, now: Vector, end: Vector, step: Vector) -> Vector:
    """Whether interval arithmetic rules out a switch or a pulse, wherever noise takes the counts.

    The counts are those at the end of the probe.
    """
    rows = as_rows(job.memory)
    for i in range(job.species):
        rows[job.high_row + i] = spread(0.0)
    for reaction in range(job.reactions):
        if job.fast[reaction]:
            rate = rows[job.leap_row + reaction * at.LEAP_SIZE + at.MIDDLE_RATE]
            firings = where(as_mask(job.fast[reaction]), rate * step + 1.0, 0.0)
            for change in range(job.change_starts[reaction], job.change_starts[reaction + 1]):
                row = job.high_row + job.change_rows[change] - at.VARIABLES
                rows[row] = rows[row] + firings * job.change_sizes[change] ** 2
    for i in range(job.species):
        first, last = rows[job.base_row + i], rows[at.VARIABLES + i]
        margin = sqrt(rows[job.high_row + i]) * REACH
        rows[job.low_row + i] = larger(smaller(first, last) - margin, spread(0.0))
        rows[job.high_row + i] = larger(first, last) + margin
        rows[at.VARIABLES + i] = first
    rows[at.TIME], rows[at.WINDOW_END] = now, end
    run(job, RANGES)
    steady = rows[job.steady_row] != 0.0
    for item in range(job.timed_count):
        own = job.leap_row + job.timed[item] * at.LEAP_SIZE
        rate = larger(rows[own + at.FIRST_RATE], rows[own + at.MIDDLE_RATE])
        excess = rows[job.range_rows[item]] - rate * WIDEST_RANGE
        steady = steady & (excess * step <= 10 * NEGLIGIBLE_FIRINGS)
    return steady


@inlined
def _unseen_error(job: Job, step: Vector) -> Vector:
    """What may lie between the times at which the rates were read, over its tolerance."""
    rows = as_rows(job.memory)
    error = spread(0.0)
    for item in range(job.timed_count):
        reaction = job.timed[item]
        own = job.leap_row + reaction * at.LEAP_SIZE
        firings = larger(rows[own + at.FIRST_RATE], rows[own + at.MIDDLE_RATE]) * step
        fast = as_mask(job.fast[reaction])
        allowed = where(fast, sqrt(firings) * UNSEEN_TOLERANCE, firings * SLOW_TOLERANCE)
        error = larger(error, rows[job.unseen_rows[item]] / (allowed + NEGLIGIBLE_FIRINGS))
    return error


@inlined
def _slow_firing(first: Vector, middle: Vector, last: Vector, hazard: Vector) -> Vector:
    """Where in [0, 1] the integral of the parabola through three rates reaches `hazard`; else 1."""
    mean = (first + middle * 4.0 + last) * (1 / 6)
    linear = middle * 4.0 - first * 3.0 - last
    square = (first + last - middle * 2.0) * 2.0
    # The straight line with the same integral gives a first guess, and Newton's method mends it.
    share = hazard * 2.0 / (first + sqrt(absolute(first * first + (mean - first) * hazard * 4.0)))
    miss = ((square * share * (1 / 3) + linear * 0.5) * share + first) * share - hazard
    mended = share - miss / ((square * share + linear) * share + first)
    return where(hazard < mean, where((mended > 0.0) & (mended < 1.0), mended, share), 1.0)


@inlined
def _add_noise(job: Job, leaping: Vector, step: Vector) -> None:
    """Draw each fast reaction's noise, and set its extent for the third stage."""
    rows = as_rows(job.memory)
    for reaction in range(job.reactions):
        if job.fast[reaction]:
            own = job.leap_row + reaction * at.LEAP_SIZE
            z = normal(rows, leaping & as_mask(job.fast[reaction]))
            firings = larger(rows[own + at.MIDDLE_RATE] * step, spread(0.0))
            skew = smaller(firings, spread(1.0)) * (1 / 6)
            noise = sqrt(firings - skew * skew * 2.0) * z + skew * (z * z - 1.0)
            rows[own + at.NOISE] = noise
            rows[own + at.EXTENT] = firings * 0.5 + noise


@inlined
def _response(job: Job, step: Vector) -> tuple[Vector, Vector]:
    """From the two stages at the middle: the fastest rate of relaxation, and the largest share by
    which noise changed a rate. The second stage's counts are in the `low` rows."""
    rows = as_rows(job.memory)
    moved = pushed = response = spread(0.0)
    for i in range(job.species):
        rows[job.high_row + i] = spread(0.0)
    for reaction in range(job.reactions):
        before = rows[job.leap_row + reaction * at.LEAP_SIZE + at.MIDDLE_RATE]
        difference = rows[job.rate_rows[reaction]] - before
        if lane_bits(difference != 0.0):
            firings = before * step + 100 * NEGLIGIBLE_FIRINGS
            response = larger(response, absolute(difference) * step / firings)
            difference = where(as_mask(job.fast[reaction]), difference, 0.0)
            for change in range(job.change_starts[reaction], job.change_starts[reaction + 1]):
                row = job.high_row + job.change_rows[change] - at.VARIABLES
                rows[row] = rows[row] + difference * job.change_sizes[change]
    for i in range(job.species):
        distance = absolute(rows[at.VARIABLES + i] - rows[job.low_row + i])
        if lane_bits(distance > 0.0):
            weight = where(distance > 0.0, 1.0 / rows[job.base_row + i], 0.0)
            moved = larger(moved, distance * weight)
            pushed = larger(pushed, absolute(rows[job.high_row + i]) * weight)
    return pushed / (moved + 1e-12), response


@inlined
def _finish(job: Job, end: Vector, step: Vector) -> None:
    """Take the fourth stage, and set each extent to a whole number of firings.

    What rounding leaves is carried to the next leap, so that it adds no noise over time.
    """
    rows = as_rows(job.memory)
    for reaction in range(job.reactions):
        if job.fast[reaction]:
            own = job.leap_row + reaction * at.LEAP_SIZE
            third = rows[job.rate_rows[reaction]]
            rows[own + at.EXTENT] = third * step + rows[own + at.NOISE]
            rows[own + at.MIDDLE_RATE] = rows[own + at.MIDDLE_RATE] + third
    _evaluate(job, end)
    for reaction in range(job.reactions):
        if job.fast[reaction]:
            own = job.leap_row + reaction * at.LEAP_SIZE
            ends = rows[own + at.FIRST_RATE] + rows[job.rate_rows[reaction]]
            mean = (ends + rows[own + at.MIDDLE_RATE] * 2.0) * (step * (1 / 6))
            due = mean + rows[own + at.NOISE] + rows[own + at.CARRIED]
            rows[own + at.EXTENT] = larger(spread(0.0), floor(due + 0.5))
            rows[own + at.NOISE] = due - rows[own + at.EXTENT]


@inlined
def _sum_slow_rates(job: Job) -> tuple[Vector, Vector]:
    """Store the running sums of the slow rates. Returns their total, and where the state is one
    that the model allows."""
    rows = as_rows(job.memory)
    slow = total = lowest = spread(0.0)
    for reaction in range(job.reactions):
        rate = rows[job.rate_rows[reaction]]
        lowest, total = smaller(lowest, rate), total + rate
        slow = slow + where(as_mask(job.fast[reaction]), 0.0, rate)
        rows[job.cumulative_row + reaction] = slow
    for i in range(job.species):
        count = rows[at.VARIABLES + i]
        lowest, total = smaller(lowest, count), total + count
    return slow, (lowest >= 0.0) & (total < math.inf)


@inlined
def _keep(job: Job, taken: Vector) -> None:
    """Keep the leap in the lanes that take it, and put the others back."""
    rows = as_rows(job.memory)
    for i in range(job.species):
        count = where(taken, rows[at.VARIABLES + i], rows[job.base_row + i])
        rows[at.VARIABLES + i] = count
        if lane_bits(taken & (count > at.LARGEST_COUNT)):
            job.report[at.OVERFLOWED] = i + 1
    for reaction in range(job.reactions):
        if job.fast[reaction]:
            own = job.leap_row + reaction * at.LEAP_SIZE
            fired = taken & as_mask(job.fast[reaction])
            rows[own + at.CARRIED] = where(fired, rows[own + at.NOISE], rows[own + at.CARRIED])


@compiled
def leap(job: Job, lanes: int, longest: Vector, slow_first: Vector) -> None:
    """Try a step of at most `longest` in the given lanes, and set the length of the next."""
    rows = as_rows(job.memory)
    leaping, now = as_mask(lanes), rows[at.TIME]
    for i in range(job.species):
        rows[job.base_row + i] = rows[at.VARIABLES + i]
    limit = smaller(rows[job.stop_row], rows[at.NEXT_OUTPUT])
    # A slow reaction nearly always fires within four of its waiting times.
    until = where(leaping, smaller(now + smaller(longest, 4.0 / slow_first), limit), now)
    span = until - now
    # Rates are read just before a stop, at which they may jump.
    latest = where(leaping, larger(now, limit - absolute(limit) * 2.0**-52 - 1e-300), now)
    end = smaller(until, latest)

    _midpoint(job, smaller(now + span * 0.5, latest), span)
    error, slow_middle, slow_last = _probe(job, end, span)
    if job.guarded:
        error = where(_is_steady(job, now, end, span), error, larger(error, spread(9.0)))
        error = larger(_unseen_error(job, span), error)
    taken = leaping & (error <= 1.5)

    hazard = (0.0 - ln_of_normal(uniform(rows, taken))) / span
    share = _slow_firing(slow_first, slow_middle, slow_last, hazard)
    step = where(taken, span * share, 0.0)
    until = where(share < 1.0, smaller(now + step, until), until)
    middle, end = smaller(now + step * 0.5, latest), smaller(until, latest)
    _midpoint(job, middle, step)
    for i in range(job.species):
        rows[job.low_row + i] = rows[at.VARIABLES + i]
    _add_noise(job, taken, step)
    _evaluate(job, middle)
    stiffness, response = _response(job, step)
    _finish(job, end, step)
    _evaluate(job, end)
    slow, possible = _sum_slow_rates(job)

    error = where(taken & negation(possible), math.inf, error)
    stiffness = where(taken & possible, stiffness, 0.0)
    response = where(taken & possible, response, 0.0)
    remembered = rows[at.STIFFNESS]
    taken = taken & possible & (stiffness * span < where(remembered > 0.0, UNSTABLE, FIRST_STEP))
    _keep(job, taken)
    rows[at.TIME] = where(taken, until, now)
    rows[at.STRETCH_END] = where(taken, -math.inf, rows[at.STRETCH_END])
    fires = taken & (share < 1.0)
    if lane_bits(fires):
        fire(job, where(fires, uniform(rows, fires) * slow, math.inf))

    wanted = larger(span * 0.2, span * 0.9 / sqrt(error + 1e-30))
    wanted = where(span > 0.0, smaller(wanted, longest * 2.5), longest)
    calmer = step * larger(spread(0.3), NOISE_RESPONSE / response)
    wanted = where(response > NOISE_RESPONSE, smaller(wanted, calmer), wanted)
    rows[at.LEAP] = where(leaping, wanted, rows[at.LEAP])
    rows[at.STIFFNESS] = where(leaping, larger(stiffness, remembered * 0.7), remembered)
