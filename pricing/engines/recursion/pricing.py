"""Price arithmetic averages under a Lévy model from the law of their random part.

A fixed strike compares the sum of the future fixings with what the strike leaves after the known ones. A floating
strike does the same for A/S(T) in the share measure, where time runs backwards from maturity.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from asiangrid.pricing.affine.averages import nodes_of
from asiangrid.pricing.affine.process import Process
from asiangrid.pricing.contracts.schedule import Schedule
from asiangrid.pricing.contracts.underlying import Retimed
from asiangrid.pricing.inputs.values import SAME_TIME, Floats, Numbers

from ..deterministic import Case, Prices
from .continuous import extrapolated, midpoints
from .refine import GREEK_MARGIN
from .sums import Law, Sum, laws, shares_of


class _Exchange(NamedTuple):
    """max(size·L − level, 0) for a mean-one L: the call if the strike is fixed, and the put if it floats."""

    process: Process
    schedule: Schedule
    size: Numbers
    level: Floats
    sum: Sum | None
    """None if L is 1."""


def price_by_recursion(cases: Sequence[Case], tolerance: float, greeks: bool) -> list[Prices]:
    models = cases[0][0].models
    if len(models) > 1 and not cases[0][0].has_market_forwards:  # then each set has sums of its own
        by_set = ([(replace(process, models=models.take([n])), s) for process, s in cases] for n in range(len(models)))
        return list(
            map(Prices.stacked, zip(*(price_by_recursion(one, tolerance, greeks) for one in by_set), strict=True))
        )
    exchanges = [_exchange(*case, tolerance * (GREEK_MARGIN if greeks else 1.0)) for case in cases]
    results = []
    for exchange, law in zip(exchanges, _laws(exchanges, 3 if greeks else 2), strict=True):
        prices = _prices(exchange, law)
        if greeks:
            floating = exchange.schedule.payoff.strike_is_ratio
            prices = _with_floating_greeks(prices, exchange) if floating else _with_fixed_greeks(prices, exchange, law)
        results.append(prices)
    return results


def density_by_recursion(process: Process, schedule: Schedule, tolerance: float) -> Floats:
    exchange = _exchange(process, schedule, tolerance)
    return _laws([exchange], 3)[0].values[:, 2] / exchange.size


def _laws(exchanges: Sequence[_Exchange], orders: int) -> list[Law]:
    process = exchanges[0].process
    discrete = [one.sum for one in exchanges if one.sum and not one.schedule.density]
    solved = iter(laws(process.dynamics(), discrete, orders))
    found = []
    for one in exchanges:
        if one.sum is None:
            values = np.zeros((len(process.models), orders, one.level.size))
            values[:, 0] = 1.0
            found.append(Law(values, np.zeros_like(values[:, 0]), np.zeros_like(values[:, 0])))
        else:
            found.append(
                _continuous(one.process, one.schedule, one.sum, orders) if one.schedule.density else next(solved)
            )
    return found


def _steps(schedule: Schedule, times: Floats, amounts: Floats) -> tuple[Floats, Floats, float]:
    """The amounts and spans from the innermost fixing outwards, and the amount of an outermost one with no span."""
    if schedule.payoff.strike_is_ratio:
        spans = np.empty(times.size)
        spans[:-1], spans[-1] = times[1:], schedule.maturity
        spans -= times
        if schedule.known:
            amounts, spans = np.append(schedule.known, amounts), np.append(times[0], spans)
    else:
        amounts, spans = amounts[::-1], times[::-1].copy()
        earlier = spans[:-1]  # subtracting through a view spares writing it back
        earlier -= times[-2::-1]
    # Equal spans differ by rounding. Made the same, they share one transform of their return.
    if spans.size > 2:
        rounding = 1e-15 * (1 + schedule.maturity)
        usual = spans.item(1)
        spans[abs(spans - usual) < rounding] = usual
        if isinstance(schedule.underlying, Retimed):  # a clock gives each piece a spacing of its own
            starts = np.append(True, abs(np.diff(spans)) > rounding)
            spans = spans[starts][starts.cumsum() - 1]
    if spans.item(-1) < 1e-3 * SAME_TIME:
        return amounts[:-1], spans[:-1], float(amounts[-1])
    return amounts, spans, 0.0


def _exchange(process: Process, schedule: Schedule, tolerance: float) -> _Exchange:
    times, weights = nodes_of(process, schedule)
    if not times.size:
        times, weights = np.array([schedule.maturity]), np.zeros(1)
    amounts, spans, settled = _steps(schedule, times, weights * process.mean(times)[0])
    shares, mean = shares_of(amounts) if amounts.size else (amounts, 0.0)
    size: Numbers
    if floating := schedule.payoff.strike_is_ratio:
        size = schedule.strikes * mean
        level = process.mean(np.array([schedule.maturity]))[0] - schedule.strikes * settled
        thresholds, largest = np.divide(level, size, where=size > 0, out=np.full(size.size, np.inf)), size.max()
    else:
        size, level = mean, schedule.strikes - (schedule.known + settled)
        thresholds, largest = level / mean, mean
    if largest <= 0:
        return _Exchange(process, schedule, size, level, None)
    relative = tolerance * process.scale / (schedule.discount * largest)
    return _Exchange(process, schedule, size, level, Sum(shares, spans, floating, thresholds, relative))


def _continuous(process: Process, schedule: Schedule, wanted: Sum, orders: int) -> Law:
    edges = schedule.pieces(process.market)

    def discretised(parts: int) -> Sum:
        times, widths = midpoints(edges, parts)
        amounts, spans, _ = _steps(schedule, times, schedule.density * widths * process.mean(times)[0])
        return wanted._replace(shares=shares_of(amounts)[0], spans=spans)

    return extrapolated(process.dynamics(), discretised, orders)


def _prices(exchange: _Exchange, law: Law) -> Prices:
    process, schedule, size, level, _ = exchange
    floating = schedule.payoff.strike_is_ratio
    capped = size * law.values[:, 0]  # E min(size·L, level)
    if floating:
        capped = np.minimum(capped, np.where(size > 0, np.inf, level) if exchange.sum else level)
    price = np.empty((len(capped), 2, level.size))
    np.subtract(size, capped, out=price[:, int(floating)])
    np.subtract(level, capped, out=price[:, int(not floating)])
    np.maximum(price, 0.0, out=price)
    price *= schedule.discount
    rounding = 2e-15 * schedule.discount * (abs(level) + (abs(schedule.known) + process.scale))
    return Prices(price, law.errors * (schedule.discount * (np.abs(size) if floating else size)) + rounding)


def _with_fixed_greeks(prices: Prices, exchange: _Exchange, law: Law) -> Prices:
    """The price is homogeneous in the spot and in what the past fixings leave of the strike."""
    schedule, spot = exchange.schedule, exchange.process.market.spot
    _, above, density = law.values.swapaxes(0, 1)
    left = (schedule.strikes - schedule.known) / spot
    exercised = np.stack([above, above - 1.0], axis=1).clip([[0], [-1]], [[1], [0]])
    delta = prices.price / spot + schedule.discount * left * exercised
    gamma = schedule.discount * np.maximum(density[:, None], 0.0) * left * left / exchange.size
    return prices._replace(delta=delta, gamma=np.broadcast_to(gamma, delta.shape)).within((1 + law.bandwidths) / spot)


def _with_floating_greeks(prices: Prices, exchange: _Exchange) -> Prices:
    """The price P is homogeneous in the spot S and the known part a: S·∂P/∂S = P − a·∂P/∂a, S²·∂²P/∂S² = a²·∂²P/∂a²."""
    process, schedule, size, level, wanted = exchange
    by_known, curvature = np.zeros((2, *prices.price.shape))
    slope_error, curvature_error = np.zeros((2, *prices.error.shape))
    if schedule.known:
        owed = schedule.strikes * schedule.known  # a·∂/∂a of the leg that holds the average
        capped_slope = owed * (size < level)
        if wanted:
            derivatives = (exchange._replace(sum=wanted._replace(derivative=order)) for order in (1, 2))
            first, second = (_laws([one], 2)[0] for one in derivatives)
            capped_slope = np.where(size > 0, size * first.values[:, 0], capped_slope)
            curvature[:] = np.maximum(-size * second.values[:, 0], 0.0)[:, None]
            slope_error, curvature_error = np.abs(size) * first.errors, np.abs(size) * second.errors
        by_known[:, 0], by_known[:, 1] = -capped_slope, owed - capped_slope
    discount, spot = schedule.discount, process.market.spot
    return prices._replace(
        delta=(prices.price - discount * by_known) / spot,
        gamma=discount * curvature / spot**2,
        delta_error=(prices.error + discount * slope_error) / spot,
        gamma_error=discount * curvature_error / spot**2,
    )
