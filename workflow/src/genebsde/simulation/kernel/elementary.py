"""exp, ln and sin on vectors, to a few units in the last place. The C library's are scalar."""

import math

from genebsde.simulation.kernel.lanes import (
    Vector,
    as_reals,
    as_words,
    fused,
    inlined,
    where,
)

# ln 2 in two parts; the first has trailing zero bits, so its multiples are exact.
LN2_HIGH = 2977044471 / 2**32
LN2_LOW = 1.9082149292705877e-10
LOG2_E = 1 / math.log(2)
# Adding this rounds to a whole number and leaves that number in the low bits.
ROUNDER = 1.5 * 2.0**52
ROUNDER_BITS = 0x4338000000000000
ONE_BITS = 0x3FF0000000000000
ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
FRACTION_BITS = 2**52 - 1
SMALLEST_NORMAL = 2.0**-1022
EXP_SERIES = tuple(1 / math.factorial(k) for k in range(13, -1, -1))
SINE_SERIES = tuple((-1) ** (k // 2) / math.factorial(k) for k in range(21, 0, -2))
# π in three parts. Multiples of the first two are exact for angles up to the limit.
PI_HIGH = math.floor(math.pi * 2**30) / 2**30
PI_MIDDLE, PI_LOW = math.pi - PI_HIGH, math.sin(math.pi)
LARGEST_ANGLE = 1e6
ATANH_SERIES = tuple(2 / k for k in range(21, 1, -2))


@inlined
def _power_of_two(whole: Vector) -> Vector:
    return as_reals((as_words(whole + ROUNDER) << 52) + ONE_BITS)


@inlined
def exp(x: Vector) -> Vector:
    """e^x = 2^k e^r with |r| ≤ ln 2 / 2, and e^r from its series."""
    x = where(x < -750.0, -750.0, x)
    x = where(x > 710.0, 710.0, x)
    k = fused(x, LOG2_E, ROUNDER) - ROUNDER
    r = fused(k, -LN2_LOW, fused(k, -LN2_HIGH, x))
    series = fused(r, EXP_SERIES[0], EXP_SERIES[1])
    for power in range(2, len(EXP_SERIES)):
        series = fused(series, r, EXP_SERIES[power])
    # Two factors, since 2^k alone may overflow or underflow where the result does not.
    half = fused(k, 0.5, ROUNDER) - ROUNDER
    return series * _power_of_two(half) * _power_of_two(k - half)


@inlined
def ln_of_normal(x: Vector) -> Vector:
    """ln x = k ln 2 + 2 atanh((m − 1)/(m + 1)) for x = 2^k m, positive, finite and not tiny."""
    shifted = as_words(x) + (ONE_BITS - ROOT_HALF_BITS)
    k = as_reals((shifted >> 52) + ROUNDER_BITS) - (ROUNDER + 1023.0)
    m = as_reals((shifted & FRACTION_BITS) + ROOT_HALF_BITS)
    s = (m - 1.0) / (m + 1.0)
    square = s * s
    series = fused(square, ATANH_SERIES[0], ATANH_SERIES[1])
    for power in range(2, len(ATANH_SERIES)):
        series = fused(series, square, ATANH_SERIES[power])
    return fused(k, LN2_HIGH, fused(k, LN2_LOW, s * fused(series, square, 2.0)))


@inlined
def sine(x: Vector) -> Vector:
    """For |x| ≤ π/2."""
    square = x * x
    series = fused(square, SINE_SERIES[0], SINE_SERIES[1])
    for power in range(2, len(SINE_SERIES)):
        series = fused(series, square, SINE_SERIES[power])
    return series * x


@inlined
def shifted_sine(x: Vector, turns: float) -> Vector:
    """sin(x + turns π), for |x| ≤ LARGEST_ANGLE."""
    whole = (fused(x, 1 / math.pi, turns) + ROUNDER) - ROUNDER
    k = turns - whole
    near = sine(fused(k, PI_LOW, fused(k, PI_MIDDLE, fused(k, PI_HIGH, x))))
    return as_reals(as_words(near) ^ (as_words(whole + ROUNDER) << 63))


@inlined
def ln(x: Vector) -> Vector:
    tiny = x < SMALLEST_NORMAL
    value = ln_of_normal(where(tiny, x * 2.0**64, x)) - where(tiny, 64 / LOG2_E, 0.0)
    value = where(x < math.inf, value, x)
    return where(x <= 0.0, where(x == 0.0, -math.inf, math.nan), value)
