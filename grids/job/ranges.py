"""Ranges, worked out in exact fractions so that they hold the decimals a person would type."""

import datetime as dt
import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.values import Floats, count, number

from .jobfile import keyed
from .limits import MAX_AXIS_LENGTH

Parser = Callable[[str, object], Any]

_LONGEST_LIST = 100  # that a stored job writes out, where it could give a range


def expand(place: str, table: object, parse: Parser = number) -> Floats:
    """The values of `{start, stop, num}` or `{start, stop, step}`, both ends included."""
    given = keyed(f"the range {place}", table, ("start", "stop", "num", "step"))
    if "start" not in given or "stop" not in given or ("num" in given) == ("step" in given):
        has = ", ".join(given) or "no keys"
        raise InputError(f"the range {place} has {has}; give start, stop, and either num or step")
    ends = {key: parse(f"{place}.{key}", value) for key, value in given.items() if key != "num"}
    if any(isinstance(value, dt.date) for value in ends.values()):
        raise InputError(f"the range {place} holds a date; list the dates, or use years or tenors")
    start, stop = ends["start"], ends["stop"]
    if "step" in given:
        return _spaced(start, stop, _length(place, start, stop, ends["step"]))
    length = count(f"{place}.num", given["num"], 1, MAX_AXIS_LENGTH)
    if length == 1 and start != stop:
        raise InputError(f"{place}.num is 1, but a range holds both {start} and {stop}; give 2 or more, or a list")
    return _spaced(start, stop, length)


def condensed(values: Floats) -> list[float] | dict[str, float]:
    """Values as a job states them: a range if they are many and make one, however they were given."""
    if values.size > _LONGEST_LIST and np.isfinite(values).all():
        start, stop = values.item(0), values.item(-1)
        if np.array_equal(values, _spaced(start, stop, values.size)):
            return {"start": start, "stop": stop, "num": values.size}
    return values.tolist()  # type: ignore[no-any-return]


def _meant(value: float) -> Fraction:
    """The fraction that a float stands for: 1/10 for 0.1, and 1/12 for one month."""
    simple = Fraction(value).limit_denominator(100_000)
    return simple if float(simple) == value else Fraction(repr(value))


def _length(place: str, start: float, stop: float, step: float) -> int:
    if step == 0 or (stop - start) * step < 0:
        sign = "positive" if stop >= start else "negative"
        raise InputError(f"{place}.step is {step}, which never leads from {start} to {stop}; give a {sign} step")
    steps = (_meant(stop) - _meant(start)) / _meant(step)
    if steps >= MAX_AXIS_LENGTH:
        limit = f"more than the limit of {MAX_AXIS_LENGTH:,} values on an axis"
        raise InputError(f"{place}.step is {step}, which makes {limit}; give a larger step")
    if abs(steps - round(steps)) > 1e-9 * steps:
        nearest = float(_meant(start) + max(1, math.floor(steps)) * _meant(step))
        remedy = f"both ends are included, so stop at {nearest} or give num"
        raise InputError(f"{place}.step is {step}, which does not lead from {start} to exactly {stop}; {remedy}")
    return round(steps) + 1


def _spaced(start: float, stop: float, length: int) -> Floats:
    first = _meant(start)
    step = (_meant(stop) - first) / max(length - 1, 1)
    scale = math.lcm(first.denominator, step.denominator)
    offset, stride = int(first * scale), int(step * scale)
    # One division of exact integers rounds once, and so gives the float that the decimal would be read as.
    if max(scale, abs(offset) + abs(stride) * length) < 2**53:
        return (offset + stride * np.arange(length, dtype=np.float64)) / scale
    return np.fromiter(((offset + stride * index) / scale for index in range(length)), np.float64, length)
