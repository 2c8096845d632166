"""American options under Black-Scholes, by a trinomial lattice, on arrays of one length.

`underlying` is today's price of what is delivered and `forward` its forward for the option's maturity: on a futures
contract the two are equal. A lattice assumes no shape for the region of exercise, which at negative rates can have two
boundaries (Battauz, De Donno and Sbuelz 2015).
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..inputs.values import Floats
from ..kernels.compile import allocating, kernel, routine
from ..valuation.black import black_implied_vol, black_price

Flags = NDArray[np.bool_]

ROUGH_STEPS = 48
"""Enough to steer a search. Every count of steps is a multiple of 4."""
_STEPS, _MOST_STEPS = 1024, ROUGH_STEPS * 4**4
_LEAST_VOL, _MOST_VOL = 1e-3, 10.0
_SETTLED = 2e-4  # a volatility that moves less when the steps are quadrupled is well within 0.1 point
_REACH = 5.5  # deviations on each side; a path touches the edge once in 13 million times
_MOST_TRIES = 60


class _Put(NamedTuple):
    """A put with a strike of 1."""

    underlying: float
    interest: float  # rate·years
    income: float  # yield·years


def american_price(
    underlying: Floats,
    forward: Floats,
    strike: Floats,
    years: Floats,
    vol: Floats,
    is_call: Flags,
    discount: Floats,
    *,
    steps: int = _STEPS,
) -> Floats:
    price = black_price(forward, strike, years, vol, is_call, discount)
    early, scale, puts = _as_puts(underlying, forward, strike, is_call, discount)
    deviations = np.asarray(vol * np.sqrt(years), float)[early]
    price[early] = np.maximum(price[early], scale * _put_values(puts, deviations, steps))
    return np.maximum(price, np.where(is_call, 1.0, -1.0) * (underlying - strike))


def american_implied_vol(
    price: Floats, underlying: Floats, forward: Floats, strike: Floats, years: Floats, is_call: Flags, discount: Floats
) -> Floats:
    """NaN where no volatility gives the price, or where every low one does because exercise is due at once."""
    vols = black_implied_vol(price, forward, strike, years, is_call, discount)
    early, scale, puts = _as_puts(underlying, forward, strike, is_call, discount)
    # Early exercise only adds value, so the European volatility is an upper bound, and mostly a close one.
    guesses = np.clip(np.nan_to_num(vols[early], nan=1.0), _LEAST_VOL, _MOST_VOL)
    vols[early] = _put_vols(puts, price[early] / scale, np.sqrt(np.asarray(years, float))[early], guesses)
    return np.where((vols >= _LEAST_VOL) & (vols <= _MOST_VOL), vols, np.nan)


def _as_puts(
    underlying: Floats, forward: Floats, strike: Floats, is_call: Flags, discount: Floats
) -> tuple[Flags, Floats, Floats]:
    """Which options may be exercised early, and those as multiples of a put with a strike of 1.

    Each is a row of the fields of `_Put`. A call is the put with the underlying and the strike exchanged, and the rate
    and the yield too (McDonald and Schroder 1998).
    """
    on_cash, on_asset = -np.log(discount), -np.log(discount * forward / underlying)
    interest, income = np.where(is_call, on_asset, on_cash), np.where(is_call, on_cash, on_asset)
    received, delivered = np.where(is_call, underlying, strike), np.where(is_call, strike, underlying)
    # Exercise at S gains interest − income·S, which must be positive for some S between 0 and 1.
    early = interest > np.minimum(income, 0) + 1e-12
    return early, received[early], np.ascontiguousarray(np.stack([delivered / received, interest, income], 1)[early])


@routine
def _put_at(puts: Floats, index: int) -> _Put:
    return _Put(puts[index, 0], puts[index, 1], puts[index, 2])


@routine
def _normal(x: float) -> float:
    return 0.5 * math.erfc(-x / math.sqrt(2.0))


@allocating
def _bermudan(put: _Put, deviation: float, steps: int) -> float:
    """The nodes drift with the forward. Their chances 1/6, 2/3, 1/6 match five moments of a normal step."""
    underlying, interest, income = put.underlying, put.interest / steps, put.income / steps
    move = deviation / math.sqrt(steps)
    spacing, middle = math.sqrt(3.0) * move, int(_REACH * math.sqrt(steps / 3)) + 1
    drift = interest - income - math.log((2 + math.cosh(spacing)) / 3)
    discount, kept = math.exp(-interest), math.exp(-income)
    size = 2 * middle + 1
    levels, values, earlier = np.empty(size), np.empty(size), np.empty(size)

    # The last step is Black-Scholes, which smooths the payoff's kink (Broadie and Detemple 1996).
    lowest = math.log(underlying) - middle * spacing
    level, ratio, growth = math.exp(lowest), math.exp(spacing), math.exp(drift * (steps - 1))
    for node in range(size):
        levels[node], price = level, level * growth
        d1 = (lowest + node * spacing + drift * (steps - 1) + interest - income) / move + move / 2
        held = max(discount - kept * price, 0.0)
        if abs(d1 - move / 2) < _REACH + move / 2:
            held = discount * _normal(move - d1) - kept * price * _normal(-d1)
        values[node] = earlier[node] = max(held, 1 - price)
        level *= ratio

    side, centre, shrink = discount / 6, discount * 2 / 3, math.exp(-drift)
    for _ in range(steps - 1):
        growth *= shrink
        for node in range(size - 2):
            held = side * (values[node] + values[node + 2]) + centre * values[node + 1]
            exercised = 1 - growth * levels[node + 1]
            earlier[node + 1] = held if held > exercised else exercised
        earlier[0], earlier[size - 1] = earlier[1], earlier[size - 2]
        values, earlier = earlier, values
    return float(values[middle])


@allocating
def _put_value(put: _Put, deviation: float, steps: int) -> float:
    """Richardson's extrapolation, as the error falls like 1/steps."""
    return (4 * _bermudan(put, deviation, steps) - _bermudan(put, deviation, steps // 4)) / 3


@kernel("f8[::1](f8[:, ::1], f8[::1], i8)", "American prices")
def _put_values(puts: Floats, deviations: Floats, steps: int) -> Floats:
    values = np.zeros(len(puts))
    for index in range(len(puts)):
        if deviations[index] > 0:
            values[index] = _put_value(_put_at(puts, index), deviations[index], steps)
    return values


@allocating
def _put_vol(put: _Put, value: float, root_years: float, vol: float, steps: int) -> float:
    """The secant method from `vol`, kept inside a bracket. It ends at a limit if no volatility gives the value."""
    low, high = _LEAST_VOL / 2, 2 * _MOST_VOL
    previous, previous_gap = math.nan, math.nan
    for _ in range(_MOST_TRIES):
        gap = _put_value(put, vol * root_years, steps) - value
        low, high = (low, vol) if gap > 0 else (vol, high)
        secant = vol - gap * (vol - previous) / (gap - previous_gap)
        if math.isnan(previous):
            secant = vol * (0.995 if gap > 0 else 1.005)
        elif abs(secant - vol) < _SETTLED / 50 and abs(vol - previous) < 0.02 * vol:
            return secant
        if not max(low, vol / 2) < secant < min(high, 2 * vol):
            secant = math.sqrt(max(low, vol / 2) * min(high, 2 * vol))
        previous, previous_gap, vol = vol, gap, secant
        if high - low < _SETTLED / 50:
            break
    return vol


@routine
def _certain_value(put: _Put) -> float:
    """With no volatility: the best of exercise now, at maturity, and when waiting stops paying."""
    underlying, interest, income = put
    best = max(0.0, 1 - underlying, math.exp(-interest) - underlying * math.exp(-income))
    turn = math.log(income * underlying / interest) / (income - interest) if interest * income > 0 else 0.0
    return max(best, math.exp(-interest * turn) - underlying * math.exp(-income * turn)) if 0 < turn < 1 else best


@kernel("f8[::1](f8[:, ::1], f8[::1], f8[::1], f8[::1])", "American volatilities")
def _put_vols(puts: Floats, values: Floats, root_years: Floats, guesses: Floats) -> Floats:
    vols = np.full(len(puts), math.nan)
    for index in range(len(puts)):
        put, value, root = _put_at(puts, index), values[index], root_years[index]
        if not _certain_value(put) * (1 + 1e-12) < value < max(1.0, math.exp(-put.interest)):
            continue
        steps, vol = ROUGH_STEPS, _put_vol(put, value, root, guesses[index], ROUGH_STEPS)
        while steps < _MOST_STEPS:
            steps *= 4
            coarse, vol = vol, _put_vol(put, value, root, vol, steps)
            # Two lattices can agree by chance if a step's drift outruns its deviation, or if exercise is a step away.
            # There the time value is about the gain from one step's exercise.
            resolved = steps * (vol * root) ** 2 > 4 * (put.interest - put.income) ** 2
            clear = steps * (value - (1 - put.underlying)) > 4 * abs(put.interest - put.income * put.underlying)
            if abs(vol - coarse) < _SETTLED and resolved and clear:
                break
        vols[index] = vol
    return vols
