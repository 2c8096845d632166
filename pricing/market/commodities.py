"""The listed commodities: when their futures and options expire, and how their average-price options settle.

The last trading days of WTI, Brent and natural gas match 399 published expiries. Gasoil's option expiry and lot, and
Brent's roll, are from ICE's contract specifications. Gasoil's last trading day and roll are second-hand.
"""

import datetime as dt
from collections.abc import Callable
from typing import NamedTuple

from ..inputs.months import Month
from .calendars import Calendar


class Commodity(NamedTuple):
    calendar: str
    """That of its fixings."""
    expiry_calendar: str
    last_trading_day: Callable[[Calendar, Month], dt.date]
    """Of the future for a delivery month."""
    option_expiry: Callable[[Calendar, dt.date], dt.date]
    """From the future's last trading day."""
    roll_days: int
    payment_lag: int
    lot_size: int
    roots: tuple[str, ...]
    """How exchanges and data vendors begin its tickers."""


def _before(day: int, months_earlier: int, business_days: int) -> Callable[[Calendar, Month], dt.date]:
    """So many business days before a day of an earlier month, or of the delivery month itself."""
    return lambda calendar, month: calendar.shift((month + -months_earlier).day(day), -business_days)


def _earlier(business_days: int) -> Callable[[Calendar, dt.date], dt.date]:
    return lambda calendar, day: calendar.shift(day, -business_days)


def _avoiding_festive_eves(calendar: Calendar, day: dt.date) -> dt.date:
    """Nothing in Brent expires on the last business day before Christmas or New Year's Day."""
    feasts = dt.date(day.year, 12, 25), dt.date(day.year + 1, 1, 1)
    is_eve = day.month == 12 and any(day == calendar.shift(feast, -1) for feast in feasts)
    return calendar.shift(day, -1) if is_eve else day


COMMODITIES = {
    "wti": Commodity(
        calendar="us",
        expiry_calendar="us",
        last_trading_day=_before(26, months_earlier=1, business_days=4),
        option_expiry=_earlier(3),
        roll_days=0,
        payment_lag=0,
        lot_size=1_000,
        roots=("CL", "WBS"),
    ),
    "brent": Commodity(
        calendar="ice_europe",
        expiry_calendar="uk",
        last_trading_day=lambda uk, month: _avoiding_festive_eves(uk, uk.shift((month + -1).day(1), -1)),
        option_expiry=lambda uk, day: _avoiding_festive_eves(uk, uk.shift(day, -3)),
        roll_days=1,
        payment_lag=2,
        lot_size=1_000,
        roots=("B", "BRN", "BZ", "CB", "CO", "LCO"),
    ),
    "natural_gas": Commodity(
        calendar="us",
        expiry_calendar="us",
        last_trading_day=_before(1, months_earlier=0, business_days=3),
        option_expiry=_earlier(1),
        roll_days=0,
        payment_lag=0,
        lot_size=10_000,
        roots=("NG", "HH"),
    ),
    "gasoil": Commodity(
        calendar="ice_europe",
        expiry_calendar="ice_europe",
        last_trading_day=_before(14, months_earlier=0, business_days=2),
        option_expiry=_earlier(5),
        roll_days=1,
        payment_lag=2,
        lot_size=100,
        roots=("G", "LF", "LGO", "QS"),
    ),
}
