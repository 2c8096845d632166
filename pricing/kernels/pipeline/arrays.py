"""Indexing a contiguous array by whole numbers, of which the last may be a slice: `a[i, j]`, `a[i]`, `a[i, j:k]`."""

from typing import Any

from numba import types
from numba.core import cgutils

_ELEMENTS = (types.int64, types.float64, types.complex128)
_WHOLE = (types.int64, types.uint64)


def _axes(index_type: Any) -> tuple[Any, ...]:
    return tuple(index_type) if isinstance(index_type, types.BaseTuple) else (index_type,)


def is_plain_index(array_type: Any, index_type: Any) -> bool:
    is_plain = isinstance(array_type, types.Array) and array_type.layout == "C" and array_type.dtype in _ELEMENTS
    *leading, last = _axes(index_type) or (None,)
    return is_plain and all(kind in _WHOLE for kind in leading) and last in (*_WHOLE, types.slice2_type)


def is_element(array_type: Any, index_type: Any) -> bool:
    numbers = sum(kind in _WHOLE for kind in _axes(index_type))
    return is_plain_index(array_type, index_type) and numbers == array_type.ndim


class Place:
    """Where an index points. A negative one counts from the end, and none is checked, as everywhere in numba."""

    def __init__(self, context: Any, builder: Any, array_type: Any, array: Any, index_type: Any, index: Any) -> None:
        self._models, self._builder, self._array = context.data_model_manager, builder, array
        self._model = self._models[array_type]
        axes, shape = _axes(index_type), self._model.get_field_position("shape")
        offset, self._shape = None, []
        for axis in range(array_type.ndim):
            length = builder.extract_value(array, [shape, axis])
            offset = offset and builder.mul(offset, length)
            if axis >= len(axes):
                self._shape.append(length)
                continue
            start = index if axes[axis] is index_type else builder.extract_value(index, axis)
            if axes[axis] == types.slice2_type:
                start, stop = (self._clipped(builder.extract_value(start, end), length) for end in (0, 1))
                self._shape.append(self._not_negative(builder.sub(stop, start)))
            elif axes[axis].signed:
                start = self._from_start(start, length)
            offset = builder.add(offset, start) if offset else start
        self.address = builder.gep(self._field("data"), [offset])

    def _field(self, name: str) -> Any:
        return self._model.get(self._builder, self._array, name)

    def _from_start(self, index: Any, length: Any) -> Any:
        builder = self._builder
        return builder.select(cgutils.is_neg_int(builder, index), builder.add(index, length), index)

    def _not_negative(self, number: Any) -> Any:
        return self._builder.select(cgutils.is_neg_int(self._builder, number), number.type(0), number)

    def _clipped(self, index: Any, length: Any) -> Any:
        index = self._not_negative(self._from_start(index, length))
        return self._builder.select(self._builder.icmp_signed("<", index, length), index, length)

    def view(self, kind: Any) -> Any:
        """The array that the slice and the remaining axes make."""
        builder, (size, *others) = self._builder, self._shape
        for length in others:
            size = builder.mul(size, length)
        own = {
            "nitems": size,
            "data": self.address,
            "shape": cgutils.pack_array(builder, self._shape),
            "strides": cgutils.pack_array(builder, cgutils.unpack_tuple(builder, self._field("strides"))[-kind.ndim :]),
        }
        view = self._models[kind].get_value_type()(None)
        for name in ("meminfo", "parent", "itemsize", *own):
            view = self._models[kind].set(builder, view, own.get(name) or self._field(name), name)
        return view
