"""Teaches numba a vector of `LANES` numbers, so that the kernel does not rely on auto-vectorising.

LLVM maps the vectors to whatever the processor has. Every operation acts on each lane alone, so a
cell's result does not depend on its lane or on its neighbours.
"""

import operator
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from genebsde.simulation.kernel.layout import LANES

Vector = Any
"""Exists only in compiled code: LANES floats, 64-bit words or truth values."""

WITHOUT_RUNTIME: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
_OPTIONS = {**WITHOUT_RUNTIME, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
compiled: Any = numba.njit(**_OPTIONS)
inlined: Any = numba.njit(forceinline=True, **_OPTIONS)
# Its declared type keeps the first argument, which callers do not pass.
intrinsic: Any = extending.intrinsic


class VectorType(types.Type):
    def __init__(self, element: ir.Type, scalar: types.Type) -> None:
        self.llvm = ir.VectorType(element, LANES)
        self.scalar = scalar
        super().__init__(f"Vector({scalar})")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        super().__init__(manager, vector, vector.llvm)


REALS = VectorType(ir.DoubleType(), types.float64)
WORDS = VectorType(ir.IntType(64), types.uint64)
MASK = VectorType(ir.IntType(1), types.boolean)


def _operands(context: Any, builder: Any, vector: VectorType, kinds: Any, values: Any) -> list[Any]:
    """The values as vectors, with each scalar repeated in every lane."""
    index = ir.IntType(32)
    vectors = []
    for kind, value in zip(kinds, values, strict=True):
        if not isinstance(kind, VectorType):
            scalar = context.cast(builder, value, kind, vector.scalar)
            first = builder.insert_element(vector.llvm(None), scalar, index(0))
            value = builder.shuffle_vector(first, first, ir.VectorType(index, LANES)(None))
        vectors.append(value)
    return vectors


def _define(function: Any, emitters: dict[VectorType, Callable], gives_mask: bool = False) -> None:
    """Give a binary operator its meaning on vectors, and on a vector and a scalar."""

    @type_callable(function)
    def _typing(context: Any) -> Callable:
        def typer(left: Any, right: Any) -> VectorType | None:
            vector = left if isinstance(left, VectorType) else right
            return (MASK if gives_mask else vector) if vector in emitters else None

        return typer

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = next(kind for kind in signature.args if isinstance(kind, VectorType))
        operands = _operands(context, builder, vector, signature.args, values)
        return emitters[vector](builder, *operands)

    for kinds in (VectorType, VectorType), (VectorType, types.Number), (types.Number, VectorType):
        lower_builtin(function, *kinds)(lower)


def _comparison(symbol: str) -> Callable:
    compare = ir.IRBuilder.fcmp_unordered if symbol == "!=" else ir.IRBuilder.fcmp_ordered
    return lambda builder, left, right: compare(builder, symbol, left, right)


_define(operator.add, {REALS: ir.IRBuilder.fadd, WORDS: ir.IRBuilder.add})
_define(operator.sub, {REALS: ir.IRBuilder.fsub, WORDS: ir.IRBuilder.sub})
_define(operator.mul, {REALS: ir.IRBuilder.fmul})
_define(operator.truediv, {REALS: ir.IRBuilder.fdiv})
_define(operator.lshift, {WORDS: ir.IRBuilder.shl})
_define(operator.rshift, {WORDS: ir.IRBuilder.lshr})
_define(operator.and_, dict.fromkeys([WORDS, MASK], ir.IRBuilder.and_))
_define(operator.or_, dict.fromkeys([WORDS, MASK], ir.IRBuilder.or_))
_define(operator.xor, dict.fromkeys([WORDS, MASK], ir.IRBuilder.xor))
_define(operator.lt, {REALS: _comparison("<")}, gives_mask=True)
_define(operator.le, {REALS: _comparison("<=")}, gives_mask=True)
_define(operator.gt, {REALS: _comparison(">")}, gives_mask=True)
_define(operator.ge, {REALS: _comparison(">=")}, gives_mask=True)
_define(operator.eq, {REALS: _comparison("==")}, gives_mask=True)
_define(operator.ne, {REALS: _comparison("!=")}, gives_mask=True)


def _call(name: str, builder: Any, *operands: Any) -> Any:
    shape = ir.FunctionType(REALS.llvm, [REALS.llvm] * len(operands))
    function = cgutils.get_or_insert_function(builder.module, shape, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, operands)


def _unary(result: types.Type, emit: Callable) -> Any:
    @intrinsic
    def function(typing: Any, value: Any) -> Any:
        return result(value), lambda context, builder, signature, values: emit(builder, *values)

    return function


def _cast(result: types.Type, llvm: ir.Type) -> Any:
    return _unary(result, lambda builder, value: builder.bitcast(value, llvm))


absolute = _unary(REALS, lambda builder, value: _call("fabs", builder, value))
floor = _unary(REALS, lambda builder, value: _call("floor", builder, value))
sqrt = _unary(REALS, lambda builder, value: _call("sqrt", builder, value))
negation = _unary(MASK, ir.IRBuilder.not_)
as_words = _cast(WORDS, WORDS.llvm)
as_reals = _cast(REALS, REALS.llvm)
as_rows = _cast(types.CPointer(REALS), REALS.llvm.as_pointer())
as_word_pointer = _cast(types.CPointer(types.uint64), ir.IntType(64).as_pointer())
lane_bits = _unary(
    types.int64,
    lambda builder, mask: builder.zext(builder.bitcast(mask, ir.IntType(LANES)), ir.IntType(64)),
)
"""An integer whose bit i is set where the mask is true in lane i."""
as_mask = _unary(
    MASK, lambda builder, bits: builder.bitcast(builder.trunc(bits, ir.IntType(LANES)), MASK.llvm)
)
lane_count = _unary(types.int64, lambda builder, bits: builder.ctpop(bits))
lowest_lane = _unary(types.int64, lambda builder, bits: builder.cttz(bits, ir.IntType(1)(0)))


@intrinsic
def spread(typing: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _operands(context, builder, REALS, signature.args, values)[0]

    return REALS(value), emit


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(*_operands(context, builder, REALS, signature.args, values))

    return REALS(mask, chosen, otherwise), emit


@inlined
def smaller(a: Vector, b: Vector) -> Vector:
    """b, if either is NaN."""
    return where(a < b, a, b)


@inlined
def larger(a: Vector, b: Vector) -> Vector:
    """b, if either is NaN."""
    return where(a > b, a, b)


@intrinsic
def fused(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a b + c, in one instruction where the processor has one."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = _operands(context, builder, REALS, signature.args, values)
        return _call("fmuladd", builder, *operands)

    return REALS(a, b, c), emit


@intrinsic
def fetch_and_add(typing: Any, counter: Any, amount: Any) -> Any:
    """Raise a counter that threads share, and return its former value."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.atomic_rmw("add", *values, "monotonic")

    return types.int64(counter, types.int64), emit
