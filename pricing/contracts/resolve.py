"""Resolve a contract's terms, once, into the times and weights that every method takes."""

import datetime as dt
import itertools
import math
from typing import NamedTuple

import numpy as np

from ..inputs.errors import InputError
from ..inputs.values import Floats
from ..market.market import SAME_TIME, Market
from .asian import MAX_FIXINGS, Asian
from .payoff import Average, Payoff
from .schedule import Fixing, Schedule
from .underlying import Future, Spot, Underlying, Variance

MAX_YEARS = 200.0
_LARGEST_EXPONENT = 150.0  # keeps forwards, discount factors and their squares within floating point
_NOTHING: Floats = np.empty(0)
_AVERAGES = {average.value: average for average in Average}
_UNDATED = {"spot": Spot(), "variance": Variance()}


class _Averaging(NamedTuple):
    """The last fields of a `Schedule`."""

    times: Floats
    weights: Floats
    window: tuple[float, float] = (0.0, 0.0)
    density: float = 0.0
    known: float = 0.0
    dates: tuple[dt.date | None, ...] = ()
    past: tuple[Fixing, ...] = ()


def resolve(contract: Asian, market: Market) -> Schedule:
    """Raises InputError where the terms do not go together."""
    maturity = market.years("contract.maturity", contract.maturity)
    payment = maturity if contract.payment is None else market.years("contract.payment", contract.payment)
    _check_dates(contract, maturity, payment)
    underlying = _UNDATED.get(contract.underlying) or _future(contract, market, maturity)
    if contract.average == "none":
        averaging = _Averaging(np.array([max(maturity, 0.0)]), np.ones(1), dates=(_date(contract.maturity),))
    else:
        averaging = (_continuous if contract.monitoring == math.inf else _discrete)(contract, market, maturity)
    single = averaging.weights.size == 1 and averaging.weights[0] == 1
    average = Average.SINGLE if single else _AVERAGES[contract.average]

    payoff, strikes = contract.payoff, np.asarray(contract.strike).flatten()
    if payoff is Payoff.SPREAD and not strikes.any():
        payoff, strikes = Payoff.FLOATING, np.ones(strikes.size)
    horizon = max(payment, underlying.last_delivery(maturity))
    for key in ("rate", "dividend"):
        if abs(getattr(market, key)) * horizon > _LARGEST_EXPONENT:
            raise InputError(f"market.{key} is {getattr(market, key)}; give it as a fraction a year, such as 0.05")
    return Schedule(
        average, payoff, strikes, underlying, max(maturity, 0.0), market.discount(max(payment, 0.0)), *averaging
    )


def _future(contract: Asian, market: Market, maturity: float) -> Underlying:
    delivery = market.years("contract.delivery", contract.delivery)
    if delivery < maturity - SAME_TIME:
        raise InputError(f"contract.delivery is {contract.delivery}, before maturity; give a later delivery")
    if delivery > MAX_YEARS:
        raise _too_late("delivery", contract.delivery)
    return Future(max(delivery, maturity, 0.0))


def _date(moment: object) -> dt.date | None:
    return moment if isinstance(moment, dt.date) else None


def _check_dates(contract: Asian, maturity: float, payment: float) -> None:
    if payment < maturity - SAME_TIME:
        raise InputError(
            f"contract.payment is {contract.payment}, before maturity; pay at or after {contract.maturity}"
        )
    key = "maturity" if contract.payment is None else "payment"
    if payment < -SAME_TIME:
        raise InputError(f"contract.{key} is {getattr(contract, key)}, so the trade is already paid; remove it")
    if payment > MAX_YEARS:
        raise _too_late(key, getattr(contract, key))
    if maturity < -SAME_TIME and (contract.average == "none" or contract.payoff.needs_final):
        remedy = "its payoff needs the price on that day, so book it as a known payment"
        raise InputError(f"contract.maturity is {contract.maturity}, which has passed; {remedy}")


def _too_late(key: str, moment: object) -> InputError:
    return InputError(f'contract.{key} is {moment}; the limit is {MAX_YEARS:g} years, and days are written like "10D"')


def _window_start(contract: Asian, market: Market, maturity: float) -> float:
    start = market.years("contract.start", contract.start)
    if start < -SAME_TIME and not contract.elapsed:
        remedy = "a window already open needs fixing_times with past_fixings, or elapsed with running_average"
        raise InputError(f"contract.start is {contract.start}, in the past; {remedy}")
    if start > maturity + SAME_TIME and (start or not contract.elapsed):
        remedy = "open the window earlier" if start else "list the fixings that it had in fixing_times"
        raise InputError(f"contract.start is {contract.start}, after the maturity {contract.maturity}; {remedy}")
    return start


def _known(contract: Asian, key: str, prices: Floats, weights: Floats) -> float:
    if contract.average != "geometric":
        return float(weights @ prices)
    if prices.min() <= 0:
        raise InputError(f"contract.{key} holds {prices.min()}; a geometric average needs positive prices")
    return float(weights @ np.log(prices))


def _continuous(contract: Asian, market: Market, maturity: float) -> _Averaging:
    for key in ("past_fixings", "weights"):
        if getattr(contract, key):
            remedy = "use elapsed and running_average for the past, or discrete fixings"
            raise InputError(f"contract.{key} does not apply to a continuous average; {remedy}")
    start, elapsed = _window_start(contract, market, maturity), float(contract.elapsed or 0.0)
    if contract.elapsed is not None and start and abs(min(start, 0.0) + elapsed) + max(start, 0.0) * elapsed > 1e-6:
        raise InputError(f"contract.start is {contract.start} but contract.elapsed is {elapsed:g}; remove start")
    start = max(start, 0.0)
    ahead = max(maturity - start, 0.0)
    if ahead + elapsed < SAME_TIME:
        raise InputError(f"contract.maturity is {contract.maturity}, which leaves no window to average; make it later")
    share = np.array([elapsed / (elapsed + ahead)])
    known = _known(contract, "running_average", np.array([contract.running_average]), share) if elapsed else 0.0
    return _Averaging(_NOTHING, _NOTHING, (start, start + ahead), 1 / (elapsed + ahead) if ahead else 0.0, known)


class _Moment(NamedTuple):
    years: float
    given: object
    """As the user spelled it."""


def _discrete(contract: Asian, market: Market, maturity: float) -> _Averaging:
    if contract.elapsed:
        raise InputError("contract.elapsed applies to a continuous average; give discrete fixings in past_fixings")
    if contract.fixing_times is contract.past_fixings is contract.weights is None and not contract.include_spot:
        times = _regular_times(contract, _window_start(contract, market, maturity), maturity)
        if times.size == 1 or times[-2] < times[-1]:  # the usual case, made quick
            return _Averaging(times, _weights(contract, 0, times.size))
    listed = _listed_times(contract, market, maturity)
    due = [moment for moment in listed if moment.years < -SAME_TIME]
    # A fixing a rounding away from today or from maturity is put on it.
    ahead = {min(years, maturity) if years > SAME_TIME else 0.0: given for years, given in listed[len(due) :]}
    if contract.fixing_times is None:
        times = _regular_times(contract, _window_start(contract, market, maturity), maturity)
    else:
        times = np.array(list(ahead))
    if contract.include_spot and not (times.size and times[0] == 0):
        times = np.concatenate([[0.0], times])
    past: list[tuple[object, float]] = []
    if due or contract.past_fixings:
        past, fixed_today = _past_prices(contract, market, due, today_due=bool(times.size and times[0] == 0))
        times = times[times > 0] if fixed_today else times

    weights = _weights(contract, len(past), times.size)
    past_weights, weights = weights[: len(past)], weights[len(past) :]
    known = _known(contract, "past_fixings", np.array([price for _, price in past]), past_weights) if past else 0.0
    fixed = (Fixing(_date(day), weight, price=price) for (day, price), weight in zip(past, past_weights, strict=True))
    if contract.weights is not None:
        times, weights = times[weights > 0], weights[weights > 0]
    if times.size > 1 and times[-2] == times[-1]:  # a window of no length
        times, firsts = np.unique(times, return_index=True)
        weights = np.add.reduceat(weights, firsts) if firsts.size > 1 or past else np.ones(1)
    dates = tuple(_date(ahead.get(years)) for years in times.tolist()) if ahead else ()
    return _Averaging(times, weights, known=known, dates=dates, past=tuple(fixed))


def _weights(contract: Asian, past: int, ahead: int) -> Floats:
    if not past + ahead:
        raise InputError("contract.fixing_times is empty and there are no past_fixings; give at least one fixing")
    if contract.weights is None:
        return np.full(past + ahead, 1 / (past + ahead))
    if len(contract.weights) != past + ahead:
        need = f"give one for each of the {past} past and {ahead} remaining fixings"
        raise InputError(f"contract.weights has {len(contract.weights)} entries; {need}")
    return np.array(contract.weights, dtype=np.float64) / np.float64(math.fsum(contract.weights))


def _regular_times(contract: Asian, start: float, maturity: float) -> Floats:
    span, frequency = max(maturity - start, 0.0), float(contract.monitoring or 0.0)
    if contract.fixings is not None:
        count, spacing = contract.fixings, span / contract.fixings
    else:
        count, spacing = max(1, math.floor(min(frequency * span, 1e18) + 0.5 + 1e-9)), 1 / frequency
    if count > MAX_FIXINGS:
        remedy = f'the limit is {MAX_FIXINGS:,}, so use "continuous"'
        raise InputError(f"contract.monitoring is {frequency:g}, which makes {count:,} fixings; {remedy}")
    return max(maturity, 0.0) + spacing * np.arange(1.0 - count, 1.0)


def _listed_times(contract: Asian, market: Market, maturity: float) -> list[_Moment]:
    if contract.fixing_times is None:
        return []
    place = "contract.fixing_times"
    listed = [_Moment(market.years(f"an entry of {place}", given), given) for given in contract.fixing_times]
    listed.sort(key=lambda moment: moment.years)
    for first, second in itertools.pairwise(listed):
        if second.years - first.years < SAME_TIME:
            raise InputError(f"{place} has {second.given} twice; keep one, and use weights to count it more")
    if listed and listed[-1].years > maturity + SAME_TIME:
        raise InputError(f"{place} has {listed[-1].given}, after the maturity {contract.maturity}; remove it")
    if listed and listed[0].years < _opening(contract, market) - SAME_TIME:
        raise InputError(
            f"{place} has {listed[0].given}, before the start {contract.start}; remove it, or remove start"
        )
    return listed


def _opening(contract: Asian, market: Market) -> float:
    """The earliest time that a fixing may have. A `start` of 0 is the default, and sets no limit."""
    return market.years("contract.start", contract.start) if contract.start else -math.inf


def _past_prices(
    contract: Asian, market: Market, due: list[_Moment], today_due: bool
) -> tuple[list[tuple[object, float]], bool]:
    """The past fixings in time order, each with its date if that is known, and whether they include today's."""
    history, plain = contract.history()
    if not history:
        if len(plain) < len(due):
            raise _no_price(due[len(plain)].given)
        if due and len(plain) > len(due) + today_due:
            remedy = f"contract.fixing_times has {len(due)} dates before today, so give one price for each"
            raise InputError(f"contract.past_fixings has {len(plain)} prices; {remedy}")
        days = itertools.chain(
            (moment.given for moment in due), itertools.repeat(market.valuation_date if due else None)
        )
        return list(zip(days, plain, strict=False)), bool(due) and len(plain) > len(due)

    by_tick: dict[int, tuple[object, float]] = {}
    for moment, price in history:
        tick = round(market.years("a date of contract.past_fixings", moment) / SAME_TIME)
        if tick > 0:
            remedy = "check market.valuation_date"
            raise InputError(f"contract.past_fixings has a price for {moment}, after today; {remedy}")
        if tick in by_tick:
            raise InputError(f"contract.past_fixings has {moment} twice; keep one")
        by_tick[tick] = moment, price
    if not due:
        first = _opening(contract, market) / SAME_TIME - 1
        ticks = sorted(tick for tick in by_tick if tick >= first)
        return [by_tick[tick] for tick in ticks], 0 in ticks
    # The schedule names its past dates, so the file may be a longer price history.
    ticks = [round(moment.years / SAME_TIME) for moment in due]
    for tick, wanted in zip(ticks, due, strict=True):
        if tick not in by_tick:
            raise _no_price(wanted.given)
    fixed_today = today_due and 0 in by_tick
    return [by_tick[tick] for tick in ticks + [0] * fixed_today], fixed_today


def _no_price(moment: object) -> InputError:
    return InputError(f"contract.fixing_times has {moment}, which is past and has no price; add it to past_fixings")
