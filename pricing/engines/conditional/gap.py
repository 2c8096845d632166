"""The gap between the lower bound and the price: the mean of what the bound's rule of exercise gives up.

Given x, R − 1 is taken as a shifted lognormal with its first three moments. What is given up is then an option in
closed form, which is worth something only near the threshold. A Gauss rule on each side integrates it over x.
"""

import math

import numpy as np

from asiangrid.pricing.affine.sweep import Complexes
from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.kernels.compile import inline, kernel, routine
from asiangrid.pricing.kernels.maths import exp, log, norm

from ..lognormal import time_value, variation_of
from .densities import FILTER_ONSET, ROUNDING, densities_of, fade, peak_and_floor, thresholds
from .ladder import BLUR, ERROR, FIT, ROWS, VALUE
from .tree import HIGHEST
from .window import LEAST_TILT, MOST_TILT

_BELOW, _ABOVE = 12, 6  # nodes on each side of the threshold. Below it lies the lognormal's long tail
_RULES = np.hstack([np.polynomial.legendre.leggauss(count) for count in (_BELOW, _ABOVE)])
_PLACES, _WEIGHTS = 0.5 * (_RULES[0] + 1), 0.5 * _RULES[1]
_LEAST_SKEWNESS, _MOST_SKEWNESS = 0.1, 1e4
# The fit's error, as measured against the recursion. It is a margin times the distance to the two-moment gap, plus a
# share of the gap, which grows where the left tail is so heavy that the tilt had to rise.
_LEAST_MARGIN, _MARGIN_SLOPE, _MOST_MARGIN = 0.6, 1.8, 5.0
_LEAST_SHARE, _HEAVY_SHARE = 0.01, 0.8
_BLUR_SLOPE, _HEAVY_BLUR = 6.0, 0.3  # the heaviest tails hide a part of the gap from every strike
_LEAST_SECOND = 1e-10  # moment of R − 1. Below it, rounding drowns the third
# How many times its noise a density must be for its moments to count half, and for the error to allow for half.
_TRUSTED, _CLEAR = 4.0, 20.0
_TINY = 1e-100
# Rows of the work array, which has a column for each strike. The first four take q₀ to q₃, and then the fit to them.
_DENSITY, _MEAN, _DEVIATION, _VARIATION, _PLACE, _WEIGHT, _MONEYNESS, _UNIT, _REACHES = range(9)
_VECTOR = 4  # strikes. Their number is rounded up to a multiple, so that no loop ends in a scalar remainder


@routine
def _interpolate(densities: Floats, cells: float, work: Floats) -> None:
    """At each place, by the cubic through four neighbours. The grid is periodic, and its size a power of two."""
    wrap = densities.shape[1] - 1
    for point in range(work.shape[1]):
        index = int(work[_PLACE, point] * cells)
        t = work[_PLACE, point] * cells - index
        outer, inner = t * (t - 1.0) * (1 / 6), 0.5 * (t + 1.0) * (t - 2.0)
        before, low = np.uint64((index - 1) & wrap), np.uint64(index & wrap)
        high, after = np.uint64((index + 1) & wrap), np.uint64((index + 2) & wrap)
        for power in range(4):
            ends = outer * (2.0 - t) * densities[power, before] + outer * (t + 1.0) * densities[power, after]
            work[power, point] = ends + inner * (t - 1.0) * densities[power, low] - inner * t * densities[power, high]


@inline
def _central(first: float, second: float, third: float, noise: float) -> tuple[float, float, float]:
    """The mean, the deviation and the skewness from three raw moments, the last of which has this noise."""
    mean = first if first > 1e-30 else 1e-30
    variance = second - mean * mean
    variance = variance if variance > 1e-6 * mean * mean else 1e-6 * mean * mean
    deviation = math.sqrt(variance)
    cube, third = variance * deviation, third - mean * (3.0 * variance + mean * mean)
    # Where rounding drowns the third moment, take about that of a chi-square, which R − 1 then is.
    skewness = (third * cube + 2.5 * noise * noise) / (cube * cube + noise * noise + 1e-300)
    skewness = skewness if skewness > _LEAST_SKEWNESS else _LEAST_SKEWNESS
    return mean, deviation, skewness if skewness < _MOST_SKEWNESS else _MOST_SKEWNESS


@routine
def _fit(work: Floats, floor: float, rounding: float) -> None:
    """Turn q₀ to q₃ into the density, and the mean, deviation and skewness of R − 1, which fade in noise."""
    densities, means, deviations, variations = work[_DENSITY], work[_MEAN], work[_DEVIATION], work[_VARIATION]
    for point in range(densities.size):
        density = densities[point] if densities[point] > _TINY else _TINY
        scale = density / (density * density + floor * floor)
        moments = scale * means[point], scale * deviations[point], scale * variations[point]
        densities[point] = density
        means[point], deviations[point], variations[point] = _central(*moments, scale * rounding)


@routine
def _add_options(work: Floats, side: float, sums: Floats) -> None:
    """Below the threshold the rule gives up a call, and above it a put."""
    weights, deviations, variations, moneyness = work[_WEIGHT], work[_DEVIATION], work[_VARIATION], work[_MONEYNESS]
    for point in range(weights.size):
        intrinsic = side * moneyness[point]
        value = time_value(deviations[point], variations[point], moneyness[point])
        sums[point] += weights[point] * (value + (intrinsic if intrinsic > 0.0 else 0.0))


@routine
def _place_nodes(work: Floats, cuts: Floats, period: float) -> None:
    """They crowd towards the threshold, on the scale of the deviation there, and reach as far as the tails do."""
    for point in range(cuts.size):
        mean, deviation = work[_MEAN, point], work[_DEVIATION, point]
        width, variation = deviation / (1.0 + mean) + 1e-12, deviation / mean
        unit = work[_UNIT, point] = width / (1.0 + variation)
        work[_REACHES, point] = log(1.0 + min(cuts[point], 25.0 * width * (1.0 + variation**2)) / unit)
        work[_REACHES + 1, point] = log(1.0 + min(period - cuts[point], 8.0 * unit) / unit)


@routine
def _revival(transform: Complexes) -> float:
    """How far it rises again. Jumps of nearly one size make it do so, and give R several modes, which no fit has."""
    lowest, rise = math.inf, 0.0
    for term in range(transform.size):
        modulus = math.sqrt(norm(transform[term]))
        lowest, rise = min(lowest, modulus), max(rise, modulus - lowest)
    return float(rise / transform[0].real)


@kernel("f8[:, :, ::1](c16[:, ::1], UniTuple(f8, 4), f8[::1])", "the conditional method's gap")
def gap_values(transforms: Complexes, window: tuple[float, float, float, float], strikes: Floats) -> Floats:
    """The table of the gap from two moments; and, if there is a third, that of what it adds."""
    (deviation, origin, period, tilt), has_third = window, len(transforms) > HIGHEST
    heaviness = (tilt - LEAST_TILT) / (MOST_TILT - LEAST_TILT)
    count = -(-strikes.size // _VECTOR) * _VECTOR
    logs, sums, work = np.zeros(count), np.zeros((2, count)), np.empty((_REACHES + 2, count))
    for point in range(strikes.size):
        logs[point] = log(strikes[point]) - origin
    densities = densities_of(transforms, period)
    cuts, cells = thresholds(densities, period, logs), densities.shape[1] / period
    peak, floor = peak_and_floor(densities[0])
    rounding, out = 10.0 * ROUNDING * densities[0, peak], np.zeros((2, ROWS, strikes.size + 1))
    places, weights, moneyness, units = work[_PLACE], work[_WEIGHT], work[_MONEYNESS], work[_UNIT]
    plain, means, deviations, variations = work[_DENSITY], work[_MEAN], work[_DEVIATION], work[_VARIATION]
    for point in range(count):
        places[point] = cuts[point]
    _interpolate(densities, cells, work)
    _fit(work, floor, rounding)
    _place_nodes(work, cuts, period)
    hidden = out[1, BLUR]
    for point in range(strikes.size):
        hidden[point] = 1.0 / (1.0 + (plain[point] / (_CLEAR * floor)) ** 2)

    for node in range(_BELOW + _ABOVE):
        side, reaches = -1.0 if node < _BELOW else 1.0, work[_REACHES + (node >= _BELOW)]
        position, size = _PLACES[node], _WEIGHTS[node]
        for point in range(count):
            offset = units[point] * exp(reaches[point] * position)
            places[point], weights[point] = cuts[point] + side * (offset - units[point]), size * reaches[point] * offset
        _interpolate(densities, cells, work)
        _fit(work, floor, rounding)
        for point in range(count):
            trust = 1.0 / (1.0 + min(_TRUSTED * floor / plain[point], 1e10) ** 4)
            weights[point] *= trust * plain[point] * exp(origin + (1.0 - tilt) * places[point])
            moneyness[point] = exp(logs[point] - places[point]) - 1.0 - means[point]
        if has_third:
            for point in range(count):
                variations[point] = variation_of(variations[point])
            _add_options(work, side, sums[1])
        for point in range(count):  # with two moments, R − 1 is a lognormal with no shift
            variations[point] = deviations[point] / means[point]
        _add_options(work, side, sums[0])

    # The fourth moment matters beside the third as the large values of R − 1 do beside the deviation of Y.
    large = min(1.0, abs(transforms[-1, 0].real) / (abs(transforms[2, 0].real) + _LEAST_SECOND * transforms[0, 0].real))
    margin = min(max(_MARGIN_SLOPE * large / deviation, _LEAST_MARGIN), _MOST_MARGIN)
    least = _LEAST_SHARE + _HEAVY_SHARE * heaviness**2 + _revival(transforms[0])
    # The gap is about half of q₂, so that is how its aliases and its filtered terms tell.
    noise = abs(densities[2, 0])
    for term in range(int(FILTER_ONSET * transforms.shape[1]), transforms.shape[1]):
        noise += 2.0 / period * math.sqrt(norm(transforms[2, term]))
    for point in range(strikes.size):
        share = fade(cuts[point] / period)
        gap, added = share * sums[0, point], share * (sums[1, point] - sums[0, point])
        out[0, VALUE, point], out[0, ERROR, point] = gap, 0.5 * share * noise * exp(origin + (1.0 - tilt) * cuts[point])
        out[1, VALUE, point], out[1, FIT, point] = added, margin * abs(added) + least * gap
        # A gap that noise hides is smaller than the excess by about those large values.
        hidden[point] = hidden[point] * min(_BLUR_SLOPE * large + heaviness, 1.0) + _HEAVY_BLUR * heaviness**6
    if not noise < math.inf:
        out[:] = math.nan
    return out
