"""A claim is one contract under one parameter set and market. A run is the claims that the same paths serve."""

import math
from typing import NamedTuple

import numpy as np

from asiangrid.pricing.affine.process import Process
from asiangrid.pricing.contracts.payoff import Average
from asiangrid.pricing.contracts.schedule import Schedule
from asiangrid.pricing.inputs.values import Floats

from .layout import NONE


class Claim(NamedTuple):
    process: Process
    schedule: Schedule
    factor: float = 1.0
    """On a log-price model's spot and forward curve, with the level that it reverts to held fixed."""

    def log_elasticity(self, years: Floats) -> Floats:
        """What the factor adds to the logarithm of the underlying."""
        if self.factor == 1:
            return np.zeros(years.size)
        shifts: Floats = math.log(self.factor) * self.process.elasticity(years)[0]
        return shifts

    def means(self, years: Floats) -> Floats:
        """E U(t)."""
        values: Floats = self.process.mean(years)[0]
        return values if self.factor == 1 else values * np.exp(self.log_elasticity(years))

    def mean_at(self, years: float) -> float:
        return float(self.means(np.array([years]))[0])

    def twin(self) -> Schedule:
        """The same contract on the other kind of average, with its past fixings as one price."""
        schedule, past = self.schedule, 1 - self.schedule.open_weight
        if schedule.average is Average.GEOMETRIC:
            known = past * math.exp(schedule.known / past) if past > 1e-9 else 0.0
            return schedule._replace(average=Average.ARITHMETIC, known=known)
        level = schedule.known / past if past > 1e-9 and schedule.known > 0 else self.process.market.spot
        return schedule._replace(average=Average.GEOMETRIC, known=past * math.log(level))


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
    claims: list[Claim]
    controls: list[Control]
