"""The same option as in `basket`, where conditioning leaves little: a month's fixings, for eight strikes at a time.

Given Y = y the sum has the mean m(y), the variance v(y) and the third moment t(y). With p = φ/m' the density of m and
D = d/dm, the gap above the lower bound is ½·pv − D(pt)/6 + …, all at the crossing y*. So one pass over the pairs of
fixings takes the place of an integral. A strike at which the next terms are not negligible is left to `basket`.
"""

import math
from typing import NamedTuple

import numpy as np

from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.kernels.compile import inline, kernel, routine
from asiangrid.pricing.kernels.maths import exp, log
from asiangrid.pricing.kernels.vectors import WIDTH, Vector, aligned, load, splat, store

from .basket import (
    AT_CROSSING,
    BY_AMOUNT,
    BY_CLOCK,
    BY_SCALE,
    CALL,
    DENSITY,
    ERROR,
    EXERCISED,
    FARTHEST,
    IS_DONE,
    PUT,
    normal_cdf,
    normal_density,
    rounding,
)

_NEWTON_STEPS = 4  # log m is nearly linear, so three reach y*, and the last finds nothing to do
_LARGEST_RESIDUAL = 0.1  # of C − bbᵀ, up to which four terms give its exponential
_TERMS, _LARGEST_OFFSET = 16, 0.3  # of N's Taylor series, and how far from its centre that is exact
_LARGEST_ERROR = 1e-7  # of the sum's mean, beyond which `basket` does better
_LARGEST_REMAINDER = 0.25  # of the gap, beyond which the series may not converge
_FAR_OUT = 4.5  # deviations of Y, where even a poor gap is nothing
# tr((aE)³) over tr((aE)²)^(3/2), which is never above 1. A Brownian motion has ζ(6)/ζ(4)^(3/2).
_TRACE_RATIO = 0.9
# Rows of `lanes`, which has a number for each strike. First the inputs and the sums over fixings:
_LEVEL, _DEVIATION, _Y, _STEP, _MEAN, _MEAN_1, _MEAN_2, _VARIANCE, _VARIANCE_1, _VARIANCE_2 = range(10)
_UU, _UW, _WW, _SQUARES, _CENTRE, _RISE = range(10, 16)
# Then the gap's derivatives by m, m', m'' and v at y*, and how far from y* the last is to be read.
_ON_MEAN, _ON_MEAN_1, _ON_MEAN_2, _ON_VARIANCE, _SHIFT, _ROWS = range(16, 22)


class _Strikes(NamedTuple):
    """All but the first two and the last are by fixing and then strike."""

    amounts: Floats
    correlation: Floats
    scales: Floats
    clocks: Floats
    loadings: Floats
    """b."""
    means: Floats
    """aᵢ(y)."""
    products: Floats
    """u = Ea."""
    slopes: Floats
    """w = E(ab), the derivative of u by y."""
    spare: Floats
    lanes: Floats


@inline
def _at(array: Floats, row: int) -> Vector:
    return load(array, row * WIDTH)


@inline
def _put(array: Floats, row: int, value: Vector) -> None:
    store(array, row * WIDTH, value)


@inline
def _covariance(it: _Strikes, earlier: int, later: int) -> Vector:
    link = splat(it.correlation[later * it.amounts.size + earlier])
    return _at(it.scales, earlier) * _at(it.clocks, earlier) * (_at(it.scales, later) * link)


@inline
def _expm1(x: Vector) -> Vector:
    return x + x * x * (splat(1 / 2) + x * (splat(1 / 6) + x * splat(1 / 24)))


@routine
def _condition(it: _Strikes) -> None:
    """Set b, and the deviation of Σ aᵢXᵢ."""
    variance = splat(0.0)
    for i in range(it.amounts.size):
        amount, own = splat(it.amounts[i]), splat(it.amounts[i]) * _covariance(it, i, i)
        variance = variance + amount * own
        for j in range(i):
            covariance = _covariance(it, j, i)
            own = own + covariance * splat(it.amounts[j])
            _put(it.loadings, j, _at(it.loadings, j) + covariance * amount)
        variance = variance + splat(2.0) * amount * (own - amount * _covariance(it, i, i))
        _put(it.loadings, i, own)
    _put(it.lanes, _DEVIATION, variance)
    for lane in range(WIDTH):
        it.lanes[_DEVIATION * WIDTH + lane] = 1.0 / math.sqrt(it.lanes[_DEVIATION * WIDTH + lane])
    for i in range(it.amounts.size):
        _put(it.loadings, i, _at(it.loadings, i) * _at(it.lanes, _DEVIATION))


@routine
def _cross(it: _Strikes) -> None:
    """Set y*, by Newton's method on log m, and aᵢ, m, m' and m'' there."""
    lanes, means = it.lanes, it.means
    _put(lanes, _Y, splat(0.0))
    _put(lanes, _STEP, splat(0.0))
    for _ in range(_NEWTON_STEPS):
        y, mean, first, second = _at(lanes, _Y) + _at(lanes, _STEP), splat(0.0), splat(0.0), splat(0.0)
        for i in range(it.amounts.size):
            _put(means, i, _at(it.loadings, i) * (y - splat(0.5) * _at(it.loadings, i)))
        for index in range(means.size):
            means[index] = exp(means[index])
        for i in range(it.amounts.size):
            own, loading = _at(means, i) * splat(it.amounts[i]), _at(it.loadings, i)
            mean, first, second = mean + own, first + own * loading, second + own * loading * loading
            _put(means, i, own)
        _put(lanes, _Y, y)
        _put(lanes, _MEAN, mean)
        _put(lanes, _MEAN_1, first)
        _put(lanes, _MEAN_2, second)
        for lane in range(WIDTH):
            here, m = lanes[_Y * WIDTH + lane], lanes[_MEAN * WIDTH + lane]
            slope = lanes[_MEAN_1 * WIDTH + lane] / m
            wanted = here + log(max(lanes[_LEVEL * WIDTH + lane], 0.0) / m) / slope
            lanes[_CENTRE * WIDTH + lane] = slope
            lanes[_STEP * WIDTH + lane] = min(max(wanted, -FARTHEST), FARTHEST + 1.0) - here


@routine
def _scatter(it: _Strikes) -> None:
    """Set u and w, and the sums that give v, t and their derivatives."""
    squares = splat(0.0)
    for i in range(it.amounts.size):
        own, loading = _at(it.means, i), _at(it.loadings, i)
        product = _expm1(_covariance(it, i, i) - loading * loading) * own
        slope, square = product * loading, splat(0.0)
        squares = squares + product * product
        for j in range(i):
            residual = _expm1(_covariance(it, j, i) - loading * _at(it.loadings, j))
            to_i, to_j = residual * _at(it.means, j), residual * own
            product, slope, square = product + to_i, slope + to_i * _at(it.loadings, j), square + to_i * to_j
            _put(it.products, j, _at(it.products, j) + to_j)
            _put(it.slopes, j, _at(it.slopes, j) + to_j * loading)
        squares = squares + square + square
        _put(it.products, i, product)
        _put(it.slopes, i, slope)
    variance = first = second = uu = uw = ww = splat(0.0)
    for i in range(it.amounts.size):
        a, b, u, w = _at(it.means, i), _at(it.loadings, i), _at(it.products, i), _at(it.slopes, i)
        variance, first, second = variance + a * u, first + a * w, second + a * b * (b * u + w)
        uu, uw, ww = uu + a * u * u, uw + a * u * w, ww + a * w * w
    _put(it.lanes, _VARIANCE, variance)
    _put(it.lanes, _VARIANCE_1, first + first)
    _put(it.lanes, _VARIANCE_2, second + second)
    _put(it.lanes, _UU, uu)
    _put(it.lanes, _UW, uw)
    _put(it.lanes, _WW, ww)
    _put(it.lanes, _SQUARES, squares)


@routine
def _set_rises(it: _Strikes) -> None:
    """aᵢ·(N(bᵢ − y) − N(z))/φ(z) in `spare`, and their sum, by Taylor's series about z, the mean of bᵢ − y."""
    centre, terms = _at(it.lanes, _CENTRE), it.lanes[_ROWS * WIDTH :]
    minus_z, hermite, before, factor = _at(it.lanes, _Y) - centre, splat(1.0), splat(0.0), 1.0
    for k in range(_TERMS):
        factor /= k + 1
        _put(terms, k, hermite * splat(factor))
        hermite, before = minus_z * hermite - splat(float(k)) * before, hermite
    total = splat(0.0)
    for i in range(it.amounts.size):
        offset, rise = _at(it.loadings, i) - centre, splat(0.0)
        for k in range(_TERMS):
            rise = (rise + _at(terms, _TERMS - 1 - k)) * offset
        _put(it.spare, i, rise * splat(it.amounts[i]))
        total = total + _at(it.spare, i)
    _put(it.lanes, _RISE, total)


@routine
def _gap(own: Floats, out: Floats) -> float:
    """For one strike's column of `lanes`. Sets its error, its density and the derivatives of the gap."""
    y, slope = own[_Y], own[_MEAN_1]
    growth, p = own[_MEAN_2] / slope, normal_density(y) / slope
    fall = -y - growth  # p'/p
    v, v1, v2 = max(own[_VARIANCE], 1e-300), own[_VARIANCE_1], own[_VARIANCE_2]
    # Each amount grows at about the rate of m', so t is that growth cubed times a parabola.
    trace = _TRACE_RATIO * own[_SQUARES] * math.sqrt(own[_SQUARES])
    t, rise = 3.0 * own[_UU] + trace, 6.0 * (own[_UW] - growth * own[_UU])
    t1 = 3.0 * growth * t + rise
    t2 = 9.0 * growth * growth * t + 4.0 * growth * rise + 6.0 * (own[_WW] - growth * growth * own[_UU])
    # The derivatives of pv and pt, over p.
    pv1, pv2 = v1 + fall * v, v2 + 2.0 * fall * v1 + (fall * fall - 1.0) * v
    pt1, pt2 = t1 + fall * t, t2 + 2.0 * fall * t1 + (fall * fall - 1.0) * t
    sixth = 1.0 / (6.0 * slope)
    own[_ON_MEAN] = p / slope * (sixth * (pt2 - growth * pt1) - 0.5 * pv1)
    own[_ON_MEAN_1] = p / slope * (sixth * (2.0 * pt1 - growth * t) - 0.5 * v)
    own[_ON_MEAN_2] = p / slope * sixth * t
    own[_ON_VARIANCE] = p * (0.5 - 1.5 * sixth * (pt1 - t * v1 / v) / v)  # t moves as v^(3/2) does
    own[_SHIFT] = -3.0 * sixth * t / v
    out[EXERCISED] = normal_cdf(-y) + own[_ON_MEAN]
    out[DENSITY] = p * (1.0 + 0.5 * (pv2 - growth * pv1) / (slope * slope))
    # The next term is D²(p·fourth moment)/24, with a kurtosis of at most a chi-square's 15. And the trace is a guess.
    steepness = abs(fall) + 2.0 * abs(v1) / v
    remainder = 2.0 * (v * (3.0 + steepness * steepness) + 2.0 * abs(v2)) / (slope * slope)
    remainder += 2.0 * sixth * trace * (abs(fall + 3.0 * growth) + 0.3) / v
    out[ERROR] = 0.5 * p * v * remainder
    out[IS_DONE] = remainder < _LARGEST_REMAINDER * (y * y if abs(y) > _FAR_OUT else 1.0)
    gap: float = p * (0.5 * v - sixth * pt1)
    return gap


@routine
def _finish(it: _Strikes, lane: int, total: float, own: Floats, out: Floats) -> None:
    for row in range(_ROWS):
        own[row] = it.lanes[row * WIDTH + lane]
    level, y, gap = own[_LEVEL], own[_Y], _gap(own, out)
    for row in range(_ON_MEAN, _ROWS):
        it.lanes[row * WIDTH + lane] = own[row]
    side = 1.0 if level > total else -1.0  # the option that is out of the money, which loses no digits
    chance, density = normal_cdf(side * (own[_CENTRE] - y)), normal_density(own[_CENTRE] - y)
    value = max(side * (total * chance - level * normal_cdf(-side * y)) + density * own[_RISE] + gap, 0.0)
    chance, is_near = chance if side > 0 else 1.0 - chance, True
    for i in range(it.amounts.size):
        at = i * WIDTH + lane
        it.spare[at] = it.amounts[i] * chance + density * it.spare[at]
        residual = it.scales[at] * it.scales[at] * it.clocks[at] - it.loadings[at] * it.loadings[at]
        is_near &= (residual < _LARGEST_RESIDUAL) & (abs(it.loadings[at] - own[_CENTRE]) < _LARGEST_OFFSET)
    out[CALL], out[PUT] = value + max(total - level, 0.0), value + max(level - total, 0.0)
    out[ERROR] += rounding(it.amounts.size, total + abs(level))
    out[IS_DONE] *= is_near and out[ERROR] < _LARGEST_ERROR * total and abs(own[_STEP]) < 1e-7


@routine
def _set_sensitivities(it: _Strikes) -> None:
    """The call's derivatives by the logarithm of each amount, scale and clock, in `spare`, `products` and `slopes`.

    The reverse pass is that of `basket`, with the integral's nodes replaced by derivatives at y*.
    """
    lanes, size, one, two = it.lanes, it.amounts.size, splat(1.0), splat(2.0)
    y, shift, on_variance = _at(lanes, _Y), _at(lanes, _SHIFT), _at(lanes, _ON_VARIANCE)
    on_mean, on_first, on_second = _at(lanes, _ON_MEAN), _at(lanes, _ON_MEAN_1), _at(lanes, _ON_MEAN_2)
    for lane in range(WIDTH):
        lanes[_STEP * WIDTH + lane] = normal_density(lanes[_Y * WIDTH + lane])
    by_loading, by_deviation = it.spare[size * WIDTH :], splat(0.0)
    mean_slope = _at(lanes, _MEAN_1) + shift * _at(lanes, _MEAN_2)
    for i in range(size):
        a, b, w = _at(it.means, i), _at(it.loadings, i), _at(it.slopes, i)
        through_mean, shifted = on_mean + b * (on_first + b * on_second), two * on_variance * a * (one + shift * b)
        through_variance = shifted * (_at(it.products, i) + shift * w)
        _put(it.spare, i, _at(it.spare, i) + a * through_mean + through_variance)
        own = a * (_at(lanes, _STEP) + (y - b) * through_mean + on_first + two * b * on_second)
        own = own + through_variance * (y + shift - b) - shifted * (mean_slope + w * (one + shift * b))
        by_deviation = by_deviation + own * b
        _put(by_loading, i, own)
    half = splat(0.5) * _at(lanes, _DEVIATION)  # that row holds its reciprocal
    by_deviation = by_deviation * _at(lanes, _DEVIATION)
    for i in range(size):
        a, b = splat(it.amounts[i]), _at(it.loadings, i)
        weighted, of_other = on_variance * _at(it.means, i) * (one + shift * b), _at(by_loading, i) - by_deviation * a
        term = total = splat(0.0)
        for j in range(i + 1):
            covariance, other = _covariance(it, j, i), _at(it.loadings, j)
            pair = weighted * _at(it.means, j) * (one + shift * other) * (one + _expm1(covariance - b * other))
            term = (pair + half * (of_other * splat(it.amounts[j]) + _at(by_loading, j) * a)) * covariance
            total = total + term
            if j < i:
                _put(it.products, j, _at(it.products, j) + two * term)
                _put(it.slopes, j, _at(it.slopes, j) + two * term)
        _put(it.products, i, two * total)
        _put(it.slopes, i, term)


@kernel("i8(f8[::1], f8[::1], f8[:, ::1], f8[:, ::1], f8[::1], f8[:, ::1], f8[:, :, ::1])", "short averages")
def price_by_series(
    amounts: Floats, levels: Floats, scales: Floats, clocks: Floats, places: Floats, out: Floats, sensitivities: Floats
) -> int:
    """As `price_baskets`, for positive amounts. Returns how many rows have `IS_DONE`; the others mean nothing."""
    size, done, total = places.size, 0, 0.0
    correlation, memory, own = np.empty(size * size), aligned((8 * size + _ROWS + _TERMS) * WIDTH), np.empty(_ROWS)
    for i in range(size):
        total += amounts[i]
        for j in range(i + 1):
            correlation[i * size + j] = places[j] - places[i]
        for j in range(i + 1, size):
            correlation[i * size + j] = 0.0
    for index in range(correlation.size):
        correlation[index] = exp(correlation[index])
    row = size * WIDTH
    it = _Strikes(
        amounts,
        correlation,
        memory[:row],
        memory[row : 2 * row],
        memory[2 * row : 3 * row],
        memory[3 * row : 4 * row],
        memory[4 * row : 5 * row],
        memory[5 * row : 6 * row],
        memory[6 * row : 8 * row],
        memory[8 * row :],
    )
    for first in range(0, levels.size, WIDTH):
        count, is_new = min(WIDTH, levels.size - first), first == 0 or len(scales) > 1 or len(clocks) > 1
        for lane in range(WIDTH):
            k = first + min(lane, count - 1)
            it.lanes[_LEVEL * WIDTH + lane] = levels[k]
            of_scales, of_clocks = min(k, len(scales) - 1), min(k, len(clocks) - 1)
            for i in range(size * is_new):
                it.scales[i * WIDTH + lane], it.clocks[i * WIDTH + lane] = scales[of_scales, i], clocks[of_clocks, i]
        if is_new:
            _condition(it)
        _cross(it)
        _scatter(it)
        _set_rises(it)
        for lane in range(count):
            _finish(it, lane, total, own, out[first + lane])
            done += int(out[first + lane, IS_DONE])
        if sensitivities.size:
            _set_sensitivities(it)
        for lane in range(count):
            found = sensitivities[first + lane]
            for i in range(found.shape[1]):
                at = i * WIDTH + lane
                found[BY_AMOUNT, i], found[AT_CROSSING, i] = it.spare[at], it.means[at]
                found[BY_SCALE, i], found[BY_CLOCK, i] = it.products[at], it.slopes[at]
    return done
