"""A numba type for one SIMD register, so that a kernel reads like the scalar algorithm.

Arithmetic, comparisons and the functions below act lane by lane, and plain numbers are repeated
across the lanes. Every operation rounds as IEEE 754 prescribes and none is reordered, which keeps
a lane's result independent of the other lanes and of the loop bounds that they cause.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, njit, types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import (
    lower_builtin,
    lower_cast,
    models,
    register_model,
    type_callable,
)

# It has no Python counterpart: lanes exist in compiled code only.
Lanes = Any

# Without exceptions and reference counts, the machine code needs nothing from numba to run.
STANDALONE: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
_NO_WRAPPERS: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
compiled: Any = njit(**STANDALONE, **_NO_WRAPPERS)
# Callers leave out an intrinsic's first parameter, which type checkers cannot follow.
intrinsic: Any = extending.intrinsic


class LanesType(types.Type):
    """``width`` values of one scalar type."""

    def __init__(self, scalar: types.Type, width: int) -> None:
        self.scalar, self.width = scalar, width
        super().__init__(f"{scalar}x{width}")

    def can_convert_from(self, typing: Any, other: types.Type) -> Conversion | None:
        return Conversion.safe if isinstance(other, types.Number) else None


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        element = manager.lookup(kind.scalar).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, kind.width))


@lower_cast(types.Number, LanesType)
def _repeat(context: Any, builder: Any, source: Any, kind: LanesType, number: Any) -> Any:
    vector = context.get_value_type(kind)(None)
    scalar = context.cast(builder, number, source, kind.scalar)
    vector = builder.insert_element(vector, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), kind.width)(None))


def _lanewise(emit: Callable[..., Any], function: Any = None, *, test: bool = False) -> Any:
    """Define ``function``, or a new one, as the instructions that ``emit(builder, ...)`` writes.

    A ``test`` gives a mask. Anything else gives the type of its last argument made of lanes.
    """
    function = function or (lambda: None)

    def typer(first: Any, second: Any = None, third: Any = None) -> Any:
        given = [kind for kind in (first, second, third) if kind is not None]
        vectors = [kind for kind in given if isinstance(kind, LanesType)]
        if not vectors:
            return None
        result = LanesType(types.boolean, vectors[-1].width) if test else vectors[-1]
        return result(*(kind if isinstance(kind, LanesType) else vectors[-1] for kind in given))

    type_callable(function)(lambda context: typer)
    lower_builtin(function, types.VarArg(LanesType))(
        lambda context, builder, signature, values: emit(builder, *values)
    )
    return function


def _llvm(name: str, *, reduces: bool = False) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        vector = values[0].type
        kind = ir.FunctionType(vector.element if reduces else vector, [vector] * len(values))
        full_name = f"llvm.{name}.v{vector.count}{vector.element.intrinsic_name}"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), values)

    return emit


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.fcmp_ordered(symbol, left, right)


def _limits(vector: ir.VectorType) -> np.finfo:
    return np.finfo(np.float32 if vector.element == ir.FloatType() else np.float64)


def _keep_exponent(builder: Any, x: Any) -> Any:
    limits = _limits(x.type)
    bits = ir.VectorType(ir.IntType(limits.bits), x.type.count)
    exponent = bits((2**limits.nexp - 1) << limits.nmant)
    return builder.bitcast(builder.and_(builder.bitcast(x, bits), exponent), x.type)


def _read_exponent(builder: Any, x: Any) -> Any:
    limits = _limits(x.type)
    bits, small = (ir.VectorType(ir.IntType(n), x.type.count) for n in (limits.bits, 32))
    biased = builder.trunc(builder.lshr(builder.bitcast(x, bits), bits(limits.nmant)), small)
    return builder.sitofp(builder.sub(biased, small(limits.maxexp - 1)), x.type)


def _make_exponent(builder: Any, x: Any) -> Any:
    limits = _limits(x.type)
    bits, small = (ir.VectorType(ir.IntType(n), x.type.count) for n in (limits.bits, 32))
    whole = builder.fptosi(x, small)
    biased = builder.zext(builder.add(whole, small(limits.maxexp - 1)), bits)
    return builder.bitcast(builder.shl(biased, bits(limits.nmant)), x.type)


_lanewise(ir.IRBuilder.fadd, operator.add)
_lanewise(ir.IRBuilder.fsub, operator.sub)
_lanewise(ir.IRBuilder.fmul, operator.mul)
_lanewise(ir.IRBuilder.fdiv, operator.truediv)
_lanewise(ir.IRBuilder.fneg, operator.neg)
_lanewise(ir.IRBuilder.and_, operator.and_)
_lanewise(_llvm("fabs"), abs)
_lanewise(_comparison("<"), operator.lt, test=True)
_lanewise(_comparison(">"), operator.gt, test=True)
_lanewise(_comparison("=="), operator.eq, test=True)
_lanewise(_comparison("!="), operator.ne, test=True)

sqrt = _lanewise(_llvm("sqrt"))
copysign = _lanewise(_llvm("copysign"))
fma = _lanewise(_llvm("fmuladd"))  # a b + c
where = _lanewise(ir.IRBuilder.select)
power_of_two = _lanewise(_keep_exponent)  # the greatest that does not exceed |x|
binary_exponent = _lanewise(_read_exponent)  # the whole part of log₂ x, for x > 0
two_to_the = _lanewise(_make_exponent)  # of a whole number
nearest_whole = _lanewise(_llvm("rint"))
zeros_like = _lanewise(lambda builder, x: x.type(0.0))
epsilon = _lanewise(lambda builder, x: x.type(float(_limits(x.type).eps)))
smallest_normal = _lanewise(lambda builder, x: x.type(float(_limits(x.type).smallest_normal)))


@intrinsic
def greatest(typing: Any, lanes: LanesType) -> Any:
    """Return the greatest of the lanes as a number."""
    emit = _llvm("vector.reduce.fmax", reduces=True)
    return lanes.scalar(lanes), lambda context, builder, signature, values: emit(builder, *values)


@intrinsic
def widen(typing: Any, lanes: LanesType, pointer: Any) -> Any:
    """Repeat a single lane to the width that ``pointer`` points to. Wider lanes stay the same."""
    width = pointer.dtype.width

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if lanes.width == width:
            return values[0]
        first = ir.VectorType(ir.IntType(32), width)(None)
        return builder.shuffle_vector(values[0], values[0], first)

    return pointer.dtype(lanes, pointer), emit


@intrinsic
def number_sqrt(typing: Any, number: types.Number) -> Any:
    """Return `math.sqrt`, which numba takes from the C library: such code could not be cached."""
    kind = number if isinstance(number, types.Float) else types.float64

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.call(builder.module.declare_intrinsic("llvm.sqrt", [values[0].type]), values)

    return kind(kind), emit
