"""Geometric averages and European options, which Black-Scholes prices in closed form."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from asiangrid.pricing.affine.averages import nodes_of
from asiangrid.pricing.affine.process import Process
from asiangrid.pricing.contracts.payoff import Average
from asiangrid.pricing.contracts.schedule import Schedule
from asiangrid.pricing.inputs.values import Floats

from ..black import black_price, black_vega
from .target import Spans, Target

_MOST_STEPS = 40
_LONGEST_STEP = 0.5  # in log σ


def has_closed_form(schedule: Schedule) -> bool:
    return schedule.average is not Average.ARITHMETIC and schedule.payoff.is_exchange


def lognormal_vols(process: Process, schedule: Schedule, target: Target) -> tuple[Floats, Floats]:
    """The volatilities and their vegas, by [set, strike].

    Volatility lowers the mean of a geometric average G, so the side that receives G rises with it and then falls.
    Of the two roots, Newton's method takes the one on whose branch the model's own E[G] puts it.
    """
    spans = Spans.of(schedule)
    vols = target.deviation(target.price) / np.sqrt(spans.variance)
    if schedule.average is Average.SINGLE:
        return vols, black_vega(target.received, target.paid, spans.variance, vols)

    nodes, weights = nodes_of(process, schedule)
    logs = np.log(process.mean(nodes)) @ weights
    still = schedule.discount * np.exp(schedule.known + logs)[:, None]  # the value of G at no volatility
    if not schedule.payoff.strike_is_ratio:
        still, other, receives = np.broadcast_to(still, vols.shape), target.paid, target.is_call
    else:
        still, other, receives = still * schedule.strikes, target.received, ~target.is_call

    shape, vols = vols.shape, vols.ravel()
    still, other, receives, wanted = still.ravel(), other.ravel(), receives.ravel(), target.price.ravel()
    vegas, moving = np.full(vols.size, np.nan), np.flatnonzero(vols > 0)
    for _ in range(_MOST_STEPS):
        price, vega = _price_and_vega(still[moving], other[moving], receives[moving], vols[moving], spans)
        step = np.log(wanted[moving] / price) * price / (vega * vols[moving])
        same_branch = ~(vega * vegas[moving] < 0)
        vegas[moving] = vega
        vols[moving] *= np.where(same_branch, np.exp(step.clip(-_LONGEST_STEP, _LONGEST_STEP)), np.nan)
        moving = moving[same_branch & (abs(step) > 1e-8)]
        if not moving.size:
            break
    vols[moving] = np.nan
    return vols.reshape(shape), abs(vegas).reshape(shape)


def _price_and_vega(
    still: Floats, other: Floats, receives: NDArray[np.bool_], vol: Floats, spans: Spans
) -> tuple[Floats, Floats]:
    average, deviation = still * np.exp(-0.5 * spans.drag * vol**2), vol * np.sqrt(spans.variance)
    side = np.where(receives, 1.0, -1.0)
    delta = side * ndtr(side * (np.log(average / other) / deviation + deviation / 2))
    vega = black_vega(average, other, spans.variance, vol) - delta * average * spans.drag * vol
    return black_price(average, other, spans.variance, vol, receives), vega
