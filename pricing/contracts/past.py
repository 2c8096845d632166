"""The prices of the fixings that are past: from a list, a history or a running average."""

import datetime as dt
import itertools
from collections import Counter
from typing import NamedTuple

from ..inputs.errors import InputError
from ..inputs.values import SAME_TIME, Time, day_of
from ..market.market import Market
from .asian import Asian


class Moment(NamedTuple):
    years: float
    given: Time
    """As the user or the calendar spelled it."""


class Due(NamedTuple):
    """What a schedule says of its own past."""

    moments: list[Moment]
    """The fixings before now."""
    today: bool
    """Whether the next fixing is today's, which may or may not be in."""
    complete: bool
    """Whether there are no others. If there may be, every past price from `opening` on counts."""
    opening: float
    source: str
    """The key that names these fixings, for messages."""


class Past(NamedTuple):
    prices: list[tuple[object, float]]
    """In time order, each with its date if that is known."""
    includes_today: bool


def past_of(contract: Asian, market: Market, due: Due) -> Past:
    if contract.running_average is not None and contract.elapsed is None:
        return _running(contract, market, due, contract.running_average)
    history, plain = contract.history()
    return _looked_up(_by_tick(history, market), market, due) if history else _in_turn(plain, market, due)


def _running(contract: Asian, market: Market, due: Due, average: float) -> Past:
    if not due.complete:
        remedy = "give a period, or start with a calendar, or the past dates too in fixing_times"
        raise InputError(
            f"contract.running_average is {average:g}, but the fixings that it covers are unknown; {remedy}"
        )
    days: list[object] = [moment.given for moment in due.moments]
    before, most = len(days), len(days) + due.today
    done = most if contract.fixings_done is None else contract.fixings_done
    if not before <= done <= most:
        remedy = f"give {before}, or {most} if today's is in" if due.today else f"give {before}, or check the calendar"
        raise InputError(f"contract.fixings_done is {done}, but {before} fixings lie before today; {remedy}")
    return Past([(day, average) for day in [*days, market.valuation_date][:done]], done > before)


def _in_turn(prices: tuple[float, ...], market: Market, due: Due) -> Past:
    count = len(due.moments)
    if len(prices) < count:
        raise _no_price(due, due.moments[len(prices)], any_given=bool(prices))
    if due.complete and len(prices) > count + due.today:
        remedy = f"contract.{due.source} has {count} dates before today, so give one price for each"
        raise InputError(f"contract.past_fixings has {len(prices)} prices; {remedy}")
    today = itertools.repeat(market.valuation_date if due.complete else None)
    days = itertools.chain((moment.given for moment in due.moments), today)
    return Past(list(zip(days, prices, strict=False)), due.complete and len(prices) > count)


def _tick(market: Market, moment: Time) -> int:
    return round(market.years("a date of contract.past_fixings", moment) / SAME_TIME)


def _by_tick(history: tuple[tuple[Time, float], ...], market: Market) -> dict[int, tuple[object, float]]:
    """A day's only price is that day's, whatever time it bears."""
    stamped = Counter(moment.date() for moment, _ in history if isinstance(moment, dt.datetime))
    by_tick: dict[int, tuple[object, float]] = {}
    for moment, price in history:
        only = isinstance(moment, dt.datetime) and stamped[moment.date()] == 1
        tick = _tick(market, day_of(moment) if only and isinstance(moment, dt.date) else moment)
        if tick > 0:
            raise InputError(
                f"contract.past_fixings has a price for {moment}, after today; check market.valuation_date"
            )
        if tick in by_tick:
            raise InputError(f"contract.past_fixings has {moment} twice; keep one")
        by_tick[tick] = moment, price
    return by_tick


def _looked_up(by_tick: dict[int, tuple[object, float]], market: Market, due: Due) -> Past:
    if not due.complete:
        ticks = sorted(tick for tick in by_tick if tick >= due.opening / SAME_TIME - 1)
        return Past([by_tick[tick] for tick in ticks], due.today and 0 in ticks)
    # The schedule names its past dates, so the file may be a longer price history.
    ticks = []
    for moment in due.moments:
        tick = round(moment.years / SAME_TIME)
        if tick not in by_tick and isinstance(moment.given, dt.datetime):
            tick = _tick(market, moment.given.date())
        if tick not in by_tick or tick in ticks[-1:]:
            raise _no_price(due, moment, any_given=True)
        ticks.append(tick)
    fixed_today = due.today and 0 in by_tick and 0 not in ticks[-1:]
    return Past([by_tick[tick] for tick in ticks + [0] * fixed_today], fixed_today)


def _no_price(due: Due, moment: Moment, any_given: bool) -> InputError:
    problem = f"contract.{due.source} has {moment.given}, which is past and has no price"
    if due.source == "fixing_times":
        return InputError(f"{problem}; add it to past_fixings")
    if any_given:
        return InputError(f"{problem}; add it to past_fixings, or to market.holidays if nothing was fixed then")
    return InputError(f"{problem}; an open window needs running_average or past_fixings")
