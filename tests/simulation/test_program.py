"""The kernel's arithmetic against numpy's, and its bounds in time against the values themselves."""

from typing import get_args

import numpy as np
import pytest

from genebsde.model.evaluate import evaluate
from genebsde.model.expression import Number, Operator, Symbol, Time, apply
from genebsde.model.network import Event, Model, Species
from genebsde.simulation.compiling.assembler import FOLDERS, Assembler
from genebsde.simulation.compiling.intervals import Bounding
from genebsde.simulation.compiling.lowering import Lowering
from genebsde.simulation.kernel.layout import TIME, VARIABLES, WINDOW_END, Op
from genebsde.simulation.native import simulate_trajectories

OPERATORS = get_args(Operator)
BINARY = OPERATORS[: OPERATORS.index("negate")]
A, B = (
    apply("divide", apply("subtract", Symbol(name), Number(40.0)), Number(8.0)) for name in "XY"
)
GRID = np.stack(np.meshgrid(np.arange(81), np.arange(0, 81, 4)), axis=-1).reshape(-1, 2)


def arity(operator):
    return 3 if operator == "if" else 2 if operator in BINARY else 1


def assert_kernel_agrees(formula, rtol=1e-13):
    """An event copies the formula into a parameter, wherever it is finite."""
    finite = apply("lt", apply("abs", formula), Number(np.inf))
    copy = {"result": apply("if", finite, formula, Number(-999.0))}
    event = Event("copy", Number(1.0), copy, initially_true=False)
    species = tuple(Species(name, name, 0) for name in "XY")
    model = Model("sums", species, {"result": 0.0}, (), events=(event,))
    found = simulate_trajectories(model, GRID, [0], seed=1).parameters["result"][:, 0]
    expected = evaluate(copy["result"], {"X": GRID[:, 0], "Y": GRID[:, 1]})
    np.testing.assert_allclose(found, expected, rtol=rtol, atol=1e-320)


@pytest.mark.parametrize("operator", OPERATORS)
def test_every_operator(operator):
    count = arity(operator)
    for arguments in ((A, B, A), (A, Number(2.0), B), (Number(0.5), B, A), (Number(1.5),) * 3):
        assert_kernel_agrees(apply(operator, *arguments[:count]))


@pytest.mark.parametrize("exponent", [0, 1, 3, -2, 0.5, -1.5, 2.7, -0.3, 64, 65.0])
def test_constant_powers(exponent):
    assert_kernel_agrees(apply("power", A, Number(float(exponent))))


def test_exp_and_ln_over_the_whole_range_of_floats():
    wide = apply("add", apply("multiply", A, Number(150.0)), B)
    assert_kernel_agrees(apply("exp", wide))
    assert_kernel_agrees(apply("ln", apply("power", Number(2.0), apply("multiply", A, B, B, B))))


@pytest.mark.parametrize("steepness", [1.0, -1.0, 200.0])
def test_the_sigmoid_in_each_way_of_writing_it(steepness):
    x = apply("multiply", Number(steepness), A)
    for power in (apply("exp", x), apply("exp", apply("negate", x))):
        for terms in ((Number(1.0), power), (power, Number(1.0)), (Number(2.0), power)):
            assert_kernel_agrees(apply("divide", B, apply("add", *terms)))


def bounds(formula, starts, ends):
    """Runs the bounding instructions with numpy."""
    assembler = Assembler(VARIABLES, range(0))
    results = assembler.finish_section(Bounding(Lowering(assembler, {})).interval(formula))
    rows = np.repeat(np.array(assembler.initial)[:, None], len(starts), axis=1)
    rows[TIME], rows[WINDOW_END] = starts, ends
    functions = {**FOLDERS, Op.IF: np.where, Op.GAMMA: np.vectorize(FOLDERS[Op.GAMMA])}
    counts = {Op.IF: 3, Op.MULTIPLY_ADD: 3, Op.SIGMOID: 2}
    for op, result, *operands in assembler.code:
        count = counts.get(op) or getattr(functions[op], "nin", 1)
        with np.errstate(all="ignore"):
            rows[result] = functions[op](*rows[operands[:count]])
    return rows[results]


@pytest.mark.parametrize("operator", OPERATORS)
def test_bounds_hold_every_value_in_their_window(operator):
    rng = np.random.default_rng(OPERATORS.index(operator))
    starts = rng.uniform(-4, 4, 400)
    ends = starts + 10 ** rng.uniform(-3, 1, 400)
    times = np.linspace(starts, ends, 41)
    rising = apply("multiply", Number(0.7), Time())
    falling = apply("subtract", Number(1.0), Time())
    steps = apply("floor", Time())
    leaves = (rising, falling, steps, Number(2.0), Number(-1.0), Number(1.5))
    for first in leaves:
        for second in leaves if arity(operator) > 1 else leaves[:1]:
            formula = apply(operator, *(first, second, falling)[: arity(operator)])
            values = evaluate(formula, {}, times)
            low, high = bounds(formula, starts, ends)
            slack = 1e-12 * np.abs(np.nan_to_num(values, posinf=0, neginf=0))
            outside = np.isfinite(values) & ((values < low - slack) | (values > high + slack))
            assert not outside.any(), formula


@pytest.mark.parametrize("operator", ["sin", "cos"])
@pytest.mark.parametrize("size", [1e-9, np.pi, 3e5, 1e15])
def test_waves_at_small_and_huge_angles(operator, size):
    assert_kernel_agrees(apply(operator, apply("multiply", A, Number(size))))
