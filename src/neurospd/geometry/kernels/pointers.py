"""Pointer operations for compiled code. ``pointer[i]`` reads and writes, without bounds checks."""

from typing import Annotated, Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from neurospd.geometry.kernels.lanes import LanesType, intrinsic

# To numbers or to lanes.
Pointer = Any
Indices = Annotated[Any, "to 64-bit integers"]


@intrinsic
def numbers(typing: Any, pointer: Any) -> Any:
    """View a pointer to lanes as one to numbers: lane l of entry i stands at i * width + l."""
    result = types.CPointer(pointer.dtype.scalar)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(result))

    return result(pointer), emit


@intrinsic
def one_lane(typing: Any, pointer: Any) -> Any:
    """View a pointer to lanes as one to lanes of width 1, which the same code can work on."""
    result = types.CPointer(LanesType(pointer.dtype.scalar, 1))

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(result))

    return result(pointer), emit


@intrinsic
def view_like(typing: Any, pointer: Any, model: Any) -> Any:
    """View ``pointer`` as pointing to what ``model`` does. Lanes must be aligned to their size."""
    return model(pointer, model), lambda context, builder, signature, values: builder.bitcast(
        values[0], values[1].type
    )


@intrinsic
def is_null(typing: Any, pointer: Any) -> Any:
    """Tell whether the caller left this array out."""
    return types.boolean(pointer), lambda context, builder, signature, values: cgutils.is_null(
        builder, values[0]
    )


@intrinsic
def read_alone(typing: Any, pointer: Any, index: Any) -> Any:
    """Return ``pointer[index]``. LLVM may not merge such reads into gathers, which are slower."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = builder.gep(values[0], [values[1]])
        return builder.load_atomic(address, "unordered", pointer.dtype.bitwidth // 8)

    return pointer.dtype(pointer, types.intp), emit


@intrinsic
def read_lanes(typing: Any, pointer: Any, index: Any, lanes: Any) -> Any:
    """Return as many numbers from ``pointer[index]`` on as ``lanes`` is wide, aligned or not."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = builder.bitcast(builder.gep(values[0], [values[1]]), values[2].type)
        return builder.load(address, align=pointer.dtype.bitwidth // 8)

    return lanes.dtype(pointer, types.intp, lanes), emit


@intrinsic
def write_lanes(typing: Any, pointer: Any, index: Any, value: Any) -> Any:
    """Undo `read_lanes`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = builder.bitcast(builder.gep(values[0], [values[1]]), values[2].type.as_pointer())
        builder.store(values[2], address, align=pointer.dtype.bitwidth // 8)

    return types.void(pointer, types.intp, value), emit


@intrinsic
def lane_count(typing: Any, pointer: Any) -> Any:
    """Return the width of the lanes that ``pointer`` points to."""
    return types.intp(pointer), lambda context, *_: context.get_constant(
        types.intp, pointer.dtype.width
    )


@intrinsic
def advance(typing: Any, pointer: Any, entries: Any) -> Any:
    """Return the address of ``pointer[entries]``."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.gep(values[0], [values[1]])

    return pointer(pointer, types.intp), emit


@intrinsic
def call(typing: Any, address: Any, arguments: Any) -> Any:
    """Call another kernel with a tuple of sizes and pointers, so as not to compile it twice."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word = values[0].type
        given = cgutils.unpack_tuple(builder, values[1])
        words = [x if x.type == word else builder.ptrtoint(x, word) for x in given]
        kind = ir.FunctionType(word, [word] * len(words))
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), words)

    return types.intp(types.intp, arguments), emit


@intrinsic
def transpose_tile(
    typing: Any, source: Any, source_stride: Any, target: Any, target_stride: Any, lanes: Any
) -> Any:
    """Copy a square of numbers as wide as ``lanes``, transposing it in registers."""
    width, alignment = lanes.dtype.width, source.dtype.bitwidth // 8

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def row(start: Any, stride: Any, index: int) -> Any:
            address = builder.gep(start, [builder.mul(stride, stride.type(index))])
            return builder.bitcast(address, values[4].type)

        rows = [builder.load(row(values[0], values[1], i), align=alignment) for i in range(width)]
        # Interleaving the upper half of the rows with the lower, log₂(width) times, transposes.
        order = [i + other for i in range(width) for other in (0, width)]
        masks = [ir.VectorType(ir.IntType(32), width)(x) for x in (order[:width], order[width:])]
        for _ in range(width.bit_length() - 1):
            pairs = zip(rows[: width // 2], rows[width // 2 :], strict=True)
            rows = [builder.shuffle_vector(*pair, mask) for pair in pairs for mask in masks]
        for i, column in enumerate(rows):
            builder.store(column, row(values[2], values[3], i), align=alignment)

    return types.void(source, types.intp, target, types.intp, lanes), emit
