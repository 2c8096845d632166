"""Sum the COS expansion, or the midpoint rule of the damped Fourier integral, over values of the transform.

Both give the capped payoff, E min(e^Y, k) or E min(Y, K), which is bounded; calls and puts follow by parity. For a
log-price the contour is Re z = 1/2, so COS expands the density tilted by e^(y/2), whose tails both decay. For a
linear Y it is the imaginary axis. With W the width of the range, COS takes u = nπ/W and Fourier u = (n − 1/2)π/W.
"""

import math
from typing import NamedTuple

from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.kernels.compile import inline, routine
from asiangrid.pricing.kernels.maths import exp, expm1, sincos

# Rows of the scratch array, which has a column for each strike and two for the ends of the range.
OFFSET, _TURN, _SUM = 0, 1, 3
SCRATCH = 5


class Series(NamedTuple):
    filtered: bool
    linear: bool
    cosine: bool
    low: float
    width: float


class Moments(NamedTuple):
    """The transform M at three real points, or a derivative of it: a sum is linear in them."""

    at_zero: float
    at_centre: float
    """On the contour, at u = 0."""
    at_one: float
    """For a linear Y, its mean."""


@inline
def frequency(index: int, spacing: float, cosine: bool) -> float:
    return (index + (1.0 if cosine else 0.5)) * spacing


@inline
def smooth_cutoff(fraction: float) -> float:
    """A filter of order 8. With it a series whose terms decay slowly still converges fast away from singular points."""
    square = fraction * fraction
    # It ends at e^−30, which is near rounding.
    return exp(-30.0 * (square * square) * (square * square))


@routine
def oscillating_sum(real: Floats, imaginary: Floats, count: int, spacing: float, first: float, scratch: Floats) -> None:
    """Σ Re[cₙ·e^(−i(first + n·spacing)·d)] for each offset d, by Horner's rule across strikes. Left in row `_SUM`."""
    offsets, turn_re, turn_im = scratch[OFFSET], scratch[_TURN], scratch[_TURN + 1]
    sum_re, sum_im = scratch[_SUM], scratch[_SUM + 1]
    for k in range(offsets.size):
        turn_im[k], turn_re[k] = sincos(-spacing * offsets[k])
        sum_re[k] = sum_im[k] = 0.0
    for n in range(count - 1 + count % 2, 0, -2):
        upper = complex(real[n], imaginary[n]) if n < count else 0j
        lower = complex(real[n - 1], imaginary[n - 1])
        for k in range(offsets.size):
            turn = complex(turn_re[k], turn_im[k])
            total = (complex(sum_re[k], sum_im[k]) * turn + upper) * turn + lower
            sum_re[k], sum_im[k] = total.real, total.imag
    for k in range(offsets.size):
        sine, cosine = sincos(first * offsets[k])
        sum_re[k] = sum_re[k] * cosine + sum_im[k] * sine


@inline
def summed(scratch: Floats, k: int) -> float:
    return float(scratch[_SUM, k])


@routine
def capped_payoffs(
    terms: Floats,
    count: int,
    series: Series,
    moments: Moments,
    points: Floats,
    weighted: Floats,
    scratch: Floats,
    out: Floats,
) -> None:
    """The capped payoff at `points`, which are log-strikes or strikes, from the first `count` terms.

    `terms` holds the real and imaginary parts of M(z)·e^(−iu·low).
    """
    filtered, linear, cosine, low, width = series
    at_zero, at_centre, at_one = moments
    spacing = math.pi / width
    for n in range(count):
        u = frequency(n, spacing, cosine)
        weight = (2.0 if cosine else 1.0) / (width * (u * u + (0.0 if linear else 0.25)))
        weight *= smooth_cutoff((n + 1.0) / count) if filtered else 1.0
        weighted[0, n], weighted[1, n] = weight * terms[0, n], 0.0 if cosine else weight * terms[1, n]
    strikes = points.size
    for k in range(strikes):
        scratch[OFFSET, k] = min(max(points[k] - low, 0.0), width)
    scratch[OFFSET, strikes], scratch[OFFSET, strikes + 1] = 0.0, width
    oscillating_sum(weighted[0], weighted[1], count, spacing, frequency(0, spacing, cosine), scratch)

    at_low, at_high = summed(scratch, strikes), summed(scratch, strikes + 1)
    images = 1.0 / (1.0 + exp(width))  # the midpoint rule's aliases of the poles at 0 and 1 sum to this
    for k in range(strikes):
        x, d, total = points[k], scratch[OFFSET, k], summed(scratch, k)
        root = 1.0 if linear else exp(0.5 * x)
        strike = at_zero * (x if linear else root * root)
        if linear and cosine:
            value = strike - at_centre * d * d / (2.0 * width) - at_low + total
        elif linear:
            value = 0.5 * (strike + at_one - at_centre * width) + total
        elif cosine:
            left, right = expm1(-0.5 * d), expm1(-0.5 * (width - d))
            ends = (1.0 + left) * at_low + (1.0 + right) * at_high
            value = root * (total - 0.5 * ends - 2.0 * at_centre * (left + right) / width)
        else:
            value = root * total + (at_one + strike) * images
        out[k] = strike if x <= low else at_one if x >= low + width else value
