"""Bachelier's normal model, for spreads and for prices that can be negative."""

from dataclasses import dataclass

import numpy as np

from ..contracts.payoff import Average
from ..contracts.schedule import Schedule
from ..contracts.underlying import Underlying
from ..inputs.errors import InputError
from ..inputs.values import Floats
from ..market.market import Market
from .domain import NON_NEGATIVE, NORMAL_VOLATILITY
from .gaussian import GaussianModel, Noise


@dataclass(frozen=True, kw_only=True)
class Bachelier(GaussianModel):
    """S(t) = F(t) + `sigma`·W(t), where F is the forward. The spot, the forwards and the strikes may have any sign."""

    sigma: float

    name = "bachelier"
    domain = {"sigma": NON_NEGATIVE.of("volatility, in price units", NORMAL_VOLATILITY, (0.05, 0.6))}
    typical = {"sigma": 20.0}
    lognormal = False
    takes_any_sign = True

    def noise(self, market: Market, underlying: Underlying, times: Floats, strikes: Floats | None) -> Noise:
        return Noise(np.full((1, times.size), self.sigma), times[None], np.zeros(times.size))

    def check(self, market: Market, schedule: Schedule) -> None:
        if schedule.average is Average.GEOMETRIC:
            raise InputError("contract.average is geometric, but bachelier's prices go below zero; use arithmetic")

    def scale(self, market: Market) -> float:
        return max(abs(market.spot), float(np.min(self.sigma)))
