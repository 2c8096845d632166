"""An option on a sum of jointly lognormal amounts, A = Σ aᵢ·exp(Xᵢ − Var Xᵢ/2), by conditioning on Y ∝ Σ aᵢXᵢ.

With bᵢ = Cov(Xᵢ, Y) for a standard Y, the amounts have the conditional means aᵢ(y) = aᵢ·exp(bᵢy − bᵢ²/2), whose sum
m(y) crosses the strike at one y*. Exercising beyond y* gives a lower bound in closed form (Curran 1994). The gap above
it is the time value that is left given y. That comes from a shifted lognormal with the conditional variance aᵀEa and
third moment 3·Σ aᵢ(Ea)ᵢ² + tr((aE)³), where E = exp(C − bbᵀ) − 1, and is integrated on both sides of y*.
"""

import math
from typing import NamedTuple

import numpy as np

from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.kernels.compile import inline, kernel, routine
from asiangrid.pricing.kernels.maths import exp, expm1, log, log1p
from asiangrid.pricing.kernels.vectors import WIDTH, load, splat, store

# The columns of the result. Those from EXERCISED on are filled only with the sensitivities.
CALL, PUT, ERROR, IS_DONE, EXERCISED, DENSITY, COLUMNS = range(7)
# The rows of the sensitivities: three derivatives, and aᵢ(y*).
BY_AMOUNT, BY_SCALE, BY_CLOCK, AT_CROSSING, SENSITIVITIES = range(5)

_NODES = 3 * WIDTH  # half on each side of y*
_POINTS, _POINT_WEIGHTS = (0.5 * part for part in np.polynomial.legendre.leggauss(_NODES // 2))
FARTHEST = 8.5  # standard deviations of Y, beyond which there is no mass in floating point
_WIDTHS = 40.0  # of the time value's peak. Its longer side falls only like a lognormal's tail
_GROUPS = 12  # of amounts, for the trace. Its eigenvalues fall like 1/k², so the first few make it
_LEAST_SKEW = 0.003  # at 0 the shifted lognormal's formula is 0/0
# Rows of the node array: y, its weight times the normal density, three moments, the slopes of the first two, and the
# weights of the adjoint.
_Y, _WEIGHT, _MEAN, _VARIANCE, _THIRD, _MEAN_SLOPE, _VARIANCE_SLOPE, _ON_MEAN, _ON_VARIANCE, _NODE_ROWS = range(10)


class _Basket(NamedTuple):
    amounts: Floats
    covariance: Floats
    loadings: Floats
    """b."""
    residual: Floats
    """E."""
    means: Floats
    """aᵢ(y), by amount and then node."""
    products: Floats
    """Ea, likewise."""
    nodes: Floats
    spare: Floats


@inline
def normal_cdf(x: float) -> float:
    return 0.5 * math.erfc(-math.sqrt(0.5) * x)


@inline
def normal_density(x: float) -> float:
    return exp(-0.5 * x * x) / math.sqrt(2.0 * math.pi)


@inline
def rounding(terms: int, size: float) -> float:
    return 1e-15 * math.sqrt(terms + 4.0) * size


@routine
def _set_covariance(scales: Floats, clocks: Floats, correlation: Floats, reflected: bool, out: Floats) -> None:
    """If `reflected`, the last X is the numeraire: the others are measured against it, and it changes sign."""
    last = scales.size - 1
    for i in range(scales.size):
        for j in range(scales.size):
            out[i, j] = scales[i] * scales[j] * correlation[i, j] * (clocks[j] if j < i else clocks[i])
    if reflected:
        for i in range(last):
            for j in range(last):
                out[i, j] += out[last, last] - out[i, last] - out[last, j]
        for i in range(last):
            out[i, last] = out[last, i] = out[last, last] - out[i, last]


@routine
def _condition(basket: _Basket) -> float:
    """Set b and E. Returns the standard deviation of Σ aᵢXᵢ."""
    a, b, size = basket.amounts, basket.loadings, basket.amounts.size
    for i in range(size):
        b[i] = 0.0
    for j in range(size):
        for i in range(size):
            b[i] += basket.covariance[j, i] * a[j]
    variance = 0.0
    for i in range(size):
        variance += a[i] * b[i]
    deviation = math.sqrt(max(variance, 0.0))
    for i in range(size):
        b[i] = b[i] / deviation if deviation else 0.0
    flat = basket.residual.reshape(size * size)
    for i in range(size):
        for j in range(size):
            flat[i * size + j] = basket.covariance[i, j] - b[i] * b[j]
    for index in range(flat.size):
        flat[index] = expm1(flat[index])
    return deviation


@inline
def _mean_and_slope(basket: _Basket, y: float) -> tuple[float, float]:
    """m(y) and m'(y). It leaves each aᵢ(y) in `spare`."""
    a, b, mean, slope = basket.amounts, basket.loadings, 0.0, 0.0
    for i in range(a.size):
        basket.spare[i] = a[i] * exp(b[i] * (y - 0.5 * b[i]))
    for i in range(a.size):
        mean, slope = mean + basket.spare[i], slope + b[i] * basket.spare[i]
    return mean, slope


@routine
def _crossing(basket: _Basket, level: float, y: float) -> tuple[float, float]:
    """y* and m'(y*), by Newton's method on log m from `y`, inside a bracket."""
    low, high, slope = -FARTHEST, FARTHEST + max(basket.loadings[-1], basket.loadings[0], 0.0), 0.0
    for _ in range(60):
        mean, slope = _mean_and_slope(basket, y)
        low, high = (y, high) if mean < level else (low, y)
        step = (mean * log(level / mean) if mean > 0.0 and level > 0.0 else level - mean) / slope
        if abs(step) < 1e-9 or high - low < 1e-9:  # the lower bound is stationary in y*
            break
        y = y + step if low < y + step < high else 0.5 * (low + high)
    return y, slope


@routine
def _scatter(basket: _Basket) -> tuple[float, float, float]:
    """aᵀEa, 3·Σ aᵢ(Ea)ᵢ² and tr((aE)³) for the amounts in `spare`. The trace takes a few groups at their mean E."""
    size = basket.amounts.size
    groups, a = min(_GROUPS, size), basket.spare
    columns, blocks, totals = basket.products, basket.means, basket.nodes[_ON_MEAN]
    variance = third = trace = 0.0
    product = a[size:]
    for j in range(size):
        product[j] = 0.0
    for g in range(groups):
        totals[g] = 0.0
        for j in range(size):
            columns[j] = 0.0
        for i in range(g * size // groups, (g + 1) * size // groups):
            totals[g] += a[i]
            for j in range(size):
                columns[j] += a[i] * basket.residual[i, j]
        for j in range(size):
            product[j] += columns[j]
        for h in range(groups):
            block = 0.0
            for j in range(h * size // groups, (h + 1) * size // groups):
                block += columns[j] * a[j]
            variance += block
            blocks[g * groups + h] = block / totals[g] if totals[g] else 0.0
    for g in range(groups):
        for h in range(groups):
            columns[h] = 0.0
        for k in range(groups):
            for h in range(groups):
                columns[h] += blocks[g * groups + k] * blocks[k * groups + h]
        for h in range(groups):
            trace += columns[h] * blocks[h * groups + g]
    for j in range(size):
        third += 3.0 * a[j] * product[j] * product[j]
    return variance, third, trace


@routine
def _set_moments(basket: _Basket) -> None:
    """The conditional mean, variance and first part of the third moment at each node."""
    a, b, means, nodes = basket.amounts, basket.loadings, basket.means, basket.nodes
    for i in range(a.size):
        amount, loading, row, y = a[i], b[i], means[i * _NODES :], nodes[_Y]
        for q in range(y.size):
            row[q] = amount * exp(loading * (y[q] - 0.5 * loading))
    for i in range(a.size):
        first = second = third = splat(0.0)
        for j in range(a.size):
            weight, at = splat(basket.residual[i, j]), j * _NODES
            first, second = first + weight * load(means, at), second + weight * load(means, at + WIDTH)
            third = third + weight * load(means, at + 2 * WIDTH)
        store(basket.products, i * _NODES, first)
        store(basket.products, i * _NODES + WIDTH, second)
        store(basket.products, i * _NODES + 2 * WIDTH, third)
    for q in range(0, _NODES, WIDTH):
        mean = variance = third = mean_slope = variance_slope = splat(0.0)
        for i in range(a.size):
            own, product = load(means, i * _NODES + q), load(basket.products, i * _NODES + q)
            rise = own * splat(b[i])
            mean_slope, variance_slope = mean_slope + rise, variance_slope + rise * product
            mean, variance, third = mean + own, variance + own * product, third + own * product * product
        store(nodes[_MEAN], q, mean)
        store(nodes[_VARIANCE], q, variance)
        store(nodes[_THIRD], q, splat(3.0) * third)
        store(nodes[_MEAN_SLOPE], q, mean_slope)
        store(nodes[_VARIANCE_SLOPE], q, splat(2.0) * variance_slope)


@inline
def _variation(skewness: float) -> float:
    """A lognormal's deviation over its mean, which solves v³ + 3v = |skewness|."""
    half = 0.5 * max(abs(skewness), _LEAST_SKEW)
    root = exp(log(half + math.sqrt(1.0 + half * half)) / 3.0)
    return root - 1.0 / root


@inline
def _time_value(gain: float, deviation: float, skewness: float) -> tuple[float, float, float]:
    """For gain + ε with ε a centred, shifted lognormal: E(·)⁺ less gain⁺, and its derivatives by gain and variance."""
    side, variation = -1.0 if skewness < 0.0 else 1.0, _variation(skewness)
    forward, width = deviation / variation, math.sqrt(log1p(variation * variation))
    strike = forward - side * gain
    if not strike > 0.0:
        return 0.0, 0.0, 0.0
    d, away = -log1p(-side * gain / forward) / width - 0.5 * width, 1.0 if strike > forward else -1.0
    of_strike, of_forward = away * normal_cdf(away * d), away * normal_cdf(away * (d + width))
    by_variance = forward * (of_forward - of_strike) / (2.0 * deviation * deviation)
    return forward * of_forward - strike * of_strike, side * of_strike, by_variance


@routine
def _gap(basket: _Basket, level: float, trace: float) -> tuple[float, float, float]:
    """The time value over the nodes, and what it adds to the chance of exercise. Sets the adjoint's weights.

    Also the sum for ∫ d(φ·time value), which should be 0. The chance jumps at y*, and its sum errs in proportion.
    """
    _set_moments(basket)
    nodes, gap, chance, defect = basket.nodes, 0.0, 0.0, 0.0
    for q in range(_NODES):
        variance, ratio = nodes[_VARIANCE, q], nodes[_MEAN, q] / level if level > 0.0 else 1.0
        value = by_gain = by_variance = 0.0
        if variance > 0.0:
            deviation = math.sqrt(variance)
            skewness = (nodes[_THIRD, q] + trace * ratio * ratio * ratio) / (variance * deviation)
            value, by_gain, by_variance = _time_value(nodes[_MEAN, q] - level, deviation, skewness)
        nodes[_ON_MEAN, q], nodes[_ON_VARIANCE, q] = nodes[_WEIGHT, q] * by_gain, nodes[_WEIGHT, q] * by_variance
        gap, chance = gap + nodes[_WEIGHT, q] * value, chance + nodes[_ON_MEAN, q]
        rise = by_gain * nodes[_MEAN_SLOPE, q] + by_variance * nodes[_VARIANCE_SLOPE, q] - nodes[_Y, q] * value
        defect += nodes[_WEIGHT, q] * rise
    return gap, chance, defect


@routine
def _place_nodes(nodes: Floats, crossing: float, width: float, skewness: float) -> None:
    """Gauss-Legendre points in asinh((y − y*)/width), on each side of the kink at y*."""
    for side in range(2):
        sign = 2.0 * side - 1.0
        # The fitted law has one short side, and nodes beyond its end would be wasted.
        reach = min(1.3 / _variation(skewness) + 8.0 * width, 7.0) if sign * skewness > 0.0 else _WIDTHS
        span = math.asinh(min(reach, max(FARTHEST - sign * crossing, 0.0) / width))
        y, weight = nodes[_Y, side * _POINTS.size :], nodes[_WEIGHT, side * _POINTS.size :]
        for q in range(_POINTS.size):
            growth = exp(span * (0.5 + _POINTS[q]))
            y[q] = crossing + sign * width * 0.5 * (growth - 1.0 / growth)
            weight[q] = _POINT_WEIGHTS[q] * span * width * 0.5 * (growth + 1.0 / growth) * normal_density(y[q])


@routine
def _missed(basket: _Basket, level: float, crossing: float, width: float) -> float:
    """Where some aᵢbᵢ is negative m need not rise. This is the value that may then lie away from y*."""
    nodes, spacing, missed = basket.nodes, 2.0 * 6.0 / _NODES, 0.0
    for q in range(_NODES):
        nodes[_Y, q] = spacing * (q + 0.5) - 6.0
    _set_moments(basket)
    for q in range(_NODES):
        y, gain, deviation = nodes[_Y, q], nodes[_MEAN, q] - level, math.sqrt(max(nodes[_VARIANCE, q], 1e-300))
        wrong_side = abs(gain) if (gain > 0.0) != (y > crossing) else 0.0
        unvisited = deviation * exp(-abs(gain) / deviation) if abs(y - crossing) > _WIDTHS * width else 0.0
        missed += 2.0 * spacing * normal_density(y) * (wrong_side + unvisited)
    return missed


@routine
def _add_sensitivities(basket: _Basket, crossing: float, deviation: float, out: Floats) -> None:
    """The call's derivatives by the logarithm of each amount, scale and clock, in one reverse pass."""
    a, b, nodes, means, size = basket.amounts, basket.loadings, basket.nodes, basket.means, basket.amounts.size
    by_loading, weighted, pairs = basket.spare, nodes[_THIRD], basket.spare[size:]
    by_deviation = 0.0
    for i in range(size):
        by_amount, by_b = a[i] * normal_cdf(b[i] - crossing), a[i] * normal_density(b[i] - crossing)
        for q in range(_NODES):
            own = means[i * _NODES + q]
            term = own * (nodes[_ON_MEAN, q] + 2.0 * nodes[_ON_VARIANCE, q] * basket.products[i * _NODES + q])
            by_amount, by_b = by_amount + term, by_b + term * (nodes[_Y, q] - b[i])
            weighted[q] = own * nodes[_ON_VARIANCE, q]
        for j in range(i + 1):  # the derivative by Cᵢⱼ at a fixed b, which is symmetric
            pair = splat(0.0)
            for q in range(0, _NODES, WIDTH):
                pair = pair + load(weighted, q) * load(means, j * _NODES + q)
            store(nodes[_MEAN], 0, pair)
            total = 0.0
            for lane in range(WIDTH):
                total += nodes[_MEAN, lane]
            pairs[i * size + j] = pairs[j * size + i] = total * (1.0 + basket.residual[i, j])
        out[BY_AMOUNT, i], by_loading[i] = by_amount, by_b
        out[AT_CROSSING, i] = a[i] * exp(b[i] * (crossing - 0.5 * b[i]))
    for i in range(size):
        for j in range(size):
            by_loading[i] -= 2.0 * pairs[i * size + j] * b[j]
        by_deviation += by_loading[i] * b[i]
    for i in range(size):
        by_scale = by_clock = 0.0
        for j in range(size):
            through_b = by_loading[i] * a[j] + by_loading[j] * a[i] - by_deviation * a[i] * a[j] / deviation
            term = (pairs[i * size + j] + 0.5 * through_b / deviation) * basket.covariance[i, j]
            by_scale, by_clock = by_scale + 2.0 * term, by_clock + term * ((j > i) + (j >= i))
        out[BY_SCALE, i], out[BY_CLOCK, i] = by_scale, by_clock


@routine
def _price(basket: _Basket, level: float, deviation: float, out: Floats, sensitivities: Floats) -> None:
    a, b, total, size, rising = basket.amounts, basket.loadings, 0.0, 0.0, True
    for i in range(a.size):
        total, size, rising = total + a[i], size + abs(a[i]), rising and a[i] >= 0.0 and b[i] >= 0.0
    out[ERROR] = rounding(a.size, size + abs(level))
    if not deviation > 1e-14 * size or (rising and level <= 0.0):
        out[CALL], out[PUT], out[EXERCISED] = max(total - level, 0.0), max(level - total, 0.0), total > level
        out[ERROR] += deviation * (level > 0.0)
        for i in range(sensitivities.shape[1]):
            sensitivities[BY_AMOUNT, i] = a[i] * (total > level)
        return

    crossing, slope = _crossing(basket, level, 0.0)
    variance, third, trace = _scatter(basket)
    width = max(math.sqrt(abs(variance)) / abs(slope), 1e-12)
    skewness = (third + trace) / (abs(variance) ** 1.5 + 1e-300)
    missed = 0.0 if rising else _missed(basket, level, crossing, width)
    step, chance_beyond = 1e-4 * slope, 0.0
    if sensitivities.size:  # the gap's part of the density is small, so one short step gives it
        _place_nodes(basket.nodes, crossing + step / slope, width, skewness)
        _, chance_beyond, defect = _gap(basket, level + step, trace)
        chance_beyond -= defect / slope
    _place_nodes(basket.nodes, crossing, width, skewness)
    gap, chance, defect = _gap(basket, level, trace)

    side = 1.0 if level > total else -1.0  # the option that is out of the money, which loses no digits
    value = -level * normal_cdf(-side * crossing)
    for i in range(a.size):
        value += a[i] * normal_cdf(side * (b[i] - crossing))
    value = max(side * value + gap, 0.0)
    out[CALL], out[PUT] = value + max(total - level, 0.0), value + max(level - total, 0.0)
    # The fit misses the fourth moment and part of the trace. They matter as far as the density of Y or the conditional
    # variance changes across the peak. The constants are fitted: `benchmarks.stress.black_futures` checks them.
    nearest = _NODES // 2
    steepness = abs(basket.nodes[_VARIANCE_SLOPE, nearest]) / (basket.nodes[_VARIANCE, nearest] + 1e-300)
    change = width * (2.0 + abs(crossing) + steepness)
    # Where the loadings differ much, the residual's linear part can cross zero near y*, which the fit does not follow.
    lowest, highest = math.inf, 0.0
    for i in range(a.size):
        lowest, highest = min(lowest, abs(b[i])), max(highest, abs(b[i]))
    shortfall = 4e-3 + 0.03 * (1.0 - lowest / highest) + 0.04 * change + 0.6 * change * change
    out[ERROR] += gap * shortfall + 3.0 * abs(defect) * width + missed
    if sensitivities.size:
        chance, at_crossing = chance - defect / slope, normal_density(crossing)
        out[EXERCISED] = normal_cdf(-crossing) + chance
        out[DENSITY] = at_crossing / abs(slope) + (chance - chance_beyond) / step
        shift = min(max(defect / (slope * at_crossing), -width), width)  # beyond all mass it would be 0/0
        _add_sensitivities(basket, crossing + shift, deviation, sensitivities)


@kernel(
    "void(f8[:, ::1], f8[::1], f8[:, ::1], f8[:, ::1], f8[::1], b1, f8[:, ::1], f8[:, :, ::1])",
    "the conditioning of lognormal fixings",
)
def price_baskets(
    amounts: Floats,
    levels: Floats,
    scales: Floats,
    clocks: Floats,
    places: Floats,
    reflected: bool,
    out: Floats,
    sensitivities: Floats,
) -> None:
    """E(A − level)⁺ and E(level − A)⁺ for each level. `out` and `sensitivities`, which may be empty, start as zeros.

    Cov(Xᵢ, Xⱼ) = scaleᵢ·scaleⱼ·clockᵢ·exp(−|placeᵢ − placeⱼ|) for i ≤ j. The three tables have one row, or one for each
    level.
    """
    size = places.size
    correlation, covariance, residual = np.empty((size, size)), np.empty((size, size)), np.empty((size, size))
    for i in range(size):
        for j in range(size):
            correlation[i, j] = exp(-abs(places[i] - places[j]))
    means, products = np.empty(max(size, _GROUPS) * _NODES), np.empty(size * _NODES)
    loadings, spare, nodes, deviation = np.empty(size), np.empty(size * (size + 1)), np.empty((_NODE_ROWS, _NODES)), 0.0
    for k in range(levels.size):
        basket = _Basket(amounts[k % len(amounts)], covariance, loadings, residual, means, products, nodes, spare)
        if k < max(len(scales), len(clocks)):
            _set_covariance(scales[k % len(scales)], clocks[k % len(clocks)], correlation, reflected, covariance)
        if k < max(len(scales), len(clocks), len(amounts)):
            deviation = _condition(basket)
        _price(basket, levels[k], deviation, out[k], sensitivities[k])
