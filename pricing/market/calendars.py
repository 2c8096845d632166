"""Business days: those of a market that the `holidays` package knows, or weekdays less a user's own holidays."""

import datetime as dt
import logging
import os
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from pathlib import PurePath
from typing import NamedTuple

from ..inputs.errors import InputError, suggest
from ..inputs.values import date, day_of, shown

Days = tuple[dt.date, ...]
CalendarSource = str | Days
"""A calendar's name, or its holidays."""
RecordedDays = tuple[tuple[str, int, str], ...]
"""Rows of a calendar's name, a year, and the days (MM-DD) on which it then differs from Monday to Friday."""

WEEKDAYS = "weekdays"
_CODES = {"us": "XNYS", "uk": "XLON", "target": "XECB", "ice_europe": "IFEU", "singapore": "XSES"}
_SATURDAY = 5
_MOST_DAYS = 100_000

logger = logging.getLogger("asiangrid")


class Corrections(NamedTuple):
    """What a market says of every calendar."""

    holidays: Days = ()
    business_days: Days = ()
    recorded: RecordedDays = ()


class Calendar:
    """Made by `calendar_of`. It works out a year when that is first needed."""

    def __init__(self, source: CalendarSource, corrections: Corrections) -> None:
        self._source, self._corrections = source, corrections
        self._years: dict[int, list[dt.date]] = {}

    @property
    def name(self) -> str:
        return self._source if isinstance(self._source, str) else f"of {len(self._source):,} listed holidays"

    def between(self, first: dt.date, last: dt.date) -> Days:
        """The business days from `first` to `last`, both included."""
        years = map(self._business_days, range(first.year, last.year + 1))
        return tuple(day for days in years for day in days[bisect_left(days, first) : bisect_right(days, last)])

    def shift(self, day: dt.date, count: int) -> dt.date:
        """So many business days after a day, or before it if `count` is negative. The day need not be one itself."""
        if not count:
            return day
        year, days = day.year, self._business_days(day.year)
        index = bisect_right(days, day) + count - 1 if count > 0 else bisect_left(days, day) + count
        while index >= len(days):
            index, year = index - len(days), year + 1
            days = self._business_days(year)
        while index < 0:
            year -= 1
            days = self._business_days(year)
            index += len(days)
        return days[index]

    def modified_following(self, day: dt.date) -> dt.date:
        """The first business day from this one on; or the last before it, if that would leave the month."""
        following = self.shift(day - dt.timedelta(1), 1)
        return following if following.month == day.month else self.shift(day, -1)

    def _business_days(self, year: int) -> list[dt.date]:
        if year not in self._years:
            closed, opened, _ = self._corrections
            days = {day for day in _days_in(year) if day.weekday() < _SATURDAY} ^ set(self._exceptions(year))
            self._years[year] = sorted(days - set(closed) | {day for day in opened if day.year == year})
        return self._years[year]

    def _exceptions(self, year: int) -> Iterable[dt.date]:
        """The weekdays on which the market is closed, and the other days on which it is open."""
        if self._source == WEEKDAYS:
            return ()
        if not isinstance(self._source, str):
            listed = [day for day in self._source if day.year == year]
            if not listed:
                logger.warning("contract.calendar lists no holiday in %s, so every weekday of it counts", year)
            return (day for day in listed if day.weekday() < _SATURDAY)
        recorded = (text for name, when, text in self._corrections.recorded if (name, when) == (self._source, year))
        text = next(recorded, None)
        return _recorded_days(year, published_days(self._source, year) if text is None else text)


calendar_of = lru_cache(maxsize=64)(Calendar)


@cache
def published_days(name: str, year: int) -> str:
    """A row of `RecordedDays`, as the installed `holidays` has it."""
    import holidays  # slow to import

    market = holidays.financial_holidays(_CODES.get(name, name), years=year, expand=False)
    if not market.start_year <= year <= market.end_year:
        known = f"the calendar {name} is known from {market.start_year} to {market.end_year}, but is needed in {year}"
        raise InputError(f"{known}; check the dates, or give contract.calendar a file of holidays")
    odd = (day for day in _days_in(year) if market.is_working_day(day) != (day.weekday() < _SATURDAY))
    return " ".join(f"{day:%m-%d}" for day in odd)


def is_calendar_file(value: object) -> bool:
    return isinstance(value, os.PathLike) or (isinstance(value, str) and bool(PurePath(value.strip()).suffix))


def calendar_source(place: str, value: object) -> CalendarSource:
    """A name in its one spelling, or the holidays of a file or a list."""
    if is_calendar_file(value) or (isinstance(value, Iterable) and not isinstance(value, str)):
        return listed_days(place, value) or WEEKDAYS
    name = str(value).strip().lower()
    if name == WEEKDAYS or name in _CODES:
        return name
    import holidays  # slow to import

    code = name.upper()
    if code not in holidays.list_supported_financial():
        others = "a market code of the holidays package, such as XJPX, or a file of holidays will do too"
        raise InputError(f"{place} is {shown(value)}; {suggest(name, [WEEKDAYS, *_CODES])} ({others})")
    return next((short for short, known in _CODES.items() if known == code), code)


def listed_days(place: str, source: object) -> Days:
    """The days of a list or a file, in order. One date is a list of one."""
    if isinstance(source, str | os.PathLike) and is_calendar_file(source):
        from .files import read_days

        source = read_days(source)
    items = list(source) if isinstance(source, Iterable) and not isinstance(source, str) else [source]
    if len(items) > _MOST_DAYS:
        raise InputError(f"{place} has {len(items):,} dates; the limit is {_MOST_DAYS:,}")
    return tuple(sorted({day_of(date(f"an entry of {place}", item)) for item in items}))


def recorded_days(place: str, rows: Iterable[tuple[str, int, str]]) -> RecordedDays:
    try:
        recorded = tuple((str(name), int(year), str(text)) for name, year, text in rows)
        for _, year, text in recorded:
            _recorded_days(year, text)
    except (TypeError, ValueError):
        raise InputError(f'{place} is {shown(rows)}; give rows like ["us", 2027, "01-01 01-18"], or none') from None
    return recorded


@lru_cache(maxsize=1024)
def _recorded_days(year: int, text: str) -> Days:
    return tuple(dt.date.fromisoformat(f"{year}-{day}") for day in text.split())


def _days_in(year: int) -> Iterator[dt.date]:
    if not dt.MINYEAR < year < dt.MAXYEAR:
        raise InputError(f"a calendar is needed in the year {year}; check the dates")
    return map(dt.date.fromordinal, range(dt.date(year, 1, 1).toordinal(), dt.date(year + 1, 1, 1).toordinal()))
