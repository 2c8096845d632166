"""The `lower_bound` output, which needs no paths and so serves every method."""

from contextlib import suppress

import numpy as np

from asiangrid.pricing.affine.forwards import is_linear
from asiangrid.pricing.contracts.schedule import Schedule
from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.market.market import Market
from asiangrid.pricing.models import ModelSet

from ..transform.engine import price_by_transform
from .bound import lower_bound
from .controls import mean_control
from .legs import Claim, twin
from .spectrum import NoSpectrumError, Spectrum

_EFFORT = 8


@np.errstate(all="ignore")
def lower_bounds(models: ModelSet, schedule: Schedule, market: Market, tolerance: float) -> Floats:
    """Present values that the prices cannot be below, by [set, call or put, strike]. `tolerance` is in price units."""
    claim, linear = Claim(schedule, market), is_linear(models, schedule)
    exact = schedule.average != ("geometric" if linear else "arithmetic")
    if linear or (exact and schedule.strike_type != "spread"):
        priced = schedule if exact else twin(claim)
        price, error, *_ = price_by_transform(models, priced, market, True, tolerance, False)
        if not exact:  # the arithmetic average is the larger, which bounds one side; the other has only zero
            price[:, int(schedule.strike_type != "fixed")] = 0.0
        return np.maximum(price - error[:, None], 0.0)
    values = np.empty((len(models), 2, schedule.strikes.size))
    accuracy = min(max(0.05 * tolerance / (market.spot * schedule.discount), 1e-12), 1e-6)
    for index in range(len(models)):
        one = ModelSet.of(models[index])
        values[index] = np.maximum(mean_control(one, claim).mean, 0.0)  # Jensen's bound
        with suppress(NoSpectrumError):
            bound = lower_bound(Spectrum(one, schedule, market, accuracy, _EFFORT), claim)
            values[index] = np.maximum(values[index], bound.values - bound.error)
    return schedule.discount * values
