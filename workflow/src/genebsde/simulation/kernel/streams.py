"""A random stream for each cell: xoshiro256+ (Blackman and Vigna), seeded through SplitMix64."""

import math

import numpy as np

from genebsde.simulation.kernel.elementary import ONE_BITS, ln_of_normal, sine
from genebsde.simulation.kernel.lanes import (
    Vector,
    as_reals,
    as_word_pointer,
    as_words,
    compiled,
    floor,
    inlined,
    sqrt,
    where,
)
from genebsde.simulation.kernel.layout import GENERATOR, LANES

GOLDEN = np.uint64(0x9E3779B97F4A7C15)
FIRST_MIXER = np.uint64(0xBF58476D1CE4E5B9)
SECOND_MIXER = np.uint64(0x94D049BB133111EB)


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


@compiled
def uniform_in_lane(memory: Vector, lane: int) -> float:
    """A draw for one lane, by hashing its state, that leaves the other lanes' streams alone."""
    words = as_word_pointer(memory)
    first = GENERATOR * LANES + lane
    words[first] = _mix(words[first] + GOLDEN)
    return (_mix(words[first]) >> np.uint64(11)) * 2.0**-53
