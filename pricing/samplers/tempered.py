"""The tempered stable process, whose jumps have the density c·|x|^(−1−y)·e^(−g|x|) below zero and e^(−mx) above.

With y < 0 it is compound Poisson, and exact. Otherwise the largest jumps of a step are exact, by Ferguson and Klass's
series: the n-th is the size exceeded at the rate Γₙ/span, where Γ are unit Poisson arrivals. The endless rest is a
normal of the same variance (Asmussen and Rosiński). That needs no table for each span, so it serves a random clock too.
"""

import math
from typing import Any

import numpy as np

from ..inputs.values import Floats
from ..kernels.maths import exp, log
from ..kernels.random import exponential, normals
from .levy import gamma_jumps
from .stage import BATCH, CLOCK, LOG_PRICE, SCRATCH, SPARE, PathStep, Stage

_JUMPS = 1.5  # exact rises in a step, on average, and as many falls
_ROWS, _REACH = 4096, 23.0  # the tables are even in the logarithm of the rate, over ±_REACH
_PER_LOG = (_ROWS - 1) / (2 * _REACH)
_LOG_RATES = np.linspace(-_REACH, _REACH, _ROWS)
_DRIFT, _VARIANCE = 2 * _ROWS, 3 * _ROWS  # after the sizes of rises and of falls


def tempered_stable(c: float, g: float, m: float, y: float) -> PathStep:
    if y < 0 or c == 0:
        rates = (c * math.exp(math.lgamma(-y) + y * math.log(decay)) if c else 0.0 for decay in (m, g))
        return tuple(gamma_jumps(rate, scale, abs(y)) for rate, scale in zip(rates, (1 / m, -1 / g), strict=True))
    rises, falls = _side(c, m, y, 1.0), _side(c, g, y, -1.0)
    _, growth, second, third, fourth = rises + falls
    narrower = 2 * np.minimum(rises[2], falls[2])

    def bias(step: float, horizon: float) -> float:
        """Edgeworth's terms for the cumulants that the normal lacks, over the width of the law's narrower side."""
        cut, usual, rare = np.log([_JUMPS / step, 0.5 / horizon, 0.05 / horizon])
        core, whole = np.sqrt(horizon * np.interp([usual, rare], _LOG_RATES, narrower)) + 1e-30
        skew, excess = (horizon * abs(np.interp(cut, _LOG_RATES, moment)) for moment in (third, fourth))
        bend = 1 + 1 / core  # a payoff bends over the core, and so does e^X over a unit
        return float((skew * bend**2 / 6 + excess * bend**3 / 24) / whole)

    tables = np.concatenate([rises[0], falls[0], growth + 0.5 * second, second])
    return (Stage(_tempered_jumps, tables, cost=35.0, bias=bias),)


def _side(c: float, decay: float, y: float, sign: float) -> Floats:
    """For each rate: the jump that is exceeded so often, ∫(e^x − 1) over larger ones, and ∫x², x³, x⁴ over smaller."""
    logs, spacing = np.linspace(math.log(60 / (decay - (sign > 0))), -40 - math.log(decay), 12_000, retstep=True)
    sizes = np.exp(logs)
    density = -spacing * c * np.exp(-y * logs - decay * sizes)
    tilted = -spacing * c * np.exp(-y * logs - (decay - (sign > 0)) * sizes) * -np.expm1(-sizes) * sign

    def running(values: Floats) -> Floats:
        sums: Floats = np.cumsum(values) - 0.5 * (values + values[0])
        return sums

    below = [
        sign**power * (running((density * sizes**power)[::-1])[::-1] + c * sizes[-1] ** (power - y) / (power - y))
        for power in (2, 3, 4)
    ]
    log_rates = np.log(running(density) + 1e-300)
    return np.array([np.interp(_LOG_RATES, log_rates, column) for column in (sign * sizes, running(tilted), *below)])


def _tempered_jumps(c: Any, state: Any, _span: float, key: int) -> None:
    total = 1e-300
    for path in range(BATCH):
        total += state[CLOCK + path]
    place = (log(_JUMPS * BATCH / total) + _REACH) * _PER_LOG
    cut = int(min(place, _ROWS - 2.0)) if place > 0.0 else 0
    highest, drift, variance = exp(cut / _PER_LOG - _REACH), c[_DRIFT + cut], c[_VARIANCE + cut]
    for path in range(BATCH):
        clock = state[CLOCK + path]
        state[LOG_PRICE + path] += math.sqrt(variance * clock) * normals(key, path, 0)[0] - drift * clock
    for side in range(2):
        for path in range(BATCH):
            state[SCRATCH + path] = 0.0
        jump, takers = 1, int(total < math.inf)
        while takers:
            takers = 0
            for path in range(BATCH):
                rate = state[SCRATCH + path] + exponential(key, path, 2 * jump + side) / state[CLOCK + path]
                state[SCRATCH + path] = rate
                state[SPARE + path] = max((log(rate) + _REACH) * _PER_LOG, 0.0) if rate < highest else -1.0
                takers += rate < highest
            for path in range(BATCH):
                if state[SPARE + path] >= 0.0:
                    row = int(state[SPARE + path])
                    low, high = c[side * _ROWS + row], c[side * _ROWS + row + 1]
                    state[LOG_PRICE + path] += low + (state[SPARE + path] - row) * (high - low)
            jump += 1
