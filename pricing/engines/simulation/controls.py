"""Choose each contract's control, and work out its exact mean."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from asiangrid.pricing.affine.averages import expected_average
from asiangrid.pricing.affine.forwards import is_linear
from asiangrid.pricing.affine.sweep import log_transform
from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.models import ModelSet
from asiangrid.pricing.models.sets import SIZE

from ..bumps import scaled
from ..deterministic import price_scale
from ..numerics import Numerics
from ..transform.engine import linear_loads, price_by_transform
from .bound import lower_bound
from .layout import BOUND, MEAN, OWN, TWIN
from .legs import Claim, Control, means, twin
from .spectrum import NoSpectrumError, Spectrum, cumulants, signal_loads

_SHARE = 0.01  # of the tolerance, for each source of error in a control's mean


class Outline(NamedTuple):
    """What is known of a payoff before any path is drawn."""

    size: float
    """The usual value of the underlying."""
    deviation: float
    """The standard deviation of the gain, over `size`."""
    log_deviation: float
    """That of the logarithm of the underlying. When it is large, no sample holds the paths that make its mean."""
    jump_size: float = 0.0
    """The size of the large jumps in that logarithm, which a sample may hold none of."""
    jump_count: float = 0.0
    """How many of them a path has."""


def outline(models: ModelSet, claim: Claim) -> Outline:
    schedule, market, _ = claim
    size = abs(float(means(models, claim, np.array([schedule.last_time]))[0])) + 1e-100
    if not is_linear(models, schedule):
        _, deviation, fourth, sixth = cumulants(models, schedule, market)
        log_deviation = deviation * (1.5 if schedule.average == "arithmetic" else 1.0)
        if schedule.strike_type != "fixed":
            final = schedule._replace(times=np.array([schedule.maturity]), weights=np.ones(1), density=0.0)
            log_deviation = cumulants(models, final._replace(strike_type="fixed"), market)[1]
        square = min(max(sixth / fourth, 1e-4), 1.0) if fourth > 1e-11 else 0.0  # jumps of one size J have J² here
        return Outline(size, deviation, log_deviation, math.sqrt(square), fourth / square**2 if square else 0.0)
    low_frequency = 1e-2 / (models.dynamics(market.spot).rows[0, SIZE] + 1e-100)
    (decay,) = log_moduli(models, claim, size, np.array([low_frequency * size]))  # it is −(frequency·deviation)²/2
    return Outline(size, math.sqrt(2 * abs(decay)) / low_frequency / size, 0.0)


def log_moduli(models: ModelSet, claim: Claim, size: float, frequencies: Floats, allowed: float = 1e-12) -> Floats:
    """log |E exp(iu·Y)| at each frequency u, where Y is the signal, or for a factor the gain over `size`."""
    schedule, market, _ = claim
    if is_linear(models, schedule):
        on_average, on_final = (1, 0) if schedule.strike_type == "fixed" else (-1, 1)
        ((_, loads),) = linear_loads(models, schedule, market, on_average, on_final)
        frequencies = frequencies / size
    else:
        loads = signal_loads(models, schedule)
    z = (1j * frequencies).astype(complex)
    logs: Floats = log_transform(models.dynamics(market.spot), loads, z, allowed)[0][0].real
    return logs


def accuracy_of(claim: Claim, shape: Outline, numerics: Numerics) -> float:
    """How exact a control's mean must be, as a fraction of the underlying."""
    wanted = numerics.mc_tolerance * price_scale(claim.schedule, claim.market) / (claim.schedule.discount * shape.size)
    if numerics.paths:  # about the standard error that these paths reach
        wanted = max(0.02 * shape.deviation**2, 1e-4) / math.sqrt(numerics.paths)
    return min(max(_SHARE * wanted, 1e-11), 1e-6)


def choose_control(models: ModelSet, claim: Claim, shape: Outline, numerics: Numerics) -> Control:
    """The control asked for; where it does not exist, the next of lower bound, twin option and mean that does."""
    if numerics.control == "none":
        return Control.none(claim.schedule.strikes.size)
    accuracy = accuracy_of(claim, shape, numerics)
    if numerics.control != "geometric" and not is_linear(models, claim.schedule):
        with suppress(NoSpectrumError):
            return bound_control(Spectrum(models, claim.schedule, claim.market, accuracy), claim)
        return mean_control(models, claim)
    return option_control(models, claim, accuracy * shape.size) or mean_control(models, claim)


def bound_control(spectrum: Spectrum, claim: Claim, held: Floats | None = None) -> Control:
    values, error, thresholds = lower_bound(spectrum, claim, held)
    return Control(BOUND, np.array([thresholds, thresholds]), values, np.array([error, error]), spectrum.noise)


def option_control(models: ModelSet, claim: Claim, tolerance: float) -> Control | None:
    """The same option on whichever average has a transform."""
    schedule, linear = claim.schedule, is_linear(models, claim.schedule)
    if models.model.formal() or (schedule.strike_type == "spread" and not linear):
        return None
    market = claim.market if claim.factor == 1 else scaled(claim.market, claim.factor)
    if claim.factor != 1 and models.model.mean_reversion() and market.forward_curve is None:
        return None  # a scaled market would move the level of reversion too
    own = schedule.average != ("geometric" if linear else "arithmetic")
    known = (schedule if own else twin(claim))._replace(discount=1.0)
    (price,), (error,), *_ = price_by_transform(models, known, market, True, tolerance, False)
    if not np.isfinite(price + error).all():
        return None
    control = Control(OWN, np.zeros(price.shape), price, np.array([error, error]))
    return control if own else control._replace(kind=TWIN, twin_average=expected_average(models, known, market)[0])


def mean_control(models: ModelSet, claim: Claim) -> Control:
    schedule, strikes = claim.schedule, claim.schedule.strikes
    average = expected_average(models, schedule, claim.market)[0]
    final = means(models, claim, np.array([schedule.last_time]))[0]
    if schedule.strike_type == "fixed":
        gain = average - strikes
    else:
        gain = final - (strikes * average if schedule.strike_type == "floating" else average + strikes)
    none = Control.none(strikes.size)
    return Control(MEAN, -none.thresholds, np.array([gain, -gain]), none.error) if np.isfinite(average) else none
