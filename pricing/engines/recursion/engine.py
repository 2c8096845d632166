"""Price arithmetic averages under a Lévy model from the law of their random part.

A fixed strike compares the sum of the future fixings with what the strike leaves after the known ones. A floating
strike does the same for A/S(T) in the share measure, where time runs backwards from maturity.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from asiangrid.pricing.affine.forwards import expected_underlying, pricing_times, smooth_span
from asiangrid.pricing.contracts.schedule import Schedule
from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.market.market import SAME_TIME, Market
from asiangrid.pricing.models import ModelSet

from ..interface import Estimate
from .continuous import extrapolated, midpoints
from .refine import GREEK_MARGIN
from .sums import Law, Sum, laws, shares_of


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
    if len(models) > 1 and not models.model.martingale:  # each set has forwards of its own
        by_set = [
            price_by_recursion(models.take([n]), schedules, market, tolerance, greeks) for n in range(len(models))
        ]
        return [Estimate.stacked(estimates) for estimates in zip(*by_set, strict=True)]
    payoffs = [_payoff(models, each, market, tolerance * (GREEK_MARGIN if greeks else 1.0)) for each in schedules]
    found = _laws(models, schedules, market, payoffs, 3 if greeks else 2)
    estimates = []
    for schedule, payoff, law in zip(schedules, payoffs, found, strict=True):
        estimate = _estimate(schedule, market, payoff, law)
        if greeks and schedule.strike_type == "fixed":
            estimate = _with_fixed_greeks(estimate, schedule, market, payoff, law)
        elif greeks:
            estimate = _with_floating_greeks(estimate, models, schedule, market, payoff)
        estimates.append(estimate)
    return estimates


def density_by_recursion(models: ModelSet, schedule: Schedule, market: Market, tolerance: float) -> Floats:
    """The density of the average at the strikes of a fixed-strike schedule: [set, strike]."""
    payoff = _payoff(models, schedule, market, tolerance)
    (law,) = _laws(models, [schedule], market, [payoff], 3)
    return law.values[:, 2] / payoff.size


def _laws(
    models: ModelSet, schedules: Sequence[Schedule], market: Market, payoffs: Sequence[_Payoff], orders: int
) -> list[Law]:
    dynamics = models.dynamics(market.spot)
    discrete = [one.sum for one, schedule in zip(payoffs, schedules, strict=True) if one.sum and not schedule.density]
    solved = iter(laws(dynamics, discrete, orders))
    found = []
    for payoff, schedule in zip(payoffs, schedules, strict=True):
        if payoff.sum is None:
            found.append(_certain(payoff, len(models), orders))
        elif schedule.density:
            found.append(_continuous(models, schedule, market, payoff.sum, orders))
        else:
            found.append(next(solved))
    return found


def _forwards(models: ModelSet, schedule: Schedule, market: Market, years: Floats) -> Floats:
    """Those of every set in `models`, which must share them."""
    if models.model.martingale:
        return market.spot * np.exp(market.log_growth(pricing_times(schedule, years)))
    forwards: Floats = expected_underlying(models, schedule, market, years)[0]
    return forwards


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


def _payoff(models: ModelSet, schedule: Schedule, market: Market, tolerance: float) -> _Payoff:
    times, weights = schedule.quadrature(market, smooth_span(models, schedule, market))
    if not times.size:
        times, weights = np.array([schedule.maturity]), np.zeros(1)
    amounts, spans, settled = _steps(schedule, times, weights * _forwards(models, schedule, market, times))
    shares, mean = shares_of(amounts) if amounts.size else (amounts, 0.0)
    size: Floats | float
    if schedule.strike_type == "fixed":
        size, level = mean, schedule.strikes - (schedule.known + settled)
        thresholds, largest = level / mean, mean
    else:
        size = schedule.strikes * mean
        level = _forwards(models, schedule, market, np.array([schedule.maturity])) - schedule.strikes * settled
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
        forwards = _forwards(models, schedule, market, times)
        amounts, spans, _ = _steps(schedule, times, schedule.density * widths * forwards)
        return wanted._replace(shares=shares_of(amounts)[0], spans=spans)

    return extrapolated(models.dynamics(market.spot), discretised, orders)


def _estimate(schedule: Schedule, market: Market, payoff: _Payoff, law: Law) -> Estimate:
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
    return Estimate(price, error)


def _with_fixed_greeks(estimate: Estimate, schedule: Schedule, market: Market, payoff: _Payoff, law: Law) -> Estimate:
    """The price is homogeneous in the spot and in what the past fixings leave of the strike."""
    left = (schedule.strikes - schedule.known) / market.spot
    exercised = np.stack([law.values[:, 1], law.values[:, 1] - 1.0], axis=1).clip([[0], [-1]], [[1], [0]])
    delta = estimate.price / market.spot + schedule.discount * left * exercised
    gamma = schedule.discount * np.maximum(law.values[:, None, 2], 0.0) * left * left / payoff.size
    return estimate._replace(delta=delta, gamma=np.broadcast_to(gamma, delta.shape))


def _with_floating_greeks(
    estimate: Estimate, models: ModelSet, schedule: Schedule, market: Market, payoff: _Payoff
) -> Estimate:
    """The price P is homogeneous in the spot S and the known part a: S·∂P/∂S = P − a·∂P/∂a, S²·∂²P/∂S² = a²·∂²P/∂a²."""
    by_known, curvature = np.zeros((2, *estimate.price.shape))
    if schedule.known:
        owed = schedule.strikes * schedule.known  # a·∂/∂a of the leg that holds the average
        capped_slope = owed * (payoff.size < payoff.level)
        if payoff.sum:
            derivatives = (payoff._replace(sum=payoff.sum._replace(derivative=order)) for order in (1, 2))
            first, second = (_laws(models, [schedule], market, [one], 2)[0].values[:, 0] for one in derivatives)
            capped_slope = np.where(payoff.size > 0, payoff.size * first, capped_slope)
            curvature[:] = np.maximum(-payoff.size * second, 0.0)[:, None]
        by_known[:, 0], by_known[:, 1] = -capped_slope, owed - capped_slope
    delta = (estimate.price - schedule.discount * by_known) / market.spot
    return estimate._replace(delta=delta, gamma=schedule.discount * curvature / market.spot**2)
