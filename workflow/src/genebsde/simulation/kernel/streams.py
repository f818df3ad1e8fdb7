"""A random stream for each cell: xoshiro256+ (Blackman and Vigna), seeded through SplitMix64."""

import math

import numpy as np

from genebsde.simulation.kernel.elementary import ONE_BITS, exp, ln_of_normal, sine
from genebsde.simulation.kernel.lanes import (
    Vector,
    as_reals,
    as_word_pointer,
    as_words,
    compiled,
    floor,
    inlined,
    lane_bits,
    smaller,
    sqrt,
    where,
)
from genebsde.simulation.kernel.layout import GENERATOR, LANES

GOLDEN = np.uint64(0x9E3779B97F4A7C15)
FIRST_MIXER = np.uint64(0xBF58476D1CE4E5B9)
SECOND_MIXER = np.uint64(0x94D049BB133111EB)
LARGE_MEAN, LONGEST_SEARCH = 100.0, 250


@compiled
def _mix(z: np.uint64) -> np.uint64:
    z = (z ^ (z >> np.uint64(30))) * FIRST_MIXER
    z = (z ^ (z >> np.uint64(27))) * SECOND_MIXER
    return z ^ (z >> np.uint64(31))


@compiled
def seed_lane(memory: Vector, lane: int, key: int, cell: int) -> None:
    words = as_word_pointer(memory)
    for part in range(4):
        position = np.uint64(key) + np.uint64(4 * cell + part) * GOLDEN
        words[(GENERATOR + part) * LANES + lane] = _mix(position)


@inlined
def uniform(rows: Vector, drawing: Vector) -> Vector:
    """The next number of each lane's stream, strictly between 0 and 1.

    A stream moves on only in the lanes that are `drawing`.
    """
    a = as_words(rows[GENERATOR])
    b = as_words(rows[GENERATOR + 1])
    c = as_words(rows[GENERATOR + 2]) ^ a
    d = as_words(rows[GENERATOR + 3])
    drawn = a + d
    d = d ^ b
    rows[GENERATOR] = where(drawing, as_reals(a ^ d), rows[GENERATOR])
    rows[GENERATOR + 1] = where(drawing, as_reals(b ^ c), rows[GENERATOR + 1])
    rows[GENERATOR + 2] = where(drawing, as_reals(c ^ (b << 17)), rows[GENERATOR + 2])
    rows[GENERATOR + 3] = where(drawing, as_reals((d << 45) | (d >> 19)), rows[GENERATOR + 3])
    return as_reals((drawn >> 12) | (ONE_BITS + 1)) - 1.0


@inlined
def normal(rows: Vector, drawing: Vector) -> Vector:
    """Box and Muller's method. The angle comes from the low bits of the radius's draw."""
    draw = uniform(rows, drawing)
    turn = draw * 2.0**30 - floor(draw * 2.0**30)
    return sqrt(ln_of_normal(draw) * -2.0) * sine((turn - 0.5) * math.pi)


@inlined  # llvmlite 0.44 crashes on it as a function of its own
def binomial(rows: Vector, trials: Vector, chance: Vector) -> Vector:
    """By inversion. From a large mean on, by Cornish and Fisher's expansion, which then gives every
    cumulative probability to 10⁻⁴. Vastly many trials of a tiny chance make a Poisson count."""
    p = smaller(chance, 1.0 - chance)
    mean, q = trials * p, 1.0 - p
    small, large, count = mean < LARGE_MEAN, mean >= LARGE_MEAN, mean * 0.0
    if lane_bits(small):
        # Kahan's form of ln(1 − p) / p, which keeps its digits for a tiny p.
        term = exp(mean * where(q < 1.0, ln_of_normal(q) / (1.0 - q), -1.0))
        rest, odds = where(small, uniform(rows, small) - term, 0.0), p / q
        for k in range(LONGEST_SEARCH):
            if not lane_bits(rest > 0.0):
                break
            count = count + where(rest > 0.0, 1.0, 0.0)
            term = term * ((trials - k) * odds * (1.0 / (k + 1)))
            rest = where(rest > 0.0, rest - term, 0.0)
    if lane_bits(large):
        z, sd, skew = normal(rows, large), sqrt(mean * q), q - p
        tails = (1.0 - p * q * 6.0) * (z * z - 3.0) * 3.0 - skew * skew * (z * z * 4.0 - 10.0)
        # The last 3 takes off the variance that rounding adds.
        real = mean + sd * z + skew * (z * z - 1.0) * (1 / 6) + z * (tails - 3.0) / (sd * 72.0)
        count = where(large, floor(real + 0.5), count)
    count = smaller(floor(trials), count)
    return where(chance > 0.5, trials - count, count)


@compiled
def bits_in_lane(memory: Vector, lane: int) -> np.uint64:
    """A draw for one lane, by hashing its state, that leaves the other lanes' streams alone."""
    words = as_word_pointer(memory)
    first = GENERATOR * LANES + lane
    words[first] = _mix(words[first] + GOLDEN)
    return _mix(words[first])


@compiled
def uniform_in_lane(memory: Vector, lane: int) -> float:
    return (bits_in_lane(memory, lane) >> np.uint64(11)) * 2.0**-53
