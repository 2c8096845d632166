"""Where the law of Y lies, from Chernoff's bounds on its real moments."""

import math
from typing import NamedTuple

import numpy as np

from asiangrid.pricing.affine.sweep import Complexes
from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.kernels.compile import kernel
from asiangrid.pricing.kernels.lanes import LANES

from .densities import EDGE
from .spectra import NoMomentsError, Sweeps

LEAST_DEVIATION = 1e-6  # of Y. Below it, rounding drowns the differences that measure it
_CENTRAL_ORDERS = np.array([0.0, 0.5, 1.0, 1.0], complex)  # four, to fill a vector
_RUNGS = 2.0 ** (-np.arange(LANES // 2)[::-1] / 2.5)
_BOTH_WAYS = np.concatenate([_RUNGS, -_RUNGS]).astype(complex)
_STEEPEST = 7.0  # the highest order over the deviation. A normal tail is best bounded at about six
_MARGIN = 1.04  # on both tails, which the coarse basket that is probed may understate
LEAST_TILT, MOST_TILT = 1.5, 3.0


class Window(NamedTuple):
    deviation: float
    origin: float = 0.0
    """The lowest Y that counts."""
    period: float = 0.0
    """The width of the range."""
    tilt: float = 0.0
    """The real part of z at which the moments of R are taken."""


def window_of(sweeps: Sweeps, accuracy: float) -> Window:
    """Leaves out a mass of `accuracy` under the measure of G. `sweeps` are those of a basket with few fixings."""
    low, middle, high, _ = np.log(sweeps.real_moments(_CENTRAL_ORDERS)[0].real).tolist()
    deviation = 2 * math.sqrt(max(low - 2 * middle + high, 0.0))
    if not math.isfinite(low + middle + high):
        raise NoMomentsError
    if deviation < LEAST_DEVIATION:
        return Window(deviation)
    centre, steepest = high - low + 0.5 * deviation**2, _STEEPEST / deviation
    for _ in range(3):  # rare jumps may leave no moment on the scale that the deviation sets
        moments = sweeps.real_moments(1 + steepest * _BOTH_WAYS)
        (above, highest), (below, lowest) = _tails(steepest, moments, high, centre, -math.log(accuracy)).tolist()
        if highest and lowest:
            break
        steepest *= _RUNGS[0]
    else:
        raise NoMomentsError
    # R³·G^tilt needs the order tilt − 3 of G. A lower tilt leaves lighter tails, so it rises only as far as it must.
    tilt = min(max(LEAST_TILT, MOST_TILT + 0.5 * (1 - lowest)), MOST_TILT)
    period = _MARGIN * (below + above) / (1 - 2 * EDGE)
    return Window(deviation, centre - _MARGIN * below - EDGE * period, period, tilt)


@kernel("f8[:, ::1](f8, c16[:, ::1], f8, f8, f8)", "the conditional method's range")
def _tails(steepest: float, moments: Complexes, log_mean: float, centre: float, depth: float) -> Floats:
    """Above and then below the centre: the distance that leaves e^−depth, and the highest order that exists.

    `moments` are E e^((1 ± order)·Y), and `log_mean` is log E e^Y. They count while their logs are convex.
    """
    found = np.zeros((2, 2))
    for side in range(2):
        distance, slope = math.inf, -math.inf
        for index in range(_RUNGS.size):
            order = steepest * _RUNGS[index]
            value = math.log(moments[0, side * _RUNGS.size + index].real) - log_mean - (1 - 2 * side) * order * centre
            if not slope <= value / order < math.inf:
                break
            distance, slope, found[side, 1] = min(distance, (depth + value) / order), value / order, order
        if side and not found[side, 1] > 1.0:  # the order 1 − 1 always exists
            distance, found[side, 1] = min(distance, depth), 1.0
        found[side, 0] = distance
    return found
