"""Black-76 prices and implied volatilities, on arrays that broadcast.

Both work on the time value over √(F·K), b(x, s), with x = −|log(F/K)| and s the total deviation σ√T. Its logarithm
comes from the scaled error function, so it keeps its digits far into the wings (Jäckel 2015, Let's be rational).
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erfcx

from ..inputs.values import Floats

_ROOT_TWO_PI = np.sqrt(2 * np.pi)
_LARGEST_DEVIATION = 40.0  # the price equals its upper bound in floating point well before this
_MOST_STEPS = 60


def black_price(
    forward: ArrayLike, strike: ArrayLike, years: ArrayLike, vol: ArrayLike, is_call: ArrayLike, discount: ArrayLike = 1
) -> Floats:
    """The present value of a European option on a positive forward, with a positive strike."""
    with np.errstate(all="ignore"):
        x, scale, intrinsic = _normalise(forward, strike, is_call)
        deviation = np.minimum(np.multiply(vol, np.sqrt(years)), _LARGEST_DEVIATION)
        log_vega, ratio = _log_vega_and_ratio(x, deviation)
        time_value = np.where(deviation == 0, 0.0, np.exp(log_vega) * ratio)
        return np.asarray(np.multiply(discount, intrinsic + scale * time_value))


def black_vega(
    forward: ArrayLike, strike: ArrayLike, years: ArrayLike, vol: ArrayLike, discount: ArrayLike = 1
) -> Floats:
    """The derivative of the price by the volatility."""
    with np.errstate(all="ignore"):
        x, scale, _ = _normalise(forward, strike, True)
        log_vega, _ = _log_vega_and_ratio(x, np.multiply(vol, np.sqrt(years)))
        return np.asarray(np.multiply(discount, scale * np.exp(log_vega) * np.sqrt(years)))


def black_implied_vol(
    price: ArrayLike,
    forward: ArrayLike,
    strike: ArrayLike,
    years: ArrayLike,
    is_call: ArrayLike,
    discount: ArrayLike = 1,
) -> Floats:
    """The volatility that gives this price: 0 at the intrinsic value, and NaN outside the no-arbitrage bounds."""
    with np.errstate(all="ignore"):
        x, scale, intrinsic = _normalise(forward, strike, is_call)
        x, value = np.broadcast_arrays(x, (np.divide(price, discount) - intrinsic) / scale)
        inside = (value > 0) & (value < np.exp(x / 2))
        deviation = np.where(value == 0, 0.0, np.nan)
        deviation[inside] = _deviation(x[inside], value[inside])
        return np.asarray(deviation / np.sqrt(years))


def _normalise(forward: ArrayLike, strike: ArrayLike, is_call: ArrayLike) -> tuple[Floats, Floats, Floats]:
    intrinsic = np.maximum(np.where(is_call, 1.0, -1.0) * np.subtract(forward, strike), 0.0)
    return -np.abs(np.log(np.divide(forward, strike))), np.sqrt(np.multiply(forward, strike)), intrinsic


def _log_vega_and_ratio(x: Floats, deviation: Floats) -> tuple[Floats, Floats]:
    """log ∂b/∂s, and b over ∂b/∂s."""
    h, t = x / deviation, deviation / 2
    ratio = _ROOT_TWO_PI / 2 * (erfcx(-(h + t) / np.sqrt(2)) - erfcx((t - h) / np.sqrt(2)))
    return -(h * h + t * t) / 2 - np.log(_ROOT_TWO_PI), ratio


def _deviation(x: Floats, value: Floats) -> Floats:
    """Halley's method on log b, which is concave in s, from a start that is never too high."""
    target = np.log(value)
    least = np.maximum(value * _ROOT_TWO_PI, -x / np.sqrt(-2 * target))
    deviation: Floats = least.copy()
    moving = np.arange(len(x))
    for _ in range(_MOST_STEPS):
        s, moneyness = deviation[moving], x[moving]
        log_vega, ratio = _log_vega_and_ratio(moneyness, s)
        newton = (target[moving] - log_vega - np.log(ratio)) * ratio
        bend = (moneyness / s) ** 2 / s - s / 4 - 1 / ratio
        step = np.where(ratio > 0, newton / np.clip(1 + newton * bend / 2, 0.5, 2.0), 0.0)
        deviation[moving] = np.clip(s + step, least[moving], _LARGEST_DEVIATION)
        moving = moving[np.abs(step) > 1e-6 * s]  # convergence is cubic, so the next step would be lost in rounding
        if not moving.size:
            break
    return deviation
