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
    """A polynomial from a tuple of coefficients, the constant first, with no loop left to block vectorising.

    Estrin's scheme pairs the terms, so its chain of dependent operations is far shorter than Horner's.
    """

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        def plus_times(constant: Any, slope: Any, power: Any) -> Any:
            return builder.fadd(builder.fmul(slope, power, flags=["contract"]), constant, flags=["contract"])

        power, (constant, *terms) = args[0], cgutils.unpack_tuple(builder, args[1])
        while len(terms) > 1:
            paired = [plus_times(low, high, power) for low, high in zip(terms[::2], terms[1::2], strict=False)]
            terms, power = paired + terms[2 * len(paired) :], builder.fmul(power, power)
        return plus_times(constant, terms[0], args[0])  # last, as it holds most of the value and so of the rounding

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
