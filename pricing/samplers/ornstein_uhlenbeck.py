"""What reverts linearly: a Gaussian yield, a variance that only jumps up, and the log-price itself."""

import math
from typing import Any

from ..kernels.maths import exp, expm1
from ..kernels.random import bits, exponential, gamma, inverse_gaussian, normals, poisson, uniform
from .square_root import coth_terms, elapsed
from .stage import BATCH, CLOCK, FACTOR, LOG_PRICE, SCRATCH, PathStep, Stage


def convenience_yield(factor: int, kappa: float, theta: float, sigma: float) -> Stage:
    """dδ = kappa·(theta − δ)dt + sigma·dW, whose integral is taken from the log-price. The pair is exactly normal."""
    coefficients = factor, kappa, theta, sigma
    euler = Stage(_euler_yield, coefficients, bias=lambda step, horizon: step * (0.15 * kappa + 0.4 / horizon))
    return Stage(_convenience_yield, coefficients, euler=euler)


def _convenience_yield(c: Any, state: Any, span: float, key: int) -> None:
    row, kappa, theta, sigma = FACTOR + BATCH * int(c[0]), c[1], c[2], c[3]
    decay, deviation = exp(-kappa * span), sigma * math.sqrt(elapsed(2.0 * kappa, span))
    # Given both ends, the integral has the mean and the variance of a bridge.
    ends_weight, f = elapsed(kappa, span) / (1.0 + decay), coth_terms(0.5 * kappa * span)[0]
    bridge = sigma * span * math.sqrt(0.5 * f * ends_weight)
    for path in range(BATCH):
        first, second = normals(key, path, 0)
        start = state[row + path] - theta
        end = decay * start + deviation * first
        state[row + path] = theta + end
        state[LOG_PRICE + path] -= theta * span + ends_weight * (start + end) + bridge * second


def _euler_yield(c: Any, state: Any, span: float, key: int) -> None:
    row, kappa, theta, deviation = FACTOR + BATCH * int(c[0]), c[1], c[2], c[3] * math.sqrt(span)
    for path in range(BATCH):
        start = state[row + path]
        state[row + path] = start + kappa * (theta - start) * span + deviation * normals(key, path, 0)[0]
        state[LOG_PRICE + path] -= start * span


def subordinated_factor(driver: str, kappa: float, a: float, b: float, rho: float = 0.0, drift: float = 0.0) -> Stage:
    """dV = −kappa·V dt + dZ(kappa·t) as the first factor, while the log-price moves by rho·dZ − drift·dt.

    The gamma driver is compound Poisson, and exact. The inverse Gaussian one adds a process with endless small jumps.
    Its increment is exact, and is given one age within the step, drawn so that the second moments are exact too.
    """
    is_gamma = driver == "gamma"
    rate = kappa * (a if is_gamma else 0.5 * a * b)

    def bias(step: float, horizon: float) -> float:
        return 0.0 if is_gamma else 0.02 * min(rate * step, 1.0) * (step / horizon + min(kappa * step, 1.0)) ** 2

    def euler_bias(step: float, horizon: float) -> float:
        """The clock lags the factor by half a step, which matters most if that starts from zero or decays fast."""
        return step * (0.3 * kappa + 0.7 / horizon)

    coefficients = is_gamma, kappa, a, b, rho, drift, rate
    euler = Stage(_euler_subordinated_variance, coefficients, cost=3.0, events=rate, bias=euler_bias)
    return Stage(_subordinated_variance, coefficients, cost=4.0, events=rate, bias=bias, roughness=0.5, euler=euler)


def _euler_subordinated_variance(c: Any, state: Any, span: float, key: int) -> None:
    is_gamma, kappa, a, b, rho, drift, rate = c[0] != 0.0, c[1], c[2], c[3], c[4], c[5], c[6]
    damping = 1.0 / max(kappa * span, 1.0)  # a step longer than 1/kappa would overshoot to below zero
    for path in range(BATCH):
        state[SCRATCH + path] = 0.0  # the driver's increment, which is exact
    if not is_gamma and rate > 0.0:
        mean = 0.5 * a * kappa * span / b
        for path in range(BATCH):
            normal, level = normals(key, path, 2)[0], uniform(key, path, 4)
            state[SCRATCH + path] = inverse_gaussian(mean, mean / (b * b), normal, level)
    for path in range(BATCH):
        level = uniform(key, path, 0)
        count = poisson(rate * span, level, key, path, 1) if level > 1.0 - rate * span else 0.0
        if count > 0.0:  # a sum of exponentials, or of squared normals
            total = gamma(count if is_gamma else 0.5 * count, key, path, 5)
            state[SCRATCH + path] += total / b if is_gamma else 2.0 * total / (b * b)
    for path in range(BATCH):
        start, increment = state[FACTOR + path], state[SCRATCH + path]
        state[FACTOR + path] = max(start + damping * (increment - kappa * start * span), 0.0)
        state[CLOCK + path] = start * span
        state[LOG_PRICE + path] += rho * increment - drift * span


def _subordinated_variance(c: Any, state: Any, span: float, key: int) -> None:
    is_gamma, kappa, a, b, rho, drift, rate = c[0] != 0.0, c[1], c[2], c[3], c[4], c[5], c[6]
    decay, reach = exp(-kappa * span), elapsed(kappa, span)
    for path in range(BATCH):
        start = state[FACTOR + path]
        state[FACTOR + path], state[CLOCK + path] = decay * start, reach * start
        state[LOG_PRICE + path] -= drift * span
        state[SCRATCH + path] = exponential(key, path, 0) / rate
    if not is_gamma and rate > 0.0:
        mean = 0.5 * a * kappa * span / b
        variance, usual_loss, per_kappa = mean / (b * b), 1.0 - reach / span, 1.0 / kappa
        shrinkage = 1.0 / math.sqrt(1.0 + mean * b * b)
        for path in range(BATCH):
            size = inverse_gaussian(mean, variance, normals(key, path, 2)[0], uniform(key, path, 4))
            loss = usual_loss - shrinkage * (expm1(-kappa * span * uniform(key, path, 5)) + usual_loss)
            state[FACTOR + path] += size * (1.0 - loss)
            state[CLOCK + path] += size * max(loss, 0.0) * per_kappa
            state[LOG_PRICE + path] += rho * size
    for path in range(BATCH):
        age, jump = state[SCRATCH + path], 0
        while age < span:
            stream = bits(key, path, 1)
            size = exponential(stream, jump, 0) / b if is_gamma else (normals(stream, jump, 0)[0] / b) ** 2
            loss = -expm1(-kappa * age)
            state[FACTOR + path] += size * (1.0 - loss)
            state[CLOCK + path] += size * loss / kappa
            state[LOG_PRICE + path] += rho * size
            age += exponential(stream, jump, 2) / rate
            jump += 1


def reverting(speed: float, stages: PathStep, swing: float) -> PathStep:
    """The same stages with a log-price that reverts to 0. What they add decays as if spread evenly over the step.

    `swing` is how far their drift moves, over their volatility.
    """

    def bias(step: float, horizon: float) -> float:
        memory = min(horizon, 1 / (speed + 1e-300))
        return speed * step**2 * (speed + 2 / horizon + swing / math.sqrt(memory)) / 12

    def euler_bias(step: float, horizon: float) -> float:
        return 0.4 * speed * step * (1 + swing * math.sqrt(horizon))

    before = Stage(_reversion, (speed, 0), cost=0.2, bias=bias, euler=Stage(_reversion, (speed, 2), bias=euler_bias))
    return before, *stages, Stage(_reversion, (speed, 1), cost=0.2, euler=Stage(_reversion, (0.0, 2)))


def _reversion(c: Any, state: Any, span: float, _key: int) -> None:
    speed, part = c[0], c[1]
    mean_decay = elapsed(speed, span) / span
    factor = exp(-speed * span) / mean_decay if part == 0.0 else mean_decay if part == 1.0 else 1.0 - speed * span
    for path in range(BATCH):
        state[LOG_PRICE + path] *= factor
