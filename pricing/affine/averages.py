"""What is known of an average without its law: its mean, and the moments of a geometric one."""

import math

import numpy as np

from ..contracts.payoff import Average
from ..contracts.schedule import Schedule
from ..contracts.underlying import Spot
from ..inputs.values import Floats
from .loads import Z, loads_of
from .process import LogPrice, Martingale, Process
from .sweep import log_transform


def nodes_of(process: Process, schedule: Schedule) -> tuple[Floats, Floats]:
    """Times and weights that average the process's means as the contract averages the process."""
    if not schedule.density:
        return schedule.times, schedule.weights
    return schedule.quadrature(process.market, process.smooth_span(schedule))


def expected_average(process: Process, schedule: Schedule) -> Floats:
    """E[A] for each set; NaN for a geometric average that has no transform."""
    if schedule.average is not Average.GEOMETRIC:
        nodes, weights = nodes_of(process, schedule)
        return schedule.known + process.mean(nodes) @ weights
    if isinstance(process, LogPrice):
        return geometric_moment(process, schedule, 1)
    if schedule.density or schedule.times.any():
        return np.full(len(process.models), np.nan)
    product: Floats = math.exp(schedule.known) * np.prod(process.mean(schedule.times) ** schedule.weights, axis=1)
    return product


def log_average_level(process: Process, schedule: Schedule) -> Floats:
    """The part of log G that is not random: [set or 1]."""
    is_flat = isinstance(process, Martingale) and process.market.is_flat
    if is_flat and type(schedule.underlying) is Spot:  # linear in time
        market, (start, end) = process.market, schedule.window
        if schedule.density:
            weight = schedule.density * (end - start)
            mean_time = weight * (start + end) / 2
        elif schedule.times.size == 1:  # as in a European option, where numpy's sums would be a twentieth of the time
            weight = schedule.weights.item()
            mean_time = weight * schedule.times.item()
        else:
            weight, mean_time = schedule.open_weight, float(schedule.times.dot(schedule.weights))
        growth = (market.rate - market.dividend) * mean_time
        return np.array([schedule.known + weight * math.log(market.spot) + growth])
    nodes, weights = nodes_of(process, schedule)
    level: Floats = schedule.known + process.log_level(nodes) @ weights
    return level


def geometric_moment(process: Process, schedule: Schedule, order: int) -> Floats:
    """E[G^order] for each set of a log-price; inf where it does not exist."""
    dynamics = process.dynamics()
    logs = log_transform(dynamics, loads_of(process, schedule, Z), np.array([order], complex))[0][:, 0].real
    with np.errstate(over="ignore"):
        return np.exp(np.where(np.isnan(logs), np.inf, logs) + order * log_average_level(process, schedule))
