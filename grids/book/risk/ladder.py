"""The change in a book's value when all prices and all volatilities move, by pricing it again in each such market."""

import itertools
import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from asiangrid.pricing.executor import Executor, in_batches
from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.values import Floats, number
from asiangrid.pricing.market.market import Market
from asiangrid.pricing.valuation.dispatch import begin
from asiangrid.pricing.valuation.revaluation import POINT

from ..trades import Group
from ..valuation import NO_PRICE, Pricer

PRICE_SHIFTS = (-0.2, -0.15, -0.1, -0.05, 0.0, 0.05, 0.1, 0.15, 0.2)
VOL_SHIFTS = (-10.0, -5.0, 0.0, 5.0, 10.0)
_MOST_SHIFTS = 101
_LARGEST_PRICE_SHIFT = 4.0  # beyond it, the shifts are percentages

logger = logging.getLogger("asiangrid")


class Shifts(NamedTuple):
    prices: tuple[float, ...]
    """As fractions of each price."""
    vols: tuple[float, ...]
    """In points."""

    @classmethod
    def checked(cls, prices: Iterable[float], vols: Iterable[float]) -> Self:
        shifts = cls(_rising("price_shifts", prices), _rising("vol_shifts", vols))
        for shift in (shift for shift in shifts.prices if not -1 < shift <= _LARGEST_PRICE_SHIFT):
            remedy = f"give fractions above -1 and up to {_LARGEST_PRICE_SHIFT:g}, such as -0.2 and 0.2"
            raise InputError(f"price_shifts has {shift:g}, which is {shift:,.0%}; {remedy}")
        return shifts

    def within(self, market: Market) -> Self:
        """Those that a market can take."""
        return self if market.volatility is not None else self._replace(vols=(0.0,) if self.vols else ())

    def markets(self, market: Market) -> list[Market]:
        scaled = (market.scaled(1 + shift) for shift in self.prices)
        return [
            moved.with_surface(market.surface.shifted(shift * POINT)) if shift else moved
            for moved, shift in itertools.product(scaled, self.vols)
        ]


def _rising(place: str, shifts: Iterable[float]) -> tuple[float, ...]:
    distinct = {number(f"an entry of {place}", shift) for shift in itertools.islice(shifts, _MOST_SHIFTS + 1)}
    if len(distinct) > _MOST_SHIFTS:
        raise InputError(f"{place} has more than the limit of {_MOST_SHIFTS} entries; give fewer")
    return tuple(sorted(distinct))


class Ladder(NamedTuple):
    changes: Floats
    """By [price shift, volatility shift]. NaN where some trade has no price, as a part would pass for the whole."""
    problem: str
    """Why there is a NaN; empty if there is none."""


class _Holding(NamedTuple):
    leg: Group
    units: Floats
    """By [call or put, strike]."""


@dataclass(frozen=True)
class _Revaluer:
    pricer: Pricer
    shifts: Shifts

    @cached_property
    def markets(self) -> list[Market]:
        return self.shifts.markets(self.pricer.market)

    def __call__(self, holding: _Holding) -> Ladder:
        request, held = self.pricer.request(holding.leg), holding.units != 0
        request = replace(request, resolved=tuple(request.schedules(0)))
        markets = self.markets if request.market is self.pricer.market else self.shifts.markets(request.market)
        values, problem = [], ""
        for market in (request.market, *markets):
            moved = replace(request, market=market)
            values.append(holding.units[held] @ begin(moved).run()["price"][0, 0][held])
            if np.isnan(values[-1]):
                problem = problem or moved.problems()[0] or NO_PRICE
        return Ladder(np.reshape(values[1:], (len(self.shifts.prices), len(self.shifts.vols))) - values[0], problem)


def ladder_of(legs: Sequence[Group], units: Floats, pricer: Pricer, shifts: Shifts, executor: Executor) -> Ladder:
    """`units` are by row, and 0 for a trade that is left out."""
    changes, problem = np.zeros((len(shifts.prices), len(shifts.vols))), ""
    holdings = [holding for leg in legs if (holding := _holding(leg, units)).units.any()] if changes.size else []
    for _, outcome in in_batches(executor, _Revaluer(pricer, shifts), holdings, "groups of trades for the ladder"):
        if isinstance(outcome, Exception):
            outcome = Ladder(changes * np.nan, f"{type(outcome).__name__}: {outcome}")
        changes, problem = changes + outcome.changes, problem or outcome.problem
    if problem:
        problem = f"the ladder lacks {np.isnan(changes).sum()} of its {changes.size} cells, as there {problem}"
        logger.warning("%s", problem)
    return Ladder(changes, problem)


def _holding(leg: Group, units: Floats) -> _Holding:
    net = np.zeros((2, np.size(np.asarray(leg.contract.strike))))
    np.add.at(net, (leg.sides, leg.strikes), units[leg.rows])
    return _Holding(leg, net)
