"""One parameter set's prices of a discrete schedule: by Bachelier's formula, by Black's, or by conditioning."""

import math

import numpy as np

from asiangrid.pricing.affine.process import Process
from asiangrid.pricing.contracts.payoff import Average
from asiangrid.pricing.contracts.schedule import Schedule
from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.models.gaussian import GaussianModel

from ..deterministic import Prices
from . import basket
from .fixings import Fixings, fixings_of
from .series import price_by_series

_ROUNDING = 4e-15
# Under that numeraire cash has all the variance before the window, which no fixing has. One factor then explains less,
# and the series' last term understates what is left by up to three times.
_CASH_MARGIN = 4.0
_NO_PLACE = np.zeros(1)


def discrete_prices(model: GaussianModel, process: Process, schedule: Schedule, greeks: bool) -> Prices:
    fixings = fixings_of(model, process, schedule)
    if not model.lognormal:
        return _normal(process, schedule, fixings)
    if schedule.average is Average.GEOMETRIC:
        return _geometric(schedule, fixings)
    if schedule.payoff.needs_final:
        return _against_final(schedule, fixings)
    return _fixed(process, schedule, fixings, greeks)


def conditioned(schedule: Schedule, fixings: Fixings, sensitivities: bool) -> tuple[Floats, Floats]:
    """The two results of `price_baskets` for a fixed strike, undiscounted. The series takes the strikes that it can."""
    amounts, levels = fixings.weights * fixings.forwards, schedule.strikes - schedule.known
    out, by_fixing = _blank(levels, amounts, sensitivities)
    if price_by_series(amounts, levels, *fixings.noise, out, by_fixing) < levels.size:
        left, (*tables, places) = np.flatnonzero(out[:, basket.IS_DONE] == 0), fixings.noise
        scales, clocks = (table if len(table) == 1 else table[left] for table in tables)
        out[left], by_fixing[left] = _baskets(amounts[None], levels[left], scales, clocks, places, False, sensitivities)
    return out, by_fixing


def _baskets(
    amounts: Floats,
    levels: Floats,
    scales: Floats,
    clocks: Floats,
    places: Floats,
    reflected: bool = False,
    sensitivities: bool = False,
) -> tuple[Floats, Floats]:
    out, by_fixing = _blank(levels, places, sensitivities)
    basket.price_baskets(amounts, levels, scales, clocks, places, reflected, out, by_fixing)
    return out, by_fixing


def _blank(levels: Floats, fixings: Floats, sensitivities: bool) -> tuple[Floats, Floats]:
    rows = levels.size, basket.SENSITIVITIES, fixings.size * sensitivities
    return np.zeros((levels.size, basket.COLUMNS)), np.zeros(rows)


def _present(schedule: Schedule, out: Floats, swapped: bool = False) -> Prices:
    values = schedule.discount * out.T[None, : basket.ERROR + 1]
    sides = values[:, basket.CALL : basket.PUT + 1]
    return Prices(sides[:, ::-1] if swapped else sides, values[:, basket.ERROR])


def _fixed(process: Process, schedule: Schedule, fixings: Fixings, greeks: bool) -> Prices:
    out, _ = conditioned(schedule, fixings, greeks)
    prices = _present(schedule, out)
    if not greeks:
        return prices
    # With the volatilities held, the price is homogeneous in the forwards and in what the past leaves of the strike.
    spot, exercised = process.market.spot, out[:, basket.EXERCISED]
    left = (schedule.strikes - schedule.known) / spot
    delta = prices.price / spot + schedule.discount * left * np.array([exercised, exercised - 1.0])
    gamma = schedule.discount * np.maximum(out[:, basket.DENSITY], 0.0) * left * left
    return prices._replace(delta=delta, gamma=np.broadcast_to(gamma, delta.shape))


def _against_final(schedule: Schedule, fixings: Fixings) -> Prices:
    """With the final price as the numeraire, the call is a put on what it pays, and cash is one more lognormal."""
    units, final = schedule.payoff.amounts(schedule.strikes), fixings.forwards[-1]
    amounts = -units.average[:, None] * (fixings.weights * fixings.forwards)
    amounts[:, -1] = -(units.average * schedule.known + units.cash)
    out, _ = _baskets(amounts, units.final * final, *fixings.noise, reflected=True)
    variances, cash = fixings.noise.variances()[0], amounts[:, -1]
    before_window = min(variances[0] / variances[-1], 1.0) if variances[-1] else 0.0
    out[:, basket.ERROR] *= 1 + _CASH_MARGIN * np.where(cash < 0, 1.0, before_window * (cash > 0))
    return _present(schedule, out, swapped=True)


def geometric_law(schedule: Schedule, fixings: Fixings) -> tuple[Floats, Floats]:
    """The mean of the geometric average, and the variance of its logarithm, for each row of volatilities."""
    variance = fixings.noise.variance_of(fixings.weights)
    log_mean = schedule.known + (np.log(fixings.forwards) - fixings.noise.variances() / 2) @ fixings.weights
    return np.exp(log_mean + variance / 2), variance


def _geometric(schedule: Schedule, fixings: Fixings) -> Prices:
    """An exchange of two lognormals, which is a basket of one."""
    _, weights, forwards, noise, _ = fixings
    mean, variance = geometric_law(schedule, fixings)
    amounts, levels = mean[:, None], schedule.strikes
    if schedule.payoff.needs_final:
        variance = noise.variance_of(np.append(weights[:-1], -1.0))
        amounts, levels = np.full((1, 1), forwards[-1]), schedule.strikes * mean
    out, _ = _baskets(amounts, levels, np.ones((1, 1)), variance[:, None].copy(), _NO_PLACE)
    return _present(schedule, out)


def normal_gain(schedule: Schedule, fixings: Fixings) -> tuple[Floats, Floats]:
    """Under Bachelier's model, each strike's gain as its mean and its units of each X: [strike] and [strike, time]."""
    units = schedule.payoff.amounts(schedule.strikes)
    amounts = units.average[:, None] * fixings.weights
    amounts[:, -1] += units.final
    return amounts @ fixings.forwards + units.average * schedule.known + units.cash, amounts


def normal_exercise(mean: Floats, amounts: Floats, fixings: Fixings) -> tuple[Floats, Floats, Floats]:
    """That gain's deviation, the standard normal density where it is zero, and the chance of exercise by side."""
    from scipy.special import ndtr  # slow to import

    deviation = np.maximum(np.sqrt(fixings.noise.variance_of(amounts)), 1e-150)
    signed = np.array([mean, -mean]) / deviation
    return deviation, np.exp(-0.5 * np.minimum(signed[0] ** 2, 1e4)) / math.sqrt(2 * math.pi), ndtr(signed)


def _normal(process: Process, schedule: Schedule, fixings: Fixings) -> Prices:
    market, (mean, amounts) = process.market, normal_gain(schedule, fixings)
    deviation, density, exercised = normal_exercise(mean, amounts, fixings)
    price = np.maximum(deviation * density + exercised * [mean, -mean], 0.0)
    error = _ROUNDING * (abs(amounts) @ abs(fixings.forwards) + abs(mean) + abs(schedule.known) + deviation)
    # Prices of either sign cannot move in proportion, so a curve moves in parallel with the spot.
    deliveries = process.underlying.forward_times(fixings.times)
    by_spot = amounts.sum(axis=1) if process.on_curve else amounts @ np.exp(market.carry(deliveries))
    delta, gamma = exercised * [by_spot, -by_spot], np.tile(by_spot**2 * density / deviation, (2, 1))
    return Prices(*(schedule.discount * values[None] for values in (price, error, delta, gamma)))
