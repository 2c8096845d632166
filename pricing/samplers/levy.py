"""Exact increments of Lévy processes over the time in CLOCK. Each has its drift, so that E exp(increment) = 1."""

import math
from typing import Any

from ..kernels.maths import exp, log, sincos
from ..kernels.random import exponential, gamma, gamma_trial, inverse_gaussian, normals, poisson, uniform
from .stage import BATCH, CLOCK, LOG_PRICE, SCRATCH, SHOCK, SPARE, Stage

_HALF = BATCH // 2


def brownian(sigma: float, rho: float = 0.0) -> Stage:
    """Volatility `sigma`, with the correlation `rho` to the variance's shock."""
    return Stage(_brownian_motion, (sigma * rho, sigma**2 * (1 - rho**2), 0.5 * sigma**2), cost=1.0)


def _brownian_motion(c: Any, state: Any, _span: float, key: int) -> None:
    leverage, variance, drift = c[0], c[1], c[2]
    for path in range(_HALF):
        state[SCRATCH + path], state[SCRATCH + _HALF + path] = normals(key, path, 0)
    for path in range(BATCH):
        clock = state[CLOCK + path]
        own = math.sqrt(variance * clock) * state[SCRATCH + path]
        state[LOG_PRICE + path] += own + leverage * state[SHOCK + path] - drift * clock


def normal_jumps(rate: float, mean: float, deviation: float) -> Stage:
    drift = rate * math.expm1(mean + 0.5 * deviation**2)
    return Stage(_normal_jumps, (rate, mean, deviation, drift), cost=1.0, events=min(rate, 100.0))


def _normal_jumps(c: Any, state: Any, _span: float, key: int) -> None:
    rate, mean, deviation, drift = c[0], c[1], c[2], c[3]
    for path in range(BATCH):
        state[LOG_PRICE + path] -= drift * state[CLOCK + path]
        state[SCRATCH + path] = uniform(key, path, 0)
    for path in range(BATCH):
        expected = rate * state[CLOCK + path]
        if state[SCRATCH + path] > 1.0 - expected:  # else the count is surely 0
            count = poisson(expected, state[SCRATCH + path], key, path, 1)
            state[LOG_PRICE + path] += count * mean + math.sqrt(count) * deviation * normals(key, path, 2)[0]


def gamma_jumps(rate: float, scale: float, shape: float = 1.0) -> Stage:
    """Rises, or falls if `scale` is negative. They are exponential unless a `shape` is given."""
    drift = rate * math.expm1(-shape * math.log1p(-scale))
    return Stage(_gamma_jumps, (rate, scale, shape, drift), cost=1.0, events=min(rate, 100.0))


def _gamma_jumps(c: Any, state: Any, _span: float, key: int) -> None:
    rate, scale, shape, drift = c[0], c[1], c[2], c[3]
    for path in range(BATCH):
        state[LOG_PRICE + path] -= drift * state[CLOCK + path]
        state[SCRATCH + path] = uniform(key, path, 0)
    for path in range(BATCH):
        expected = rate * state[CLOCK + path]
        if state[SCRATCH + path] > 1.0 - expected:
            count = poisson(expected, state[SCRATCH + path], key, path, 1)
            if count > 0.0:
                state[LOG_PRICE + path] += scale * gamma(count * shape, key, path, 2)


def gamma_brownian(sigma: float, theta: float, nu: float) -> Stage:
    """Brownian motion with volatility `sigma` and drift `theta`, on a gamma clock of variance `nu` a year."""
    drift = -math.log1p(-(theta + 0.5 * sigma**2) * nu) / nu
    return Stage(_variance_gamma, (sigma, theta, nu, drift), cost=6.0)


def _variance_gamma(c: Any, state: Any, _span: float, key: int) -> None:
    sigma, theta, nu, drift = c[0], c[1], c[2], c[3]
    for path in range(BATCH):
        normal, state[SPARE + path] = normals(key, path, 0)
        state[SCRATCH + path] = gamma_trial(state[CLOCK + path] / nu, normal, key, path, 2)
    for path in range(BATCH):
        if state[SCRATCH + path] < 0.0:
            state[SCRATCH + path] = gamma(state[CLOCK + path] / nu, key, path, 4)
    for path in range(BATCH):
        time = nu * state[SCRATCH + path]
        move = theta * time + sigma * math.sqrt(time) * state[SPARE + path]
        state[LOG_PRICE + path] += move - drift * state[CLOCK + path]


def inverse_gaussian_brownian(beta: float, mean: float, variance: float, drift: float) -> Stage:
    """Brownian motion with drift `beta` on an inverse Gaussian clock, of this `mean` and `variance` a year."""
    return Stage(_normal_inverse_gaussian, (beta, mean, variance, drift), cost=3.0)


def _normal_inverse_gaussian(c: Any, state: Any, _span: float, key: int) -> None:
    beta, mean, variance, drift = c[0], c[1], c[2], c[3]
    for path in range(BATCH):
        clock = state[CLOCK + path]
        first, second = normals(key, path, 0)
        time = inverse_gaussian(mean * clock, variance * clock, first, uniform(key, path, 2))
        state[LOG_PRICE + path] += beta * time + math.sqrt(time) * second - drift * clock


def stable(alpha: float, size: float) -> Stage:
    """The stable law with no rises and the exponent size·(p^alpha − p)."""
    return Stage(_stable_law, (alpha, size), cost=6.0)


def _stable_law(c: Any, state: Any, _span: float, key: int) -> None:
    # Chambers, Mallows and Stuck's formula, which at full skew has the form of Kanter's.
    alpha, size = c[0], c[1]
    for path in range(BATCH):
        angle, scale = math.pi * uniform(key, path, 0), size * state[CLOCK + path]
        tilt = log(exponential(key, path, 1) / sincos((alpha - 1.0) * angle)[0])
        power = (log(scale / sincos(angle)[0]) + (alpha - 1.0) * tilt) / alpha
        state[LOG_PRICE + path] += sincos(alpha * angle)[0] * exp(power) - scale
