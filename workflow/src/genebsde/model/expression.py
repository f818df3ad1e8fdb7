"""The math tree of rate laws, rules and events. Code is generated from it, never from text."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

# fmt: off
Operator = Literal[
    "add", "multiply", "min", "max", "and", "or", "xor",  # one or more arguments
    "subtract", "divide", "power", "quotient", "rem",  # two
    "eq", "neq", "lt", "leq", "gt", "geq",  # two
    "negate", "not", "abs", "floor", "ceiling", "factorial", "exp", "ln", "log2", "log10",  # one
    "sin", "cos", "tan", "sinh", "cosh", "tanh",  # one
    "arcsin", "arccos", "arctan", "arcsinh", "arccosh", "arctanh",  # one
    "if",  # condition, value if true, value if false
]
# fmt: on
Condition = Literal["eq", "neq", "lt", "leq", "gt", "geq", "and", "or", "xor", "not"]
LOGARITHM_BASES: dict[Operator, float] = {"log2": 2.0, "log10": 10.0}
"""These are operators of their own, since ln 1000 / ln 10 falls short of 3."""


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Symbol:
    """A species, standing for its number of molecules, or a parameter."""

    id: str


@dataclass(frozen=True)
class Time:
    """The model's clock."""


@dataclass(frozen=True)
class Apply:
    """An operator on its arguments. Truth values are the numbers 1 and 0."""

    operator: Operator
    arguments: tuple["Expression", ...]


Expression = Number | Symbol | Time | Apply
ZERO, ONE = Number(0.0), Number(1.0)


def walk(expression: Expression) -> Iterator[Expression]:
    """Every node of the tree, parents first."""
    yield expression
    if isinstance(expression, Apply):
        for argument in expression.arguments:
            yield from walk(argument)


def symbols(expression: Expression) -> frozenset[str]:
    return frozenset(node.id for node in walk(expression) if isinstance(node, Symbol))


def uses_time(expression: Expression) -> bool:
    return any(isinstance(node, Time) for node in walk(expression))


def apply(operator: Operator, *arguments: Expression) -> Apply:
    return Apply(operator, arguments)


def product(*factors: Expression) -> Expression:
    """The factors multiplied, leaving out those that are 1."""
    kept = tuple(factor for factor in factors if factor != Number(1.0))
    return Apply("multiply", kept) if len(kept) > 1 else kept[0] if kept else Number(1.0)


def total(*terms: Expression) -> Expression:
    """The terms added, leaving out those that are 0."""
    kept = tuple(term for term in terms if term != Number(0.0))
    return Apply("add", kept) if len(kept) > 1 else kept[0] if kept else Number(0.0)


def ratio(numerator: Expression, denominator: Expression) -> Expression:
    return numerator if denominator == Number(1.0) else apply("divide", numerator, denominator)


def substitute(
    expression: Expression, values: Mapping[str, Expression], time: Expression | None = None
) -> Expression:
    """Replace symbols, all at once, and the clock too if `time` is given."""
    if isinstance(expression, Symbol):
        return values.get(expression.id, expression)
    if isinstance(expression, Apply):
        arguments = [substitute(argument, values, time) for argument in expression.arguments]
        return Apply(expression.operator, tuple(arguments))
    return time if isinstance(expression, Time) and time is not None else expression


def degree(law: Expression, species: frozenset[str]) -> int:
    """As a polynomial in the species; 2 or more for whatever is not linear."""
    if not isinstance(law, Apply):
        return int(isinstance(law, Symbol) and law.id in species)
    degrees = [degree(argument, species) for argument in law.arguments]
    if law.operator in ("add", "subtract", "negate"):
        return max(degrees)
    if law.operator == "multiply":
        return sum(degrees)
    if law.operator == "divide" and not degrees[1]:
        return degrees[0]
    if law.operator == "if" and not degrees[0]:
        return max(degrees)
    return 2 * any(degrees)
