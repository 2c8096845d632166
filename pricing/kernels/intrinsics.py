"""The few operations that numba does not offer: bit casts, unrolled polynomials and calls by address."""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def typed_intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    return cast(Callable[..., Any], intrinsic(definition))


@typed_intrinsic
def to_bits(_: Any, value: Any) -> Any:
    return types.int64(types.float64), lambda _c, builder, _s, args: builder.bitcast(args[0], ir.IntType(64))


@typed_intrinsic
def from_bits(_: Any, bits: Any) -> Any:
    return types.float64(types.int64), lambda _c, builder, _s, args: builder.bitcast(args[0], ir.DoubleType())


@typed_intrinsic
def polynomial(_: Any, x: Any, coefficients: Any) -> Any:
    """Horner's rule over a tuple of coefficients, the constant first, with no loop left to block vectorising."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        *lower, total = cgutils.unpack_tuple(builder, args[1])
        for coefficient in reversed(lower):
            total = builder.fadd(builder.fmul(total, args[0], flags=["contract"]), coefficient, flags=["contract"])
        return total

    return types.float64(types.float64, coefficients), emit


@typed_intrinsic
def load_tuple(_: Any, pointer: Any, length: Any) -> Any:
    """The first `length` numbers at a pointer, as a tuple that stays in registers. The length is a constant."""
    if not isinstance(length, types.IntegerLiteral):
        return None
    result = types.UniTuple(pointer.dtype, length.literal_value)

    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        items = [builder.load(cgutils.gep(builder, args[0], index)) for index in range(result.count)]
        return context.make_tuple(builder, result, items)

    return result(pointer, length), emit


@typed_intrinsic
def call_address(_: Any, address: Any, arguments: Any) -> Any:
    """Call a callback that returns nothing. A contiguous array in the tuple is passed as a pointer to its data."""

    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        values = [
            context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
            for kind, value in zip(arguments, cgutils.unpack_tuple(builder, args[1]), strict=True)
        ]
        function = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        builder.call(builder.inttoptr(args[0], function.as_pointer()), values)
        return context.get_dummy_value()

    return types.none(types.int64, arguments), emit
