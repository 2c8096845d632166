"""A price's derivatives by every forward and every volatility, in one pass."""

from typing import NamedTuple

import numpy as np

from asiangrid.pricing.affine.process import Gaussian, Process
from asiangrid.pricing.contracts.payoff import Average
from asiangrid.pricing.contracts.schedule import Schedule
from asiangrid.pricing.inputs.values import Floats, Integers

from . import basket
from .fixings import MOST_FIXINGS, Fixings, fixings_of
from .formulas import conditioned, normal_exercise, normal_gain


class Sensitivities(NamedTuple):
    """Of one parameter set's present values. A put shares all but `by_forward` with the call."""

    deliveries: Floats
    """Where each fixing reads the forward curve."""
    by_forward: Floats
    """By [call or put, strike, fixing]."""
    bending: Floats
    """By [strike, fixing]. The second derivative along a move v of the forwards is (bending·v)²."""
    pillars: Integers
    by_volatility: Floats
    """By [strike, pillar]."""


def sensitivities(process: Process, schedule: Schedule) -> Sensitivities | None:
    """None if the model or the contract has no closed form for them."""
    if not isinstance(process, Gaussian) or schedule.density or not schedule.last_time:
        return None
    if not process.model.lognormal:
        return _normal(process, schedule, fixings_of(process.model, process, schedule))
    if schedule.payoff.needs_final or schedule.average is Average.GEOMETRIC or schedule.times.size > MOST_FIXINGS:
        return None
    return _lognormal(process, schedule, fixings_of(process.model, process, schedule))


def _normal(process: Process, schedule: Schedule, fixings: Fixings) -> Sensitivities:
    mean, amounts = normal_gain(schedule, fixings)
    deviation, density, exercised = normal_exercise(mean, amounts, fixings)
    return Sensitivities(
        deliveries=process.underlying.forward_times(fixings.times),
        by_forward=schedule.discount * exercised[..., None] * [amounts, -amounts],
        bending=np.sqrt(schedule.discount * density / deviation)[:, None] * amounts,
        pillars=np.empty(0, np.intp),
        by_volatility=np.empty((mean.size, 0)),
    )


def _lognormal(process: Process, schedule: Schedule, fixings: Fixings) -> Sensitivities:
    out, by_fixing = conditioned(schedule, fixings, sensitivities=True)
    surface, deliveries = process.market.surface, process.underlying.forward_times(fixings.times)
    # Each variance blends squared volatilities. A future's scale is its root, and the spot's clock is the whole.
    if process.underlying.is_future:
        blend, by_log_variance = surface.futures(deliveries).blend, 0.5 * by_fixing[:, basket.BY_SCALE]
    else:
        blend, by_log_variance = surface.over(fixings.times), by_fixing[:, basket.BY_CLOCK]
    vols = surface.vols(blend.pillars, fixings.smile_strikes)
    by_variance = by_log_variance / np.maximum(vols**2 @ blend.weights, 1e-300)
    of_call = by_fixing[:, basket.BY_AMOUNT] / fixings.forwards
    # Gamma is the density at the strike, times the square of what the move adds to an average that ends there.
    density = schedule.discount * np.maximum(out[:, basket.DENSITY], 0.0)
    return Sensitivities(
        deliveries=deliveries,
        by_forward=schedule.discount * np.array([of_call, of_call - fixings.weights]),
        bending=np.sqrt(density)[:, None] * by_fixing[:, basket.AT_CROSSING] / fixings.forwards,
        pillars=blend.pillars,
        by_volatility=schedule.discount * 2 * vols * (by_variance @ blend.weights.T),
    )
