"""The lower bound E[gain·1{Y > ℓ}], with the ℓ that makes it largest: there the gain's mean given Y is zero."""

import math
from typing import NamedTuple

import numpy as np

from asiangrid.pricing.affine.averages import expected_average
from asiangrid.pricing.affine.sweep import Complexes
from asiangrid.pricing.contracts.payoff import Average
from asiangrid.pricing.inputs.values import Floats

from .claims import Claim
from .spectrum import Spectrum

_STRIKES_AT_ONCE = 256


class Bound(NamedTuple):
    """Undiscounted, by strike."""

    values: Floats
    """For calls and for puts."""
    error: Floats
    thresholds: Floats
    """On the signal as paths measure it."""


class _Part(NamedTuple):
    """A random amount U: its mean, E[U·e^(z(Y − centre))], and the error that the latter gives an E[U·1{Y > ℓ}]."""

    mean: float
    values: Complexes
    error: float


def lower_bound(spectrum: Spectrum, claim: Claim, held: Floats | None = None) -> Bound:
    """`claim` may differ from what the spectrum was made for in its market and its factor.

    Thresholds that are `held` are kept, and those that are NaN there are the best finite ones. The bound is then smooth
    in every input, as a derivative needs.
    """
    first, second = _parts(spectrum, claim)
    strikes, z, period = claim.schedule.strikes, spectrum.z, spectrum.period
    cuts, origin = _thresholds(spectrum, first, second, strikes), spectrum.centre - spectrum.offset
    if held is not None:
        cuts = np.where(np.isfinite(held), held - origin, cuts)
    coefficients = np.array([first.values, second.values]) * (2 / period / z)
    sums = np.empty((2, strikes.size))
    for start in range(0, strikes.size, _STRIKES_AT_ONCE):
        part = slice(start, start + _STRIKES_AT_ONCE)
        turns = np.empty((cuts[part].size, z.size), complex)
        turns[:] = np.exp(-2j * np.pi / period * cuts[part])[:, None]
        turns[:, 0] = np.exp(-z[0] * cuts[part])
        sums[:, part] = np.einsum("pn,kn->pk", coefficients, np.cumprod(turns, axis=1)).real
    gain = first.mean - strikes * second.mean
    values = sums[0] - strikes * sums[1] + gain * math.exp(-np.logaddexp(0.0, spectrum.damping * period))
    size = abs(first.mean) + abs(strikes * second.mean)
    error = np.exp(-spectrum.damping * cuts) * (first.error + abs(strikes) * second.error)
    error += 0.5 * spectrum.accuracy * size

    # Far from the money, always or never exercising does as well, and is exact.
    if held is None:
        trivial, always = values <= np.maximum(gain, 0.0) + 0.5 * error, gain > 0
    else:
        trivial, always = np.isinf(held), held < 0
    # The time value that this gives up is too small to resolve, and no path may reach it, so it stays as an error.
    unresolved = np.where(np.isfinite(values), values - np.maximum(gain, 0.0), 0.0).clip(0.0)
    error = np.where(trivial, unresolved + 0.1 * spectrum.accuracy * size if held is None else 0.0, error)
    values = np.where(trivial, np.where(always, gain, 0.0), values)
    thresholds = np.where(trivial, np.where(always, -np.inf, np.inf), cuts + origin)
    return Bound(np.array([values, values - gain]), error, thresholds)


def _parts(spectrum: Spectrum, claim: Claim) -> tuple[_Part, _Part]:
    """B and C of the gain B − k·C."""
    schedule = claim.schedule
    one = _Part(1.0, *spectrum.plain)
    if schedule.average is Average.ARITHMETIC:
        amounts = spectrum.weights * claim.means(spectrum.times)
        values, error = spectrum.arithmetic(amounts)
        known = schedule.known
        average = _Part(known + amounts.sum(), known * one.values + values, abs(known) * one.error + error)
    else:
        shift = (spectrum.weights * claim.log_elasticity(spectrum.times)).sum()
        average = _scaled(expected_average(claim.process, schedule)[0] * math.exp(shift), spectrum.geometric)
    if not schedule.payoff.needs_final:
        return average, one
    final = _scaled(claim.mean_at(schedule.maturity), spectrum.final)
    if schedule.payoff.strike_is_ratio:
        return final, average
    return _Part(final.mean - average.mean, final.values - average.values, final.error + average.error), one


def _scaled(mean: float, transform: tuple[Complexes, float]) -> _Part:
    return _Part(mean, mean * transform[0], mean * transform[1])


def _thresholds(spectrum: Spectrum, first: _Part, second: _Part, strikes: Floats) -> Floats:
    """Invert E[B | Y]/E[C | Y], which one FFT gives on a fine grid. Any threshold is valid, so it need not be exact."""
    z, period, low = spectrum.z, spectrum.period, spectrum.low
    size = 2 ** max(10, math.ceil(math.log2(8 * z.size)))
    places = np.arange(min(size, 2 + int((spectrum.high - low) / period * size)))
    shifted = np.array([first.values, second.values]) * np.exp(-1j * z.imag * low)
    numerator, density = (np.fft.fft(shifted, size)[:, : places.size] * np.exp(-1j * np.pi / size * places)).real
    clear = density > 2 * second.error * period / spectrum.deviation
    if not clear.any():
        return np.zeros(strikes.size)
    ratios, peak = numerator[clear] / density[clear], density[clear].argmax()
    ratios[peak:] = np.maximum.accumulate(ratios[peak:])
    ratios[peak::-1] = np.minimum.accumulate(ratios[peak::-1])
    return np.asarray(np.interp(strikes, ratios, low + period / size * places[clear]))
