"""Choose each contract's control, and work out its exact mean."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from asiangrid.pricing.affine.averages import expected_average
from asiangrid.pricing.affine.forwards import is_linear
from asiangrid.pricing.affine.sweep import log_transform
from asiangrid.pricing.models import ModelSet
from asiangrid.pricing.models.sets import SIZE

from ..deterministic import price_scale
from ..numerics import Numerics
from ..transform.engine import linear_loads, price_by_transform
from .bound import lower_bound
from .layout import BOUND, MEAN, OWN, TWIN
from .legs import Control, Leg, means, twin
from .spectrum import NoSpectrumError, Spectrum, cumulants

_SHARE = 0.01  # of the tolerance, for each source of error in a control's mean


class Outline(NamedTuple):
    """What is known of a payoff before any path is drawn."""

    size: float
    """The usual value of the underlying."""
    spread: float
    """The standard deviation of the gain, over `size`."""
    wildness: float
    """That of the logarithm of the underlying. When it is large, no sample holds the paths that make its mean."""
    leap: float = 0.0
    """The size of the large jumps in that logarithm, which a sample may hold none of."""
    leaps: float = 0.0
    """How many of them a path has."""


def outline(models: ModelSet, leg: Leg) -> Outline:
    schedule, market, _ = leg
    size = abs(float(means(models, leg, np.array([schedule.last_time]))[0])) + 1e-100
    if not is_linear(models, schedule):
        _, spread, fourth, sixth = cumulants(models, schedule, market)
        wildness = spread * (1.5 if schedule.average == "arithmetic" else 1.0)
        if schedule.strike_type != "fixed":
            final = schedule._replace(times=np.array([schedule.maturity]), weights=np.ones(1), density=0.0)
            wildness = cumulants(models, final._replace(strike_type="fixed"), market)[1]
        square = min(max(sixth / fourth, 1e-4), 1.0) if fourth > 1e-11 else 0.0  # jumps of one size J have J² here
        return Outline(size, spread, wildness, math.sqrt(square), fourth / square**2 if square else 0.0)
    ((_, loads),) = linear_loads(models, schedule, market, *((1, 0) if schedule.strike_type == "fixed" else (-1, 1)))
    dynamics = models.dynamics(market.spot)
    small = 1e-2 / (dynamics.rows[0, SIZE] + 1e-100)
    level = log_transform(dynamics, loads, np.array([1j * small]))[0][0, 0].real
    return Outline(size, math.sqrt(2 * abs(level)) / small / size, 0.0)


def accuracy_of(leg: Leg, shape: Outline, numerics: Numerics) -> float:
    """How exact a control's mean must be, as a fraction of the underlying."""
    wanted = numerics.mc_tolerance * price_scale(leg.schedule, leg.market) / (leg.schedule.discount * shape.size)
    if numerics.paths:  # about the standard error that these paths reach
        wanted = max(0.02 * shape.spread**2, 1e-4) / math.sqrt(numerics.paths)
    return min(max(_SHARE * wanted, 1e-11), 1e-6)


def choose_control(models: ModelSet, leg: Leg, shape: Outline, numerics: Numerics) -> Control:
    """The control asked for; where it does not exist, the next of lower bound, twin option and mean that does."""
    if numerics.control == "none":
        return Control.none(leg.schedule.strikes.size)
    accuracy = accuracy_of(leg, shape, numerics)
    if numerics.control != "geometric" and not is_linear(models, leg.schedule):
        with suppress(NoSpectrumError):
            return bound_control(Spectrum(models, leg.schedule, leg.market, accuracy), leg)
        return mean_control(models, leg)
    return option_control(models, leg, accuracy * shape.size) or mean_control(models, leg)


def bound_control(spectrum: Spectrum, leg: Leg) -> Control:
    values, error, thresholds = lower_bound(spectrum, leg)
    return Control(BOUND, np.array([thresholds, thresholds]), values, np.array([error, error]), spectrum.noise)


def option_control(models: ModelSet, leg: Leg, tolerance: float) -> Control | None:
    """The same option on whichever average has a transform."""
    schedule, linear = leg.schedule, is_linear(models, leg.schedule)
    if models.model.formal() or (schedule.strike_type == "spread" and not linear):
        return None
    own = schedule.average != ("geometric" if linear else "arithmetic")
    known = (schedule if own else twin(leg))._replace(discount=1.0)
    (price,), (error,), *_ = price_by_transform(models, known, leg.market, True, tolerance, False)
    if not np.isfinite(price + error).all():
        return None
    control = Control(OWN, np.zeros(price.shape), price, np.array([error, error]))
    return control if own else control._replace(kind=TWIN, twin_average=expected_average(models, known, leg.market)[0])


def mean_control(models: ModelSet, leg: Leg) -> Control:
    schedule, strikes = leg.schedule, leg.schedule.strikes
    average = expected_average(models, schedule, leg.market)[0]
    final = means(models, leg, np.array([schedule.last_time]))[0]
    if schedule.strike_type == "fixed":
        gain = average - strikes
    else:
        gain = final - (strikes * average if schedule.strike_type == "floating" else average + strikes)
    none = Control.none(strikes.size)
    return Control(MEAN, -none.thresholds, np.array([gain, -gain]), none.error) if np.isfinite(average) else none
