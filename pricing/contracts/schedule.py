"""A contract as every method takes it: times, weights and a known part."""

import datetime as dt
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..inputs.values import SAME_TIME, Floats
from ..market.market import Market
from .payoff import Average, Payoff
from .underlying import Underlying

_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(8)


class Fixing(NamedTuple):
    date: dt.date | None
    """None if the contract gave it no date."""
    weight: float
    time: float = math.nan
    delivery: float = math.nan
    """That of what it reads. Like `time`, it is NaN for a past fixing."""
    price: float = math.nan
    """NaN for a fixing to come."""


class Schedule(NamedTuple):
    """The average is `known` + Σ weights·U(times) + density·∫U over the window, where U is the underlying.

    For a geometric average the same sum gives its logarithm from those of U. The total weight is one.
    """

    average: Average
    payoff: Payoff
    strikes: Floats
    underlying: Underlying
    maturity: float
    discount: float
    times: Floats
    """Rising, from 0 on. A fixing at time 0 reads today's value."""
    weights: Floats
    window: tuple[float, float] = (0.0, 0.0)
    density: float = 0.0
    """The weight of a year of the window; 0 for discrete fixings."""
    known: float = 0.0
    """What the past fixings add."""
    dates: tuple[dt.date | None, ...] = ()
    """Those of `times`, if the contract or its calendar gives them."""
    past: tuple[Fixing, ...] = ()
    payment: float = 0.0
    payment_date: dt.date | None = None

    @property
    def last_time(self) -> float:
        """When the payoff is known."""
        if self.payoff.needs_final:
            return self.maturity
        return self.window[1] if self.density else self.times.item(-1) if self.times.size else 0.0

    @property
    def open_weight(self) -> float:
        """That of the fixings from today on."""
        return float(np.add.reduce(self.weights)) + self.density * (self.window[1] - self.window[0])

    @property
    def known_average(self) -> float:
        """The average itself, once no fixing is open."""
        return math.exp(self.known) if self.average is Average.GEOMETRIC else self.known

    def fixings(self) -> Iterator[Fixing]:
        """The discrete fixings, oldest first."""
        yield from self.past
        columns = self.weights, self.times, self.underlying.deliveries(self.times)
        yield from map(Fixing, self.dates or itertools.repeat(None), *(column.tolist() for column in columns))

    def pieces(self, market: Market, longest: float = math.inf) -> Floats:
        """Cut the window at pillars and rolls, and into pieces no longer than `longest`. Returns the edges."""
        start, end = self.window
        kinks = market.kinks()
        if rolls := self.underlying.rolls_within(start, end):
            kinks = np.union1d(kinks, rolls)
        edges = [start, *kinks[(kinks > start + SAME_TIME) & (kinks < end - SAME_TIME)], end]
        cuts = [start]
        for low, high in itertools.pairwise(edges):
            parts = max(1, math.ceil((high - low) / longest))
            cuts += [low + (high - low) * part / parts for part in range(1, parts)] + [high]
        return np.array(cuts)

    def quadrature(self, market: Market, longest: float = math.inf) -> tuple[Floats, Floats]:
        """Times and weights that average a smooth function of time as the contract averages U."""
        if not self.density:
            return self.times, self.weights
        edges = self.pieces(market, longest)
        halves = 0.5 * (edges[1:] - edges[:-1])[:, None]
        return (edges[:-1, None] + halves * (1 + _NODES)).ravel(), (self.density * halves * _NODE_WEIGHTS).ravel()
