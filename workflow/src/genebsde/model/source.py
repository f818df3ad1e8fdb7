"""Python source for a math tree, on float scalars, in the subset that numba compiles.

The source needs `math` and `np` in scope. It holds only numbers, operators and the names that the
caller supplies, so no text from a model file can reach it. Compile it with
`error_model="numpy"`, so that a division by zero gives infinity or NaN.
"""

import math
from collections.abc import Mapping

from genebsde.model.expression import Apply, Expression, Number, Symbol, Time

_INFIX = {"add": " + ", "subtract": " - ", "multiply": " * ", "divide": " / "}
_COMPARISONS = {"eq": "==", "neq": "!=", "lt": "<", "leq": "<=", "gt": ">", "geq": ">="}
_FORMS = {
    "negate": "(-{})",
    "not": "(1.0 if {} == 0.0 else 0.0)",
    "if": "({1} if {0} != 0.0 else {2})",
    "ceiling": "np.ceil({})",
    "ln": "np.log({})",
    "factorial": "math.gamma({} + 1.0)",
    "quotient": "np.trunc({} / {})",
    "rem": "np.fmod({}, {})",
}
_LARGEST_UNROLLED_POWER = 16


def python_source(expression: Expression, names: Mapping[str, str], time: str) -> str:
    """`names` gives the source of each symbol, which must be a float; `time` that of the clock."""
    if isinstance(expression, Number):
        return _literal(expression.value)
    if isinstance(expression, Symbol):
        return names[expression.id]
    if isinstance(expression, Time):
        return time
    return _applied(expression, [python_source(a, names, time) for a in expression.arguments])


def _literal(value: float) -> str:
    if math.isnan(value):
        return "math.nan"
    digits = "math.inf" if math.isinf(value) else repr(abs(float(value)))
    return f"(-{digits})" if value < 0 else digits


def _applied(node: Apply, parts: list[str]) -> str:
    operator = node.operator
    if operator in _INFIX:
        return f"({_INFIX[operator].join(parts)})"
    if operator in _FORMS:
        return _FORMS[operator].format(*parts)
    if operator in _COMPARISONS:
        return f"(1.0 if {parts[0]} {_COMPARISONS[operator]} {parts[1]} else 0.0)"
    if operator in ("and", "or"):
        test = f" {operator} ".join(f"{part} != 0.0" for part in parts)
        return f"(1.0 if {test} else 0.0)"
    if operator == "xor":
        trues = " + ".join(f"(1.0 if {part} != 0.0 else 0.0)" for part in parts)
        return f"(({trues}) % 2.0)"
    if operator in ("min", "max"):
        return _in_pairs(f"np.{operator}imum", parts)
    if operator == "power":
        exponent = node.arguments[1]
        if isinstance(exponent, Number) and exponent.value in range(1, _LARGEST_UNROLLED_POWER + 1):
            # numba turns a literal whole exponent into multiplications.
            return f"({parts[0]} ** {int(exponent.value)})"
    return f"np.{operator}({', '.join(parts)})"


def _in_pairs(function: str, parts: list[str]) -> str:
    if len(parts) == 1:
        return parts[0]
    half = len(parts) // 2
    return f"{function}({_in_pairs(function, parts[:half])}, {_in_pairs(function, parts[half:])})"
