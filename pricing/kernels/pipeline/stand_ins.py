"""Stand-ins for the functions that numba writes in Python, and so compiles anew for each combination of types."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.np.arrayobj import populate_array

from ..intrinsics import typed_intrinsic


def _extreme(is_beyond: Callable[..., Any]) -> Callable[..., Any]:
    """As in Python, the first number stays unless a later one is beyond it. So a first NaN stays, and no other."""

    def extreme(typing: Any, *kinds: Any) -> Any:
        if len(kinds) < 2 or not all(isinstance(kind, types.Number | types.Boolean) for kind in kinds):
            raise TypingError("in a kernel, max and min take two or more numbers")
        kind = typing.unify_types(*map(types.unliteral, kinds))

        def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
            values = zip(cgutils.unpack_tuple(builder, args[0]), kinds, strict=True)
            best, *others = (context.cast(builder, value, own, kind) for value, own in values)
            compare = context.get_function(is_beyond, types.boolean(kind, kind))
            for value in others:
                best = builder.select(compare(builder, (value, best)), value, best)
            return best

        return kind(types.StarArgTuple.from_types(kinds)), emit

    return typed_intrinsic(extreme)


@typed_intrinsic
def _integer(_: Any, value: Any) -> Any:
    source = types.unliteral(value)
    kind = source if isinstance(source, types.Integer) else types.int64
    return kind(source), lambda context, builder, _s, args: context.cast(builder, args[0], source, kind)


def _allocation(is_zeroed: bool) -> Callable[..., Any]:
    def allocate(_: Any, shape: Any, dtype: Any = None) -> Any:
        if not (dtype is None or isinstance(dtype, types.NumberClass | types.NoneType | types.Omitted)):
            raise TypingError("in a kernel, an array's type is one of numpy's, such as np.int64")
        is_tuple = isinstance(shape, types.BaseTuple)
        element = dtype.dtype if isinstance(dtype, types.NumberClass) else types.float64
        kind = types.Array(element, len(shape) if is_tuple else 1, "C")

        def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
            lengths = cgutils.unpack_tuple(builder, args[0]) if is_tuple else [args[0]]
            stored = context.get_data_type(element)
            strides = [context.get_constant(types.intp, context.get_abi_sizeof(stored))]
            for length in reversed(lengths):
                strides.insert(0, builder.mul(strides[0], length))
            size, *strides = strides  # a negative one cannot be allocated, which raises MemoryError
            memory = context.nrt.meminfo_alloc_aligned(builder, size, context.get_preferred_array_alignment(element))
            data = context.nrt.meminfo_data(builder, memory)
            if is_zeroed:
                cgutils.memset(builder, data, size, 0)
            array = context.make_array(kind)(context, builder)
            populate_array(array, builder.bitcast(data, stored.as_pointer()), lengths, strides, strides[-1], memory)
            return array._getvalue()

        lengths = types.UniTuple(types.intp, len(shape)) if is_tuple else types.intp
        return kind(lengths, dtype or types.none), emit

    return typed_intrinsic(allocate)


STAND_INS: dict[object, Callable[..., Any]] = {
    max: _extreme(operator.gt),
    min: _extreme(operator.lt),
    int: _integer,
    np.empty: _allocation(is_zeroed=False),
    np.zeros: _allocation(is_zeroed=True),
}
