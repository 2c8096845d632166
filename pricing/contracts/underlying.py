"""What a fixing reads."""

from bisect import bisect_left
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..inputs.months import Month
from ..inputs.values import Floats, Integers


@dataclass(frozen=True)
class Underlying:
    is_price: ClassVar[bool] = True
    is_future: ClassVar[bool] = False

    def deliveries(self, years: Floats) -> Floats:
        """When the thing that is read at each of these times is delivered, which is never before it is read."""
        return np.maximum(self.forward_times(years), years) if self.is_future else years

    def forward_times(self, years: Floats) -> Floats:
        """Where the market's curve is read: at the delivery, or at a pillar earlier on the same day."""
        return years

    def last_delivery(self, years: float) -> float:
        """The forward time of one time."""
        return years

    def rolls_within(self, start: float, end: float) -> list[float]:
        """The times at which it passes from one future to the next."""
        return []

    def earlier(self, years: float) -> "Underlying":
        """The same, with times counted from so many years on."""
        return self


class Spot(Underlying):
    pass


@dataclass(frozen=True)
class SpotOnSteps(Underlying):
    """The spot on a step curve, read at times of day. A pillar holds until its day ends."""

    pillars: tuple[float, ...]
    rest_of_day: float

    def forward_times(self, years: Floats) -> Floats:
        before = np.take(self.pillars, np.searchsorted(self.pillars, years, side="right") - 1)
        return np.where((before > 0) & (years <= before + self.rest_of_day), before, years)

    def last_delivery(self, years: float) -> float:
        return float(self.forward_times(np.array([years]))[0])

    def earlier(self, years: float) -> Underlying:
        return replace(self, pillars=(0.0, *(pillar - years for pillar in self.pillars if pillar > years)))


class Variance(Underlying):
    """The model's variance factor."""

    is_price = False


@dataclass(frozen=True)
class Future(Underlying):
    delivery: float

    is_future = True

    def forward_times(self, years: Floats) -> Floats:
        return np.full(years.size, self.delivery)

    def last_delivery(self, years: float) -> float:
        return self.delivery

    def earlier(self, years: float) -> Underlying:
        return Future(max(self.delivery - years, 0.0))


@dataclass(frozen=True)
class FrontMonth(Underlying):
    """A chain of futures, each of which is read until its roll."""

    rolls: tuple[float, ...]
    last_days: tuple[float, ...]
    """The last trading day of each, which stands for its delivery."""
    months: tuple[Month, ...] = field(default=(), compare=False)
    """Empty without a commodity."""

    is_future = True

    def positions(self, years: Floats) -> Integers:
        """Which future is read at each time. Past the last roll there is no fixing, and the last future stands in."""
        return self._arrays[0].searchsorted(years)

    def forward_times(self, years: Floats) -> Floats:
        return self._arrays[1][self.positions(years)]

    def last_delivery(self, years: float) -> float:
        return self.last_days[bisect_left(self.rolls, years, hi=len(self.rolls) - 1)]

    def rolls_within(self, start: float, end: float) -> list[float]:
        return [roll for roll in self.rolls if start < roll < end]

    def earlier(self, years: float) -> Underlying:
        rolls, last_days = (tuple(time - years for time in times) for times in (self.rolls, self.last_days))
        return replace(self, rolls=rolls, last_days=last_days)

    @cached_property
    def _arrays(self) -> tuple[Floats, Floats]:
        return np.array(self.rolls[:-1]), np.array(self.last_days)


@dataclass(frozen=True)
class Retimed(Underlying):
    """Another underlying, read at the times of a model's own clock. A future keeps its time to delivery."""

    base: Underlying
    calendar_times: tuple[float, ...]
    model_times: tuple[float, ...]

    @property
    def is_future(self) -> bool:  # type: ignore[override]  # the base decides
        return self.base.is_future

    def calendar(self, years: Floats) -> Floats:
        return np.asarray(np.interp(years, *self._arrays))

    def deliveries(self, years: Floats) -> Floats:
        calendar = self.calendar(years)
        return years + (self.base.deliveries(calendar) - calendar)

    def forward_times(self, years: Floats) -> Floats:
        return self.base.forward_times(self.calendar(years))

    def last_delivery(self, years: float) -> float:
        return float(self.forward_times(np.array([years]))[0])

    @cached_property
    def _arrays(self) -> tuple[Floats, Floats]:
        return np.array(self.model_times), np.array(self.calendar_times)
