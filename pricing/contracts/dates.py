"""What a calendar makes of a contract's terms: the dates of its period and tenors, its business days, its payment."""

import datetime as dt
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from ..inputs.errors import InputError
from ..inputs.months import Month, Period, parse_period
from ..inputs.values import FREQUENCIES, Tenor, Time, day_of
from ..market.calendars import Calendar, Days
from ..market.market import Market
from .asian import Asian

MAX_YEARS = 200.0
DAILY = FREQUENCIES["daily"]
_SPANS: dict[float, Callable[[dt.date], object]] = {
    DAILY: lambda day: day,
    FREQUENCIES["weekly"]: lambda day: day.isocalendar()[:2],
    FREQUENCIES["monthly"]: lambda day: day.month,
}
"""By the frequencies that follow a calendar, what the days have in common of which the last one fixes."""
_NAME_A_CALENDAR = 'set contract.calendar, such as "us", "uk" or "weekdays", or market.commodity'


class Dates(NamedTuple):
    start: Time
    maturity: Time
    payment: Time | None
    """None if it is at maturity."""
    calendar: Calendar | None = None
    days: Days | None = None
    """Those of the fixings, if the calendar sets them."""


def dates_of(contract: Asian, market: Market) -> Dates:
    terms = vars(contract)
    if (calendar := calendar_for(contract, market)) is None:
        return Dates(terms["start"], terms["maturity"], terms["payment"])
    days: Days | None = None
    start: Time
    maturity: Time
    if contract.period is not None:
        days = period_days(calendar, parse_period("contract.period", contract.period))
        start, maturity = days[0], days[-1]
    else:
        start, maturity = (dated_tenor(terms[key], calendar, market) for key in ("start", "maturity"))
        if follows_calendar(contract) and contract.average != "none":
            days = _monitored_days(terms["monitoring"], start, maturity, calendar, market)
    return Dates(start, maturity, _payment(contract, maturity, calendar, market), calendar, days)


def calendar_for(contract: Asian, market: Market) -> Calendar | None:
    """The contract's own or the commodity's. Raises InputError if there is none, and a term needs one."""
    if source := vars(contract)["calendar"] or (market.futures and market.futures.terms.calendar):
        return market.calendar(source)
    if contract.period or contract.payment_lag or contract.roll_days:
        key = next(key for key in ("period", "payment_lag", "roll_days") if getattr(contract, key))
        raise InputError(f"contract.{key} is {getattr(contract, key)}, which needs business days; {_NAME_A_CALENDAR}")
    return None


def follows_calendar(contract: Asian) -> bool:
    """Whether a calendar, if there is one, sets the days of this contract's `monitoring`."""
    return contract.monitoring in _SPANS


@lru_cache(maxsize=4096)
def period_days(calendar: Calendar, period: Period) -> Days:
    if not (days := calendar.between(period.first.day(1), period.last.last_day)):
        raise InputError(f"contract.period is {period}, which has no business day; check the calendar's holidays")
    return days


def dated_tenor(moment: Time, calendar: Calendar | None, market: Market) -> Time:
    """With a calendar and a valuation date, a tenor is a business day. Anything else stays as it is."""
    if not isinstance(moment, Tenor) or calendar is None or market.valuation_date is None or not 0 < moment < MAX_YEARS:
        return moment
    today, months = market.today(), 12 * moment
    if moment.unit in "dw" or abs(months - round(months)) > 1e-9:
        return calendar.shift(today + dt.timedelta(round(365 * moment) - 1), 1)
    month = Month.of(today) + round(months)
    return calendar.modified_following(month.day(min(today.day, month.last_day.day)))


def same_day(first: object, second: object) -> bool:
    """Whether one is a bare date, and the other a time on that day. Neither then counts as the later."""
    if not isinstance(first, dt.date) or not isinstance(second, dt.date):
        return False
    return isinstance(first, dt.datetime) != isinstance(second, dt.datetime) and day_of(first) == day_of(second)


def _day(key: str, moment: Time, market: Market) -> dt.date:
    if abs(years := market.years(f"contract.{key}", moment)) > MAX_YEARS:
        raise too_late(key, moment)
    return day_of(moment) if isinstance(moment, dt.date) else market.day_at(years)


def already_paid(contract: Asian, dates: Dates) -> InputError:
    paid = dates.payment or dates.maturity
    return InputError(f"contract.period is {contract.period}, which was already paid on {paid}; remove it")


def too_late(key: str, moment: object) -> InputError:
    return InputError(f'contract.{key} is {moment}; the limit is {MAX_YEARS:g} years, and days are written like "10D"')


def _monitored_days(frequency: float, start: Time, maturity: Time, calendar: Calendar, market: Market) -> Days:
    first, last = _day("start", start, market), _day("maturity", maturity, market)
    days = _span_ends(calendar, frequency, first, last)
    if not days and first <= last:
        problem = f"contract.monitoring leaves no fixing from {first} to {last}"
        raise InputError(f"{problem}; widen the window, or list the dates in fixing_times")
    # A window that opens or closes at a time of day has that day's fixing then.
    if days and days[0] == first and isinstance(start, dt.datetime):
        days = (start, *days[1:])
    if days and day_of(days[-1]) == last and isinstance(maturity, dt.datetime):
        days = (*days[:-1], maturity)
    return days


@lru_cache(maxsize=4096)
def _span_ends(calendar: Calendar, frequency: float, first: dt.date, last: dt.date) -> Days:
    days, span = calendar.between(first, last), _SPANS[frequency]
    if frequency == DAILY:
        return days
    following = (*days[1:], calendar.shift(last, 1))
    return tuple(day for day, after in zip(days, following, strict=False) if span(day) != span(after))


def _payment(contract: Asian, maturity: Time, calendar: Calendar, market: Market) -> Time | None:
    if contract.payment is not None:
        return dated_tenor(vars(contract)["payment"], calendar, market)
    lag = market.futures.terms.payment_lag if contract.payment_lag is None and market.futures else contract.payment_lag
    return calendar.shift(_day("maturity", maturity, market), lag) if lag else None
