"""Jumps that excite more jumps: Hawkes arrivals, exactly, by Ogata's thinning."""

from typing import Any

from ..kernels.maths import exp, log
from ..kernels.random import bits, exponential, normals, uniform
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
) -> Stage:
    """Jumps Y at the rate λ, with dλ = decay·(base − λ)dt + (kick + kick_by_size·|Y|)dN and E e^Y = 1 + growth.

    Y is `normal` (mean, deviation) or `double_exponential` (chance of a rise, rate of rises, rate of falls).
    """
    coefficients = factor, base, decay, growth, kick, kick_by_size, *normal, *double_exponential
    return Stage(_clustered_jumps, coefficients, cost=1.5, events=2 * usual_rate)


def _clustered_jumps(c: Any, state: Any, span: float, key: int) -> None:
    row, base, decay, growth, kick, kick_by_size = FACTOR + BATCH * int(c[0]), c[1], c[2], c[3], c[4], c[5]
    mean, deviation, p_up, eta_up, eta_down = c[6], c[7], c[8], c[9], c[10]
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
                if p_up < 0.0:
                    size = mean + deviation * normals(stream, trial, 1)[0]
                else:
                    size = exponential(stream, trial, 1) / (eta_up if uniform(stream, trial, 2) < p_up else -eta_down)
                rise, lasting = kick + kick_by_size * abs(size), elapsed(decay, left)
                excess += rise
                state[row + path] += rise * (1.0 - decay * lasting)
                state[LOG_PRICE + path] += size - growth * rise * lasting
            ceiling = base + max(excess, 0.0)
            wait = exponential(stream, trial, 3) / ceiling
            trial += 1
