"""A leg is one contract in one market. A run is the legs that one parameter set's paths serve."""

import math
from typing import NamedTuple

import numpy as np

from asiangrid.pricing.affine.forwards import elasticity, expected_underlying
from asiangrid.pricing.contracts.schedule import Schedule
from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.market.market import Market
from asiangrid.pricing.models import ModelSet

from .layout import NONE


class Leg(NamedTuple):
    schedule: Schedule
    market: Market
    factor: float = 1.0
    """On a log-price model's spot and forward curve, with the level that it reverts to held fixed."""


class Control(NamedTuple):
    """Undiscounted, by [call or put, strike]."""

    kind: int
    thresholds: Floats
    mean: Floats
    error: Floats
    noise: float = 0.0
    twin_average: float = 0.0
    """The mean of the other average, under that control."""

    @classmethod
    def none(cls, strikes: int) -> "Control":
        zeros = np.zeros((2, strikes))
        return cls(NONE, zeros + np.inf, zeros, zeros)


class Run(NamedTuple):
    models: ModelSet
    """One parameter set."""
    legs: list[Leg]
    controls: list[Control]


def log_elasticity(models: ModelSet, leg: Leg, years: Floats) -> Floats:
    """What the leg's factor adds to the logarithm of the underlying."""
    if leg.factor == 1:
        return np.zeros(years.size)
    shifts: Floats = math.log(leg.factor) * elasticity(models, leg.schedule, leg.market, years)[0]
    return shifts


def means(models: ModelSet, leg: Leg, years: Floats) -> Floats:
    """E U(t)."""
    values: Floats = expected_underlying(models, leg.schedule, leg.market, years)[0]
    return values if leg.factor == 1 else values * np.exp(log_elasticity(models, leg, years))


def twin(leg: Leg) -> Schedule:
    """The same contract on the other kind of average, with its past fixings as one price."""
    schedule = leg.schedule
    past = 1 - schedule.weights.sum() - schedule.density * (schedule.window[1] - schedule.window[0])
    if schedule.average == "geometric":
        known = past * math.exp(schedule.known / past) if past > 1e-9 else 0.0
        return schedule._replace(average="arithmetic", known=known)
    level = schedule.known / past if past > 1e-9 and schedule.known > 0 else leg.market.spot
    return schedule._replace(average="geometric", known=past * math.log(level))
