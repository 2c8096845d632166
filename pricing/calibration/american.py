"""American options by the quadratic approximation of Barone-Adesi and Whaley (1987), on arrays of one length.

`underlying` is today's price of what is delivered and `forward` its forward for the option's maturity: on a futures
contract the two are equal.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from ..black import black_price
from ..values import Floats

Flags = NDArray[np.bool_]

_VOLS = (1e-3, 10.0)
_BISECTIONS = 44
_MOST_STEPS = 100


def american_price(
    underlying: Floats, forward: Floats, strike: Floats, years: Floats, vol: Floats, is_call: Flags, discount: Floats
) -> Floats:
    sign = np.where(is_call, 1.0, -1.0)
    growth = forward / underlying
    price = black_price(forward, strike, years, vol, is_call, discount)
    # Exercise gains a call the underlying's yield, and a put the interest on its strike.
    early = np.where(is_call, discount * growth, discount) < 1 - 1e-12
    price[early] += strike[early] * _premium(
        (underlying / strike)[early], growth[early], (vol * np.sqrt(years))[early], sign[early], discount[early]
    )
    return np.maximum(price, sign * (underlying - strike))


def american_implied_vol(
    price: Floats, underlying: Floats, forward: Floats, strike: Floats, years: Floats, is_call: Flags, discount: Floats
) -> Floats:
    """NaN where no volatility gives the price, or where every low one does because exercise is due at once."""

    def excess(log_vol: Floats) -> Floats:
        return american_price(underlying, forward, strike, years, np.exp(log_vol), is_call, discount) - price

    low, high = (np.full(len(price), np.log(vol)) for vol in _VOLS)
    bracketed = (excess(low) < -1e-12 * price) & (excess(high) > 0)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        above = excess(middle) > 0
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return np.where(bracketed, np.exp((low + high) / 2), np.nan)


def _premium(moneyness: Floats, growth: Floats, deviation: Floats, sign: Floats, discount: Floats) -> Floats:
    """The value of early exercise for a strike of 1: A·(S/S*)^q, or what is left to the payoff beyond S*."""
    interest, variance = -np.log(discount), deviation**2
    tilt = 2 * np.log(growth) / variance - 1
    annuity = np.divide(interest, -np.expm1(-interest), out=np.ones_like(interest), where=interest != 0)
    power = (-tilt + sign * np.sqrt(tilt**2 + 8 * annuity / variance)) / 2

    def unhedged(level: Floats) -> tuple[Floats, Floats]:
        """One less the size of the European delta, and d₁."""
        d1 = np.log(level * growth) / deviation + deviation / 2
        return 1 - discount * growth * ndtr(sign * d1), d1

    # Smooth pasting: S*·(1 − |Δ|)·(1 − 1/q) = 1 − D·N(±d₂). Newton's method in log S*, kept inside a bracket.
    low, high = np.minimum(40 * sign, 0), np.maximum(40 * sign, 0)
    log_level = sign * deviation
    for _ in range(_MOST_STEPS):
        level = np.exp(log_level)
        share, d1 = unhedged(level)
        held = level * share * (1 - 1 / power)
        gap = held - 1 + discount * ndtr(sign * (d1 - deviation))
        density = np.exp(-d1 * d1 / 2) / np.sqrt(2 * np.pi)
        slope = held + sign * discount * growth * level * density / (deviation * power)
        low, high = np.where(gap < 0, log_level, low), np.where(gap < 0, high, log_level)
        with np.errstate(all="ignore"):
            newton = log_level - gap / slope
        previous, log_level = log_level, np.where((low <= newton) & (newton <= high), newton, (low + high) / 2)
        if np.all(np.abs(log_level - previous) < 1e-11):
            break
    level = np.exp(log_level)
    exponent = power * (np.log(moneyness) - log_level)
    waiting = sign * level / power * unhedged(level)[0] * np.exp(np.minimum(exponent, 0))
    return np.where(exponent < 0, waiting, 0.0)  # at 0 the caller takes the payoff, which is then the larger
