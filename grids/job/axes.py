"""Axes, and the tables whose values vary along them."""

import datetime as dt
import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.months import Month
from asiangrid.pricing.inputs.values import number, shown

from .jobfile import Table
from .limits import MAX_AXES, MAX_AXIS_LENGTH, MAX_CELLS
from .ranges import Parser, condensed, expand

Values = NDArray[Any]  # numbers, flags or objects, as the key has it
Point = Mapping[str, int]
"""An index along some dimensions, and 0 along the rest."""


class Varying(NamedTuple):
    """One value for each index along a dimension."""

    dim: str
    values: Values


@dataclass(frozen=True, eq=False)
class Sweep:
    """A table of a job, in the order given, each of whose values is fixed or `Varying`."""

    entries: Mapping[str, Any]

    @property
    def varying(self) -> dict[str, Varying]:
        return {key: value for key, value in self.entries.items() if isinstance(value, Varying)}

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(value.dim for value in self.varying.values()))

    def at(self, point: Point) -> Table:
        """The table with one value for each key."""
        chosen = {key: values.item(point.get(dim, 0)) for key, (dim, values) in self.varying.items()}
        return {**self.entries, **chosen}

    def spec(self) -> Table:
        return {key: plain(value) for key, value in self.entries.items()}


def is_axis(value: object) -> bool:
    """Whether a value is a list or a range. From Python, any sequence or array is a list."""
    return isinstance(value, Collection) and not isinstance(value, str | bytes) and getattr(value, "ndim", 1) > 0


def listed(place: str, source: Any, parse: Parser = number) -> Values:
    """A list or range as an array: of floats if it holds only finite numbers, else of the objects given.

    `parse` reads the ends of a range.
    """
    if isinstance(source, Mapping):
        return expand(place, source, parse)
    if isinstance(source, set | frozenset):
        raise InputError(f"{place} is a set, which has no order; give a list")
    check_length(place, len(source))
    items = list(source)
    kinds = set(map(type, items))
    if all(issubclass(kind, int | float | np.integer | np.floating) and kind is not bool for kind in kinds):
        try:
            values = np.array(items, dtype=np.float64)
        except OverflowError:
            raise InputError(f"{place} holds a number too large to use; give finite numbers") from None
        if np.isfinite(values).all():
            return values
    if any(item is None or is_axis(item) for item in items):
        raise InputError(f"{place} is {shown(source)}; give one flat list of values, or one range")
    return np.fromiter(items, object, len(items))


def packed(items: Sequence[object]) -> Values:
    """Parsed values as an array of numbers or flags, or else of objects."""
    numeric = all(isinstance(item, int | float) for item in items)
    return np.array(items) if numeric else np.fromiter(items, object, len(items))


def check_length(place: str, length: int) -> None:
    if not length:
        raise InputError(f"{place} is empty; an axis needs at least one value")
    if length > MAX_AXIS_LENGTH:
        raise InputError(
            f"{place} has {length:,} values; the limit for an axis is {MAX_AXIS_LENGTH:,}, so split the job"
        )


def check_distinct(place: str, values: Values) -> None:
    if values.dtype == object:
        repeated = [value for value, times in Counter(values).items() if times > 1]
    else:
        ordered = np.sort(values)
        repeated = ordered[1:][ordered[1:] == ordered[:-1]][:1].tolist()
    if repeated:
        raise InputError(f"{place} has the value {shown(plain(repeated[0]))} twice; an axis cannot repeat a value")


def check_size(sweeps: Iterable[Mapping[str, object]], models: int = 1) -> None:
    """Refuse too large a grid. It is called as axes are added, so that few are ever built in vain."""
    varying = (value for entries in sweeps for value in entries.values() if isinstance(value, Varying))
    lengths = ({"model": models} if models > 1 else {}) | {dim: values.size for dim, values in varying}
    if len(lengths) > MAX_AXES:
        raise InputError(f"the job has more than the limit of {MAX_AXES} axes; put parameter sets in a scenarios file")
    if (cells := math.prod(lengths.values())) > MAX_CELLS:
        axes = " × ".join(f"{length:,} {dim}" for dim, length in lengths.items())
        raise InputError(
            f"{axes} make {cells:,} cells; the limit is {MAX_CELLS:,}, so shorten an axis or split the job"
        )


def plain(value: Any) -> Any:
    """A value as JSON and TOML can hold it, and as a job reads it back."""
    if isinstance(value, Varying):
        if value.values.dtype == np.float64 and np.isfinite(value.values).all():
            return condensed(value.values)
        value = value.values.tolist()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, dt.date):
        return value.isoformat()
    if isinstance(value, Month):
        return str(value)
    return "continuous" if value == math.inf else value
