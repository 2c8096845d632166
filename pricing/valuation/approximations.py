"""`turnbull_wakeman`: the price of a lognormal with the average's first two moments, which exchanges mark with."""

from dataclasses import replace

import numpy as np

from ..affine.averages import expected_average, geometric_moment
from ..affine.loads import Load, loads_of
from ..affine.process import Gaussian, Process
from ..affine.sweep import loadings, log_transform
from ..contracts.payoff import Average
from ..contracts.schedule import Schedule
from ..engines.gaussian.outputs import gaussian_moments
from ..inputs.values import Floats
from ..kernels.lanes import PHI, PSI, P
from ..models import ModelSet
from ..models.sets import START
from .black import black_price
from .moments import factor_moments

_MOST_PAIRED = 48  # fixings whose every pair takes a sweep; the others' are interpolated
_WINDOW_CELLS = 128


@np.errstate(all="ignore")  # an infinite moment gives NaN
def turnbull_wakeman(process: Process, schedule: Schedule) -> Floats:
    """By [set, call or put, strike]. What is already fixed of an arithmetic average comes off the strike.

    It is NaN for a strike that is not fixed, for a mean that is not positive, and where the second moment is infinite.
    """
    if schedule.payoff.needs_final:
        return np.full((1, 1, 1), np.nan)
    strikes, is_sum = schedule.strikes, schedule.average is not Average.GEOMETRIC
    if not schedule.last_time:
        mean, ratio = expected_average(process, schedule)[:, None], np.ones((1, 1))
    elif isinstance(process, Gaussian):
        mean, ratio = gaussian_moments(process, schedule)
    elif not is_sum:
        first, second = (
            np.nan * strikes[:1] if process.linear else geometric_moment(process, schedule, n) for n in (1, 2)
        )
        mean, ratio = first[:, None], (second / first**2)[:, None]
    else:
        by_set = [replace(process, models=ModelSet.of(process.models[n])) for n in range(len(process.models))]
        raw = np.array(
            [factor_moments(one, schedule, 2)[1:] if one.linear else _of_sum(one, schedule) for one in by_set]
        )
        mean, ratio = raw[:, :1], raw[:, 1:] / raw[:, :1] ** 2
    left = strikes - schedule.known if is_sum and schedule.last_time else strikes
    gain = np.stack(np.broadcast_arrays(mean - left, left - mean, ratio)[:2], axis=1)
    deviation = np.sqrt(np.log(np.maximum(ratio, 1.0)))[:, None]
    price = black_price(mean[:, None], left, 1.0, deviation, np.array([[True], [False]]))
    price = np.where((left <= 0) | (deviation == 0), np.maximum(gain, 0.0), price)
    return schedule.discount * np.where(
        np.isfinite(deviation) & ((mean[:, None] > 0) | (deviation == 0)), price, np.nan
    )


def _of_sum(process: Process, schedule: Schedule) -> Floats:
    """The first two moments of the fixings to come, under one parameter set of a log-price model."""
    if not schedule.density:
        return _of_fixings(process, schedule, schedule.times, schedule.weights)
    edges, levels = schedule.pieces(process.market), []
    least = max(_WINDOW_CELLS // (edges.size - 1), 1)
    for parts in (least, 2 * least):  # the second moment has a kink, so midpoints are extrapolated
        widths = np.repeat(np.diff(edges) / parts, parts)
        levels.append(
            _of_fixings(process, schedule, edges[0] + widths.cumsum() - widths / 2, schedule.density * widths)
        )
    return (4 * levels[1] - levels[0]) / 3


def _of_fixings(process: Process, schedule: Schedule, times: Floats, weights: Floats) -> Floats:
    amounts, dynamics = weights * process.mean(times)[0], process.dynamics()
    if process.models.model.martingale:  # then E[UᵢUⱼ] over the forwards is E e^(2X) at the earlier time
        state = loadings(dynamics, P, 2.0, times)[0]
        growth = np.exp(2 * (state[:, PHI] + state[:, PSI:] @ dynamics.rows[0, START : START + dynamics.code.factors]))
        later = amounts[::-1].cumsum()[::-1]
        return np.array([amounts.sum(), (amounts * growth) @ (2 * later - amounts)])
    chosen = np.unique(np.linspace(0, times.size - 1, _MOST_PAIRED).round().astype(int))
    means, logs = process.state_mean(process.underlying.deliveries(times[chosen]))[0], np.empty((chosen.size,) * 2)
    for i, j in zip(*np.triu_indices(chosen.size), strict=True):
        at, units = np.unique(times[chosen[[i, j]]], return_counts=True)
        loads = loads_of(process, schedule._replace(times=at, weights=units.astype(float), density=0.0), Load(1.0))
        logs[i, j] = logs[j, i] = (
            log_transform(dynamics, loads, np.zeros(1, complex))[0][0, 0].real - means[i] - means[j]
        )
    return np.array(
        [
            amounts.sum(),
            sum(
                a * (np.exp(_row(logs, times[chosen], t, times)) @ amounts) for a, t in zip(amounts, times, strict=True)
            ),
        ]
    )


def _row(table: Floats, knots: Floats, time: float, times: Floats) -> Floats:
    """Interpolate a symmetric table on triangles whose edges follow its diagonal, where it has a kink."""
    x, y = np.interp(time, knots, range(knots.size)), np.interp(times, knots, range(knots.size))
    i, j = int(x), y.astype(int)
    u, v, last = x - i, y - j, knots.size - 1
    far_i, far_j = min(i + 1, last), np.minimum(j + 1, last)
    side = np.where(u > v, table[far_i, j], table[i, far_j])
    return np.asarray((1 - np.maximum(u, v)) * table[i, j] + abs(u - v) * side + np.minimum(u, v) * table[far_i, far_j])
