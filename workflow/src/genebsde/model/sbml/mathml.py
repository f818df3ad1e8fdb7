"""libsbml's math nodes as the project's own tree, with function calls written out."""

import math
from collections.abc import Collection, Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Any, cast

import libsbml

from genebsde.errors import InputError
from genebsde.model.expression import (
    LOGARITHM_BASES,
    ONE,
    Apply,
    Expression,
    Number,
    Operator,
    Symbol,
    Time,
    apply,
    ratio,
    substitute,
    symbols,
)
from genebsde.model.limits import MAX_FORMULA_DEPTH, MAX_FORMULA_NODES, MAX_MODEL_NODES
from genebsde.model.network import ElementError


def _kinds(prefix: str, names: str) -> dict[int, Operator]:
    return {
        getattr(libsbml, f"AST_{prefix}_{name.upper()}"): cast(Operator, name)
        for name in names.split()
    }


_TRIGONOMETRY = "sin cos tan sinh cosh tanh arcsin arccos arctan arcsinh arccosh arctanh"
_UNARY = _kinds("FUNCTION", f"abs floor ceiling factorial exp ln {_TRIGONOMETRY}")
_UNARY |= _kinds("LOGICAL", "not")
_BINARY = _kinds("FUNCTION", "power quotient rem")
_BINARY |= {libsbml.AST_POWER: "power", libsbml.AST_DIVIDE: "divide", libsbml.AST_MINUS: "subtract"}
_ASSOCIATIVE = _kinds("FUNCTION", "min max") | _kinds("LOGICAL", "and or xor")
_ASSOCIATIVE |= {libsbml.AST_PLUS: "add", libsbml.AST_TIMES: "multiply"}
_OF_NO_OPERANDS = {"add": 0.0, "multiply": 1.0, "and": 1.0, "or": 0.0, "xor": 0.0}
_RELATIONS = _kinds("RELATIONAL", "eq neq lt leq gt geq")
_RECIPROCALS: dict[str, Operator] = {
    "sec": "cos", "csc": "sin", "cot": "tan", "sech": "cosh", "csch": "sinh", "coth": "tanh",
}  # fmt: skip
_ONE_OVER = {getattr(libsbml, f"AST_FUNCTION_{k.upper()}"): v for k, v in _RECIPROCALS.items()}
_OF_ONE_OVER = {
    getattr(libsbml, f"AST_FUNCTION_ARC{k.upper()}"): cast(Operator, f"arc{v}")
    for k, v in _RECIPROCALS.items()
}
_LOGARITHMS: dict[Expression, Operator] = {Number(b): name for name, b in LOGARITHM_BASES.items()}
_CONSTANTS = {
    libsbml.AST_CONSTANT_E: math.e,
    libsbml.AST_CONSTANT_PI: math.pi,
    libsbml.AST_CONSTANT_TRUE: 1.0,
    libsbml.AST_CONSTANT_FALSE: 0.0,
    libsbml.AST_NAME_AVOGADRO: 6.02214179e23,  # as SBML fixes it
}
_UNSUPPORTED = {libsbml.AST_FUNCTION_DELAY: "delay", libsbml.AST_FUNCTION_RATE_OF: "rateOf"}
# COPASI writes random draws and rateOf as functions with these annotations and a dummy body.
_DUMMY_MARKS = ("sbml.org/annotations/distribution", "sbml.org/annotations/symbols")
_PIECES_IN_A_CHAIN = 8


def in_dependency_order(needs: Mapping[str, Collection[str]], kind: str) -> list[str]:
    try:
        order = TopologicalSorter({name: sorted(needs[name]) for name in needs}).static_order()
        return [name for name in order if name in needs]
    except CycleError as error:
        circle = " → ".join(error.args[1][:12])
        raise ElementError(
            f"The {kind} form a cycle: {circle}. Break it.", error.args[1][0]
        ) from None


class MathReader:
    """Reads the formulas of one model. `place` says where a formula stands, for messages."""

    def __init__(self, model: Any) -> None:
        self._nodes = 0
        self._definitions = {f.getId(): f for f in model.getListOfFunctionDefinitions()}
        self._functions: dict[str, tuple[list[str], Expression]] = {}

    def read(self, node: Any, place: str) -> Expression:
        if node is None:
            raise InputError(f"There is no formula in {place}. Add one.")
        self._define(set(_calls(node)), place)
        return self.bounded(self._convert(node, place, 0), place)

    def bounded(self, expression: Expression, place: str) -> Expression:
        """Refuse a formula that is too large. Shared branches can make it exponentially so."""
        nodes, pending = 0, [(expression, 1)]
        while pending:
            node, depth = pending.pop()
            nodes += 1
            if depth > MAX_FORMULA_DEPTH or nodes > MAX_FORMULA_NODES:
                raise _too_large(place)
            if isinstance(node, Apply):
                pending += [(argument, depth + 1) for argument in node.arguments]
        self._nodes += nodes
        if self._nodes > MAX_MODEL_NODES:
            raise InputError(
                f"Writing out the model's functions and rules passes the limit of "
                f"{MAX_MODEL_NODES:,} terms, at {place}. Simplify the model."
            )
        return expression

    def _define(self, wanted: set[str], place: str) -> None:
        """Convert these functions and those that they call. Unused ones are never looked at."""
        needs: dict[str, set[str]] = {}
        while wanted:
            name = wanted.pop()
            if name in needs or name in self._functions:
                continue
            definition = self._definitions.get(name)
            if definition is None or definition.getBody() is None:
                raise ElementError(
                    f"The function {name}, used by {place}, is not defined. Add it.", name
                )
            if any(mark in definition.getAnnotationString() for mark in _DUMMY_MARKS):
                raise InputError(
                    f"Not supported: the function {name} in {place}, which stands for a random "
                    "distribution or a derivative. Replace it with a formula."
                )
            needs[name] = set(_calls(definition.getBody()))
            wanted |= needs[name]
        for name in in_dependency_order(needs, "recursive function definitions"):
            definition, inside = self._definitions[name], f"function {name}"
            names = [
                definition.getArgument(i).getName() for i in range(definition.getNumArguments())
            ]
            body = self.bounded(self._convert(definition.getBody(), inside, 0), inside)
            if free := sorted(symbols(body) - set(names)):
                raise InputError(f"The {inside} uses {free[0]}. Pass it as an argument.")
            self._functions[name] = names, body

    def _convert(self, node: Any, place: str, depth: int) -> Expression:
        kind = node.getType()
        if depth > MAX_FORMULA_DEPTH:
            raise _too_large(place)
        if kind in _CONSTANTS:
            return Number(_CONSTANTS[kind])
        if kind == libsbml.AST_REAL_E and math.isfinite(node.getMantissa()):
            # libsbml multiplies by a power of ten, which is off in the last digit.
            digits, _, power = f"{node.getMantissa()!r}".partition("e")
            return Number(float(f"{digits}e{int(power or 0) + node.getExponent()}"))
        if node.isNumber():
            return Number(float(node.getValue()))
        if kind == libsbml.AST_NAME:
            return Symbol(node.getName())
        if kind == libsbml.AST_NAME_TIME:
            return Time()
        if kind in _UNSUPPORTED:
            raise ElementError(
                f"Not supported: the {_UNSUPPORTED[kind]} function in {place}. "
                "Write the formula in terms of the present state.",
                _UNSUPPORTED[kind],
            )
        arguments = [self._convert(child, place, depth + 1) for child in _operands(node)]
        if kind == libsbml.AST_FUNCTION:
            return self._call(node.getName(), arguments, place)
        result = _operation(kind, arguments)
        if result is None:
            raise InputError(
                f"Not supported: {node.getName() or node.getOperatorName() or 'an operator'} with "
                f"{len(arguments)} operands, in {place}. Correct the formula."
            )
        return result

    def _call(self, name: str, arguments: list[Expression], place: str) -> Expression:
        names, body = self._functions[name]
        if len(names) != len(arguments):
            raise InputError(
                f"The function {name} takes {len(names)} arguments, but {place} gives it "
                f"{len(arguments)}. Correct the call."
            )
        return self.bounded(substitute(body, dict(zip(names, arguments, strict=True))), place)


def _too_large(place: str) -> InputError:
    return InputError(
        f"With functions and rules written out, {place} is over the limit of "
        f"{MAX_FORMULA_DEPTH} levels of nesting or {MAX_FORMULA_NODES:,} terms. Simplify it."
    )


def _children(node: Any) -> list[Any]:
    return [node.getChild(i) for i in range(node.getNumChildren())]


def _calls(node: Any) -> Iterator[str]:
    pending = [node]
    while pending:
        node = pending.pop()
        if node.getType() == libsbml.AST_FUNCTION:
            yield node.getName()
        pending += _children(node)


def _operands(node: Any) -> list[Any]:
    """Long sums and products come as nested pairs, which would count as deep nesting."""
    kind, operands, pending = node.getType(), [], _children(node)[::-1]
    while pending:
        child = pending.pop()
        if kind in _ASSOCIATIVE and child.getType() == kind:
            pending += _children(child)[::-1]
        else:
            operands.append(child)
    return operands


def _operation(kind: int, arguments: list[Expression]) -> Expression | None:
    if kind == libsbml.AST_FUNCTION_PIECEWISE:
        otherwise = arguments[-1] if len(arguments) % 2 else Number(math.nan)
        return _piecewise(list(zip(arguments[1::2], arguments[::2], strict=False)), otherwise)
    if kind in _ASSOCIATIVE:
        operator = _ASSOCIATIVE[kind]
        if arguments:
            return apply(operator, *arguments)
        return Number(_OF_NO_OPERANDS[operator]) if operator in _OF_NO_OPERANDS else None
    if kind in _RELATIONS and len(arguments) > 1:
        pairs = [apply(_RELATIONS[kind], *pair) for pair in pairwise(arguments)]
        return pairs[0] if len(pairs) == 1 else apply("and", *pairs)
    if len(arguments) == 1:
        return _of_one(kind, arguments[0])
    return _of_two(kind, *arguments) if len(arguments) == 2 else None


def _of_one(kind: int, x: Expression) -> Expression | None:
    if kind in _UNARY:
        return apply(_UNARY[kind], x)
    if kind in _ONE_OVER:
        return ratio(ONE, apply(_ONE_OVER[kind], x))
    if kind in _OF_ONE_OVER:
        return apply(_OF_ONE_OVER[kind], ratio(ONE, x))
    if kind == libsbml.AST_MINUS:
        return apply("negate", x)
    default = {libsbml.AST_FUNCTION_LOG: 10.0, libsbml.AST_FUNCTION_ROOT: 2.0}.get(kind)
    return _of_two(kind, Number(default), x) if default else None


def _of_two(kind: int, a: Expression, b: Expression) -> Expression | None:
    if kind in _BINARY:
        return apply(_BINARY[kind], a, b)
    if kind == libsbml.AST_FUNCTION_LOG:
        named = _LOGARITHMS.get(a)
        return apply(named, b) if named else ratio(apply("ln", b), apply("ln", a))
    if kind == libsbml.AST_FUNCTION_ROOT:
        return apply("power", b, ratio(ONE, a))
    if kind == libsbml.AST_LOGICAL_IMPLIES:
        return apply("or", apply("not", a), b)
    return None


def _piecewise(pieces: list[tuple[Expression, Expression]], otherwise: Expression) -> Expression:
    """The value of the first piece whose condition holds. A long table is halved, not chained."""
    if len(pieces) > _PIECES_IN_A_CHAIN:
        first, rest = pieces[: len(pieces) // 2], pieces[len(pieces) // 2 :]
        in_first = apply("or", *(condition for condition, _ in first))
        return apply(
            "if", in_first, _piecewise(first[:-1], first[-1][1]), _piecewise(rest, otherwise)
        )
    for condition, value in reversed(pieces):
        otherwise = apply("if", condition, value, otherwise)
    return otherwise
