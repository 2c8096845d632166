"""One commodity's futures under a market's calendars, and the months that a curve's pillars stand for."""

import datetime as dt
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from ..inputs.errors import InputError
from ..inputs.months import Month, parse_month, ticker_root
from ..inputs.values import shown
from .calendars import Calendar, Corrections, calendar_of
from .commodities import COMMODITIES, Commodity

_NEAR = dt.timedelta(4)  # a holiday beside a weekend moves an expiry this far


class Futures(NamedTuple):
    commodity: str
    corrections: Corrections
    stated: tuple[tuple[Month, dt.date], ...] = ()
    """Last trading days that a curve gives, where they differ from the rule's."""

    @property
    def terms(self) -> Commodity:
        return COMMODITIES[self.commodity]

    @property
    def _expiry_calendar(self) -> Calendar:
        return calendar_of(self.terms.expiry_calendar, self.corrections)

    def month(self, place: str, value: object, this_year: int) -> Month | None:
        """The contract month that a value spells, if it spells one."""
        month, root = parse_month(value, this_year), ticker_root(value)
        for name, other in COMMODITIES.items():
            if month and root in other.roots and name != self.commodity:
                remedy = f"market.commodity is {self.commodity}, so correct one of them"
                raise InputError(f"{place} is {shown(value)}, a future on {name}; {remedy}")
        return month

    def last_trading_day(self, month: Month) -> dt.date:
        return dict(self.stated).get(month) or _by_rule(self.commodity, self._expiry_calendar, month)

    def option_expiry(self, month: Month) -> dt.date:
        return self.terms.option_expiry(self._expiry_calendar, self.last_trading_day(month))

    def front_month(self, day: dt.date, calendar: Calendar | None = None, roll_days: int = 0) -> Month:
        """The first future whose last trading day is at least `roll_days` business days of `calendar` away."""
        month, calendar = Month.of(day), calendar or calendar_of(self.terms.calendar, self.corrections)
        while calendar.shift(self.last_trading_day(month), -roll_days) < day:
            month += 1
        return month

    def months_of(self, days: Sequence[dt.date]) -> list[Month] | None:
        """The futures that dated pillars stand for, or None unless each is near a last trading day of its own."""
        months = [self.front_month(day - _NEAR) for day in days]
        near = all(self.last_trading_day(month) <= day + _NEAR for month, day in zip(months, days, strict=True))
        return months if near and len(set(months)) == len(months) else None


@lru_cache(maxsize=4096)
def _by_rule(commodity: str, calendar: Calendar, month: Month) -> dt.date:
    return COMMODITIES[commodity].last_trading_day(calendar, month)
