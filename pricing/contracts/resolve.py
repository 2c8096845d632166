"""Resolve a contract's terms, once, into the times and weights that every method takes."""

import datetime as dt

import numpy as np

from ..inputs.errors import InputError
from ..inputs.values import SAME_TIME
from ..market.market import Market
from .asian import Asian
from .averaging import averaging_of
from .dates import MAX_YEARS, Dates, already_paid, dates_of, same_day, too_late
from .payoff import Average, Payoff
from .roll import underlying_of
from .schedule import Schedule
from .strips import is_strip

_LARGEST_EXPONENT = 150.0  # keeps forwards, discount factors and their squares within floating point
_AVERAGES = {average.value: average for average in Average}


def resolve(contract: Asian, market: Market) -> Schedule:
    """Raises InputError where the terms do not go together. A strip has a schedule for each of its `months_of`."""
    dates = dates_of(contract, market)
    maturity = market.years("contract.maturity", dates.maturity)
    payment = maturity if dates.payment is None else market.years("contract.payment", dates.payment)
    if dates.payment is not None and same_day(dates.payment, dates.maturity):
        payment = max(payment, maturity)
    _check_dates(contract, dates, maturity, payment)
    if contract.period and is_strip(contract):
        remedy = "give one month, or set strip = false for one average of them all"
        raise InputError(f"contract.period is {contract.period}, a strip with an average for each month; {remedy}")
    averaging = averaging_of(contract, market, dates, maturity)
    underlying = underlying_of(contract, market, dates, averaging, maturity)
    single = averaging.weights.size == 1 and averaging.weights.item() == 1
    average = Average.SINGLE if single else _AVERAGES[contract.average]

    payoff, strikes = contract.payoff, np.asarray(contract.strike).flatten()
    if payoff is Payoff.SPREAD and not strikes.any():
        payoff, strikes = Payoff.FLOATING, np.ones(strikes.size)
    horizon = max(payment, underlying.last_delivery(maturity))
    for key, rate in (("rate", market.rate), ("dividend", market.dividend)):
        if abs(rate) * horizon > _LARGEST_EXPONENT:
            raise InputError(f"market.{key} is {rate}; give it as a fraction a year, such as 0.05")
    maturity, payment = max(maturity, 0.0), max(payment, 0.0)
    discount = 1.0 if contract.margining == "futures" else market.discount(payment)
    paid = dates.payment or dates.maturity
    day = paid if isinstance(paid, dt.date) else None
    return Schedule(average, payoff, strikes, underlying, maturity, discount, *averaging, payment, day)


def _check_dates(contract: Asian, dates: Dates, maturity: float, payment: float) -> None:
    if payment < maturity - SAME_TIME:
        raise InputError(f"contract.payment is {dates.payment}, before maturity; pay at or after {dates.maturity}")
    key, moment = ("maturity", dates.maturity) if contract.payment is None else ("payment", dates.payment)
    if payment < -SAME_TIME and contract.period:
        raise already_paid(contract, dates)
    if payment < -SAME_TIME:
        raise InputError(f"contract.{key} is {moment}, so the trade is already paid; remove it")
    if payment > MAX_YEARS:
        raise too_late(key, moment)
    if maturity < -SAME_TIME and (contract.average == "none" or contract.payoff.needs_final):
        remedy = "its payoff needs the price on that day, so book it as a known payment"
        raise InputError(f"contract.maturity is {dates.maturity}, which has passed; {remedy}")
