"""The times and weights of an average, and what its past fixings add."""

import datetime as dt
import itertools
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..inputs.errors import InputError
from ..inputs.values import SAME_TIME, Floats, day_of
from ..market.calendars import Days
from ..market.market import Market
from .asian import MAX_FIXINGS, Asian
from .dates import Dates, dated_tenor, same_day
from .past import Due, Moment, Past, past_of
from .schedule import Fixing

_NOTHING: Floats = np.empty(0)
_NO_PAST = Past([], False)


class Averaging(NamedTuple):
    """The fields of a `Schedule` from `times` to `past`."""

    times: Floats
    weights: Floats
    window: tuple[float, float] = (0.0, 0.0)
    density: float = 0.0
    known: float = 0.0
    dates: tuple[dt.date | None, ...] = ()
    past: tuple[Fixing, ...] = ()


def averaging_of(contract: Asian, market: Market, dates: Dates, maturity: float) -> Averaging:
    if contract.average == "none":
        return Averaging(np.array([max(maturity, 0.0)]), np.array([1.0]), dates=(_date(dates.maturity),))
    return (_continuous if contract.monitoring == math.inf else _discrete)(contract, market, dates, maturity)


def _date(moment: object) -> dt.date | None:
    return moment if isinstance(moment, dt.date) else None


def _window_start(contract: Asian, market: Market, dates: Dates, maturity: float) -> float:
    start = market.years("contract.start", dates.start)
    if start < -SAME_TIME and not contract.elapsed and dates.days is None:
        remedy = "a window already open needs fixing_times with past_fixings, or elapsed with running_average"
        raise InputError(f"contract.start is {dates.start}, in the past; {remedy}, or a calendar with daily monitoring")
    if start > maturity + SAME_TIME and (start or not contract.elapsed) and not same_day(dates.start, dates.maturity):
        remedy = "open the window earlier" if start else "list the fixings that it had in fixing_times"
        raise InputError(f"contract.start is {dates.start}, after the maturity {dates.maturity}; {remedy}")
    return start


def _known(contract: Asian, key: str, prices: Floats, weights: Floats) -> float:
    if contract.average != "geometric":
        return float(weights @ prices)
    if prices.min() <= 0:
        raise InputError(f"contract.{key} holds {prices.min()}; a geometric average needs positive prices")
    return float(weights @ np.log(prices))


def _continuous(contract: Asian, market: Market, dates: Dates, maturity: float) -> Averaging:
    for key in ("past_fixings", "weights"):
        if getattr(contract, key):
            remedy = "use elapsed and running_average for the past, or discrete fixings"
            raise InputError(f"contract.{key} does not apply to a continuous average; {remedy}")
    start, elapsed = _window_start(contract, market, dates, maturity), float(contract.elapsed or 0.0)
    if contract.elapsed is not None and start and abs(min(start, 0.0) + elapsed) + max(start, 0.0) * elapsed > 1e-6:
        raise InputError(f"contract.start is {contract.start} but contract.elapsed is {elapsed:g}; remove start")
    start = max(start, 0.0)
    ahead = max(maturity - start, 0.0)
    if ahead + elapsed < SAME_TIME:
        raise InputError(f"contract.maturity is {contract.maturity}, which leaves no window to average; make it later")
    share = np.array([elapsed / (elapsed + ahead)])
    known = _known(contract, "running_average", np.array([contract.running_average]), share) if elapsed else 0.0
    return Averaging(_NOTHING, _NOTHING, (start, start + ahead), 1 / (elapsed + ahead) if ahead else 0.0, known)


def _discrete(contract: Asian, market: Market, dates: Dates, maturity: float) -> Averaging:
    if contract.elapsed:
        raise InputError("contract.elapsed applies to a continuous average; give discrete fixings in past_fixings")
    plain = contract.weights is None and not contract.include_spot
    if dates.days is not None and contract.period is None:
        _window_start(contract, market, dates, maturity)
    if plain and dates.days and dates.start and _are_days_to_come(dates.days, market, maturity):
        times = _years_to(dates.days, market.today(), market.days_a_year)
        return Averaging(times, _weights(contract, 0, times.size), dates=dates.days)
    is_regular = contract.fixing_times is dates.days is None
    if is_regular:
        times = _regular_times(contract, _window_start(contract, market, dates, maturity), maturity)
        is_new = contract.past_fixings is None and contract.running_average is None
        if plain and is_new and (times.size == 1 or times.item(-2) < times.item(-1)):  # as usual, made quick
            return Averaging(times, _weights(contract, 0, times.size))
    listed = _listed_times(contract, market, dates, maturity)
    before = [moment for moment in listed if moment.years < -SAME_TIME]
    # A fixing a rounding away from today or from maturity is put on it.
    ahead = {min(years, maturity) if years > SAME_TIME else 0.0: given for years, given in listed[len(before) :]}
    if not is_regular:
        times = np.array(list(ahead))
    if contract.include_spot and not (times.size and times[0] == 0):
        times = np.concatenate([[0.0], times])
    is_today = bool(times.size) and (times[0] == 0 or _is_later_today(ahead.get(times[0]), market))
    past, fixed_today = _past(contract, market, dates, before, is_today)
    times = times[1:] if fixed_today else times

    weights = _weights(contract, len(past), times.size)
    past_weights, weights = weights[: len(past)], weights[len(past) :]
    key = "past_fixings" if contract.running_average is None else "running_average"
    known = _known(contract, key, np.array([price for _, price in past]), past_weights) if past else 0.0
    fixed = (Fixing(_date(day), weight, price=price) for (day, price), weight in zip(past, past_weights, strict=True))
    if contract.weights is not None:
        times, weights = times[weights > 0], weights[weights > 0]
    if times.size > 1 and times[-2] == times[-1]:  # a window of no length
        times, firsts = np.unique(times, return_index=True)
        weights = np.add.reduceat(weights, firsts) if firsts.size > 1 or past else np.ones(1)
    days = tuple(_date(ahead.get(years)) for years in times.tolist()) if ahead else ()
    return Averaging(times, weights, known=known, dates=days, past=tuple(fixed))


def _are_days_to_come(days: Days, market: Market, maturity: float) -> bool:
    if isinstance(days[0], dt.datetime) or isinstance(days[-1], dt.datetime):
        return False
    return days[0] > market.today() and market.years("a fixing", days[-1]) <= maturity


@lru_cache(maxsize=4096)
def _years_to(days: Days, today: dt.date, days_a_year: float) -> Floats:
    ordinals: Floats = np.fromiter(map(dt.date.toordinal, days), float, len(days))
    return (ordinals - today.toordinal()) / days_a_year


def _is_later_today(moment: object, market: Market) -> bool:
    """Without a time of day, the valuation cannot say whether such a fixing is in. Its price being given does."""
    return isinstance(moment, dt.datetime) and day_of(moment) == market.valuation_date


def _past(contract: Asian, market: Market, dates: Dates, before: list[Moment], is_today: bool) -> Past:
    on_calendar = dates.days is not None and bool(dates.start)
    opening = _opening(market, dates)
    if not before and not is_today and (on_calendar or (opening > 0 and not contract.past_fixings)):
        return _NO_PAST  # the window has not opened
    source = "period" if contract.period else "fixing_times" if dates.days is None else "monitoring"
    due = Due(before, is_today, bool(before) or on_calendar, opening, source)
    return past_of(contract, market, due)


def _weights(contract: Asian, past: int, ahead: int) -> Floats:
    if not past + ahead:
        raise InputError("contract.fixing_times is empty and there are no past_fixings; give at least one fixing")
    if contract.weights is None:
        equal = np.empty(past + ahead)
        equal.fill(1 / equal.size)  # which takes half the time of np.full
        return equal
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


def _listed_times(contract: Asian, market: Market, dates: Dates, maturity: float) -> list[Moment]:
    if dates.days is not None:
        return [Moment(market.years("a fixing", day), day) for day in dates.days]
    if contract.fixing_times is None:
        return []
    place = "contract.fixing_times"
    moments = (dated_tenor(given, dates.calendar, market) for given in vars(contract)["fixing_times"])
    listed = [Moment(market.years(f"an entry of {place}", given), given) for given in moments]
    listed.sort(key=lambda moment: moment.years)
    for first, second in itertools.pairwise(listed):
        if second.years - first.years < SAME_TIME:
            raise InputError(f"{place} has {second.given} twice; keep one, and use weights to count it more")
    if listed and listed[-1].years > maturity + SAME_TIME and not same_day(listed[-1].given, dates.maturity):
        raise InputError(f"{place} has {listed[-1].given}, after the maturity {dates.maturity}; remove it")
    if listed and listed[0].years < _opening(market, dates) - SAME_TIME and not same_day(listed[0].given, dates.start):
        raise InputError(f"{place} has {listed[0].given}, before the start {dates.start}; remove it, or remove start")
    return listed


def _opening(market: Market, dates: Dates) -> float:
    """The earliest time that a fixing may have. A `start` of 0 is the default, and sets no limit."""
    return market.years("contract.start", dates.start) if dates.start else -math.inf
