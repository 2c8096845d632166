"""Price arithmetic averages under a Lévy model from the law of their random part.

A fixed strike compares the sum of the future fixings with what the strike leaves after the known ones. A floating
strike does the same for A/S(T) in the share measure, where time runs backwards from maturity.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..estimate import Estimate
from ..forwards import pricing_times
from ..market import SAME_TIME, Market
from ..models import ModelSet
from ..schedule import Schedule
from ..values import Floats
from .continuous import extrapolated, midpoints
from .sums import Law, Sum, laws, shares_of

_GREEK_MARGIN = 1e-3  # each derivative in the strike loses digits


class _Payoff(NamedTuple):
    """max(size·L − level, 0) for a mean-one L: the call if the strike is fixed, and the put if it floats."""

    size: Floats | float
    level: Floats
    sum: Sum | None
    """None if L is 1."""


def price_by_recursion(
    models: ModelSet, schedules: Sequence[Schedule], market: Market, tolerance: float, greeks: bool
) -> list[Estimate]:
    """`tolerance` is in price units."""
    found = _laws(models, schedules, market, tolerance * (_GREEK_MARGIN if greeks else 1.0), 3 if greeks else 2)
    return [_estimate(schedule, market, *one, greeks) for schedule, one in zip(schedules, found, strict=True)]


def density_by_recursion(models: ModelSet, schedule: Schedule, market: Market, tolerance: float) -> Floats:
    """The density of the average at the strikes of a fixed-strike schedule: [set, strike]."""
    ((payoff, law),) = _laws(models, [schedule], market, tolerance, 3)
    return law.values[:, 2] / payoff.size


def _laws(
    models: ModelSet, schedules: Sequence[Schedule], market: Market, tolerance: float, orders: int
) -> list[tuple[_Payoff, Law]]:
    dynamics = models.dynamics(market.spot)
    payoffs = [_payoff(schedule, market, tolerance) for schedule in schedules]
    discrete = [one.sum for one, schedule in zip(payoffs, schedules, strict=True) if one.sum and not schedule.density]
    solved = iter(laws(dynamics, discrete, orders))
    found = []
    for payoff, schedule in zip(payoffs, schedules, strict=True):
        if payoff.sum is None:
            law = _certain(payoff, len(models), orders)
        elif schedule.density:
            law = _continuous(models, schedule, market, payoff.sum, orders)
        else:
            law = next(solved)
        found.append((payoff, law))
    return found


def _forwards(schedule: Schedule, market: Market, years: Floats) -> Floats:
    return market.spot * np.exp(market.log_growth(pricing_times(schedule, years)))


def _steps(schedule: Schedule, times: Floats, amounts: Floats) -> tuple[Floats, Floats, float]:
    """The amounts and spans from the innermost fixing outwards, and the amount of an outermost one with no span."""
    spans = np.empty(times.size)
    if schedule.strike_type == "fixed":
        amounts, spans[:] = amounts[::-1], times[::-1]
        spans[:-1] -= times[-2::-1]
    else:
        spans[:-1], spans[-1] = times[1:], schedule.maturity
        spans -= times
        if schedule.known:
            amounts, spans = np.append(schedule.known, amounts), np.append(times[0], spans)
    # Equal spans differ by rounding. Made the same, they share one transform of their return.
    if spans.size > 2:
        spans[abs(spans - spans[1]) < 1e-15 * (1 + schedule.maturity)] = spans[1]
    if spans[-1] < 1e-3 * SAME_TIME:
        return amounts[:-1], spans[:-1], float(amounts[-1])
    return amounts, spans, 0.0


def _payoff(schedule: Schedule, market: Market, tolerance: float) -> _Payoff:
    times, weights = schedule.quadrature(market, 1 / max(abs(market.rate - market.dividend), 0.2))
    if not times.size:
        times, weights = np.array([schedule.maturity]), np.zeros(1)
    amounts, spans, settled = _steps(schedule, times, weights * _forwards(schedule, market, times))
    shares, mean = shares_of(amounts) if amounts.size else (amounts, 0.0)
    size: Floats | float
    if schedule.strike_type == "fixed":
        size, level = mean, schedule.strikes - (schedule.known + settled)
        thresholds, largest = level / mean, mean
    else:
        size = schedule.strikes * mean
        level = _forwards(schedule, market, np.array([schedule.maturity])) - schedule.strikes * settled
        thresholds, largest = np.divide(level, size, where=size > 0, out=np.full(size.size, np.inf)), size.max()
    if largest <= 0:
        return _Payoff(size, level, None)
    reflected = schedule.strike_type != "fixed"
    return _Payoff(size, level, Sum(shares, spans, reflected, thresholds, tolerance / (schedule.discount * largest)))


def _certain(payoff: _Payoff, sets: int, orders: int) -> Law:
    values = np.zeros((sets, orders, payoff.level.size))
    values[:, 0] = 1.0
    return Law(values, np.zeros((sets, payoff.level.size)))


def _continuous(models: ModelSet, schedule: Schedule, market: Market, wanted: Sum, orders: int) -> Law:
    edges = schedule.pieces(market)

    def discretised(parts: int) -> Sum:
        times, widths = midpoints(edges, parts)
        amounts, spans, _ = _steps(schedule, times, schedule.density * widths * _forwards(schedule, market, times))
        return wanted._replace(shares=shares_of(amounts)[0], spans=spans)

    return extrapolated(models.dynamics(market.spot), discretised, orders)


def _estimate(schedule: Schedule, market: Market, payoff: _Payoff, law: Law, greeks: bool) -> Estimate:
    size, level, discount = payoff.size, payoff.level, schedule.discount
    fixed = schedule.strike_type == "fixed"
    capped = size * law.values[:, 0]
    if not fixed:
        capped = np.minimum(capped, np.where(size > 0, np.inf, level) if payoff.sum else level)
    price = np.empty((len(capped), 2, level.size))
    np.subtract(size, capped, out=price[:, int(not fixed)])
    np.subtract(level, capped, out=price[:, int(fixed)])
    np.maximum(price, 0.0, out=price)
    price *= discount
    error = discount * (np.abs(size) * law.errors + 2e-15 * (abs(level) + abs(schedule.known) + market.spot))
    if not greeks or (schedule.known and not fixed):
        return Estimate(price, error)
    if not fixed:  # both legs are proportional to the spot
        return Estimate(price, error, price / market.spot, np.zeros(price.shape))
    # The price is homogeneous in the spot and in what the past fixings leave of the strike.
    left = schedule.strikes - schedule.known
    exercised = np.stack([law.values[:, 1], law.values[:, 1] - 1.0], axis=1).clip([[0], [-1]], [[1], [0]])
    delta = (price + discount * left * exercised) / market.spot
    gamma = discount * np.maximum(law.values[:, None, 2], 0.0) * (left / market.spot) * (left / market.spot) / size
    return Estimate(price, error, delta, np.broadcast_to(gamma, price.shape))
