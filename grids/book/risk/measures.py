"""Each trade's value and hedges, as the sums over its legs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asiangrid.pricing.codes import Method, Status
from asiangrid.pricing.executor import Executor, in_batches
from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.market.pillars import QuotedPrices
from asiangrid.pricing.valuation.hedges import Hedges, hedges
from asiangrid.pricing.valuation.strips import worse_status

from ..trades import Group
from ..valuation import NO_PRICE, Pricer

GREEKS = ("theta", "delta", "gamma", "vega", "rho")


@dataclass(frozen=True)
class Hedger:
    pricer: Pricer

    @cached_property
    def quoted(self) -> QuotedPrices:
        return QuotedPrices.of(self.pricer.market)

    def __call__(self, leg: Group) -> Hedges:
        request = self.pricer.request(leg)
        if problem := request.problems()[0]:
            raise InputError(problem)
        return hedges(request, self.quoted if request.market is self.pricer.market else QuotedPrices.of(request.market))


class Measures:
    """By row, in money or in units of the underlying. A row is NaN in each measure that any of its months lacks."""

    def __init__(self, units: Floats, futures: int, expiries: int, reasons: dict[int, str]) -> None:
        self.units, self.reasons = units, dict(reasons)
        shapes = {"delta": (units.size, futures), "vega": (units.size, expiries)}
        self.sums = {name: np.zeros(shapes.get(name, units.size)) for name in ("value", "error", *GREEKS)}
        self.status, self.method = np.full(units.size, Status.OK, np.uint8), np.zeros(units.size, np.uint8)
        self.status[list(reasons)] = Status.INVALID
        self._largest_error = np.full(units.size, -1.0)

    def add_legs(self, legs: Sequence[Group], hedger: Hedger, executor: Executor) -> None:
        for leg, outcome in in_batches(executor, hedger, legs, "groups of trades"):
            if isinstance(outcome, InputError):
                self._refuse(leg.rows.tolist(), Status.INVALID, str(outcome))
            elif isinstance(outcome, Exception):
                self._refuse(leg.rows.tolist(), Status.FAILED, f"{type(outcome).__name__}: {outcome}")
            else:
                self._add(leg, outcome)
        self._blank_gaps()

    def _add(self, leg: Group, found: Hedges) -> None:
        rows, cells, units = leg.rows, (leg.sides, leg.strikes), self.units[leg.rows]
        price, error = found.values["price"][cells], found.values["error"][cells]
        self.sums["value"][rows] += units * price
        self.sums["error"][rows] += abs(units) * error
        for name, values in (("theta", found.theta), ("gamma", found.gamma), ("rho", found.rho)):
            self.sums[name][rows] += units * values[cells]
        for name, slopes in (("delta", found.delta), ("vega", found.vega)):
            self.sums[name][rows[:, None], slopes.places] += units[:, None] * slopes.values[cells]
        self.status[rows] = worse_status(self.status[rows], found.values["status"][cells])
        larger = error > self._largest_error[rows]  # like a strip's price, a trade shows the method of its worst month
        self._largest_error[rows[larger]] = error[larger]
        self.method[rows[larger]] = found.values["method"][cells][larger]
        for row in rows[np.isnan(price)].tolist():
            self.reasons.setdefault(row, NO_PRICE)

    def _refuse(self, rows: list[int], status: Status, reason: str) -> None:
        self.status[rows] = worse_status(self.status[rows], np.array(status))
        for row in rows:
            self.reasons.setdefault(row, reason)

    def _blank_gaps(self) -> None:
        """A part of a trade must never pass for the whole."""
        unvalued = list(self.reasons)
        self.method[unvalued] = Method.NONE
        for name, values in self.sums.items():
            gaps = ~np.isfinite(values if values.ndim == 1 else values.sum(axis=1))
            values[unvalued], values[gaps] = np.nan, np.nan
            values += 0.0  # a sold trade's −0 becomes 0
            for row in np.flatnonzero(gaps).tolist():
                self.reasons.setdefault(row, f"it has no {name}, as the method reached no price in a moved market")
