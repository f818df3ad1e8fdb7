"""A model's propensities as one compiled function, for the independent simulator.

The source holds only numbers and positions in arrays, so no text from a file becomes code.
"""

import math
from collections.abc import Mapping
from functools import cache
from typing import Any

import numba
import numpy as np

from genebsde.model.expression import Apply, Expression, Number, Symbol
from genebsde.model.network import Model

LARGEST_WHOLE_POWER = 8
SIGNATURE = numba.void(numba.types.CPointer(numba.float64), numba.types.CPointer(numba.float64))
_BETWEEN = {
    "add": "+",
    "subtract": "-",
    "multiply": "*",
    "divide": "/",
    "power": "**",
    "eq": "==",
    "neq": "!=",
    "lt": "<",
    "leq": "<=",
    "gt": ">",
    "geq": ">=",
}
_LOGICAL = {"and": "&", "or": "|", "xor": "^"}
# Any other operator has the same name in numpy.
_FORMS = {
    "negate": "-{}",
    "not": "{} == 0",
    "ceiling": "np.ceil({})",
    "ln": "np.log({})",
    "factorial": "math.gamma({} + 1)",
    "quotient": "np.trunc({} / {})",
    "rem": "np.fmod({}, {})",
    "if": "{1} if {0} != 0 else {2}",
}


def compile_rates(model: Model) -> Any:
    """A C function of (values, sums): species and then parameters in, running totals out."""
    names = (*model.species_ids, *model.parameters)
    places = {name: f"values[{place}]" for place, name in enumerate(names)}
    lines = ["def rates(values, sums):", "    total = 0.0"]
    for number, reaction in enumerate(model.reactions):
        enough = [f"{places[name]} >= {int(count)}" for name, count in reaction.reactants.items()]
        lines += [
            f"    if {' and '.join(enough) or True}: total += {_source(reaction.rate, places)}",
            f"    sums[{number}] = total",
        ]
    return _compiled("\n".join(lines)).ctypes


@cache
def _compiled(source: str) -> Any:
    scope: dict[str, Any] = {"np": np, "math": math, "inf": math.inf, "nan": math.nan}
    exec(source, scope)
    return numba.cfunc(SIGNATURE, error_model="numpy")(scope["rates"])


def _source(node: Expression, places: Mapping[str, str]) -> str:
    if isinstance(node, Number):
        return f"({float(node.value)!r})"
    if isinstance(node, Symbol):
        return places[node.id]
    assert isinstance(node, Apply), "rates that depend on time are refused earlier"
    operator, parts = node.operator, [_source(argument, places) for argument in node.arguments]
    last = node.arguments[-1]
    if (
        operator == "power"
        and isinstance(last, Number)
        and last.value in range(LARGEST_WHOLE_POWER)
    ):
        parts[-1] = str(int(last.value))  # a few products, in place of a call
    if operator in _BETWEEN:
        text = f" {_BETWEEN[operator]} ".join(parts)
    elif operator in _LOGICAL:
        text = f" {_LOGICAL[operator]} ".join(f"({part} != 0)" for part in parts)
    elif operator in ("min", "max"):
        text = f"{operator}(({', '.join(parts)},))"
    else:
        text = _FORMS.get(operator, f"np.{operator}({{}})").format(*parts)
    return f"(1.0 * ({text}))"
