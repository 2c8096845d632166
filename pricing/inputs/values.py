"""Single values as people write them: numbers, names, flags, tenors and dates."""

import datetime as dt
import math
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from .errors import InputError, suggest

Name = TypeVar("Name", bound=str)
Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Numbers = float | Floats
TimeLike = float | str | dt.date
"""Years, a tenor such as "3M", or a date."""
Time = float | dt.date
"""Years from today, or a date that a market's valuation date turns into years. A `datetime` has a time of day."""

SAME_TIME = 1e-9
"""Times closer than this many years are one time."""
FREQUENCIES = {"quarterly": 4.0, "monthly": 12.0, "biweekly": 26.0, "weekly": 52.0, "daily": 252.0}
_TENOR = re.compile(r"(\d+(?:\.\d+)?)\s*([dwmy])")
_DECIMAL = re.compile(r"[-+]?(?:\d{1,3}(?:\.\d*)?|\.\d+)")
_IN_QUOTES = re.compile(r"([-+]?(?:\d{1,30}\.?\d{0,30}|\.\d{1,30})(?:[eE][-+]?\d{1,3})?)\s*(%)?", re.ASCII)
_IS_A_PRICE = re.compile("strike|spot|forward_curve|running_average|past_fixings")  # of which 105% means nothing
_TENOR_UNITS = {"d": (1, 365), "w": (7, 365), "m": (1, 12), "y": (1, 1)}
_SHORTER_UNITS = {"w": (7, "d"), "y": (12, "m")}


class Unstated(str):
    """A default that can be told from the same word given on purpose."""


class Tenor(float):
    """Years that remember how they were written, since a calendar makes a date of 3M."""

    count: float
    unit: str

    @classmethod
    def of(cls, count: float, unit: str) -> "Tenor":
        length, per_year = _TENOR_UNITS[unit]
        tenor = cls(count * length / per_year)
        tenor.count, tenor.unit = count, unit
        return tenor

    @property
    def text(self) -> str:
        """Whole years are written in months and whole weeks in days, so that one tenor has one spelling."""
        factor, unit = _SHORTER_UNITS.get(self.unit, (1, self.unit)) if self.count.is_integer() else (1, self.unit)
        return np.format_float_positional(self.count * factor, trim="-") + unit.upper()


def largest(values: Floats) -> float:
    """The maximum, or NaN if there is one. On a short array it takes a quarter of the time of `max`."""
    return float(values.item(values.argmax()))


def shown(value: object) -> str:
    """A value as a message quotes it: short, whatever its size."""
    value = str(value) if isinstance(value, np.str_) else value
    text = str(value) if isinstance(value, dt.date | np.generic) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def number(place: str, value: object) -> float:
    """A finite number, which may be text such as "0.04" or "4%"."""
    if type(value) is float and math.isfinite(value):
        return value
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value.item()
    if isinstance(value, Decimal) and value.is_finite():
        value = float(value)
    if isinstance(value, Real) and not isinstance(value, bool) and abs(value) < 1e308:  # type: ignore[operator]
        return float(value)
    if isinstance(value, str) and (match := _IN_QUOTES.fullmatch(value.replace("−", "-").strip())):
        if match[2] and _IS_A_PRICE.search(place):
            raise InputError(f"{place} is {shown(value)}; give it in price units, or a multiplier such as 1.05")
        return number(place, float(Decimal(match[1]).scaleb(-2 if match[2] else 0)))
    has_comma = isinstance(value, str) and "," in value
    raise InputError(f"{place} is {shown(value)}; give a finite number{', with a point and no comma' * has_comma}")


def numbers(place: str, values: object) -> Floats:
    """Finite numbers, in an array of the same shape."""
    try:
        array = np.array(values)
    except ValueError:
        raise InputError(f"{place} is {shown(values)}; give a list of numbers") from None
    if array.dtype.kind in "fiu" and np.isfinite(array).all():
        return array.astype(np.float64, copy=False)
    items = np.array(values, dtype=object)
    return np.array([number(place, item) for item in items.flat]).reshape(items.shape)


def count(place: str, value: object, least: int, most: int) -> int:
    """A whole number within limits."""
    is_whole = type(value) is int or (isinstance(value, str) and len(value) < 30 and value.strip().isdecimal())
    amount = int(cast(int | str, value)) if is_whole else number(place, value)  # a float would round a long seed
    if amount != int(amount) or not least <= amount <= most:
        raise InputError(f"{place} is {shown(value)}; give a whole number from {least:,} to {most:,}")
    return int(amount)


def choice(place: str, value: object, valid: Collection[Name]) -> Name:
    """One of some lower-case names, whatever the letter case and the spaces around it."""
    name = str(value).strip().lower()
    if not isinstance(value, str) or name not in valid:
        raise InputError(f"{place} is {shown(value)}; {suggest(name, valid)}")
    return cast(Name, name)


def flag(place: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{place} is {shown(value)}; give true or false")
    return bool(value)


def time(place: str, value: object) -> Time:
    """Years, a tenor such as 3M (returned in years), or a date with its time of day if it has one."""
    if isinstance(value, np.datetime64):
        value = str(value.astype("datetime64[s]"))
    if isinstance(value, dt.date) and value == value:  # pandas' missing date passes for a date
        return _plain_date(value)
    if not isinstance(value, str):
        return value if isinstance(value, Tenor) else number(place, value)
    text = value.strip().lower()
    if tenor := _TENOR.fullmatch(text):
        return Tenor.of(float(tenor[1]), tenor[2])
    if _DECIMAL.fullmatch(text):  # an array that mixes tenors and years holds both as text
        return float(text)
    try:
        return _plain_date(dt.datetime.fromisoformat(text.upper()))
    except ValueError:
        remedy = "give years (0.5), a tenor (10D, 2W, 3M, 1Y) or a date (2027-06-30)"
        raise InputError(f"{place} is {shown(value)}; {remedy}") from None


def date(place: str, value: object) -> dt.date:
    """A date, with its time of day if it has one."""
    with suppress(InputError):
        if isinstance(moment := time(place, value), dt.date):
            return moment
    raise InputError(f"{place} is {shown(value)}; give a date, such as 2027-06-30")


def _plain_date(moment: dt.date) -> dt.date:
    """Midnight with no offset is a bare date. A zone becomes its offset, so that summer time counts."""
    if not isinstance(moment, dt.datetime):
        return moment
    offset = moment.utcoffset()
    if offset is None and moment.time() == dt.time():
        return moment.date()
    return dt.datetime.combine(moment.date(), moment.time(), None if offset is None else dt.timezone(offset))


def day_of(moment: dt.date) -> dt.date:
    return moment.date() if isinstance(moment, dt.datetime) else moment


def dated(values: Any) -> Any:
    """The (time, value) pairs of a dict, or of a pandas Series that is labelled by dates. Anything else as it is."""
    index = getattr(values, "index", None) if getattr(values, "ndim", 0) == 1 else None
    by_date = index is not None and len(index) and isinstance(index[0], dt.date | str)
    return list(values.items()) if isinstance(values, Mapping) or by_date else values


def frequency(place: str, value: object) -> float:
    """Fixings a year; infinite for a continuous average."""
    if isinstance(value, str) and not _IN_QUOTES.fullmatch(value.strip()):
        return FREQUENCIES.get(choice(place, value, [*FREQUENCIES, "continuous"]), math.inf)
    if isinstance(value, float) and value == math.inf:
        return math.inf
    if number(place, value) <= 0:
        raise InputError(f"{place} is {shown(value)}; give a positive number of fixings a year, or a name like monthly")
    return number(place, value)
