"""Direct translations of what kernels mostly consist of: arithmetic, counted loops and contiguous arrays.

numba builds every compound value in memory and leaves it to LLVM to take that apart again. These stay in registers,
which makes a fraction of the instructions. Anything else goes numba's way.
"""

import operator
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.ir import Assign
from numba.core.lowering import Lower

from . import arrays
from .library import Part

_NUMBERS = (types.int64, types.float64, types.complex128)
_POWERS = (operator.pow, operator.ipow)  # numba unrolls those with a constant exponent
_ADDITIONS = {operator.add: "fadd", operator.iadd: "fadd", operator.sub: "fsub", operator.isub: "fsub"}
_COMPLEX_PAIR = (types.complex128, types.complex128)
_ATTRIBUTES = {types.Array: {"size": "nitems", "shape": "shape"}, types.Complex: {"real": "real", "imag": "imag"}}
_VECTOR = "asiangrid_vector"  # the name of the type in vectors.py
_implementations: dict[object, Any] = {}


def _implementation(context: Any, operation: Any, signature: Any) -> Any:
    if (operation, signature) not in _implementations:
        _implementations[operation, signature] = context.get_function(operation, signature)
    return _implementations[operation, signature]


def _cannot_fail(function_type: Any) -> bool:
    """Whether it is a part that has no way to raise an exception, whatever its arguments."""
    if not isinstance(function_type, types.Dispatcher):
        return False
    libraries = (compiled.library for compiled in function_type.dispatcher.overloads.values())
    return all(isinstance(library, Part) and not library.can_fail for library in libraries)


class QuickLower(Lower):  # type: ignore[misc]
    def lower_block(self, block: Any) -> None:
        """Without preparing an error message for every instruction."""
        self.pre_block(block)
        for instruction in block.body:
            self.loc = instruction.loc
            if isinstance(instruction, Assign):
                name = instruction.target.name
                self.storevar(self.lower_assign(self.typeof(name), instruction), name)
            else:
                self.lower_inst(instruction)
        self.post_block(block)

    def alloca_lltype(self, name: str, kind: Any, datamodel: Any = None) -> Any:
        """Without the description for a debugger, which numba prepares even if none is wanted."""
        return cgutils.alloca_once(self.builder, kind, name=name)

    def incref(self, kind: Any, value: Any) -> None:
        super().incref(*self._owner(kind, value))

    def decref(self, kind: Any, value: Any) -> None:
        super().decref(*self._owner(kind, value))

    def _owner(self, kind: Any, value: Any) -> tuple[Any, Any]:
        """An array's reference count is that of its memory."""
        if self.context.enable_nrt and isinstance(kind, types.Array):
            return types.MemInfoPointer(kind.dtype), self._field(kind, value, "meminfo")
        return kind, value

    def _field(self, kind: Any, value: Any, name: str) -> Any:
        return self.context.data_model_manager[kind].get(self.builder, value, name)

    def lower_expr(self, result_type: Any, expression: Any) -> Any:
        if expression.op == "getattr":
            kind = self.typeof(expression.value.name)
            if name := _ATTRIBUTES.get(type(kind), {}).get(expression.attr):
                value = self._field(kind, self.loadvar(expression.value.name), name)
                own_type = self.context.data_model_manager[kind].get_type(name)
                return self.context.cast(self.builder, value, own_type, result_type)
        elif expression.op in ("pair_first", "pair_second") and result_type in (types.int64, types.boolean):
            kind, name = self.typeof(expression.value.name), expression.op.removeprefix("pair_")
            if getattr(kind, f"{name}_type") == result_type:
                return self._field(kind, self.loadvar(expression.value.name), name)
        elif expression.op == "getiter" and self.typeof(expression.value.name) == types.range_state64_type:
            return self._range_iterator(self.loadvar(expression.value.name))
        elif expression.op == "call" and _cannot_fail(self.typeof(expression.func.name)):
            return self._call_part(result_type, expression)
        elif expression.op == "iternext" and self.typeof(expression.value.name) == types.range_iter64_type:
            return self._next_in_range(result_type, self.loadvar(expression.value.name))
        return super().lower_expr(result_type, expression)

    def _call_part(self, result_type: Any, call: Any) -> Any:
        """Without a look at its status."""
        context, builder, signature = self.context, self.builder, self.fndesc.calltypes[call]
        part = self.typeof(call.func.name).dispatcher.overloads[signature.args]
        arguments = self.fold_call_args(None, signature, call.args, call.vararg, call.kws)
        context.add_linking_libs([part.library])
        result = cgutils.alloca_once(builder, context.call_conv.get_return_type(signature.return_type).pointee)
        function = context.declare_function(builder.module, part.fndesc)
        no_exception = function.args[1].type(None)
        flattened = context.get_arg_packer(signature.args).as_arguments(builder, arguments)
        builder.call(function, [result, no_exception, *flattened])
        value = context.get_returned_value(builder, signature.return_type, builder.load(result))
        return context.cast(builder, value, signature.return_type, result_type)

    def _range_iterator(self, numbers: Any) -> Any:
        """It counts down ⌈(stop − start)/step⌉ numbers. The step must not be 0."""
        builder = self.builder
        start, stop, step = cgutils.unpack_tuple(builder, numbers, 3)
        one, rises = step.type(1), builder.icmp_signed(">", step, step.type(0))
        distance = builder.sub(stop, start)
        distance, stride = (builder.select(rises, value, builder.neg(value)) for value in (distance, step))
        count = builder.add(builder.sdiv(builder.sub(distance, one), stride), one)
        count = builder.select(builder.icmp_signed(">", distance, step.type(0)), count, step.type(0))
        place, left = (cgutils.alloca_once_value(builder, value) for value in (start, count))
        return self._compound(types.range_iter64_type, place, stop, step, left)

    def _next_in_range(self, result_type: Any, iterator: Any) -> Any:
        """The next number, and whether there is one. Past the end, the iterator is not read again."""
        builder, kind = self.builder, types.range_iter64_type
        place, step, count = (self._field(kind, iterator, name) for name in ("iter", "step", "count"))
        number, left = builder.load(place), builder.load(count)
        is_valid = builder.icmp_signed(">", left, left.type(0))
        with builder.if_then(is_valid):
            builder.store(builder.sub(left, left.type(1), flags=["nsw"]), count)
            builder.store(builder.add(number, step), place)
        return self._compound(result_type, number, is_valid)

    def _compound(self, kind: Any, *fields: Any) -> Any:
        return cgutils.make_anonymous_struct(self.builder, fields, self.context.get_value_type(kind))

    def lower_binop(self, result_type: Any, expression: Any, operation: Any) -> Any:
        """The types have been worked out already, which numba does again here, up to four times."""
        signature = self.fndesc.calltypes[expression]
        if operation in _POWERS or not all(kind in _NUMBERS or kind.name == _VECTOR for kind in signature.args):
            return super().lower_binop(result_type, expression, operation)
        operands = list(map(self._cast_var, (expression.lhs, expression.rhs), signature.args))
        if signature.args == _COMPLEX_PAIR and (operation in _ADDITIONS or operation in (operator.mul, operator.imul)):
            value = self._complex_arithmetic(operation, *operands)
        else:
            value = _implementation(self.context, operation, signature)(self.builder, operands)
        return self.context.cast(self.builder, value, signature.return_type, result_type)

    def _complex_arithmetic(self, operation: Any, left: Any, right: Any) -> Any:
        builder = self.builder
        (a, b), (c, d) = (cgutils.unpack_tuple(builder, operand, 2) for operand in (left, right))
        if operation in _ADDITIONS:
            combine = getattr(builder, _ADDITIONS[operation])
            return self._compound(types.complex128, combine(a, c), combine(b, d))
        real = builder.fsub(builder.fmul(a, c), builder.fmul(b, d))
        return self._compound(types.complex128, real, builder.fadd(builder.fmul(a, d), builder.fmul(b, c)))

    def lower_getitem(self, result_type: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        if not arrays.is_plain_index(*signature.args):
            return super().lower_getitem(result_type, expression, array, index, signature)
        place = self._place(array, index, signature)
        if isinstance(signature.return_type, types.Array):
            value = place.view(signature.return_type)
            self.incref(signature.return_type, value)
        else:
            value = self.builder.load(place.address)
        return self.context.cast(self.builder, value, signature.return_type, result_type)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        array_type, index_type, _ = signature.args
        if not arrays.is_element(array_type, index_type):
            return super().lower_setitem(array, index, value, signature)
        return self.builder.store(self._cast_var(value, array_type.dtype), self._place(array, index, signature).address)

    def _place(self, array: Any, index: Any, signature: Any) -> arrays.Place:
        array_type, index_type = signature.args[:2]
        indices = self._cast_var(index, index_type)
        return arrays.Place(self.context, self.builder, array_type, self.loadvar(array.name), index_type, indices)
