"""Choose each contract's control, and work out its exact mean."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from asiangrid.pricing.affine.averages import expected_average
from asiangrid.pricing.affine.loads import linear_loads
from asiangrid.pricing.affine.sweep import log_transform
from asiangrid.pricing.contracts.payoff import Average, Payoff
from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.models.sets import SIZE

from ..numerics import Numerics
from ..transform.pricing import price_by_transform
from .bound import lower_bound
from .claims import Claim, Control
from .layout import BOUND, MEAN, OWN, TWIN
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


def outline(claim: Claim) -> Outline:
    process, schedule, _ = claim
    size = abs(claim.mean_at(schedule.last_time)) + 1e-100
    if not process.linear:
        _, deviation, fourth, sixth = cumulants(process, schedule)
        log_deviation = deviation * (1.5 if schedule.average is Average.ARITHMETIC else 1.0)
        if schedule.payoff.needs_final:
            final = schedule._replace(times=np.array([schedule.maturity]), weights=np.ones(1), density=0.0)
            log_deviation = cumulants(process, final._replace(payoff=Payoff.FIXED))[1]
        square = min(max(sixth / fourth, 1e-4), 1.0) if fourth > 1e-11 else 0.0  # jumps of one size J have J² here
        return Outline(size, deviation, log_deviation, math.sqrt(square), fourth / square**2 if square else 0.0)
    low_frequency = 1e-2 / (process.dynamics().rows[0, SIZE] + 1e-100)
    (decay,) = log_moduli(claim, size, np.array([low_frequency * size]))  # it is −(frequency·deviation)²/2
    return Outline(size, math.sqrt(2 * abs(decay)) / low_frequency / size, 0.0)


def log_moduli(claim: Claim, size: float, frequencies: Floats, allowed: float = 1e-12) -> Floats:
    """log |E exp(iu·Y)| at each frequency u, where Y is the signal, or for a factor the gain over `size`."""
    process, schedule, _ = claim
    if process.linear:
        ((_, loads),) = linear_loads(process, schedule, *((-1, 1) if schedule.payoff.needs_final else (1, 0)))
        frequencies = frequencies / size
    else:
        loads = signal_loads(process, schedule)
    z = (1j * frequencies).astype(complex)
    logs: Floats = log_transform(process.dynamics(), loads, z, allowed)[0][0].real
    return logs


def accuracy_of(claim: Claim, shape: Outline, numerics: Numerics) -> float:
    """How exact a control's mean must be, as a fraction of the underlying."""
    wanted = numerics.mc_tolerance * claim.process.scale / (claim.schedule.discount * shape.size)
    if numerics.paths:  # about the standard error that these paths reach
        wanted = max(0.02 * shape.deviation**2, 1e-4) / math.sqrt(numerics.paths)
    return min(max(_SHARE * wanted, 1e-11), 1e-6)


def choose_control(claim: Claim, shape: Outline, numerics: Numerics) -> Control:
    """The control asked for; where it does not exist, the next of lower bound, twin option and mean that does."""
    if numerics.control == "none":
        return Control.none(claim.schedule.strikes.size)
    accuracy = accuracy_of(claim, shape, numerics)
    if numerics.control != "geometric" and not claim.process.linear:
        with suppress(NoSpectrumError):
            return bound_control(Spectrum(claim.process, claim.schedule, accuracy), claim)
        return mean_control(claim)
    return option_control(claim, accuracy * shape.size) or mean_control(claim)


def bound_control(spectrum: Spectrum, claim: Claim, held: Floats | None = None) -> Control:
    values, error, thresholds = lower_bound(spectrum, claim, held)
    return Control(BOUND, np.array([thresholds, thresholds]), values, np.array([error, error]), spectrum.noise)


def option_control(claim: Claim, tolerance: float) -> Control | None:
    """The same option on whichever average has a transform."""
    process, schedule, factor = claim
    if process.models.model.formal() or not (process.linear or schedule.payoff.is_exchange):
        return None
    if factor != 1:
        if process.models.model.mean_reversion() and not process.on_curve:
            return None  # a scaled market would move the level of reversion too
        process = replace(process, market=process.market.scaled(factor))
    own = process.has_transform(schedule)
    known = (schedule if own else claim.twin())._replace(discount=1.0)
    (price,), (error,), *_ = price_by_transform(process, known, tolerance)
    if not np.isfinite(price + error).all():
        return None
    control = Control(OWN, np.zeros(price.shape), price, np.array([error, error]))
    return control if own else control._replace(kind=TWIN, twin_average=expected_average(process, known)[0])


def mean_control(claim: Claim) -> Control:
    schedule, strikes = claim.schedule, claim.schedule.strikes
    average = expected_average(claim.process, schedule)[0]
    gain = schedule.payoff.gain(claim.mean_at(schedule.last_time), average, strikes)
    none = Control.none(strikes.size)
    return Control(MEAN, -none.thresholds, np.array([gain, -gain]), none.error) if np.isfinite(average) else none
