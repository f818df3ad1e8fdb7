"""Runs a section of a model's program on all lanes."""

import math
from typing import Any

from numba import types

from genebsde.simulation.kernel.elementary import LARGEST_ANGLE, exp, ln, shifted_sine
from genebsde.simulation.kernel.lanes import (
    absolute,
    as_rows,
    compiled,
    floor,
    inlined,
    lane_bits,
    lowest_lane,
    negation,
    sqrt,
    where,
)
from genebsde.simulation.kernel.layout import INSTRUCTION_SIZE, LANES, NEXT_OUTPUT, Job, Op, Section

CLOCK = int(Section.CLOCK)
RATES = int(Section.RATES)

# Above this, 1 + e^−x rounds to exactly 1.
SATURATED = 37.5

# numba's own versions of these live in its runtime, which a cached kernel runs without.
_gamma: Any = types.ExternalFunction("tgamma", types.float64(types.float64))
_remainder: Any = types.ExternalFunction("fmod", types.float64(types.float64, types.float64))


@compiled
def _library_function(op: int, a: float, b: float) -> float:
    if op == Op.POWER:
        return math.pow(a, b)
    if op == Op.REM:
        return _remainder(a, b)
    if op == Op.GAMMA:
        return _gamma(a)
    if op == Op.SIN:
        return math.sin(a)
    if op == Op.COS:
        return math.cos(a)
    if op == Op.TAN:
        return math.tan(a)
    if op == Op.SINH:
        return math.sinh(a)
    if op == Op.COSH:
        return math.cosh(a)
    if op == Op.TANH:
        return math.tanh(a)
    if op == Op.ARCSIN:
        return math.asin(a)
    if op == Op.ARCCOS:
        return math.acos(a)
    if op == Op.ARCTAN:
        return math.atan(a)
    if op == Op.ARCSINH:
        return math.asinh(a)
    if op == Op.ARCCOSH:
        return math.acosh(a)
    return math.atanh(a)


@compiled
def _raise(memory: Any, result: int, a: int, b: int) -> None:
    """A power with vector instructions. It is exact where it is a whole number of modest size."""
    rows = as_rows(memory)
    base, exponent = rows[a], rows[b]
    power = where((exponent == 0.0) | (base == 1.0), 1.0, exp(exponent * ln(absolute(base))))
    whole_exponent = floor(exponent) == exponent
    whole = whole_exponent & (floor(base) == base) & (exponent > 0.0) & (power < 2.0**40)
    power = where(whole, floor(power + 0.5), power)
    sign = where(floor(exponent * 0.5) == exponent * 0.5, 1.0, -1.0)
    rows[result] = where(base < 0.0, where(whole_exponent, sign * power, math.nan), power)


@compiled
def _wave(memory: Any, op: int, result: int, a: int) -> None:
    """A sine or cosine. Only a huge angle needs the C library."""
    rows = as_rows(memory)
    angle = rows[a]
    huge = (absolute(angle) > LARGEST_ANGLE) & (absolute(angle) < math.inf)
    rows[result] = where(huge, angle, shifted_sine(angle, 0.0 if op == Op.SIN else 0.5))
    lanes = lane_bits(huge)
    while lanes:
        place = result * LANES + lowest_lane(lanes)
        memory[place] = _library_function(op, memory[place], 0.0)
        lanes &= lanes - 1


@compiled
def _execute(code: Any, first: int, end: int, memory: Any, starved: Any) -> None:
    rows = as_rows(memory)
    at = first * INSTRUCTION_SIZE
    while at < end * INSTRUCTION_SIZE:
        op, result, a, b, c = code[at], code[at + 1], code[at + 2], code[at + 3], code[at + 4]
        if op == Op.ADD:
            rows[result] = rows[a] + rows[b]
        elif op == Op.SUBTRACT:
            rows[result] = rows[a] - rows[b]
        elif op == Op.MULTIPLY:
            rows[result] = rows[a] * rows[b]
        elif op == Op.DIVIDE:
            rows[result] = rows[a] / rows[b]
        elif op == Op.MULTIPLY_ADD:
            rows[result] = rows[a] * rows[b] + rows[c]
        elif op == Op.MIN:
            rows[result] = where((rows[a] < rows[b]) | (rows[a] != rows[a]), rows[a], rows[b])
        elif op == Op.MAX:
            rows[result] = where((rows[b] < rows[a]) | (rows[a] != rows[a]), rows[a], rows[b])
        elif op == Op.LESS:
            rows[result] = where(rows[a] < rows[b], 1.0, 0.0)
        elif op == Op.LESS_EQUAL:
            rows[result] = where(rows[a] <= rows[b], 1.0, 0.0)
        elif op == Op.EQUAL:
            rows[result] = where(rows[a] == rows[b], 1.0, 0.0)
        elif op == Op.IF:
            rows[result] = where(rows[a] != 0.0, rows[b], rows[c])
        elif op == Op.ABS:
            rows[result] = absolute(rows[a])
        elif op == Op.FLOOR:
            rows[result] = floor(rows[a])
        elif op == Op.SQRT:
            rows[result] = sqrt(rows[a])
        elif op == Op.EXP:
            rows[result] = exp(rows[a])
        elif op == Op.SIGMOID:
            if lane_bits(negation(rows[b] > SATURATED)):
                rows[result] = rows[a] / (1.0 + exp(0.0 - rows[b]))
            else:
                rows[result] = rows[a]
        elif op == Op.LN:
            rows[result] = ln(rows[a])
        elif op == Op.RAISE:
            _raise(memory, result, a, b)
        elif Op.SIN <= op <= Op.COS:
            _wave(memory, op, result, a)
        elif op == Op.REQUIRE:
            lacking = rows[b] < rows[c]
            if lane_bits(lacking & (rows[a] != 0.0) & (rows[NEXT_OUTPUT] < math.inf)):
                starved[at // INSTRUCTION_SIZE] = 1
            rows[result] = where(lacking, 0.0, rows[a])
        else:
            for lane in range(LANES):
                memory[result * LANES + lane] = _library_function(
                    op, memory[a * LANES + lane], memory[b * LANES + lane]
                )
        at += INSTRUCTION_SIZE


@inlined
def run_through(job: Job, section: int, last_section: int) -> None:
    first, end = job.sections[section], job.sections[last_section + 1]
    if first < end:
        _execute(job.code, first, end, job.memory, job.starved)


@inlined
def run(job: Job, section: int) -> None:
    run_through(job, section, section)


@inlined
def work_out_rates(job: Job) -> None:
    run_through(job, CLOCK, RATES)
