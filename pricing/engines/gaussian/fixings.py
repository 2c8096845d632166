"""A contract under a Gaussian model, as a list of amounts and the normal variables that move them."""

import math
from typing import NamedTuple, cast

import numpy as np

from asiangrid.pricing.affine.process import Process
from asiangrid.pricing.contracts.payoff import Average
from asiangrid.pricing.contracts.schedule import Schedule
from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.models import ModelSet
from asiangrid.pricing.models.gaussian import GaussianModel, Noise

MOST_FIXINGS = 400
"""That are conditioned on one by one, which takes the square of their number."""


class Fixings(NamedTuple):
    """The fixings from today on and, if the payoff needs it, the final price, with a weight of 0."""

    times: Floats
    weights: Floats
    forwards: Floats
    noise: Noise
    smile_strikes: Floats | None


def each_model(models: ModelSet) -> list[GaussianModel]:
    return cast(list[GaussianModel], [models.model] if models.single else [models[row] for row in range(len(models))])


def fixings_of(model: GaussianModel, process: Process, schedule: Schedule, at_the_money: bool = False) -> Fixings:
    """For a discrete schedule."""
    times, weights = schedule.times, schedule.weights
    if schedule.payoff.needs_final:
        times, weights = np.append(times, schedule.maturity), np.append(weights, 0.0)
    forwards = process.market.forwards(process.underlying.forward_times(times))
    strikes = None if at_the_money or schedule.payoff.needs_final else _required_strikes(schedule, forwards)
    return Fixings(times, weights, forwards, model.noise(process.market, process.underlying, times, strikes), strikes)


def _required_strikes(schedule: Schedule, forwards: Floats) -> Floats:
    """What the fixings that are still uncertain must reach on average. A smile is read there."""
    geometric, known, weight = schedule.average is Average.GEOMETRIC, schedule.known, float(schedule.weights.sum())
    if schedule.times[0] == 0 and schedule.times.size > 1:
        known += schedule.weights[0] * (math.log(forwards[0]) if geometric else forwards[0])
        weight -= schedule.weights[0]
    if geometric:
        return np.asarray(np.exp(np.minimum((np.log(schedule.strikes.clip(1e-300)) - known) / weight, 300.0)))
    return (schedule.strikes - known) / weight


def coarsened(process: Process, schedule: Schedule, count: int) -> Schedule:
    """About `count` fixings in place of a window or of very many. Its prices err like 1/count².

    Each stands at the mean time of a cell that lies between the pillars of every curve, and so reads one future.
    """
    market = process.market
    start, end = schedule.window if schedule.density else schedule.times[[0, -1]]
    pillars = np.append(market.kinks(), market.surface.expiries if market.volatility else [])
    inside = pillars[(pillars > start) & (pillars < end)]
    edges = np.union1d([start, end, *process.underlying.rolls_within(start, end)], inside)
    # Each piece gets a fixed share of the cells, so that doubling the count halves them all.
    cells = (count // 16) * np.ceil(16 * np.diff(edges) / (end - start)).astype(int)
    cuts = np.interp(np.concatenate([[0], np.repeat(1 / cells, cells).cumsum()]), range(edges.size), edges)
    if schedule.density:
        times, weights = 0.5 * (cuts[1:] + cuts[:-1]), schedule.density * np.diff(cuts)
    else:
        rolls = np.diff(process.underlying.forward_times(schedule.times), prepend=0.0) * process.underlying.is_future
        firsts = np.flatnonzero((np.diff(np.searchsorted(cuts[1:-1], schedule.times), prepend=-1) > 0) | (rolls > 0))
        weights = np.add.reduceat(schedule.weights, firsts)
        times = np.add.reduceat(schedule.weights * schedule.times, firsts) / weights
    return schedule._replace(times=times, weights=weights, density=0.0, dates=())
