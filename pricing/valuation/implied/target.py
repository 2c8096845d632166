"""The price that a volatility has to match."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asiangrid.pricing.contracts.schedule import Schedule
from asiangrid.pricing.inputs.values import Floats

from ..black import black_implied_vol, black_vega
from ..parity import Legs


class Target(NamedTuple):
    """The out-of-the-money side of one contract, in arrays of one shape. `price` is NaN where it implies nothing."""

    price: Floats
    error: Floats
    is_call: NDArray[np.bool_]
    received: Floats
    paid: Floats

    @classmethod
    def of(cls, prices: Floats, errors: Floats, legs: Legs) -> "Target":
        """From prices and errors by [set, call or put, strike]. Parity stands in for a side that is NaN."""
        (call, put), (received, paid) = prices.swapaxes(0, 1), legs
        gap = np.where(np.isnan(received - paid), call - put, received - paid)
        is_call = gap <= 0
        (price, other), (error, other_error) = (
            np.where(is_call, sides, sides[::-1]) for sides in (prices.swapaxes(0, 1), errors.swapaxes(0, 1))
        )
        error = np.where(np.isnan(price), other_error + 4e-16 * (received + paid), error)
        price = np.where(np.isnan(price), other - abs(gap), price)
        # With no known mean of the average, the gap between the sides tells one leg from the other.
        received, paid = (
            np.where(np.isnan(received), paid + gap, received),
            np.where(np.isnan(paid), received - gap, paid),
        )
        inside = (price > error) & (price + error < np.minimum(received, paid))
        return cls(np.where(inside, price, np.nan), error, is_call, received, paid)

    def take(self, cells: object) -> "Target":
        return Target(*(values[cells] for values in self))  # type: ignore[call-overload]

    def deviation(self, price: Floats) -> Floats:
        """The total deviation at which an exchange of lognormal legs has this price."""
        return black_implied_vol(price, self.received, self.paid, 1.0, self.is_call)

    def vega(self, deviation: Floats) -> Floats:
        """The derivative of that price by the deviation."""
        return black_vega(self.received, self.paid, 1.0, deviation)


class Spans(NamedTuple):
    """What Black-Scholes does to the logarithm of a geometric average G, in years: multiply by σ²."""

    variance: float
    """Of log G, or of log(S/G) where the payoff compares the two."""
    drag: float
    """Twice the fall of log E[G]."""

    @classmethod
    def of(cls, schedule: Schedule) -> "Spans":
        if schedule.density:
            start, end = schedule.window
            weight = schedule.density * (end - start)
            mean, variance = weight * (start + end) / 2, weight**2 * (start + (end - start) / 3)
        else:
            later = np.cumsum(schedule.weights[::-1])[::-1]
            mean = float(schedule.weights @ schedule.times)
            variance = float(np.diff(schedule.times, prepend=0.0) @ later**2)
        compared = schedule.maturity - 2 * mean + variance if schedule.payoff.needs_final else variance
        return cls(float(compared) if compared > 1e-14 else 0.0, max(float(mean - variance), 0.0))
