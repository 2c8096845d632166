"""The option on the geometric average, and the lower bound that exercises wherever E[L | Y] is above the strike.

Both are Fourier series in closed form, from transforms with a tilt of one. They are given as time values, which a call
and a put share.
"""

import math

import numpy as np

from asiangrid.pricing.affine.sweep import Complexes
from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.kernels.compile import kernel, routine
from asiangrid.pricing.kernels.maths import exp, inverse, log, norm, sincos

from .densities import densities_of, fade, thresholds
from .ladder import ERROR, ROWS, VALUE

_TAIL_MARGIN = 3.0  # a pole of the density near the end of the range makes the terms left out add up
_LAST = 3  # terms, whose largest modulus stands for those that are left out


@routine
def _exercised(
    transforms: Complexes, with_excess: bool, period: float, strikes: Floats, cuts: Floats, work: Floats, out: Floats
) -> None:
    """E[(L − k)·1{x > cut}] less the intrinsic value, with L scaled to a mean of one. Without the excess, R is 1."""
    mean = transforms[0, 0].real + (transforms[1, 0].real if with_excess else 0.0)
    turn_real, turn_imag, real, imag, received, paid = work[0], work[1], work[2], work[3], work[4], work[5]
    spacing = 2.0 * math.pi / period
    for point in range(cuts.size):
        turn_imag[point], turn_real[point] = sincos(-spacing * cuts[point])
        real[point], imag[point], received[point], paid[point] = 1.0, 0.0, 0.0, 0.0
    received_at_end = paid_at_end = 0.0
    for term in range(1, transforms.shape[1]):
        plain = transforms[0, term]
        first = (plain + transforms[1, term] if with_excess else plain) * complex(0.0, -2.0 / (term * spacing))
        second = 2.0 * plain * inverse(complex(1.0, term * spacing))
        received_at_end, paid_at_end = received_at_end + first.real, paid_at_end + second.real
        for point in range(cuts.size):
            phase = complex(real[point], imag[point]) * complex(turn_real[point], turn_imag[point])
            real[point], imag[point] = phase.real, phase.imag
            received[point] += (first * phase).real
            paid[point] += (second * phase).real
    constant = transforms[0, 0].real
    for point in range(cuts.size):
        cut, strike = cuts[point], strikes[point]
        asset = (period - cut + (received[point] - received_at_end) / mean) / period
        chance = (exp(-cut) * (constant + paid[point]) - exp(-period) * (constant + paid_at_end)) / period
        out[point] = fade(cut / period) * (asset - strike * chance - max(1.0 - strike, 0.0))


@kernel("f8[:, ::1](c16[:, ::1], f8, f8[::1])", "the conditional method's lower bound")
def bound_values(transforms: Complexes, period: float, strikes: Floats) -> Floats:
    """With one row of transforms, the time values of G/E G. With two, the excess of the lower bound over those.

    A last column holds log(E L/E G), to which the origin must be added if there is one row.
    """
    count, has_excess = strikes.size, len(transforms) > 1
    out, cuts, work = np.zeros((ROWS, count + 1)), np.empty(count), np.empty((7, count))
    values, geometric = out[VALUE], transforms[0, 0].real
    for point in range(count):
        cuts[point] = min(max(log(strikes[point] * geometric), 0.0), period)
    _exercised(transforms, False, period, strikes, cuts, work, values)
    values[count] = -log(geometric)
    if has_excess:
        mean = geometric + transforms[1, 0].real
        for point in range(count):
            cuts[point] = log(strikes[point] * mean)
        cuts = thresholds(densities_of(transforms, period), period, cuts)
        _exercised(transforms, True, period, strikes, cuts, work, work[6])
        for point in range(count):
            values[point] = work[6, point] - values[point]
        values[count] = log(mean / geometric)
    # The base's terms fall as its transform over u². Those of the excess fall as that of R − k/G over u.
    height = own_height = 0.0
    for term in range(1, _LAST + 1):
        height = max(height, math.sqrt(norm(transforms[0, -term])) / geometric)
        own_height = max(own_height, math.sqrt(norm(transforms[-1, -term])) / geometric)
    reach = _TAIL_MARGIN * period / (2.0 * math.pi * transforms.shape[1])
    for point in range(count):
        mismatch = min(abs(strikes[point] * geometric * exp(-cuts[point]) - 1.0), 1.0)
        error = own_height + height * mismatch if has_excess else height * reach
        out[ERROR, point] = error if 0.0 < cuts[point] < period else 0.0  # beyond the range, no term is used
    return out
