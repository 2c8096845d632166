"""Resolve a contract's terms, once, into the times and weights that every method takes."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ..inputs.errors import InputError
from ..inputs.values import Floats
from ..market.market import SAME_TIME, Market
from .asian import MAX_FIXINGS, Asian

MAX_YEARS = 200.0
_LARGEST_EXPONENT = 150.0  # keeps forwards, discount factors and their squares within floating point
_NOTHING: Floats = np.empty(0)
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(8)


class Schedule(NamedTuple):
    """The average is `known` + Σ weights·U(times) + density·∫U over the window, where U is the underlying.

    For a geometric average the same sum gives its logarithm from those of U. The total weight is one.
    """

    average: str
    """arithmetic or geometric; "single" where A is one value of U, so that both mean the same."""
    strike_type: str
    strikes: Floats
    times: Floats
    """Rising, from 0 on. A fixing at time 0 reads today's value."""
    weights: Floats
    window: tuple[float, float]
    density: float
    """The weight of a year of the window; 0 for discrete fixings."""
    known: float
    """What the past fixings add."""
    maturity: float
    discount: float
    underlying: str
    delivery: float

    @property
    def last_time(self) -> float:
        """When the payoff is known."""
        if self.strike_type != "fixed":
            return self.maturity
        return self.window[1] if self.density else float(self.times[-1]) if self.times.size else 0.0

    def pieces(self, market: Market, longest: float = math.inf) -> Floats:
        """Cut the window at the curves' pillars, and into pieces no longer than `longest`. Returns the edges."""
        start, end = self.window
        kinks = market.kinks()
        edges = [start, *kinks[(kinks > start + SAME_TIME) & (kinks < end - SAME_TIME)], end]
        cuts = [start]
        for low, high in itertools.pairwise(edges):
            parts = max(1, math.ceil((high - low) / longest))
            cuts += [low + (high - low) * part / parts for part in range(1, parts)] + [high]
        return np.array(cuts)

    def quadrature(self, market: Market, longest: float = math.inf) -> tuple[Floats, Floats]:
        """Times and weights that average a smooth function of time as the contract averages U."""
        if not self.density:
            return self.times, self.weights
        edges = self.pieces(market, longest)
        halves = 0.5 * (edges[1:] - edges[:-1])[:, None]
        return (edges[:-1, None] + halves * (1 + _NODES)).ravel(), (self.density * halves * _NODE_WEIGHTS).ravel()


def resolve(contract: Asian, market: Market) -> Schedule:
    """Raises InputError where the terms do not go together."""
    maturity = market.years("contract.maturity", contract.maturity)
    payment = maturity if contract.payment is None else market.years("contract.payment", contract.payment)
    _check_dates(contract, maturity, payment)
    delivery = math.nan
    if contract.underlying == "future":
        delivery = market.years("contract.delivery", contract.delivery)
        if delivery < maturity - SAME_TIME:
            raise InputError(f"contract.delivery is {contract.delivery}, before maturity; give a later delivery")
        if delivery > MAX_YEARS:
            raise _too_late("delivery", contract.delivery)
        delivery = max(delivery, maturity, 0.0)

    average, window, density, known = contract.average, (0.0, 0.0), 0.0, 0.0
    if average == "none":
        times, weights = np.array([max(maturity, 0.0)]), np.ones(1)
    elif contract.monitoring == math.inf:
        times = weights = _NOTHING
        window, density, known = _continuous(contract, market, maturity)
    else:
        times, weights, known = _discrete(contract, market, maturity)
    if times.size == 1 and weights[0] == 1:
        average = "single"

    strike_type, strikes = contract.strike_type, contract.strike.flatten()
    if strike_type == "spread" and not strikes.any():
        strike_type, strikes = "floating", np.ones(strikes.size)
    horizon = max(payment, delivery) if contract.underlying == "future" else payment
    for key in ("rate", "dividend"):
        if abs(getattr(market, key)) * horizon > _LARGEST_EXPONENT:
            raise InputError(f"market.{key} is {getattr(market, key)}; give it as a fraction a year, such as 0.05")
    discount = market.discount(max(payment, 0.0))
    return Schedule(
        average, strike_type, strikes, times, weights, window, density, known,
        max(maturity, 0.0), discount, contract.underlying, delivery,
    )  # fmt: skip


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
    if maturity < -SAME_TIME and (contract.average == "none" or contract.strike_type != "fixed"):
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


def _continuous(contract: Asian, market: Market, maturity: float) -> tuple[tuple[float, float], float, float]:
    for key in ("past_fixings", "weights"):
        if getattr(contract, key):
            remedy = "use elapsed and running_average for the past, or discrete fixings"
            raise InputError(f"contract.{key} does not apply to a continuous average; {remedy}")
    start, elapsed = _window_start(contract, market, maturity), contract.elapsed or 0.0
    if contract.elapsed is not None and start and abs(min(start, 0.0) + elapsed) + max(start, 0.0) * elapsed > 1e-6:
        raise InputError(f"contract.start is {contract.start} but contract.elapsed is {elapsed:g}; remove start")
    start = max(start, 0.0)
    ahead = max(maturity - start, 0.0)
    if ahead + elapsed < SAME_TIME:
        raise InputError(f"contract.maturity is {contract.maturity}, which leaves no window to average; make it later")
    share = np.array([elapsed / (elapsed + ahead)])
    known = _known(contract, "running_average", np.array([contract.running_average]), share) if elapsed else 0.0
    return (start, start + ahead), 1 / (elapsed + ahead) if ahead else 0.0, known


def _discrete(contract: Asian, market: Market, maturity: float) -> tuple[Floats, Floats, float]:
    if contract.elapsed:
        raise InputError("contract.elapsed applies to a continuous average; give discrete fixings in past_fixings")
    due: list[tuple[float, object]] = []
    if contract.fixing_times is None:
        times = _regular_times(contract, _window_start(contract, market, maturity), maturity)
    else:
        times, due = _listed_times(contract, market, maturity)
    if contract.include_spot and not (times.size and times[0] == 0):
        times = np.concatenate([[0.0], times])
    past = _NOTHING
    if due or contract.past_fixings:
        past, fixed_today = _past_prices(contract, market, due, today_due=bool(times.size and times[0] == 0))
        times = times[times > 0] if fixed_today else times
    total = past.size + times.size
    if not total:
        raise InputError("contract.fixing_times is empty and there are no past_fixings; give at least one fixing")
    if contract.weights is None:
        weights = np.full(total, 1 / total)
    elif len(contract.weights) == total:
        weights = np.array(contract.weights) / math.fsum(contract.weights)
    else:
        need = f"give one for each of the {past.size} past and {times.size} remaining fixings"
        raise InputError(f"contract.weights has {len(contract.weights)} entries; {need}")
    known = _known(contract, "past_fixings", past, weights[: past.size]) if past.size else 0.0
    weights = weights[past.size :]
    if contract.weights is not None:
        times, weights = times[weights > 0], weights[weights > 0]
    if times.size > 1 and times[-2] == times[-1]:  # a window of no length
        times, firsts = np.unique(times, return_index=True)
        weights = np.add.reduceat(weights, firsts) if firsts.size > 1 or past.size else np.ones(1)
    return times, weights, known


def _regular_times(contract: Asian, start: float, maturity: float) -> Floats:
    span = max(maturity - start, 0.0)
    if contract.fixings is not None:
        count, spacing = contract.fixings, span / contract.fixings
    else:
        count, spacing = max(1, math.floor(min(contract.monitoring * span, 1e18) + 0.5 + 1e-9)), 1 / contract.monitoring
    if count > MAX_FIXINGS:
        remedy = f'the limit is {MAX_FIXINGS:,}, so use "continuous"'
        raise InputError(f"contract.monitoring is {contract.monitoring:g}, which makes {count:,} fixings; {remedy}")
    return max(maturity, 0.0) + spacing * np.arange(1.0 - count, 1.0)


def _listed_times(contract: Asian, market: Market, maturity: float) -> tuple[Floats, list[tuple[float, object]]]:
    """The times from today on, and the past ones with their spelling."""
    listed = [(market.years("an entry of contract.fixing_times", moment), moment) for moment in contract.fixing_times]
    listed.sort(key=lambda entry: entry[0])
    for (first, _), (second, moment) in itertools.pairwise(listed):
        if second - first < SAME_TIME:
            raise InputError(f"contract.fixing_times has {moment} twice; keep one, and use weights to count it more")
    if listed and listed[-1][0] > maturity + SAME_TIME:
        raise InputError(
            f"contract.fixing_times has {listed[-1][1]}, after the maturity {contract.maturity}; remove it"
        )
    if listed and listed[0][0] < _opening(contract, market) - SAME_TIME:
        remedy = "remove it, or remove start"
        raise InputError(f"contract.fixing_times has {listed[0][1]}, before the start {contract.start}; {remedy}")
    ahead = [min(years, maturity) if years > SAME_TIME else 0.0 for years, _ in listed if years >= -SAME_TIME]
    return np.array(ahead), [entry for entry in listed if entry[0] < -SAME_TIME]


def _opening(contract: Asian, market: Market) -> float:
    """The earliest time that a fixing may have. A `start` of 0 is the default, and sets no limit."""
    return market.years("contract.start", contract.start) if contract.start else -math.inf


def _past_prices(
    contract: Asian, market: Market, due: list[tuple[float, object]], today_due: bool
) -> tuple[Floats, bool]:
    """The past fixings in time order, and whether they include today's."""
    given = contract.past_fixings or ()
    if not given or not isinstance(given[0], tuple):
        if len(given) < len(due):
            raise _no_price(due[len(given)][1])
        if due and len(given) > len(due) + today_due:
            remedy = f"contract.fixing_times has {len(due)} dates before today, so give one price for each"
            raise InputError(f"contract.past_fixings has {len(given)} prices; {remedy}")
        return np.array(given), bool(due) and len(given) > len(due)

    prices: dict[int, float] = {}
    for moment, price in given:
        tick = round(market.years("a date of contract.past_fixings", moment) / SAME_TIME)
        if tick > 0:
            raise InputError(
                f"contract.past_fixings has a price for {moment}, after today; check market.valuation_date"
            )
        if tick in prices:
            raise InputError(f"contract.past_fixings has {moment} twice; keep one")
        prices[tick] = price
    if not due:
        first = _opening(contract, market) / SAME_TIME - 1
        ticks = sorted(tick for tick in prices if tick >= first)
        return np.array([prices[tick] for tick in ticks]), 0 in ticks
    # The schedule names its past dates, so the file may be a longer price history.
    ticks = [round(years / SAME_TIME) for years, _ in due]
    for tick, (_, moment) in zip(ticks, due, strict=True):
        if tick not in prices:
            raise _no_price(moment)
    fixed_today = today_due and 0 in prices
    return np.array([prices[tick] for tick in ticks + [0] * fixed_today]), fixed_today


def _no_price(moment: object) -> InputError:
    return InputError(f"contract.fixing_times has {moment}, which is past and has no price; add it to past_fixings")
