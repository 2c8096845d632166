"""A price history, cleaned for the study of its returns, with a note of everything that was changed or left out."""

import datetime as dt
import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ..inputs.errors import InputError
from ..inputs.tables.spelling import Unreadable, to_date
from ..inputs.values import Floats, number, shown
from .files import prices_with_gaps, read_prices

Days = NDArray[np.datetime64]

_FEWEST_PRICES = 20


@dataclass(frozen=True)
class History:
    """Positive prices in date order."""

    dates: Days
    prices: Floats
    notes: tuple[str, ...]

    @classmethod
    def from_file(cls, path: str | os.PathLike[str], start: object = None, end: object = None) -> Self:
        """From a table of dates and prices."""
        table = read_prices(path, without_header=[("date", "price")])
        return cls.from_prices(table.dates("date"), prices_with_gaps(table, "price"), start, end)

    @classmethod
    def from_prices(
        cls, dates: Iterable[object], prices: Iterable[object], start: object = None, end: object = None
    ) -> Self:
        """From dates and prices in any order, where None or NaN is a missing price. Both ends are included."""
        days, values = [_day("a date", date) for date in dates], list(prices)
        if len(days) != len(values):
            raise InputError(f"there are {len(days):,} dates and {len(values):,} prices; give one price for each date")
        first = dt.date.min if start is None else _day("the first date", start)
        last = dt.date.max if end is None else _day("the last date", end)
        if first > last:
            raise InputError(f"the first date, {first}, is after the last, {last}; swap them")
        rows = [
            (day, math.nan if value is None or value != value else number(f"the price of {day}", value))
            for day, value in zip(days, values, strict=True)
            if first <= day <= last
        ]
        by_day, notes = _usable(rows)
        if len(by_day) < _FEWEST_PRICES:
            span = f" (the history runs from {min(days)} to {max(days)})" if days else ""
            raise InputError(f"there are {len(by_day)} positive prices to study{span}; give at least {_FEWEST_PRICES}")
        ordered = sorted(by_day)
        return cls(np.array(ordered, dtype="datetime64[D]"), np.array([by_day[day] for day in ordered]), tuple(notes))

    def trading_days(self) -> NDArray[np.int64]:
        """The days that each return spans: weekdays, or every day for a market that is open at weekends."""
        open_at_weekends = np.mean(~np.is_busday(self.dates)) > 0.1
        days = np.busday_count(self.dates[:-1], self.dates[1:], weekmask="1111111" if open_at_weekends else "1111100")
        return np.asarray(np.maximum(days, 1))


def _day(place: str, value: object) -> dt.date:
    if isinstance(value, dt.date) and value == value:
        return value.date() if isinstance(value, dt.datetime) else value
    try:
        return to_date(str(value).strip(), None)
    except Unreadable as remedy:
        raise InputError(f"{place} is {shown(value)}; {remedy}") from None


def _usable(rows: Sequence[tuple[dt.date, float]]) -> tuple[dict[dt.date, float], list[str]]:
    """The positive price of each day that has one, and notes on the rest."""
    notes = []
    steps = {later > earlier for (earlier, _), (later, _) in pairwise(rows) if later != earlier}
    if False in steps:
        notes.append(f"the dates were {'out of order' if True in steps else 'in reversed order'} and have been sorted")
    by_day: dict[dt.date, float] = {}
    repeated = []
    for day, price in rows:
        if day in by_day and not math.isnan(price):
            if by_day[day] != price:
                raise InputError(f"{day} has two prices, {by_day[day]:g} and {price:g}; keep one row for each day")
            repeated.append(str(day))
        elif not math.isnan(price):
            by_day[day] = price
    missing = [str(day) for day, _ in rows if day not in by_day]
    not_positive = [f"{price:g} on {day}" for day, price in by_day.items() if price <= 0]
    for what, found in (
        ("repeated rows", repeated),
        ("days whose price is missing", missing),
        ("non-positive (zero or negative) prices, which have no logarithm", not_positive),
    ):
        if found:
            more = f" and {len(found) - 5:,} more" if len(found) > 5 else ""
            notes.append(f"left out {what}: {', '.join(found[:5])}{more}")
    return {day: price for day, price in by_day.items() if price > 0}, notes
