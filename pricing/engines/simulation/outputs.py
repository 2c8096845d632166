"""The `lower_bound` output, which needs no paths and so serves every method.

Where a transform gives the price, the bound is that price less its error. The geometric average of a factor is never
above the arithmetic one. So an option whose holder hands that average over is worth at least its arithmetic price,
and the other side has only 0 for a bound.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from asiangrid.pricing.affine.process import Process
from asiangrid.pricing.contracts.schedule import Schedule
from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.models import ModelSet

from ..transform.pricing import price_by_transform
from .bound import lower_bound
from .claims import Claim
from .controls import mean_control
from .spectrum import NoSpectrumError, Spectrum

_EFFORT = 8


@np.errstate(all="ignore")
def lower_bounds(process: Process, schedule: Schedule, tolerance: float) -> Floats:
    """Present values that the prices cannot be below, by [set, call or put, strike]. `tolerance` is in price units."""
    exact = process.has_transform(schedule)
    if exact or process.linear:
        price, error, *_ = price_by_transform(
            process, schedule if exact else Claim(process, schedule).twin(), tolerance
        )
        if not exact:  # the arithmetic average is the larger, which bounds one side; the other has only zero
            price[:, int(schedule.payoff.needs_final)] = 0.0
        return np.maximum(price - error[:, None], 0.0)
    values = np.empty((len(process.models), 2, schedule.strikes.size))
    accuracy = min(max(0.05 * tolerance / (process.scale * schedule.discount), 1e-12), 1e-6)
    for index in range(len(values)):
        claim = Claim(replace(process, models=ModelSet.of(process.models[index])), schedule)
        values[index] = np.maximum(mean_control(claim).mean, 0.0)  # Jensen's bound
        with suppress(NoSpectrumError):
            bound = lower_bound(Spectrum(claim.process, schedule, accuracy, _EFFORT), claim)
            values[index] = np.maximum(values[index], bound.values - bound.error)
    return schedule.discount * values
