"""The square-root factor dV = (pull − kappa·V)dt + xi·√V dW, with an exact end value and no branch on Feller.

V(t + h)/s is noncentral chi-square, a gamma variate of shape d/2 + N with N Poisson of mean λ/2. If the first of
those arrivals comes at E < λ/2, the rest is a chi-square of two degrees and noncentrality λ − 2E: the squared length
of a normal point in the plane. Given these draws, ∫V has a mean and a variance in closed form, from Pitman and Yor's
decomposition of the bridge, and is drawn from the inverse Gaussian law that has them. Only its third cumulant is off.
"""

import math
from typing import Any

from ..kernels.compile import inline
from ..kernels.maths import exp, expm1
from ..kernels.random import (
    bits,
    exponential,
    exponentials,
    gamma,
    gamma_trial,
    inverse_gaussian,
    normals,
    poisson,
    uniform,
)
from .stage import BATCH, CLOCK, DEBT, FACTOR, SCRATCH, SHOCK, SPARE, Stage

_LEAST_XI = 1e-7  # the shock is a difference divided by xi


def square_root_factor(start: float, kappa: float, pull: float, xi: float, is_price: bool = False) -> Stage:
    """The first factor, from about `start`. A negative `pull` takes it below zero, where it has no volatility."""

    def dispersion(span: float, horizon: float) -> float:
        """The variance of the factor's move over a span, relative to its squared mean over the horizon."""
        memory = -math.expm1(-kappa * horizon) / (kappa * horizon) if kappa * horizon > 1e-9 else 1.0
        level = start * memory + abs(pull) * horizon * memory / (1 + memory)
        return xi**2 * span / (level + 1e-300)

    def bias(step: float, horizon: float) -> float:
        share = min(step / horizon, 1.0)
        if pull < 0:
            return 0.05 * math.pow(share, 1.5) * min(dispersion(horizon, horizon), 1.0)
        in_step = dispersion(step, horizon)
        return 0.0 if is_price else 0.01 * share * min(in_step, 1.0) * math.sqrt(min(share * in_step, 1.0))

    def euler_bias(step: float, horizon: float) -> float:
        return step * (0.3 * kappa + 0.2 / horizon) + 0.1 * dispersion(step, horizon)

    def quick_bias(step: float, horizon: float) -> float:
        share, in_all = min(step / horizon, 1.0), min(dispersion(horizon, horizon), 4.0)
        return 0.03 * (kappa * step) ** 2 + 0.05 * share**2 * in_all if 2 * pull >= xi**2 else math.inf

    xi = max(xi, _LEAST_XI)
    coefficients = kappa, pull, xi, not is_price or pull >= 0
    euler = Stage(_euler_variance, coefficients, bias=euler_bias)
    quick = Stage(_quadratic_variance, (kappa, pull, xi, *_quadratic(4 * pull / xi**2 - 1)), 3.0, bias=quick_bias)
    near_zero = xi**2 >= 3 * pull or 10 * max(kappa, 1.0) * start < pull
    roughness = 1.5 if near_zero else 1.5 * (xi**2 / (3 * pull)) ** 2
    return Stage(_square_root_variance, coefficients, 9.0, bias=bias, roughness=roughness, euler=euler, quick=quick)


def _quadratic(degrees: float) -> tuple[float, float, float]:
    """The polynomial in a normal that has the first three moments of a chi-square. It is positive from one degree."""
    degrees, square = max(degrees, 0.0), 2 / 3
    for _ in range(60 if degrees > 1 else 0):
        square = (2 + square**3 / degrees) / 3
    square = square if degrees > 1 else degrees
    return degrees - square, math.sqrt(2 * max(degrees - square**2, 0.0)) * (degrees > 1), square


@inline
def elapsed(kappa: float, span: float) -> float:
    """∫e^(−kappa·t) dt over the span."""
    return -expm1(-kappa * span) / kappa if kappa * span > 1e-200 else span


@inline
def coth_terms(half: float) -> tuple[float, float]:
    """f = (a·coth a − 1)/a² and g = (1/f − 3)/a² at a = `half`, by Lambert's continued fraction where they cancel."""
    square = half * half
    if half > 1.0:
        f = (half * (1.0 + 2.0 / expm1(2.0 * half)) - 1.0) / square
        return f, (1.0 / f - 3.0) / square
    g = 0.0
    for odd in range(21, 3, -2):
        g = 1.0 / (odd + square * g)
    return 1.0 / (3.0 + square * g), g


@inline
def _survivors(centre: float, key: int, path: int, index: int) -> tuple[float, float, float]:
    """A chi-square of no degrees about `centre`; 1 if it is positive; and the product of its point with its centre."""
    left = centre - 2.0 * exponentials(key, path, index)[0]
    along, across = normals(key, path, index + 1)
    root = math.sqrt(max(left, 0.0))
    alive = 1.0 if left > 0.0 else 0.0
    return alive * ((root + along) * (root + along) + across * across), alive, root * (root + along)


def _square_root_variance(c: Any, state: Any, span: float, key: int) -> None:
    kappa, pull, xi = c[0], c[1], c[2]
    decay, reach = exp(-kappa * span), elapsed(kappa, span)
    scale, shape = 0.25 * xi * xi * reach, 2.0 * max(pull, 0.0) / (xi * xi)
    drain = min(pull, 0.0) * reach / (1.0 + decay)  # taken before the step and again after it

    # The mean and the variance of ∫V, for a unit of the two end values and for a unit of shape.
    square = 0.25 * (kappa * span) ** 2
    f, g = coth_terms(0.5 * kappa * span)
    unit = (xi * span) ** 2
    ends_mean, shape_mean = 0.5 * span * (1.0 - f - square * f * f), 0.25 * unit * f
    ends_variance = 0.125 * span * unit * f * (g + 2.0 - 5.0 * f - 2.0 * square * f * f)
    shape_variance = unit * unit * f * (f - g) / 16.0
    cross_variance = shape_variance + shape_mean * shape_mean

    # Short loops, since a processor overlaps their turns and cannot overlap those of one long chain.
    for path in range(BATCH):
        state[SCRATCH + path], state[SPARE + path] = normals(key, path, 0)
    for path in range(BATCH):
        state[SCRATCH + path] = gamma_trial(shape, state[SCRATCH + path], key, path, 2)
    for path in range(BATCH):
        if state[SCRATCH + path] < 0.0:
            state[SCRATCH + path] = gamma(shape, key, path, 4)
    to_centre, per_xi = decay / scale, 1.0 / xi
    for path in range(BATCH):
        start = state[FACTOR + path] + drain
        survivors, alive, cross = _survivors(start * to_centre, key, path, 5)
        end = scale * (survivors + 2.0 * state[SCRATCH + path])
        ends, shapes = start + end, shape + 2.0 * alive
        mean = ends * ends_mean + (shapes + cross) * shape_mean
        variance = ends * ends_variance + shapes * shape_variance + cross * cross_variance
        state[FACTOR + path] = end + decay * min(start, 0.0) + drain
        state[CLOCK + path], state[SCRATCH + path], state[SHOCK + path] = mean, max(variance, 0.0), end - start
    for path in range(BATCH):
        level = uniform(key, path, 8)
        integral = inverse_gaussian(state[CLOCK + path], state[SCRATCH + path], state[SPARE + path], level)
        state[CLOCK + path] = integral
        state[SHOCK + path] = (state[SHOCK + path] - pull * span + kappa * integral) * per_xi


def _quadratic_variance(c: Any, state: Any, span: float, key: int) -> None:
    # Under Feller's condition the end value is a shifted normal squared plus a central chi-square. Here the latter is
    # a quadratic in a second normal, and ∫V is its regression on both ends.
    kappa, pull, xi, constant, linear, square = c[0], c[1], c[2], c[3], c[4], c[5]
    decay, reach = exp(-kappa * span), elapsed(kappa, span)
    scale, ends_weight, per_xi = 0.25 * xi * xi * reach, reach / (1.0 + decay), 1.0 / xi
    deviation = math.sqrt(scale)
    bulge = 0.5 * pull * ends_weight * kappa * span * span * coth_terms(0.5 * kappa * span)[0]
    for path in range(BATCH):
        start = state[FACTOR + path]
        first, second = normals(key, path, 0)
        root = math.sqrt(decay * start) + deviation * first
        end = root * root + scale * max(constant + second * (linear + second * square), 0.0)
        integral = ends_weight * (start + end) + bulge
        state[FACTOR + path], state[CLOCK + path] = end, integral
        state[SHOCK + path] = (end - start - pull * span + kappa * integral) * per_xi


def _euler_variance(c: Any, state: Any, span: float, key: int) -> None:
    # Full truncation: what falls below zero is kept as a debt, and the factor shows as zero meanwhile.
    kappa, pull, xi, truncated = c[0], c[1], c[2], c[3] != 0.0
    for path in range(BATCH):
        start = state[FACTOR + path]
        clock = max(start, 0.0) * span
        shock = math.sqrt(clock) * normals(key, path, 0)[0]
        end = start + state[DEBT + path] + (pull - kappa * start) * span + xi * shock
        debt = min(end, 0.0) if truncated else 0.0
        state[FACTOR + path], state[DEBT + path] = end - debt, debt
        state[CLOCK + path], state[SHOCK + path] = clock, shock


def branching_jumps(kappa: float, xi: float, rate: float, mean: float) -> Stage:
    """Exponential jumps of a square-root factor. It is a branching process, so each goes on as one of its own."""
    euler = Stage(_euler_jumps, (rate, mean), cost=1.0, events=rate, bias=lambda step, _horizon: 0.3 * kappa * step)
    return Stage(_branching_jumps, (kappa, max(xi, _LEAST_XI), rate, mean), cost=1.0, events=2 * rate, euler=euler)


def _euler_jumps(c: Any, state: Any, span: float, key: int) -> None:
    # They come at the end of the step, so they neither decay nor diffuse within it.
    expected, mean = c[0] * span, c[1]
    for path in range(BATCH):
        level = uniform(key, path, 0)
        count = poisson(expected, level, key, path, 1) if level > 1.0 - expected else 0.0
        if count > 0.0:
            state[FACTOR + path] += mean * gamma(count, key, path, 2)


def _branching_jumps(c: Any, state: Any, span: float, key: int) -> None:
    kappa, xi, rate, mean = c[0], c[1], c[2], c[3]
    for path in range(BATCH):
        state[SCRATCH + path] = exponential(key, path, 0) / rate
    for path in range(BATCH):
        age, jump = state[SCRATCH + path], 0
        while age < span:
            stream = bits(key, path, 1)
            scale = 0.25 * xi * xi * elapsed(kappa, age)
            size = mean * exponential(stream, jump, 0) * exp(-kappa * age)
            state[FACTOR + path] += scale * _survivors(size / scale, stream, jump, 1)[0]
            age += exponential(stream, jump, 4) / rate
            jump += 1


def jump_clock(rate: float, slope: float) -> Stage:
    """Turn the clock from ∫V into ∫(rate + slope·V), for jumps that follow at a unit rate."""
    return Stage(_jump_clock, (rate, slope), cost=0.2, events=min(rate, 100.0))


def _jump_clock(c: Any, state: Any, span: float, _key: int) -> None:
    constant, slope = c[0] * span, c[1]
    for path in range(BATCH):
        state[CLOCK + path] = constant + slope * state[CLOCK + path]
