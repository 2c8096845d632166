"""Long routines that are compiled on their own: once for all their callers, and at the same time as them.

A caller finds the routine's address in a variable of this process, which is set when the routine is loaded.
"""

import ctypes
from collections.abc import Callable
from types import MappingProxyType
from typing import Any, cast

import llvmlite.binding
from llvmlite import ir
from numba import types
from numba.core import cgutils

from .compile import KERNELS, Function, Kernel
from .intrinsics import typed_intrinsic


class Separate(Kernel):
    options = MappingProxyType({"_nrt": False, "no_cpython_wrapper": True})

    def __init__(self, function: Callable[..., Any], signature: Any, title: str) -> None:
        super().__init__(function, signature, title)
        self.symbol, self._address = f"{function.__module__}.{function.__name__}.address", ctypes.c_void_p()
        llvmlite.binding.add_symbol(self.symbol, ctypes.addressof(self._address))

    def load(self, wait: bool = True) -> Any:
        dispatcher = super().load(wait)
        (compiled,) = dispatcher.overloads.values()
        self._address.value = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
        return dispatcher


def separate(signature: Any, title: str) -> Callable[[Function], Function]:
    """Like `routine`, for one that takes long to compile. The signature is made of numba's types."""

    def decorate(function: Function) -> Function:
        KERNELS.append(routine := Separate(function, signature, title))
        return cast(Function, _caller(routine, routine.symbol, signature.return_type, signature.args))

    return decorate


def _caller(routine: Separate, symbol: str, result_type: Any, argument_types: tuple[Any, ...]) -> Callable[..., Any]:
    """All that it closes over is in its callers' fingerprints, which is also how they know to load the routine."""

    def emit(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        convention, module = context.call_conv, builder.module
        pointer_type = convention.get_function_type(result_type, argument_types).as_pointer()
        variable = module.globals.get(symbol) or ir.GlobalVariable(module, pointer_type, symbol)
        function, arguments = builder.load(variable), cgutils.unpack_tuple(builder, args[0])
        status, result = convention.call_function(builder, function, result_type, argument_types, arguments)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result

    def call(_: Any, *given: Any) -> Any:
        if len(given) != len(argument_types):
            raise TypeError(f"{routine.function.__name__} takes {len(argument_types)} arguments")
        return result_type(types.StarArgTuple(argument_types)), emit

    return typed_intrinsic(call)
