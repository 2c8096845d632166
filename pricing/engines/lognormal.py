"""Options on an amount of which three moments are known, taken to be a constant plus a lognormal.

All of these are inline functions without branches, for the loops of kernels.
"""

import math

import numpy as np
from numpy.polynomial import chebyshev

from ..kernels.compile import inline
from ..kernels.intrinsics import polynomial
from ..kernels.maths import exp, log, log1p

_FARTHEST = 37.0  # standard deviations, beyond which the normal density underflows
_KNEE = 5.0  # Mills's ratio times (x + 5) is nearly a polynomial in 1/(x + 5)
_NEAREST = _KNEE / (_KNEE + _FARTHEST)
_TINY = 1e-150


def _scaled_tail(place: float) -> float:
    """e^(x²/2)·N(−x)/t at t = 5/(x + 5), for a `place` that runs over [−1, 1] as x runs over [37, 0]."""
    t = _NEAREST + 0.5 * (1 - _NEAREST) * (place + 1)
    x = _KNEE / t - _KNEE
    return 0.5 * math.erfc(x / math.sqrt(2)) * math.exp(0.5 * x * x) / t


_TAIL = tuple(chebyshev.cheb2poly(chebyshev.chebinterpolate(np.vectorize(_scaled_tail), 16)).tolist())


@inline
def _tail_ratio(x: float) -> float:
    """e^(x²/2)·N(−x) for x ≥ 0, to twelve digits."""
    t = _KNEE / (_KNEE + (x if x < _FARTHEST else _FARTHEST))
    ratio: float = t * polynomial((t - _NEAREST) * (2 / (1 - _NEAREST)) - 1.0, _TAIL)
    return ratio


@inline
def variation_of(skewness: float) -> float:
    """The standard deviation over the mean of a lognormal with this positive skewness: the root of w³ + 3w."""
    root = exp(log(0.5 * skewness + math.sqrt(0.25 * skewness * skewness + 1.0)) * (1 / 3))
    return root - 1.0 / root


@inline
def time_value(deviation: float, variation: float, moneyness: float) -> float:
    """The value of the option that is out of the money, if the strike lies `moneyness` above the mean.

    The amount has this standard `deviation`, and its lognormal part this `variation`.
    """
    size = deviation / variation + _TINY
    strike = 1.0 + moneyness / size
    strike = strike if strike > _TINY else _TINY
    sigma = math.sqrt(log1p(variation * variation))
    centre = log(strike) / sigma
    near, far = abs(centre) - 0.5 * sigma, abs(centre) + 0.5 * sigma
    # Black's two terms share one density, since φ(d₁) = strike·φ(d₂).
    density = exp(-0.5 * near * near)
    first = density * _tail_ratio(abs(near))
    value = (first if near > 0.0 else 1.0 - first) - density * _tail_ratio(far)
    return size * value * (strike if strike < 1.0 else 1.0)


@inline
def shifted_put(mean: float, deviation: float, skewness: float, strike: float) -> float:
    """E max(strike − A, 0), given the mean, the standard deviation and the positive skewness of A."""
    intrinsic = strike - mean if strike > mean else 0.0
    return intrinsic + time_value(deviation, variation_of(skewness), strike - mean)
