"""Sensitivities under any model, from prices in moved markets. Only the few pillars that a contract reads are moved."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...affine.process import Gaussian, Process
from ...contracts.schedule import Schedule
from ...engines.differences import FIRST_STEP, Moved, differentiate
from ...inputs.values import Flags, Floats, Integers
from ...market.market import Market
from ...market.pillars import QuotedPrices
from ..dispatch import Values, begin
from ..request import Request

# A price bends over about one deviation of its average, so steps start at a third of that, at a usual volatility.
_USUAL_VOL = 0.3
_STEP_IN_DEVIATIONS = 1 / 3
_VOL_STEP = 0.01
_SHORTEST_SPAN = 1 / 365


class Slopes(NamedTuple):
    """Derivatives by some of a market's pillars. Those by all others are zero."""

    places: Integers
    values: Floats
    """By [call or put, strike, place]."""


class Moves(NamedTuple):
    delta: Slopes
    gamma: Floats
    vega: Slopes
    by_carry: Floats
    """The derivative by the rate through the forwards, with the discount factor held."""


def by_revaluation(request: Request, values: Values, quoted: QuotedPrices) -> Moves:
    (schedule,) = request.schedules(0)
    contract = _Contract(replace(request, resolved=(schedule,)), schedule, request.process(schedule), values)
    delta, gamma = contract.on_curve(quoted) if contract.process.on_curve else contract.by_spot()
    return Moves(delta, gamma, contract.vega(), contract.by_carry())


@dataclass(frozen=True)
class _Contract:
    request: Request
    schedule: Schedule
    process: Process
    values: Values

    def by_spot(self) -> tuple[Slopes, Floats]:
        """With no curve, the method's own Greeks are the ones wanted."""
        found = begin(replace(self.request, variables=("delta", "gamma"))).run()
        return Slopes(np.zeros(1, np.intp), found["delta"][0, 0, ..., None]), found["gamma"][0, 0]

    def on_curve(self, quoted: QuotedPrices) -> tuple[Slopes, Floats]:
        places = quoted.exposure(self.process.underlying.forward_times(self._times_read())).places
        if self.process.linear and places.size:  # its volatility depends on the spot
            places = np.union1d(places, quoted.spot_place)
        if not places.size:
            return self._stacked(places, []), self._zeros()
        # Normal prices may be zero, and a move may then take them below it.
        is_normal = self.request.models.model.takes_any_sign
        deviation = (self.process.scale if is_normal else quoted.lowest(places)) * self._relative_deviation()
        step = _STEP_IN_DEVIATIONS * deviation

        def by(moved: Integers, order: int = 1) -> Floats:
            return self._derivative(lambda shift: quoted.moved(moved, shift), step, deviation ** (1 - order), order)

        return self._stacked(places, [by(place[None]) for place in places]), by(places, order=2)

    def vega(self) -> Slopes:
        """Each move raises a pillar and all later ones, which cannot make the total variance fall."""
        market, pillars = self.request.market, self._smiles_read()
        size = self.process.scale * self._relative_deviation() / _USUAL_VOL

        def from_pillar(first: int) -> Floats:
            surface, raised = market.surface, (np.arange(len(market.surface.smiles)) >= first).astype(float)
            return self._derivative(
                lambda shift: market.with_surface(surface.shifted(shift * raised)), _VOL_STEP, size, upwards=True
            )

        onwards = [*map(from_pillar, pillars), self._zeros()]
        return self._stacked(pillars, [onwards[at] - onwards[at + 1] for at in range(pillars.size)])

    def by_carry(self) -> Floats:
        market, years = self.request.market, self.process.underlying.last_delivery(self.schedule.last_time)
        if market.forward_curve is not None or self.process.linear or not years:
            return self._zeros()

        def moved(shift: float) -> Market:
            carried = replace(market, dividend=market.dividend - shift)
            return carried if market.volatility is None else carried.with_surface(market.surface)

        step = _STEP_IN_DEVIATIONS * self._relative_deviation() / years
        return self._derivative(moved, step, self.process.scale * years)

    def _derivative(
        self, moved: Callable[[float], Market], step: float, size: float, order: int = 1, upwards: bool = False
    ) -> Floats:
        """Steps shrink from `step`. `size` is that of a large derivative."""

        def priced(shift: float) -> Moved:
            found = begin(replace(self.request, market=moved(shift))).run()
            return Moved(np.array(shift), found["price"][0, 0], found["error"][0, 0])

        def both(fraction: float, _: Flags) -> tuple[Moved, Moved]:
            near, far = (priced(side * step * fraction / FIRST_STEP) for side in ((1, 2) if upwards else (-1, 1)))
            return near, far

        # Two steps that agree to ε^(1/3) extrapolate to ε^(2/3), which is all that prices good to ε allow.
        engine = self.request.routes[0].engine
        assert engine is not None
        agreement = min(engine.tolerance(self.request.numerics), 1e-3) ** (1 / 3)
        centre = Moved(np.zeros(()), self.values["price"][0, 0], self.values["error"][0, 0])
        return differentiate(centre, both, np.array(agreement * size / 4), order).value

    def _times_read(self) -> Floats:
        times = self.schedule.quadrature(self.request.market)[0]
        return np.append(times, self.schedule.maturity) if self.schedule.payoff.needs_final else times

    def _smiles_read(self) -> Integers:
        market, underlying, times = self.request.market, self.process.underlying, self._times_read()
        if market.volatility is None or not self.schedule.last_time:
            return np.empty(0, np.intp)
        if isinstance(self.process, Gaussian) and underlying.is_future:
            return market.surface.futures(underlying.forward_times(times)).blend.pillars
        if self.schedule.density:
            expiries = market.surface.expiries
            times = np.append(times, expiries.clip(*self.schedule.window))
        return market.surface.over(times).pillars

    def _relative_deviation(self) -> float:
        """Roughly that of the gain. The fixings of a window count a third of its length."""
        times = self._times_read()
        first, last = (times[0], self.schedule.last_time) if times.size else (0.0, 0.0)
        span = (last - first) / 3 + first * (not self.schedule.payoff.needs_final)
        return _USUAL_VOL * math.sqrt(min(max(span, _SHORTEST_SPAN), 1.0))

    def _zeros(self) -> Floats:
        return np.zeros(self.request.shape[2:])

    def _stacked(self, places: Integers, slopes: list[Floats]) -> Slopes:
        return Slopes(places, np.stack(slopes, axis=-1) if slopes else np.zeros((*self.request.shape[2:], 0)))
