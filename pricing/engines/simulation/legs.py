"""A claim is one contract in one market. A run is the claims that one parameter set's paths serve."""

import math
from typing import NamedTuple

import numpy as np

from asiangrid.pricing.affine.forwards import elasticity, expected_underlying
from asiangrid.pricing.contracts.schedule import Schedule
from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.market.market import Market
from asiangrid.pricing.models import ModelSet

from .layout import NONE


class Claim(NamedTuple):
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
    claims: list[Claim]
    controls: list[Control]


def log_elasticity(models: ModelSet, claim: Claim, years: Floats) -> Floats:
    """What the claim's factor adds to the logarithm of the underlying."""
    if claim.factor == 1:
        return np.zeros(years.size)
    shifts: Floats = math.log(claim.factor) * elasticity(models, claim.schedule, claim.market, years)[0]
    return shifts


def means(models: ModelSet, claim: Claim, years: Floats) -> Floats:
    """E U(t)."""
    values: Floats = expected_underlying(models, claim.schedule, claim.market, years)[0]
    return values if claim.factor == 1 else values * np.exp(log_elasticity(models, claim, years))


def twin(claim: Claim) -> Schedule:
    """The same contract on the other kind of average, with its past fixings as one price."""
    schedule = claim.schedule
    past = 1 - schedule.weights.sum() - schedule.density * (schedule.window[1] - schedule.window[0])
    if schedule.average == "geometric":
        known = past * math.exp(schedule.known / past) if past > 1e-9 else 0.0
        return schedule._replace(average="arithmetic", known=known)
    level = schedule.known / past if past > 1e-9 and schedule.known > 0 else claim.market.spot
    return schedule._replace(average="geometric", known=past * math.log(level))
