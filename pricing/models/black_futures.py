"""Each future is lognormal at its own implied volatility, which is how desks mark average-price options.

A fixing at time t of the future c, with last trading day T and option expiry O, has the logarithm s·W(g(t)), where
g(t) = (e^(2κt) − 1)/(2κ) and s = σ·√(O/g(O)). So each future reprices its own option. The W of two futures have the
correlation exp(−β·|T − T'|).
"""

from dataclasses import dataclass

import numpy as np

from ..contracts.schedule import Schedule
from ..contracts.underlying import Underlying
from ..inputs.errors import InputError
from ..inputs.values import Floats
from ..market.market import Market
from .domain import NON_NEGATIVE, YEARLY
from .gaussian import GaussianModel, Noise


@dataclass(frozen=True, kw_only=True)
class BlackFutures(GaussianModel):
    """Lognormal futures at the volatilities of `market.volatility`, which it needs. Both parameters default to 0."""

    decorrelation: float = 0.0
    samuelson: float = 0.0

    name = "black_futures"
    domain = {
        "decorrelation": NON_NEGATIVE.of("decay of the correlation between futures", YEARLY, (0.02, 1.5)),
        "samuelson": NON_NEGATIVE.of("growth of a future's volatility towards expiry", YEARLY, (0.05, 2)),
    }
    typical = {"decorrelation": 0.2, "samuelson": 0.0}
    optional = {"decorrelation": 0.0, "samuelson": 0.0}
    lognormal = True

    def check(self, market: Market, schedule: Schedule) -> None:
        market.check_positive()
        if market.volatility is None:
            remedy = "give implied volatilities by contract month or by time, or use black_scholes"
            raise InputError(f"market.volatility is missing, and black_futures needs it; {remedy}")
        if not schedule.last_time:
            return
        times = schedule.pieces(market) if schedule.density else schedule.times
        times = np.append(times, schedule.maturity) if schedule.payoff.needs_final else times
        if schedule.underlying.is_future:
            _check_futures(market, schedule.underlying.forward_times(times))
        else:
            market.surface.check_reach(times[-1])
            ends = market.surface.over(times[[0, -1]]).pillars
            remedy = 'set contract.underlying = "front_month", so that each future has its own'
            market.surface.check_rising(np.arange(ends[0], ends[-1] + 1), remedy)

    def noise(self, market: Market, underlying: Underlying, times: Floats, strikes: Floats | None) -> Noise:
        surface = market.surface
        if not underlying.is_future:
            return Noise(np.ones((1, times.size)), surface.total_variances(times, strikes), np.zeros(times.size))
        deliveries = underlying.forward_times(times)
        futures = surface.futures(deliveries)
        variances = futures.blend.of_squares(surface, strikes)
        if not self.samuelson:
            return Noise(np.sqrt(variances), times[None], self.decorrelation * deliveries)
        # g is measured against its value at the last time, so that neither factor overflows.
        speed, lives = 2 * self.samuelson, np.maximum(futures.lives, 1e-300)
        clocks = -np.expm1(-speed * times) * np.exp(speed * (times - times[-1]))
        variances = variances * lives * np.exp(speed * (times[-1] - lives)) / -np.expm1(-speed * lives)
        return Noise(np.sqrt(variances), clocks[None], self.decorrelation * deliveries)


def _check_futures(market: Market, deliveries: Floats) -> None:
    """Each needs a volatility. With a commodity, the message can name the month that has none."""
    try:
        market.surface.futures(deliveries)
    except InputError:
        if market.futures is None:
            raise
        month, last = market.futures.front_month(market.day_at(deliveries.max())), market.surface.smiles[-1].label
        problem = f"market.volatility ends at {last}, but a fixing reads the future {month}"
        raise InputError(f"{problem}; add a later row, as it is not extrapolated") from None
