"""The functions qⱼ on an even grid, from their transforms, and the threshold of each strike.

Here x = Y − origin lies in [0, period), and qⱼ(x) is the density of x times e^(tilt·x)·E[(R − 1)^j | x].
"""

import math

import numpy as np

from asiangrid.pricing.affine.sweep import Complexes
from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.kernels.compile import allocating, inline, routine
from asiangrid.pricing.kernels.maths import exp, log, sincos

FILTER_ONSET = 0.8  # the share of the highest frequency at which the filter has taken an eighth
ROUNDING = 2e-15  # of a density's peak, in the differences that give the higher qⱼ
_OVERSAMPLING = 6  # grid points for each frequency, at least, so that a cubic interpolates the densities
EDGE = 0.02  # of the period, which is added at each end of the range


@inline
def fade(share: float) -> float:
    """Values fade out at each end of the period, so that they stay smooth in the strike."""
    inside = min(max(min(share, 1.0 - share) / EDGE, 0.0), 1.0)
    return inside**3 * (10.0 + inside * (6.0 * inside - 15.0))


@routine
def _fourier_sums(real: Floats, imag: Floats, cosines: Floats, sines: Floats) -> None:
    """Radix-2 passes in place, from terms in bit-reversed order. numba has no FFT, and numpy's costs more to call."""
    half = 1
    while half < real.size:
        for start in range(0, real.size, 2 * half):
            for offset in range(half):
                low, high, turn = np.uint64(start + offset), np.uint64(start + offset + half), np.uint64(half + offset)
                turned = complex(real[high], imag[high]) * complex(cosines[turn], sines[turn])
                real[high], imag[high] = real[low] - turned.real, imag[low] - turned.imag
                real[low], imag[low] = real[low] + turned.real, imag[low] + turned.imag
        half *= 2


@allocating
def densities_of(transforms: Complexes, period: float) -> Floats:
    """In pairs, so the last may be zeros. A filter keeps a short series' ripples near the features that cause them."""
    count, size = transforms.shape[1], 64
    while size < _OVERSAMPLING * count:
        size *= 2
    densities, turns, reversed_bits = (
        np.zeros((len(transforms) + len(transforms) % 2, size)),
        np.empty((2, size)),
        np.zeros(size, np.int64),
    )
    half = 1
    while half < size:
        cosines, sines, angle = turns[0, half:], turns[1, half:], -math.pi / half
        for offset in range(half):
            sines[offset], cosines[offset] = sincos(angle * offset)
        for offset in range(half):
            reversed_bits[half + offset] = reversed_bits[offset] + size // (2 * half)
        half *= 2
    for row in range(0, len(transforms), 2):  # two real functions make one complex one
        real, imag = densities[row], densities[row + 1]
        for term in range(count):
            weight = exp(-12.0 * (term / count) ** 20) / period
            first, second = (
                weight * transforms[row, term],
                weight * transforms[row + 1, term] if row + 1 < len(transforms) else 0j,
            )
            ahead, behind = reversed_bits[term], reversed_bits[-term]
            real[ahead], imag[ahead] = first.real - second.imag, first.imag + second.real
            real[behind], imag[behind] = first.real + second.imag, second.real - first.imag
        _fourier_sums(real, imag, turns[0], turns[1])
    return densities


@routine
def peak_and_floor(density: Floats) -> tuple[int, float]:
    """Where a density peaks, and the level below which it is noise: that of its ends and of its negative values."""
    peak, lowest = 0, 0.0
    for index in range(density.size):
        peak = index if density[index] > density[peak] else peak
        lowest = min(lowest, density[index])
    return peak, abs(density[0]) - lowest + ROUNDING * density[peak]


@allocating
def thresholds(densities: Floats, period: float, logs: Floats) -> Floats:
    """The x at which x + log E[R | x] is each of `logs`. That curve is made to rise, and to run on through noise."""
    size = densities.shape[1]
    spacing, curve, found = period / size, np.empty(size), np.empty(logs.size)
    plain, excess = densities[0], densities[1]
    peak, floor = peak_and_floor(plain)
    for index in range(size):
        curve[index] = log(1.0 + abs(excess[index]) / (abs(plain[index]) + 1e-100))
    at_peak = curve[peak]
    curve[peak] += peak * spacing
    for side in (-1, 1):
        held = at_peak
        for index in range(peak + side, size if side > 0 else -1, side):
            held = curve[index] if plain[index] > 4.0 * floor else held
            curve[index] = side * max(side * (held + index * spacing), side * curve[index - side] + 1e-3 * spacing)
    for point in range(logs.size):
        low, high = 0, size - 1
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if curve[middle] < logs[point] else (low, middle)
        place = (low + (logs[point] - curve[low]) / (curve[high] - curve[low])) * spacing
        found[point] = min(place, period) if place > 0.0 else 0.0
    return found
