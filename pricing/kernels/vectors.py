"""Eight numbers in a register, for loops that are too short or too tangled for LLVM to vectorise by itself.

A vector adds, subtracts and multiplies with another. LLVM splits it on a CPU with narrower registers.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from ..inputs.values import Floats
from .compile import allocating
from .intrinsics import typed_intrinsic

WIDTH = 8
Vector = Any
_LLVM = ir.VectorType(ir.DoubleType(), WIDTH)
_INDICES = ir.VectorType(ir.IntType(32), WIDTH)


class _VectorType(types.Type):  # type: ignore[misc]
    pass


_VECTOR = _VectorType("asiangrid_vector")
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _LLVM))


def _arithmetic(operation: Callable[..., Any], instruction: str) -> None:
    type_callable(operation)(lambda _context: lambda left, right: _VECTOR if left == right == _VECTOR else None)
    lower_builtin(operation, _VECTOR, _VECTOR)(
        lambda _context, builder, _signature, args: getattr(builder, instruction)(*args, flags=["contract"])
    )


_arithmetic(operator.add, "fadd")
_arithmetic(operator.sub, "fsub")
_arithmetic(operator.mul, "fmul")


@allocating
def aligned(size: int) -> Floats:
    """An empty array that starts on a cache line, so that no vector straddles two."""
    memory = np.empty(size + WIDTH)
    return memory[(WIDTH - memory.ctypes.data // 8 % WIDTH) % WIDTH :][:size]


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), _LLVM.as_pointer())


@typed_intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), typ=_LLVM, align=8)

    return _VECTOR(array, types.int64), emit


@typed_intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=8)
        return context.get_dummy_value()

    return types.none(array, types.int64, _VECTOR), emit


@typed_intrinsic
def splat(_: Any, value: Any) -> Any:
    """A number in every lane."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        single = builder.insert_element(_LLVM(ir.Undefined), args[0], ir.IntType(32)(0))
        return builder.shuffle_vector(single, single, _INDICES([0] * WIDTH))

    return _VECTOR(types.float64), emit


@typed_intrinsic
def first_lane(_: Any, vector: Any) -> Any:
    return types.float64(_VECTOR), lambda _c, builder, _s, args: builder.extract_element(args[0], ir.IntType(32)(0))


def shuffle(*lanes: int) -> Callable[..., Any]:
    """A function that picks these lanes from two vectors laid end to end."""

    def pick(_: Any, left: Any, right: Any) -> Any:
        return _VECTOR(_VECTOR, _VECTOR), lambda _c, builder, _s, args: builder.shuffle_vector(*args, _INDICES(lanes))

    return typed_intrinsic(pick)
