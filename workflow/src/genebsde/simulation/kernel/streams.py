"""A random stream for each cell: xoshiro256+ (Blackman and Vigna), seeded through SplitMix64."""

import numpy as np

from genebsde.simulation.kernel.elementary import ONE_BITS
from genebsde.simulation.kernel.lanes import (
    Vector,
    as_reals,
    as_word_pointer,
    as_words,
    compiled,
    inlined,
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
def uniform(rows: Vector) -> Vector:
    """The next number of every lane's stream, strictly between 0 and 1."""
    a = as_words(rows[GENERATOR])
    b = as_words(rows[GENERATOR + 1])
    c = as_words(rows[GENERATOR + 2]) ^ a
    d = as_words(rows[GENERATOR + 3])
    drawn = a + d
    d = d ^ b
    rows[GENERATOR] = as_reals(a ^ d)
    rows[GENERATOR + 1] = as_reals(b ^ c)
    rows[GENERATOR + 2] = as_reals(c ^ (b << 17))
    rows[GENERATOR + 3] = as_reals((d << 45) | (d >> 19))
    return as_reals((drawn >> 12) | (ONE_BITS + 1)) - 1.0


@compiled
def uniform_in_lane(memory: Vector, lane: int) -> float:
    """A draw for one lane, by hashing its state, that leaves the other lanes' streams alone."""
    words = as_word_pointer(memory)
    first = GENERATOR * LANES + lane
    words[first] = _mix(words[first] + GOLDEN)
    return (_mix(words[first]) >> np.uint64(11)) * 2.0**-53
