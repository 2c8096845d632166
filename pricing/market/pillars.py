"""The prices that a hedge can trade: the spot and the pillars of the forward curve, and how forwards follow them."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ..inputs.values import SAME_TIME, Floats, Integers
from .market import Market

SPOT = "spot"


class Exposure(NamedTuple):
    """How the forwards at some times follow the quoted prices."""

    places: Integers
    """Of the prices that they depend on, among the labels."""
    slopes: Floats
    """By [place, time]."""
    bends: Floats
    """Each forward's second derivative when all prices move in parallel, which only a log-linear curve has."""


@dataclass(frozen=True, eq=False)
class QuotedPrices:
    """The curve is laid on nodes: today's price, and then each pillar that lies ahead."""

    market: Market
    labels: tuple[str, ...]
    """`SPOT`, and then the pillars."""
    spot_place: int
    """The label with which the spot moves. On a curve of futures that is the front month, which can be traded."""
    node_places: Integers
    node_times: Floats
    node_prices: Floats

    @classmethod
    def of(cls, market: Market) -> Self:
        labels, times, prices = market.forward_pillars()
        labels, spot_place = (SPOT, *labels), 0
        if market.futures and market.listed:
            front = str(market.futures.front_month(market.today(), roll_days=market.futures.terms.roll_days))
            spot_place = labels.index(front) if front in labels else 1
        places = np.arange(1, len(labels))
        if times.size and times[0] < SAME_TIME:  # a future on its last day is today's price
            return cls(market, labels, spot_place, places, times, prices)
        nodes = np.append(spot_place, places), np.append(0.0, times), np.append(market.spot, prices)
        return cls(market, labels, spot_place, *nodes)

    def exposure(self, years: Floats) -> Exposure:
        market, nodes, bends = self.market, np.arange(self.node_times.size)[:, None], np.zeros(years.size)
        if market.forward_curve is None:
            slopes = np.exp(market.carry(years))[None]
        elif market.forward_interpolation == "step":
            slopes = 1.0 * (nodes == self.node_times[:-1].searchsorted(years - SAME_TIME))
        else:
            slopes = np.maximum(1 - abs(np.interp(years, self.node_times, nodes[:, 0]) - nodes), 0.0)
            slopes[slopes < 1e-9] = 0.0  # a time on a pillar, but for rounding
            if market.is_positive:
                forwards, prices = market.forwards(years), self.node_prices[:, None]
                slopes = slopes * forwards / prices
                bends = slopes.sum(axis=0) ** 2 / forwards - (slopes / prices).sum(axis=0)
        used = np.flatnonzero(slopes.any(axis=1))
        places = sorted({*self.node_places[used].tolist()})
        return Exposure(np.array(places, np.intp), np.equal.outer(places, self.node_places[used]) @ slopes[used], bends)

    def lowest(self, places: Integers) -> float:
        """The price among these that is nearest to zero."""
        prices = self.node_prices[np.isin(self.node_places, places)]
        return float(abs(prices).min(initial=abs(self.market.spot)))

    def moved(self, places: Integers, amount: float) -> Market:
        """The market with this amount added to these prices."""
        labels, spot = {self.labels[place] for place in places}, self.market.spot
        spot += amount * (self.spot_place in places)
        return self.market.with_forwards(spot, lambda label, price: price + amount * (label in labels))
