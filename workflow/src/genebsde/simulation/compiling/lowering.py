"""Turns a math tree into the kernel's instructions."""

import math
from collections.abc import Mapping
from functools import reduce

from genebsde.model.expression import LOGARITHM_BASES, Expression, Number, Operator, Symbol, Time
from genebsde.simulation.compiling.assembler import Assembler, Own, Row, Value
from genebsde.simulation.kernel.layout import TIME, WINDOW_END, Op

LARGEST_MULTIPLIED_POWER = 64
LOGARITHM_ERROR = 2.0**-50
"""Relative, of the kernel's ln over a constant."""
CLOCK_ROWS = (Row(TIME), Row(WINDOW_END))
CHAINS = {"add": Op.ADD, "multiply": Op.MULTIPLY, "min": Op.MIN, "max": Op.MAX}


class Lowering:
    def __init__(
        self,
        assembler: Assembler,
        symbols: Mapping[str, Value],
        window: tuple[Value, Value] = CLOCK_ROWS,
    ) -> None:
        """`window` is the present time, and the time up to which bounds must hold."""
        self.window = window
        self.emit = assembler.emit
        self._symbols = symbols

    def value(self, expression: Expression) -> Value:
        if isinstance(expression, Number):
            return float(expression.value)
        if isinstance(expression, Symbol):
            return self._symbols[expression.id]
        if isinstance(expression, Time):
            return self.window[0]
        return self.apply(expression.operator, *map(self.value, expression.arguments))

    def truth(self, value: Value) -> Value:
        return self.emit(Op.IF, value, 1.0, 0.0)

    def apply(self, operator: Operator, *values: Value) -> Value:
        emit, first, last = self.emit, values[0], values[-1]
        match operator:
            case "add" | "multiply" | "min" | "max":
                return reduce(lambda a, b: emit(CHAINS[operator], a, b), values)
            case "and":
                return reduce(lambda a, b: emit(Op.IF, b, a, 0.0), (1.0, *values))
            case "or":
                return reduce(lambda a, b: emit(Op.IF, b, 1.0, a), (0.0, *values))
            case "xor":
                return reduce(lambda a, b: emit(Op.IF, b, self.apply("not", a), a), (0.0, *values))
            case "not":
                return emit(Op.EQUAL, first, 0.0)
            case "eq":
                return emit(Op.EQUAL, first, last)
            case "neq":
                return self.apply("not", emit(Op.EQUAL, first, last))
            case "lt":
                return emit(Op.LESS, first, last)
            case "leq":
                return emit(Op.LESS_EQUAL, first, last)
            case "gt":
                return emit(Op.LESS, last, first)
            case "geq":
                return emit(Op.LESS_EQUAL, last, first)
            case "negate":
                return emit(Op.MULTIPLY, -1.0, first)
            case "ceiling":
                return emit(Op.SUBTRACT, 0.0, emit(Op.FLOOR, self.apply("negate", first)))
            case "factorial":
                return emit(Op.GAMMA, emit(Op.ADD, first, 1.0))
            case "quotient":
                return self.truncate(emit(Op.DIVIDE, first, last))
            case "power":
                return self._power(first, last)
            case "log2" | "log10":
                return self._logarithm(first, LOGARITHM_BASES[operator])
            case _:
                return emit(Op[operator.upper()], *values)

    def truncate(self, value: Value) -> Value:
        negative = self.emit(Op.LESS, value, 0.0)
        return self.emit(Op.IF, negative, self.apply("ceiling", value), self.emit(Op.FLOOR, value))

    def _logarithm(self, value: Value, base: float) -> Value:
        """Whole at a power of the base, where floor and comparisons would show the rounding."""
        do = self.apply
        rough = do("divide", do("ln", value), math.log(base))
        whole = do("floor", do("add", rough, 0.5))
        slack = do("multiply", do("abs", whole), LOGARITHM_ERROR)
        return do("if", do("lt", do("abs", do("subtract", rough, whole)), slack), whole, rough)

    def _power(self, base: Value, exponent: Value) -> Value:
        """A constant exponent, as in a Hill function, avoids the C library's slow `pow`."""
        emit = self.emit
        if isinstance(exponent, Own):
            return emit(Op.RAISE, base, exponent)
        if isinstance(base, float | Own) or not isinstance(exponent, float):
            return emit(Op.POWER, base, exponent)
        if not abs(exponent) <= LARGEST_MULTIPLIED_POWER:
            return emit(Op.POWER, base, exponent)
        if not (2 * exponent).is_integer():
            return emit(Op.EXP, emit(Op.MULTIPLY, exponent, emit(Op.LN, base)))
        if exponent < 0:
            return emit(Op.DIVIDE, 1.0, self._power(base, -exponent))
        result = 1.0 if exponent.is_integer() else emit(Op.SQRT, base)
        for bit in reversed(f"{int(exponent):b}"):
            if bit == "1":
                result = emit(Op.MULTIPLY, result, base)
            base = emit(Op.MULTIPLY, base, base)
        return result
