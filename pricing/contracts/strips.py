"""A strip is one option for each month of a period."""

import copy
from collections.abc import Mapping
from functools import lru_cache

from ..inputs.errors import InputError
from ..inputs.months import Month, Period, parse_period
from ..inputs.values import SAME_TIME
from ..market.market import Market
from .asian import Asian
from .dates import already_paid, calendar_for, dates_of, period_days

_NO_PAST = {"running_average": None, "fixings_done": None, "past_fixings": None}


def is_strip(contract: Asian) -> bool:
    return contract.period is not None and contract.strip and _months_in(contract.period) > 1


def months_of(contract: Asian, market: Market) -> tuple[Asian, ...]:
    """The contracts that a strip still holds, earliest first. Any other contract is its own only month."""
    if contract.period is None or not contract.strip or (calendar := calendar_for(contract, market)) is None:
        return (contract,)
    period, today = _period(contract), market.today()
    for key in ("payment", "weights"):
        if period.length > 1 and getattr(contract, key) is not None:
            remedy = f"remove it{', and use payment_lag' * (key == 'payment')}, or set strip = false for one average"
            raise InputError(f"contract.{key} cannot serve every month of the strip {period}; {remedy}")
    begun = [month for month in period.months() if period_days(calendar, Period(month, month))[0] <= today]
    months = [_month(contract, month, _NO_PAST) for month in period.months()[len(begun) :]]
    for month in reversed(begun):
        # Only dated prices can say what an earlier month has fixed.
        terms = {} if month == begun[-1] else _NO_PAST | {"past_fixings": contract.history()[0] or None}
        dates = dates_of(earlier := _month(contract, month, terms), market)
        if market.years("contract.payment", dates.payment or dates.maturity) < -SAME_TIME:
            break
        if terms and not terms["past_fixings"] and contract.average != "none":
            problem = f"contract.period is {period}, whose month {month} has ended and is not yet paid"
            raise InputError(f"{problem}; give its prices in past_fixings, with their dates")
        months.insert(0, earlier)
    if not months:
        raise already_paid(contract, dates_of(contract, market))
    return tuple(months)


@lru_cache(maxsize=4096)
def _months_in(period: str) -> int:
    return parse_period("contract.period", period).length


def _period(contract: Asian) -> Period:
    return parse_period("contract.period", contract.period)


def _month(contract: Asian, month: Month, terms: Mapping[str, object]) -> Asian:
    """The terms are checked already, and `replace` would take longer than the month takes to resolve."""
    single = copy.copy(contract)
    vars(single).update(terms, period=str(month))
    return single
