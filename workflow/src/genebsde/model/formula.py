"""Formulas and reactions as people write them. For reading only: nothing is run from this text."""

from collections.abc import Mapping

from genebsde.model.expression import Expression, Number, Symbol, Time
from genebsde.model.network import Reaction

# Each sign, and how tightly it binds.
_INFIX = {
    "or": (" or ", 1),
    "and": (" and ", 2),
    "eq": (" == ", 3),
    "neq": (" != ", 3),
    "lt": (" < ", 3),
    "leq": (" <= ", 3),
    "gt": (" > ", 3),
    "geq": (" >= ", 3),
    "add": (" + ", 4),
    "subtract": (" - ", 4),
    "multiply": (" * ", 5),
    "divide": (" / ", 5),
    "power": ("^", 7),
}
_SIGNED, _WHOLE = 4, 8


def formula_text(expression: Expression) -> str:
    return _text(expression)[0]


def equation_text(reaction: Reaction) -> str:
    return f"{_side(reaction.reactants)} -> {_side(reaction.products)}"


def _side(counts: Mapping[str, int]) -> str:
    return " + ".join(id if n == 1 else f"{n} {id}" for id, n in counts.items()) or "(nothing)"


def _text(node: Expression) -> tuple[str, int]:
    if isinstance(node, Number):
        return f"{node.value:.10g}", _SIGNED if node.value < 0 else _WHOLE
    if isinstance(node, Symbol):
        return node.id, _WHOLE
    if isinstance(node, Time):
        return "time", _WHOLE
    if node.operator == "negate":
        return f"-{_operand(node.arguments[0], _SIGNED + 1)}", _SIGNED
    if node.operator not in _INFIX:
        return f"{node.operator}({', '.join(map(formula_text, node.arguments))})", _WHOLE
    sign, binding = _INFIX[node.operator]
    chains = node.operator in ("add", "subtract", "multiply", "divide")
    first, *rest = node.arguments
    parts = [_operand(first, binding + (not chains)), *(_operand(a, binding + 1) for a in rest)]
    return sign.join(parts), binding


def _operand(node: Expression, at_least: int) -> str:
    text, binding = _text(node)
    return text if binding >= at_least else f"({text})"
