"""Interval arithmetic: instructions that bound an expression over a window of the clock.

A species is fixed within a window, unless it is given a box to move in. A bound may be loose,
infinite or NaN, which only makes the kernel try a shorter window, but it is never too tight.
"""

import math
from collections.abc import Mapping
from functools import reduce
from typing import NamedTuple

from genebsde.model.expression import (
    Apply,
    Expression,
    Number,
    Operator,
    Symbol,
    apply,
    product,
    ratio,
    symbols,
    total,
)
from genebsde.simulation.compiling.assembler import Value
from genebsde.simulation.compiling.clock import varies_between_stops
from genebsde.simulation.compiling.lowering import Lowering

# fmt: off
INCREASING = (
    "add", "min", "max", "floor", "ceiling", "exp", "ln", "log2", "log10",
    "sinh", "tanh", "arcsin", "arctan", "arcsinh", "arccosh", "arctanh",
)
# fmt: on
# Where x! is least for x > −1, and its value there, rounded down.
FACTORIAL_MINIMUM_AT = 0.4616321449683623
FACTORIAL_MINIMUM = 0.8856031944


class Interval(NamedTuple):
    low: Value
    high: Value


def as_saturation(node: Apply) -> Apply:
    """k u / (u + c) as k / (1 + c / u), whose bounds are tight since u occurs once."""
    if node.operator != "divide":
        return node
    above, below = node.arguments
    factors = _factors(above)
    if isinstance(below, Apply) and below.operator == "add" and len(below.arguments) == 2:
        for u, c in (below.arguments, below.arguments[::-1]):
            if u in factors and varies_between_stops(u):
                factors.remove(u)
                return apply("divide", product(*factors), total(Number(1.0), ratio(c, u)))
    return node


def _factors(node: Expression) -> list[Expression]:
    if isinstance(node, Apply) and node.operator == "multiply":
        return [factor for argument in node.arguments for factor in _factors(argument)]
    return [node]


class Bounding:
    def __init__(
        self,
        lowering: Lowering,
        boxes: Mapping[str, Interval] | None = None,
        *,
        tight: bool = False,
    ) -> None:
        """Bounds decide the cells of a seed, so the native engine does without `tight` ones.

        It remembers its instructions, and so serves one section of a program.
        """
        self._tight = tight
        self._boxes = boxes or {}
        self._lowering = lowering
        self._do = lowering.apply
        self._known: dict[Expression, Interval] = {}

    def interval(self, expression: Expression) -> Interval:
        if (known := self._known.get(expression)) is None:
            known = self._known[expression] = self._interval(expression)
        return known

    def _interval(self, expression: Expression) -> Interval:
        boxed = self._boxes and any(name in self._boxes for name in symbols(expression))
        if not (boxed or varies_between_stops(expression)):
            value = self._lowering.value(expression)
            return Interval(value, value)
        if isinstance(expression, Apply):
            expression = as_saturation(expression) if self._tight else expression
            return self._apply(expression.operator, *map(self.interval, expression.arguments))
        if isinstance(expression, Symbol):
            return self._boxes[expression.id]
        return Interval(*self._lowering.window)

    def truth(self, x: Interval) -> Interval:
        """From "true throughout" to "true somewhere"."""
        do = self._do
        always = do("or", do("gt", x.low, 0.0), do("lt", x.high, 0.0))
        return Interval(always, do("or", x.low, x.high))

    def _apply(self, operator: Operator, *xs: Interval) -> Interval:
        do, x, y = self._do, xs[0], xs[-1]
        if operator in INCREASING:
            return self._endwise(operator, *xs)
        match operator:
            case "negate" | "arccos":
                return Interval(do(operator, x.high), do(operator, x.low))
            case "subtract" | "gt" | "geq":
                return Interval(do(operator, x.low, y.high), do(operator, x.high, y.low))
            case "lt" | "leq":
                return Interval(do(operator, x.high, y.low), do(operator, x.low, y.high))
            case "eq":
                return self._endwise("and", self._apply("leq", x, y), self._apply("geq", x, y))
            case "neq":
                return self._apply("not", self._apply("eq", x, y))
            case "not":
                always, somewhere = self.truth(x)
                return Interval(do("not", somewhere), do("not", always))
            case "and" | "or":
                return self._endwise(operator, *map(self.truth, xs))
            case "xor":
                return reduce(lambda a, b: self._apply("neq", a, b), map(self.truth, xs))
            case "if" if x.low == x.high:
                return self._choose(x.low, xs[1], y)
            case "if":
                always, somewhere = self.truth(x)
                either = Interval(do("min", xs[1].low, y.low), do("max", xs[1].high, y.high))
                return self._choose(always, xs[1], self._choose(somewhere, either, y))
            case "multiply":
                return reduce(lambda a, b: self._corners("multiply", a, b), xs)
            case "divide":
                return self._unless(self._straddles_zero(y), self._corners("divide", x, y))
            case "quotient":
                return Interval(*map(self._lowering.truncate, self._apply("divide", x, y)))
            case "rem":
                return self._remainder(x, y)
            case "power":
                return self._power(x, y)
            case "abs":
                nearest = do("max", 0.0, x.low, do("negate", x.high))
                return Interval(nearest, do("max", do("negate", x.low), x.high))
            case "cosh":
                return self._endwise("cosh", self._apply("abs", x))
            case "sin" | "cos":
                peak = math.pi / 2 if operator == "sin" else 0.0
                ends = self._hull(do(operator, x.low), do(operator, x.high))
                return Interval(
                    do("if", self._passes(x, peak + math.pi, math.tau), -1.0, ends.low),
                    do("if", self._passes(x, peak, math.tau), 1.0, ends.high),
                )
            case "tan":
                return self._unless(self._passes(x, math.pi / 2, math.pi), self._endwise("tan", x))
            case "factorial":
                ends = self._hull(do(operator, x.low), do(operator, x.high))
                dips = do("lt", x.low, FACTORIAL_MINIMUM_AT)
                dips = do("and", dips, do("gt", x.high, FACTORIAL_MINIMUM_AT))
                bounded = Interval(do("if", dips, FACTORIAL_MINIMUM, ends.low), ends.high)
                return self._unless(do("leq", x.low, -1.0), bounded)
        raise NotImplementedError(operator)

    def _endwise(self, operator: Operator, *xs: Interval) -> Interval:
        return Interval(*(self._do(operator, *ends) for ends in zip(*xs, strict=True)))

    def _hull(self, *values: Value) -> Interval:
        distinct = dict.fromkeys(values)
        return Interval(self._do("min", *distinct), self._do("max", *distinct))

    def _corners(self, operator: Operator, x: Interval, y: Interval) -> Interval:
        return self._hull(*(self._do(operator, a, b) for a in x for b in y))

    def _choose(self, condition: Value, x: Interval, y: Interval) -> Interval:
        return self._endwise("if", Interval(condition, condition), x, y)

    def _unless(self, unbounded: Value, x: Interval) -> Interval:
        return self._choose(unbounded, Interval(-math.inf, math.inf), x)

    def _straddles_zero(self, x: Interval) -> Value:
        if x.low == x.high:
            return 0.0
        return self._do("and", self._do("lt", x.low, 0.0), self._do("geq", x.high, 0.0))

    def _passes(self, x: Interval, phase: float, period: float) -> Value:
        """Whether x holds a point phase + k period."""
        do = self._do
        turns = (do("floor", do("divide", do("subtract", end, phase), period)) for end in x)
        return do("neq", *turns)

    def _remainder(self, x: Interval, y: Interval) -> Interval:
        do = self._do
        whole = self._apply("quotient", x, y)
        size = self._apply("abs", y).high
        widest = Interval(
            do("if", do("lt", x.low, 0.0), do("negate", size), 0.0),
            do("if", do("gt", x.high, 0.0), size, 0.0),
        )
        return self._choose(do("eq", *whole), self._corners("rem", x, y), widest)

    def _power(self, x: Interval, y: Interval) -> Interval:
        """x^y is monotone in each argument while x keeps its sign, so only x = 0 adds a case."""
        do = self._do
        # A negative x has no fractional power, so a law that is valid never meets one.
        fractional = do("and", do("eq", y.low, y.high), do("neq", y.low, do("floor", y.low)))
        x = Interval(do("if", fractional, do("max", x.low, 0.0), x.low), x.high)
        corners = self._corners("power", x, y)
        at_zero = self._hull(*corners, do("power", 0.0, y.low), do("power", 0.0, y.high))
        at_zero = self._unless(do("lt", y.low, 0.0), at_zero)
        alternates = do("and", do("lt", x.low, 0.0), do("neq", y.low, y.high))
        return self._unless(alternates, self._choose(self._straddles_zero(x), at_zero, corners))
