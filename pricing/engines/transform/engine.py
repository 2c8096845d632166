"""Turn a schedule into the loads of a sweep, and price the contracts whose transform that gives.

Those are geometric averages and single fixings of a log-price, and arithmetic averages of a factor.
"""

from collections.abc import Iterator

import numpy as np

from asiangrid.pricing.affine.forwards import LINEAR_SEED, elasticity, is_linear, log_level, rescaling, smooth_span
from asiangrid.pricing.affine.sweep import Loads
from asiangrid.pricing.affine.work import AT, AT_Z, DURING, DURING_Z, SHAPE, TIME
from asiangrid.pricing.contracts.schedule import Schedule
from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.kernels.lanes import PSI, P
from asiangrid.pricing.market.market import Market
from asiangrid.pricing.models import ModelSet

from ..interface import Estimate
from .bands import MOVE_ONE, MOVE_START, MOVE_ZERO, SCALE_ONE, SCALE_ZERO
from .inversion import invert

Load = tuple[float, float]
"""(a, b), for the load a + b·z."""
_SHAPE_NODES = 0.5 - 0.5 * np.cos(np.pi * (np.arange(8) + 0.5) / 8)


def loads_of(
    models: ModelSet, schedule: Schedule, on_average: Load, on_final: Load = (0.0, 0.0), edges: Floats | None = None
) -> Loads:
    """Loads on the average's random part and on the underlying at maturity. `edges` cut a window into pieces."""
    linear = is_linear(models, schedule)
    future = schedule.underlying == "future" and not models.model.martingale
    times = (schedule.window if edges is None else edges) if schedule.density else schedule.times
    count = len(times)
    final = on_final != (0.0, 0.0)
    knots = np.zeros((max(1, count + final + future), SHAPE))
    knots[:count, TIME] = times
    if schedule.density:
        knots[1:count, DURING], knots[1:count, DURING_Z] = (schedule.density * load for load in on_average)
    else:
        knots[:count, AT_Z] = on_average[1] * schedule.weights
        if on_average[0]:
            knots[:count, AT] = on_average[0] * schedule.weights
    if final:
        knots[count, :DURING] = schedule.maturity, *on_final
    if future:
        knots[-1, TIME] = schedule.delivery
    return Loads(knots, PSI if linear else P, (LINEAR_SEED if linear else 1.0) if future else 0.0)


def linear_loads(
    models: ModelSet, schedule: Schedule, market: Market, on_average: float, on_final: float
) -> Iterator[tuple[ModelSet, Loads]]:
    """The loads of on_average·A + on_final·U(T), less the past. With a forward curve, each set has its own."""
    if market.forward_curve is None or schedule.underlying == "variance":
        yield models, loads_of(models, schedule, (0.0, on_average), (0.0, on_final))
        return
    for number in range(len(models)):
        one = models.take([number])
        edges = schedule.pieces(market, 0.25 * smooth_span(one, schedule, market)) if schedule.density else None
        knots, target, seed = loads_of(one, schedule, (0.0, on_average), (0.0, on_final), edges)
        knots[:, AT_Z] *= rescaling(one, schedule, market, knots[:, TIME].copy())[0]
        if edges is not None:
            spans = np.diff(edges)[:, None]
            scales = rescaling(one, schedule, market, (edges[:-1, None] + spans * _SHAPE_NODES).ravel())
            powers = np.linalg.solve(np.vander(_SHAPE_NODES, increasing=True), scales.reshape(spans.size, -1).T).T
            knots = np.hstack([knots, np.zeros((len(knots), _SHAPE_NODES.size))])
            knots[1 : edges.size, SHAPE:] = powers / spans ** np.arange(_SHAPE_NODES.size)
        yield one, Loads(knots, target, seed)


def log_average_level(models: ModelSet, schedule: Schedule, market: Market) -> Floats:
    """The part of log G that is not random: [set or 1]."""
    if schedule.density and models.model.martingale and not market.kinks().size:  # the level is linear in time
        start, end = schedule.window
        nodes, weights = np.array([0.5 * (start + end)]), np.array([schedule.density * (end - start)])
    else:
        nodes, weights = schedule.quadrature(market, smooth_span(models, schedule, market) if schedule.density else 0.0)
    level: Floats = schedule.known + log_level(models, schedule, market, nodes) @ weights
    return level


def price_by_transform(
    models: ModelSet, schedule: Schedule, market: Market, cosine: bool, tolerance: float, greeks: bool
) -> Estimate:
    """`tolerance` is in price units."""
    if is_linear(models, schedule):
        return _price_linear(models, schedule, market, cosine, tolerance, greeks)
    legs = np.zeros((len(models), 5))
    floating = schedule.strike_type == "floating"
    legs[:, SCALE_ZERO if floating else SCALE_ONE] = log_average_level(models, schedule, market)
    if greeks:
        nodes, weights = schedule.quadrature(market, smooth_span(models, schedule, market))
        legs[:, MOVE_ZERO if floating else MOVE_ONE] = elasticity(models, schedule, market, nodes) @ weights
    if floating:
        maturity = np.array([schedule.maturity])
        legs[:, SCALE_ONE] = log_level(models, schedule, market, maturity)[:, 0]
        legs[:, MOVE_ONE] = elasticity(models, schedule, market, maturity)[:, 0] * greeks
    loads = loads_of(models, schedule, (1.0, -1.0), (0.0, 1.0)) if floating else loads_of(models, schedule, (0.0, 1.0))
    values, errors = inverted(
        models, market, loads, legs, schedule.strikes, cosine, tolerance / schedule.discount, greeks
    )
    values *= schedule.discount
    errors *= schedule.discount
    if not greeks:
        return Estimate(values[:, 0], errors)
    return Estimate(values[:, 0], errors, values[:, 1] / market.spot, (values[:, 2] - values[:, 1]) / market.spot**2)


def density_by_transform(
    models: ModelSet, schedule: Schedule, market: Market, cosine: bool, tolerance: float
) -> Floats:
    """The density of one set's average at the strikes of a fixed-strike schedule, as a call's second derivative."""
    legs, points = np.zeros((1, 5)), schedule.strikes
    legs[:, MOVE_ONE] = 1.0
    if linear := is_linear(models, schedule):
        ((_, loads),) = linear_loads(models, schedule, market, 1.0, 0.0)
        legs[:, SCALE_ONE] = schedule.known
    else:
        loads = loads_of(models, schedule, (0.0, 1.0))
        legs[:, SCALE_ONE] = log_average_level(models, schedule, market)
    _, first, second = inverted(models, market, loads, legs, points, cosine, tolerance, True)[0][0]
    if linear:
        return np.array(second[0])
    # The put is the accurate side at low strikes, where the division magnifies rounding.
    return np.where(points > 0, second[1] - first[1], 0.0) / np.maximum(points**2, 1e-300)


def _price_linear(
    models: ModelSet, schedule: Schedule, market: Market, cosine: bool, tolerance: float, greeks: bool
) -> Estimate:
    # A forward curve moves with the spot and changes the loads, so its Greeks are left to finite differences.
    greeks = greeks and (market.forward_curve is None or schedule.underlying == "variance")
    if schedule.strike_type == "floating":  # each strike has a variable of its own
        payoffs = [(-strike, 1.0, np.zeros(1)) for strike in schedule.strikes]
    else:
        payoffs = [(1.0, 0.0, schedule.strikes) if schedule.strike_type == "fixed" else (-1.0, 1.0, schedule.strikes)]
    columns = []
    for on_average, on_final, strikes in payoffs:
        rows = []
        for group, loads in linear_loads(models, schedule, market, on_average, on_final):
            legs = np.zeros((len(group), 5))
            legs[:, SCALE_ONE] = on_average * schedule.known
            legs[:, MOVE_START] = greeks and schedule.underlying != "variance"
            rows.append(inverted(group, market, loads, legs, strikes, cosine, tolerance / schedule.discount, greeks))
        columns.append([np.concatenate(part) for part in zip(*rows, strict=True)])
    values, errors = (schedule.discount * np.concatenate(part, axis=-1) for part in zip(*columns, strict=True))
    return Estimate(values[:, 0], errors, values[:, 1], values[:, 2]) if greeks else Estimate(values[:, 0], errors)


def inverted(
    models: ModelSet,
    market: Market,
    loads: Loads,
    legs: Floats,
    strikes: Floats,
    cosine: bool,
    tolerance: float,
    greeks: bool,
) -> tuple[Floats, Floats]:
    """The arrays that `invert` fills."""
    values, errors = np.empty((len(models), 3 if greeks else 1, 2, strikes.size)), np.empty((len(models), strikes.size))
    code, rows = models.dynamics(market.spot)
    invert(code, rows, tuple(loads), loads.target == PSI, cosine, legs, strikes, tolerance, values, errors)
    return values, errors
