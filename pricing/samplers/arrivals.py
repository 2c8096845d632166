"""Jumps that excite more jumps: Hawkes arrivals, exactly by Ogata's thinning, or by Euler's steps."""

import math
from typing import Any

from ..kernels.compile import inline
from ..kernels.maths import exp, log
from ..kernels.random import bits, exponential, normals, poisson, uniform
from .square_root import elapsed
from .stage import BATCH, FACTOR, LOG_PRICE, SCRATCH, SPARE, Stage


def clustered_jumps(
    factor: int,
    base: float,
    decay: float,
    growth: float,
    usual_rate: float,
    *,
    kick: float = 0.0,
    kick_by_size: float = 0.0,
    normal: tuple[float, float] = (0.0, 0.0),
    double_exponential: tuple[float, float, float] = (-1.0, 0.0, 0.0),
    start: float = 0.0,
) -> Stage:
    """Jumps Y at the rate λ, with dλ = decay·(base − λ)dt + (kick + kick_by_size·|Y|)dN and E e^Y = 1 + growth.

    Y is `normal` (mean, deviation) or `double_exponential` (chance of a rise, rate of rises, rate of falls).
    `start` is λ today, on which the bias of Euler's scheme depends.
    """
    p_up, eta_up, eta_down = double_exponential
    mean_size = math.hypot(*normal) if p_up < 0 else p_up / eta_up + (1 - p_up) / eta_down
    mean_kick = kick + kick_by_size * mean_size
    net_decay = max(decay - mean_kick, 1e-6 * decay)

    def euler_bias(step: float, horizon: float) -> float:
        """A rate that is frozen over a step lags both the drift of its mean and the kick of each jump."""
        memory = -math.expm1(-net_decay * horizon) / net_decay
        lasting = decay * base / net_decay  # the mean tends to this
        jumps = start * memory + lasting * max(horizon - memory, 0.0)
        change = abs(lasting - start) * net_decay * memory
        return step * (change / (jumps + 1e-300) + 0.3 * mean_kick * memory / horizon)

    coefficients = factor, base, decay, growth, kick, kick_by_size, *normal, *double_exponential
    euler = Stage(_euler_clustered_jumps, coefficients, cost=1.5, events=usual_rate, bias=euler_bias)
    return Stage(_clustered_jumps, coefficients, cost=1.5, events=2 * usual_rate, euler=euler)


@inline
def _jump_size(c: Any, stream: int, number: int) -> float:
    mean, deviation, p_up, eta_up, eta_down = c[6], c[7], c[8], c[9], c[10]
    if p_up < 0.0:
        size: float = mean + deviation * normals(stream, number, 1)[0]
    else:
        size = exponential(stream, number, 1) / (eta_up if uniform(stream, number, 2) < p_up else -eta_down)
    return size


def _euler_clustered_jumps(c: Any, state: Any, span: float, key: int) -> None:
    # The rate keeps its first value over the step, so the count is Poisson and the kicks act only from the next.
    row, base, decay, growth, kick, kick_by_size = FACTOR + BATCH * int(c[0]), c[1], c[2], c[3], c[4], c[5]
    damping = 1.0 / max(decay * span, 1.0)  # a step longer than 1/decay would overshoot, and could explode
    for path in range(BATCH):
        expected = state[row + path] * span
        state[row + path] += damping * decay * (base * span - expected)
        state[LOG_PRICE + path] -= growth * expected
        state[SPARE + path], state[SCRATCH + path] = expected, uniform(key, path, 0)
    for path in range(BATCH):
        if state[SCRATCH + path] > 1.0 - state[SPARE + path]:  # else the count is surely 0
            stream = bits(key, path, 1)
            for number in range(int(poisson(state[SPARE + path], state[SCRATCH + path], key, path, 2))):
                size = _jump_size(c, stream, number)
                state[row + path] += damping * (kick + kick_by_size * abs(size))
                state[LOG_PRICE + path] += size


def _clustered_jumps(c: Any, state: Any, span: float, key: int) -> None:
    row, base, decay, growth, kick, kick_by_size = FACTOR + BATCH * int(c[0]), c[1], c[2], c[3], c[4], c[5]
    fading, reach = exp(-decay * span), elapsed(decay, span)
    for path in range(BATCH):
        excess = state[row + path] - base
        state[row + path] = base + fading * excess
        state[LOG_PRICE + path] -= growth * (base * span + reach * excess)
        state[SPARE + path], state[SCRATCH + path] = excess, uniform(key, path, 0)
    for path in range(BATCH):
        excess = state[SPARE + path]
        ceiling = base + max(excess, 0.0)  # the rate never rises above this before the next jump
        if state[SCRATCH + path] < 1.0 - ceiling * span:
            continue
        stream, trial = bits(key, path, 1), 0
        wait, left = -log(state[SCRATCH + path]) / ceiling, span
        while wait < left:
            left -= wait
            excess *= exp(-decay * wait)
            if uniform(stream, trial, 0) * ceiling < base + excess:
                size = _jump_size(c, stream, trial)
                rise, lasting = kick + kick_by_size * abs(size), elapsed(decay, left)
                excess += rise
                state[row + path] += rise * (1.0 - decay * lasting)
                state[LOG_PRICE + path] += size - growth * rise * lasting
            ceiling = base + max(excess, 0.0)
            wait = exponential(stream, trial, 3) / ceiling
            trial += 1
