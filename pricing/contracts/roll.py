"""Which price each fixing reads: the spot, one future, or the future that the roll selects."""

import datetime as dt
from functools import lru_cache

import numpy as np

from ..inputs.errors import InputError
from ..inputs.values import SAME_TIME, Floats, Integers, Unstated
from ..market.calendars import Calendar
from ..market.futures import Futures
from ..market.market import Market
from .asian import Asian
from .averaging import Averaging
from .dates import MAX_YEARS, Dates, dated_tenor, same_day, too_late
from .underlying import FrontMonth, Future, Spot, SpotOnSteps, Underlying, Variance

_SPOT, _VARIANCE = Spot(), Variance()


def underlying_name(contract: Asian, market: Market) -> str:
    return "front_month" if market.futures and isinstance(contract.underlying, Unstated) else contract.underlying


def underlying_of(contract: Asian, market: Market, dates: Dates, averaging: Averaging, maturity: float) -> Underlying:
    """Raises InputError if the curve lacks a future that is read."""
    name = underlying_name(contract, market)
    if name == "spot" and market.forward_interpolation != "step":
        return _SPOT
    if name == "variance":
        return _VARIANCE
    read = _times_read(averaging, maturity if contract.payoff.needs_final else None, market)
    if name == "front_month":
        return _front_month(contract, market, dates.calendar, read) if read.size else _SPOT
    underlying = _future(contract, market, dates, maturity) if name == "future" else _spot(market, dates, averaging)
    if market.futures and market.listed and market.forward_interpolation == "step" and read.size:
        pillars = underlying.forward_times(read)
        futures = _by_rule(market, market.futures, None, 0, float(pillars[-1]))
        _check_listed(market, futures, np.searchsorted(futures.last_days, pillars - SAME_TIME), read)
    return underlying


def _times_read(averaging: Averaging, final: float | None, market: Market) -> Floats:
    """Rising. A time on each day stands for a continuous window."""
    times, (start, end) = averaging.times, averaging.window
    if averaging.density and market.futures:
        times = np.linspace(start, end, 2 + int((end - start) * market.days_a_year))
    elif averaging.density:
        times = np.array([start, end])
    return times if final is None else np.append(times, max(final, 0.0))


def _future(contract: Asian, market: Market, dates: Dates, maturity: float) -> Underlying:
    delivery = market.years("contract.delivery", dated_tenor(vars(contract)["delivery"], dates.calendar, market))
    is_timed = same_day(contract.delivery, dates.maturity)
    if delivery < maturity - SAME_TIME and not is_timed:
        raise InputError(f"contract.delivery is {contract.delivery}, before maturity; give a later delivery")
    if delivery > MAX_YEARS:
        raise too_late("delivery", contract.delivery)
    return Future(max(delivery, 0.0) if is_timed else max(delivery, maturity, 0.0))


def _spot(market: Market, dates: Dates, averaging: Averaging) -> Underlying:
    if not any(isinstance(moment, dt.datetime) for moment in (dates.maturity, *averaging.dates)) or averaging.density:
        return _SPOT
    pillars = market.forward_pillars().times
    return SpotOnSteps((0.0, *pillars.tolist()), market.rest_of_day) if pillars.size else _SPOT


def _front_month(contract: Asian, market: Market, calendar: Calendar | None, read: Floats) -> FrontMonth:
    if market.futures is None:
        return _by_pillars(market, calendar, contract.roll_days or 0, float(read[-1]))
    roll_days = market.futures.terms.roll_days if contract.roll_days is None else contract.roll_days
    futures = _by_rule(market, market.futures, calendar, roll_days, float(read[-1]))
    if market.listed:
        _check_listed(market, futures, futures.positions(read), read)
    return futures


def _check_listed(market: Market, futures: FrontMonth, positions: Integers, read: Floats) -> None:
    for position in dict.fromkeys(positions.tolist()):
        if (month := futures.months[position]) not in market.listed:
            day = market.day_at(read[positions == position][0])
            raise InputError(f"market.forward_curve has no {month}, which the fixing on {day} reads; add that month")


def _by_rule(market: Market, futures: Futures, calendar: Calendar | None, roll_days: int, last: float) -> FrontMonth:
    """It runs to the end of the curve or of a year, so that the months of a strip have one, and can share paths."""
    year = max(market.day_at(last).year, market.last_listed_year)
    return _chain(futures, calendar, roll_days, market.today(), year, market.days_a_year, market.rest_of_day)


@lru_cache(maxsize=256)
def _chain(
    futures: Futures,
    calendar: Calendar | None,
    roll_days: int,
    today: dt.date,
    last_year: int,
    days_a_year: float,
    rest_of_day: float,
) -> FrontMonth:
    first, last = (futures.front_month(day, calendar, roll_days) for day in (today, dt.date(last_year, 12, 31)))
    months = [first]
    while months[-1] <= last:
        months.append(months[-1] + 1)
    last_days = [futures.last_trading_day(month) for month in months]
    rolls = [calendar.shift(day, -roll_days) if calendar else day for day in last_days]
    return FrontMonth(
        rolls=tuple((day - today).days / days_a_year + rest_of_day for day in rolls),
        last_days=tuple((day - today).days / days_a_year for day in last_days),
        months=tuple(months),
    )


def _by_pillars(market: Market, calendar: Calendar | None, roll_days: int, last: float) -> FrontMonth:
    """Without a commodity, the curve's pillars are the last trading days."""
    if market.forward_curve is None or market.forward_interpolation != "step":
        remedy = 'set market.commodity, or give a forward_curve of last trading days and forward_interpolation = "step"'
        raise InputError(f'contract.underlying is "front_month", but no futures are known; {remedy}')
    futures = []
    for pillar, _ in vars(market)["forward_curve"]:
        if isinstance(pillar, dt.date):
            last_read = calendar.shift(pillar, -roll_days) if calendar else pillar
            roll = market.years("a roll", last_read) + market.rest_of_day
        elif roll_days:
            problem = f"contract.roll_days is {roll_days}, but market.forward_curve has a pillar in years"
            raise InputError(f"{problem}; give each future's last trading day as a date")
        else:
            roll = pillar + SAME_TIME
        futures += [(roll, market.years("a pillar", pillar))] * (roll >= 0)
    if not futures or last > max(futures)[0]:
        when = f"on {market.day_at(last)}" if market.valuation_date else f"at {last:.6g} years"
        raise InputError(f"market.forward_curve has no future for the fixing {when}; add a later pillar")
    rolls, last_days = zip(*sorted(futures), strict=True)
    return FrontMonth(rolls, last_days)
