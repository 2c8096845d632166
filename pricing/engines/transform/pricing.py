"""Lay a contract out for the inversion kernel, and read its prices, Greeks and density from the result."""

import numpy as np

from asiangrid.pricing.affine.averages import log_average_level, nodes_of
from asiangrid.pricing.affine.loads import Load, Z, linear_loads, loads_of
from asiangrid.pricing.affine.process import Process
from asiangrid.pricing.affine.sweep import Loads
from asiangrid.pricing.contracts.schedule import Schedule
from asiangrid.pricing.inputs.values import Floats

from ..deterministic import Prices
from .bands import MOVE_ONE, MOVE_START, MOVE_ZERO, SCALE_ONE, SCALE_ZERO, SCALES
from .inversion import invert


def price_by_transform(
    process: Process, schedule: Schedule, tolerance: float, greeks: bool = False, cosine: bool = True
) -> Prices:
    """`tolerance` is in price units."""
    if process.linear:
        return _price_linear(process, schedule, tolerance, greeks, cosine)
    # The call receives leg one and pays the strike times leg zero: the average and cash, or S(T) and the average.
    scales, floating = np.zeros((len(process.models), SCALES)), schedule.payoff.strike_is_ratio
    scales[:, SCALE_ZERO if floating else SCALE_ONE] = log_average_level(process, schedule)
    if greeks:
        nodes, weights = nodes_of(process, schedule)
        scales[:, MOVE_ZERO if floating else MOVE_ONE] = process.elasticity(nodes) @ weights
    if floating:
        maturity = np.array([schedule.maturity])
        scales[:, SCALE_ONE] = process.log_level(maturity)[:, 0]
        scales[:, MOVE_ONE] = process.elasticity(maturity)[:, 0] * greeks
    loads = loads_of(process, schedule, Load(1.0, -1.0), Z) if floating else loads_of(process, schedule, Z)
    allowed = tolerance / schedule.discount
    values, errors, bandwidths = _inverted(process, loads, scales, schedule.strikes, allowed, greeks, cosine)
    values *= schedule.discount
    errors *= schedule.discount
    if not greeks:
        return Prices(values[:, 0], errors)
    (price, first, second), spot = values.swapaxes(0, 1), process.market.spot  # the derivatives are by log spot
    return Prices(price, errors, first / spot, (second - first) / spot**2).within(bandwidths / spot)


def density_by_transform(process: Process, schedule: Schedule, tolerance: float) -> Floats:
    """The density of one set's average at the strikes of a fixed-strike schedule, as a call's second derivative."""
    scales, points = np.zeros((1, SCALES)), schedule.strikes
    scales[:, MOVE_ONE] = 1.0
    if process.linear:
        ((_, loads),) = linear_loads(process, schedule, 1.0, 0.0)
        scales[:, SCALE_ONE] = schedule.known
    else:
        loads = loads_of(process, schedule, Z)
        scales[:, SCALE_ONE] = log_average_level(process, schedule)
    _, first, second = _inverted(process, loads, scales, points, tolerance, greeks=True, cosine=True)[0][0]
    if process.linear:
        return np.array(second[0])
    # The put is the accurate side at low strikes, where the division magnifies rounding.
    return np.where(points > 0, second[1] - first[1], 0.0) / np.maximum(points**2, 1e-300)


def _price_linear(process: Process, schedule: Schedule, tolerance: float, greeks: bool, cosine: bool) -> Prices:
    # A forward curve moves with the spot and changes the loads, so its Greeks are left to finite differences.
    greeks, payoff = greeks and not process.on_curve, schedule.payoff
    if payoff.strike_is_ratio:  # each strike has a variable of its own
        variables = [(-strike, np.zeros(1)) for strike in schedule.strikes]
    else:
        variables = [(payoff.on_average, schedule.strikes)]
    columns = []
    for on_average, strikes in variables:
        rows = []
        for group, loads in linear_loads(process, schedule, on_average, payoff.on_final):
            scales = np.zeros((len(group.models), SCALES))
            scales[:, SCALE_ONE] = on_average * schedule.known
            scales[:, MOVE_START] = greeks and process.underlying.is_price
            rows.append(_inverted(group, loads, scales, strikes, tolerance / schedule.discount, greeks, cosine))
        columns.append([np.concatenate(part) for part in zip(*rows, strict=True)])
    values, errors, bandwidths = (np.concatenate(part, axis=-1) for part in zip(*columns, strict=True))
    price, *derivatives = schedule.discount * values.swapaxes(0, 1)
    prices = Prices(price, schedule.discount * errors, *derivatives)
    return prices.within(bandwidths) if greeks else prices


def _inverted(
    process: Process, loads: Loads, scales: Floats, strikes: Floats, tolerance: float, greeks: bool, cosine: bool
) -> tuple[Floats, Floats, Floats]:
    """The arrays that `invert` fills."""
    sets = len(process.models)
    values, errors = np.empty((sets, 3 if greeks else 1, 2, strikes.size)), np.empty((sets, strikes.size))
    (code, rows), bandwidths = process.dynamics(), np.zeros(errors.shape)
    invert(
        tuple(code), rows, tuple(loads), process.linear, cosine, scales, strikes, tolerance, values, errors, bandwidths
    )
    return values, errors, bandwidths
