"""Prices that share no code and no discretisation with the product's.

A call receives one leg and pays another: the average and the strike, or the final price and a multiple of the average.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from .faults import STANDARD_ERRORS, Floats
from .laws import Law
from .trades import Trade

ACCURACY = 1e-11
"""Of both quadratures, as a share of the larger leg."""
PATHS = 20_000
_SPACING, _REACH = 0.6, 8.5  # in deviations: the trapezoid rule then errs by e^-27, and the tails hold e^-36
_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(20)
_MOST_TERMS = 40_000


class Reference(NamedTuple):
    value: Callable[[Trade], Floats]
    """Of the trade, and of one that differs a little."""
    width: float
    """The move of the log-price over which the value is smooth."""


def reference_for(trade: Trade) -> Reference | None:
    """None where only paths can tell."""
    law, times = Law(trade.model), np.unique([0.0, *trade.times, trade.contract["maturity"]])
    if trade.contract["average"] != "arithmetic":
        return _inversion(trade)
    if not law.lognormal:
        return None
    variances = np.diff(law.clock(times)) * law.levy["sigma"] ** 2
    return Reference(_lognormal_value, math.sqrt(variances[-1 if _floats(trade) else 0]))


def _floats(trade: Trade) -> bool:
    return bool(trade.contract.get("strike_type") == "floating")


def _value(trade: Trade, received: Any, paid: Any, smaller: Floats) -> Floats:
    """From the means of the legs, and of the smaller of the two."""
    return np.asarray(trade.discount * ((received if trade.contract["option"] == "call" else paid) - smaller))


def _lognormal_value(trade: Trade) -> Floats:
    law, (gone, weights), strikes = Law(trade.model), trade.weights, np.array(trade.contract["strike"])
    maturity = np.array([trade.contract["maturity"]])
    amounts = np.array([gone @ np.array(trade.fixings.past), *(weights * trade.forwards(trade.times))])
    variances = law.levy["sigma"] ** 2 * law.clock(np.array([0.0, *trade.times]))
    if not _floats(trade):
        return _value(trade, amounts.sum(), strikes, _capped_sum(amounts, variances, strikes))
    # With the final price as numeraire, the fixings are lognormal martingales in the time before maturity.
    final, before = trade.forwards(maturity), law.levy["sigma"] ** 2 * law.clock(maturity) - variances
    smaller = strikes * _capped_sum(amounts[::-1], before[::-1], final / strikes)
    return _value(trade, final, strikes * amounts.sum(), smaller)


def _capped_sum(amounts: Floats, variances: Floats, caps: Floats) -> Floats:
    """E min(Σ amount·M(variance), cap) for a lognormal martingale M, by the trapezoid rule on each partial sum."""
    certain = variances < 1e-12 * variances.max()
    known, random = amounts[certain].sum(), ~certain & (amounts > 0)
    pooled, places = np.unique(variances[random], return_inverse=True)
    amounts, deviations = np.bincount(places, amounts[random]), np.sqrt(np.diff(pooled, prepend=0.0))
    logs, masses = np.log(amounts[-1:]), np.ones(1)
    for step in range(len(amounts) - 1, 0, -1):
        deviation = deviations[step]
        spacing = _SPACING * min(deviation, deviations[step - 1], 0.7)  # log(a + e^y) has poles at a distance of π
        means = logs - deviation**2 / 2
        nodes = np.arange(means[0] - _REACH * deviation, means[-1] + (_REACH + deviation) * deviation, spacing)
        masses = np.exp(-0.5 * ((nodes[:, None] - means) / deviation) ** 2) @ masses
        masses /= masses.sum()
        kept = masses > 1e-18
        logs, masses = np.logaddexp(nodes[kept], math.log(amounts[step - 1])), masses[kept]
    room, first = np.maximum(caps - known, 1e-300)[:, None], deviations[0]
    d1 = (logs - np.log(room)) / first + first / 2
    return np.asarray(np.minimum(known, caps) + (np.exp(logs) * ndtr(-d1) + room * ndtr(d1 - first)) @ masses)


def _joint_moment(trade: Trade, z: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """log E[received^z · paid^(1 − z)] for a geometric average and a strike of 1: its random part, and the rest."""
    law, (gone, weights) = Law(trade.model), trade.weights
    ends = np.array([*trade.times, trade.contract["maturity"]])
    shares = np.append(np.cumsum(weights[::-1])[::-1], 0.0)
    forwards = np.log(trade.forwards(ends))
    average = gone @ np.log(trade.fixings.past) + weights @ forwards[:-1]
    on_average, on_final = (1 - z, z) if _floats(trade) else (z, 0 * z)
    random = law.log_moment(ends, shares[:, None] * on_average + on_final)
    return random, on_average * average + on_final * forwards[-1]


def _inversion(trade: Trade) -> Reference | None:
    """Lewis's integral for the mean of the smaller leg, on Gauss-Legendre panels. None if it needs too many."""
    probes = 1.3 ** np.arange(60)
    negligible = _joint_moment(trade, 0.5 + 1j * probes)[0].real < -30
    if not negligible.any():
        return None
    end = probes[negligible.argmax()]
    random, rest = _joint_moment(trade, np.array([0.0, 1.0]))
    distance = abs(np.diff(rest) - np.log(trade.contract["strike"])).max() + abs(random).max()
    # A panel spans two turns of the integrand at most. Jumps add turns of their own.
    jumps = not Law(trade.model).lognormal
    widest = min(end / 8, 12 / (distance + jumps * (0.1 + Law(trade.model).deviation(trade.contract["maturity"]))))
    if end / widest * len(_NODES) * len(trade.times) > _MOST_TERMS:
        return None
    edges = [0.0]
    while edges[-1] < end:
        edges.append(edges[-1] + min(max(edges[-1], 0.5), widest))
    halves = np.diff(edges)[:, None] / 2
    u, weights = (np.array(edges[:-1])[:, None] + halves * (1 + _NODES)).ravel(), (halves * _NODE_WEIGHTS).ravel()

    def value(moved: Trade) -> Floats:
        strikes, z = np.array(moved.contract["strike"]), 0.5 + 1j * u
        paid, received = np.exp(np.add(*_joint_moment(moved, np.array([0.0, 1.0]))))
        terms = np.exp(np.add(*_joint_moment(moved, z)) + (1 - z) * np.log(strikes)[:, None]).real
        return _value(moved, received, strikes * paid, terms @ (weights / (u**2 + 0.25)) / math.pi)

    return Reference(value, _REACH / end)


class Simulated(NamedTuple):
    price: Floats
    price_margin: Floats
    delta: Floats
    delta_margin: Floats


def simulated(trade: Trade, seed: int) -> Simulated | None:
    """By exact paths, with a pathwise delta. None if the law has no simple sampler."""
    law, (gone, weights), strikes = Law(trade.model), trade.weights, np.array(trade.contract["strike"])[:, None]
    ends = np.array([*trade.times, trade.contract["maturity"]])
    spans, forwards = np.diff(law.clock(ends), prepend=0.0), trade.forwards(ends)
    moves = law.returns(spans[spans > 1e-14], PATHS, np.random.default_rng([seed, 1]))
    if moves is None:
        return None
    returns = np.zeros((len(ends), PATHS))
    returns[spans > 1e-14] = moves
    logs = np.log(forwards)[:, None] + returns.cumsum(axis=0)
    # Each pair is a value and its derivative by the log of the spot; first by path, then its exact mean.
    if trade.contract["average"] == "arithmetic":
        known = gone @ np.array(trade.fixings.past)
        ahead = np.append(weights @ np.exp(logs[:-1]), weights @ forwards[:-1])
        average = np.array([known + ahead, ahead])
    else:
        mean = np.exp(np.add(*_joint_moment(trade, np.array([0.0 if _floats(trade) else 1.0]))))
        level = np.append(np.exp(gone @ np.log(trade.fixings.past) + weights @ logs[:-1]), mean)
        average = np.array([level, weights.sum() * level])
    if _floats(trade):
        gain = np.append(np.exp(logs[-1]), forwards[-1]) - strikes * average[:, None]
    else:
        gain = average[:, None] - np.array([strikes, 0 * strikes])
    gain = trade.discount * gain * (1 if trade.contract["option"] == "call" else -1)
    payoffs, exact = gain[..., :-1] * (gain[0, :, :-1] > 0), gain[..., -1]
    # Parity leaves the paths only the side that is out of the money.
    inside = exact[0] > 0
    payoffs = payoffs - inside[:, None] * gain[..., :-1]
    means = payoffs.mean(axis=-1) + inside * exact
    # Where few paths pay, their deviation says little, so allow for twenty more of the largest or of a large jump.
    largest = np.maximum(abs(gain[..., :-1] - exact[..., None]).max(axis=-1), abs(payoffs).max(axis=-1))
    margins = STANDARD_ERRORS * payoffs.std(axis=-1) / PATHS**0.5 + 20 * np.maximum(largest, 0.2 * forwards[-1]) / PATHS
    spot = trade.market["spot"]
    return Simulated(means[0], margins[0], means[1] / spot, margins[1] / spot)
