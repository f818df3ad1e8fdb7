"""How fast time changes a law, as a formula for interval arithmetic to bound.

The law's values at a few times say nothing of a pulse between them, but its steepest slope does.
"""

import math
from collections.abc import Callable

from genebsde.model.expression import (
    ONE,
    ZERO,
    Apply,
    Expression,
    Number,
    apply,
    product,
    ratio,
    total,
)
from genebsde.simulation.compiling.assembler import Value
from genebsde.simulation.compiling.clock import varies_between_stops
from genebsde.simulation.compiling.intervals import Bounding, as_saturation
from genebsde.simulation.compiling.lowering import Lowering

STEEP = ("exp", "power", "divide")


def _minus(x: Expression) -> Expression:
    return x if x == ZERO else apply("negate", x)


def _times(slope: Expression, *factors: Expression) -> Expression:
    return slope if slope == ZERO else product(*factors, slope)


def _power(x: Expression, exponent: float) -> Expression:
    return apply("power", x, Number(exponent))


def _one_less_square(x: Expression) -> Expression:
    return apply("subtract", ONE, _power(x, 2))


_DERIVATIVES: dict[str, Callable[[Expression], Expression]] = {
    "exp": lambda x: apply("exp", x),
    "ln": lambda x: ratio(ONE, x),
    "log2": lambda x: ratio(Number(1 / math.log(2)), x),
    "log10": lambda x: ratio(Number(1 / math.log(10)), x),
    "sin": lambda x: apply("cos", x),
    "cos": lambda x: _minus(apply("sin", x)),
    "tan": lambda x: total(ONE, _power(apply("tan", x), 2)),
    "sinh": lambda x: apply("cosh", x),
    "cosh": lambda x: apply("sinh", x),
    "tanh": lambda x: _one_less_square(apply("tanh", x)),
    "arcsin": lambda x: _power(_one_less_square(x), -0.5),
    "arccos": lambda x: _minus(_power(_one_less_square(x), -0.5)),
    "arctan": lambda x: ratio(ONE, total(ONE, _power(x, 2))),
    "arcsinh": lambda x: _power(total(ONE, _power(x, 2)), -0.5),
    "arccosh": lambda x: _power(_minus(_one_less_square(x)), -0.5),
    "arctanh": lambda x: ratio(ONE, _one_less_square(x)),
}


def slope(law: Expression) -> Expression:
    """The derivative by time between stops. Its bounds are not finite where the law may jump."""
    if not varies_between_stops(law):
        return ZERO
    if not isinstance(law, Apply):
        return ONE
    law = as_saturation(law)
    xs = law.arguments
    x, y = xs[0], xs[-1]
    match law.operator:
        case "add":
            return total(*map(slope, xs))
        case "subtract":
            return total(slope(x), _minus(slope(y)))
        case "negate":
            return _minus(slope(x))
        case "multiply":
            return total(*(_times(slope(x), *xs[:i], *xs[i + 1 :]) for i, x in enumerate(xs)))
        case "divide":
            return total(_times(slope(x), ratio(ONE, y)), _minus(_times(_growth(y), law)))
        case "power":
            by_base = _times(slope(x), y, apply("power", x, apply("subtract", y, ONE)))
            return total(by_base, _times(slope(y), law, apply("ln", x)))
        case "rem":
            whole = apply("quotient", x, y)
            return total(slope(x), _minus(_times(slope(y), whole)), _jump(whole))
        case "if":
            return total(apply("if", x, slope(xs[1]), slope(y)), _jump(x))
        case "abs":
            return slope(apply("max", x, _minus(x)))
        case "min" | "max" if len(xs) == 1:
            return slope(x)
        case "min" | "max":
            half = len(xs) // 2
            x, y = Apply(law.operator, xs[:half]), Apply(law.operator, xs[half:])
            first = apply("lt" if law.operator == "min" else "gt", apply("subtract", x, y), ZERO)
            return apply("if", first, slope(x), slope(y))
    if law.operator in _DERIVATIVES:
        return _times(slope(x), _DERIVATIVES[law.operator](x))
    return _jump(law)


def _growth(law: Expression) -> Expression:
    """The slope over the value. What would cancel is left out, since it would loosen the bounds."""
    if not varies_between_stops(law):
        return ZERO
    match law:
        case Apply("exp", (x,)):
            return slope(x)
        case Apply("multiply", xs):
            return total(*map(_growth, xs))
        case Apply("divide", (x, y)):
            return total(_growth(x), _minus(_growth(y)))
        case Apply("power", (x, y)) if not varies_between_stops(y):
            return product(y, _growth(x))
        case Apply("add", (x, y)):
            for u, c in ((x, y), (y, x)):
                if isinstance(u, Apply) and u.operator in STEEP and not varies_between_stops(c):
                    return ratio(_growth(u), total(ONE, ratio(c, u)))
    return ratio(slope(law), law)


def _jump(steps: Expression) -> Expression:
    """0 at any one time. Over a window, x ≠ x can be ruled out only if x has one value in it."""
    if not varies_between_stops(steps):
        return ZERO
    return apply("if", apply("neq", steps, steps), Number(math.inf), ZERO)


def unseen_area(law: Expression, lowering: Lowering) -> Value:
    """A bound on what Simpson's rule misses of the law's integral over the window.

    The rule is exact for a parabola, so the range of the law or of either of its first two
    derivatives gives one. The least holds, and an infinite or NaN one gives way.
    """
    do, bounding = lowering.apply, Bounding(lowering, tight=True)
    length = do("subtract", *reversed(lowering.window))
    bounds = []
    for order, constant in enumerate((1 / 3, 5 / 72, 1 / 162)):
        law = slope(law) if order else law
        low, high = bounding.interval(law)
        bounds.append(do("multiply", constant, do("subtract", high, low), *[length] * (order + 1)))
    least = bounds[0]
    for bound in bounds[1:]:
        least = do("if", do("lt", bound, least), bound, least)
    return least
