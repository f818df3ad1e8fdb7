"""Every MathML function through every printer, against Python's own mathematics."""

import math
import subprocess

import libsbml
import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from genebsde.model.drift import Drift
from genebsde.model.evaluate import evaluate
from genebsde.model.expression import Apply, Number, Symbol, apply, substitute
from genebsde.model.formula import formula_text
from genebsde.model.load import load_model
from genebsde.model.network import Model, Output, Species
from genebsde.model.sbml.mathml import MathReader
from genebsde.model.sbml_writer import sbml_text
from genebsde.model.source import python_source
from genebsde.simulation.gillespy.source import DRIVER, cpp_source
from sbml_cases import saved

X, Y = 0.3, 2.5
VALUES = {"x": X, "y": Y}
LONG_TABLE = f"piecewise({', '.join(f'{i}, y < {i} / 2' for i in range(10))}, -1)"
CASES = {
    "x + y - 2 * x / y": X + Y - 2 * X / Y,
    "1 / 2": 0.5,
    "-(-x) - -y": X + Y,
    "-x^2 + (-y)^3 + y^-x": -(X**2) - Y**3 + Y**-X,
    "exp(x) + ln(y)": math.exp(X) + math.log(Y),
    "log10(y)": math.log10(Y),
    "log(2, y)": math.log2(Y),
    "sqrt(y) + root(3, y)": Y**0.5 + Y ** (1 / 3),
    "abs(-x) + floor(-y) + 10 * ceil(y)": X - 3 + 30,
    "factorial(5)": 120,
    "quotient(-7, 2) + 10 * rem(-7, 2)": -13,
    "min(y, x, 1) + 10 * max(x, 1, y)": X + 10 * Y,
    "pi + exponentiale": math.pi + math.e,
    "avogadro": 6.02214179e23,
    "1.5e-7": 1.5e-7,
    "piecewise(1, x > y, 2, x < y, 3, x < 1, 4)": 2,
    "piecewise(1, x > y)": math.nan,
    LONG_TABLE: 6,
    "(x == x) + 2 * (x != x) + 4 * (x <= x) + 8 * (x >= y)": 5,
    "lt(0, x, y) + 2 * lt(0, y, x)": 1,
    "and(true, x, false) + 2 * or(false, x) + 4 * xor(x, y, true) + 8 * not(x)": 6,
    "implies(x > y, false) + 2 * implies(true, false)": 1,
    "x / (y - y)": math.inf,
    "ln(-x)": math.nan,
    "(-y)^x": math.nan,
    "max(ln(-x), 1)": math.nan,
    **{f"{f}(x)": getattr(math, f)(X) for f in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"arc{f}(x)": getattr(math, f"a{f}")(X) for f in ("sin", "cos", "tan", "sinh", "tanh")},
    "arccosh(y)": math.acosh(Y),
    "sec(x) + 2 * csc(x) + 4 * cot(x)": 1 / math.cos(X) + 2 / math.sin(X) + 4 / math.tan(X),
    "sech(x) + 2 * csch(x) + 4 * coth(x)": 1 / math.cosh(X) + 2 / math.sinh(X) + 4 / math.tanh(X),
    "arcsec(y) + 2 * arccsc(y)": math.acos(1 / Y) + 2 * math.asin(1 / Y),
    "arccot(y) + 2 * arccoth(y)": math.atan(1 / Y) + 2 * math.atanh(1 / Y),
    "arcsech(x) + 2 * arccsch(x)": math.acosh(1 / X) + 2 * math.asinh(1 / X),
}
EXPECTED = pytest.approx(list(CASES.values()), rel=1e-13, nan_ok=True)


def parse(text):
    document = libsbml.SBMLDocument(3, 2)
    node = libsbml.readMathMLFromStringWithNamespaces(
        libsbml.writeMathMLToString(libsbml.parseL3Formula(text)), document.getNamespaces()
    )
    return MathReader(document.createModel()).read(node, "a test")


@pytest.fixture(scope="module")
def trees():
    return [parse(text) for text in CASES]


def test_evaluate(trees):
    assert [float(evaluate(tree, VALUES)) for tree in trees] == EXPECTED


def test_python_source_under_numba(trees):
    sources = [python_source(tree, {"x": "a", "y": "b"}, "t") for tree in trees]
    lines = "".join(f"\n    out[{i}] = {source}" for i, source in enumerate(sources))
    scope, found = {"math": math, "np": np}, np.zeros(len(trees))
    exec(f"def fill(a, b, out):{lines}", scope)
    numba.njit(scope["fill"], error_model="numpy")(X, Y, found)
    assert list(found) == EXPECTED


def test_cpp_source(trees, tmp_path):
    preamble = DRIVER[: DRIVER.index('#include "model.cpp"')]
    lines = [f'printf("%.17g ", {cpp_source(tree, {"x": "a", "y": "b"})});' for tree in trees]
    main = f"int main() {{ double a = {X}, b = {Y}; {' '.join(lines)} }}"
    (tmp_path / "a.cpp").write_text(preamble + main)
    subprocess.run(["g++", "-w", "a.cpp"], cwd=tmp_path, check=True)
    printed = subprocess.check_output([tmp_path / "a.out"], text=True)
    assert [float(word) for word in printed.split()] == EXPECTED


def test_written_sbml(trees, tmp_path):
    outputs = tuple(Output(f"o{i}", "", tree) for i, tree in enumerate(trees))
    model = Model("m", (Species("S", "S", 1),), VALUES, (), outputs)
    again = load_model(saved(tmp_path, sbml_text(model)))
    assert [float(evaluate(o.value, again.parameters)) for o in again.outputs] == EXPECTED


ARITHMETIC = st.recursive(
    st.sampled_from([Symbol("x"), Symbol("y"), Number(2.0), Number(-3.0)]),
    lambda inner: (
        st.builds(apply, st.just("negate"), inner)
        | st.builds(
            apply, st.sampled_from(["add", "subtract", "multiply", "divide", "power"]), inner, inner
        )
    ),
    max_leaves=7,
)


@given(ARITHMETIC)
@settings(derandomize=True, deadline=None, max_examples=200, database=None)
def test_readable_text_has_the_brackets_it_needs(tree):
    expected = float(evaluate(tree, VALUES))
    found = float(evaluate(parse(formula_text(tree)), VALUES))
    assert found == pytest.approx(expected, rel=1e-9, abs=1e-12, nan_ok=True)


def test_a_long_sum_is_not_deep():
    tree = parse(" + ".join(["x"] * 300))
    assert isinstance(tree, Apply) and len(tree.arguments) == 300


def test_a_long_table_is_not_deep():
    tree = parse(f"piecewise({', '.join(f'{i}, x < {i + 1}' for i in range(100))}, -1)")
    assert evaluate(tree, {"x": np.arange(101)}).tolist() == [*range(100), -1]


def test_substitution_is_simultaneous():
    swapped = substitute(parse("x - y"), {"x": Symbol("y"), "y": Symbol("x")})
    assert swapped == parse("y - x")


def test_drift_keeps_the_shape_and_is_nan_outside_the_domain(read):
    drift = Drift(read("J: => 2 X; 3; K: X => Y; sqrt(X) * time; X = 1; Y = 0"))
    x = np.array([[[4.0, 9.0, -1.0]], [[0.0, 0.0, 0.0]]])
    np.testing.assert_array_equal(drift(2.0, x), [[[2, 0, np.nan]], [[4, 6, np.nan]]])
