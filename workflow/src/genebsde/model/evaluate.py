"""The value of a math tree, on numbers or arrays."""

from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from genebsde.arrays import Floats
from genebsde.model.expression import Expression, Number, Symbol, Time


def _factorial(value: Floats) -> Floats:
    from scipy.special import gamma  # slow to import, and rarely needed

    return gamma(value + 1.0)


def _folded(pairwise: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values: reduce(pairwise, values)


def _logical(pairwise: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values: reduce(pairwise, (value != 0 for value in values))


# Any other operator has the same name in numpy.
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "add": _folded(np.add),
    "multiply": _folded(np.multiply),
    "min": _folded(np.minimum),
    "max": _folded(np.maximum),
    "and": _logical(np.logical_and),
    "or": _logical(np.logical_or),
    "xor": _logical(np.logical_xor),
    "not": np.logical_not,
    "eq": np.equal,
    "neq": np.not_equal,
    "lt": np.less,
    "leq": np.less_equal,
    "gt": np.greater,
    "geq": np.greater_equal,
    "negate": np.negative,
    "ceiling": np.ceil,
    "ln": np.log,
    "factorial": _factorial,
    "quotient": lambda a, b: np.trunc(a / b),
    "rem": np.fmod,
    "if": lambda condition, a, b: np.where(condition != 0, a, b),
}


def evaluate(
    expression: Expression, values: Mapping[str, ArrayLike], time: ArrayLike = 0.0
) -> Floats:
    """Broadcasts over the symbols that it uses. Outside its domain it is NaN, with no warning."""
    with np.errstate(all="ignore"):
        return _value(expression, values, time)


def _value(node: Expression, values: Mapping[str, ArrayLike], time: ArrayLike) -> Floats:
    result: ArrayLike
    if isinstance(node, Number):
        result = node.value
    elif isinstance(node, Symbol):
        result = values[node.id]
    elif isinstance(node, Time):
        result = time
    else:
        function = _FUNCTIONS.get(node.operator) or getattr(np, node.operator)
        result = function(*[_value(argument, values, time) for argument in node.arguments])
    return np.asarray(result, dtype=np.float64)
