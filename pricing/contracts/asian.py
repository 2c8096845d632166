"""An option's terms as the user states them. `schedule` turns them into times and weights."""

import datetime as dt
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..inputs.errors import InputError
from ..inputs.values import choice, count, dated, flag, frequency, number, numbers, shown, time

MAX_FIXINGS = 100_000
CHOICES = {
    "average": ("arithmetic", "geometric", "none"),
    "option": ("call", "put"),
    "strike_type": ("fixed", "floating", "spread"),
    "underlying": ("spot", "future", "variance"),
}
_DEFAULT_STRIKES = {"floating": 1.0, "spread": 0.0}


class _Unstated(str):
    """A default that can be told from the same word given on purpose."""


_SPOT = _Unstated("spot")


@dataclass(frozen=True, kw_only=True, eq=False)
class Asian:
    """The `[contract]` table of a job. `strike` is a number or an array; times are years, tenors or dates."""

    strike: Any = None
    maturity: Any = None
    average: str = "arithmetic"
    option: str = "call"
    strike_type: str = "fixed"
    monitoring: Any = None
    fixings: int | None = None
    fixing_times: Any = None
    include_spot: bool = False
    start: Any = 0.0
    past_fixings: Any = None
    weights: Any = None
    elapsed: Any = None
    running_average: float | None = None
    payment: Any = None
    underlying: str = _SPOT
    delivery: Any = None

    def __post_init__(self) -> None:
        values = vars(self)
        if self.delivery is not None and self.underlying is _SPOT:
            remedy = 'set underlying = "future" for an option on that future, or remove delivery'
            raise InputError(f"contract.delivery is {shown(self.delivery)}, but no underlying is given; {remedy}")
        for key, valid in CHOICES.items():
            if type(values[key]) is not str or values[key] not in valid:
                values[key] = choice(f"contract.{key}", values[key], valid)
        if self.strike is None:
            values["strike"] = _DEFAULT_STRIKES.get(self.strike_type)
        for key, example in (("strike", "100"), ("maturity", '1.0, "3M" or a date')):
            if values[key] is None:
                raise InputError(f"contract.{key} is missing; give one, such as {example}")
        for key, parse in _PARSERS.items():
            if values[key] is not None:
                values[key] = parse(f"contract.{key}", values[key])
        values["start"] = self.start or 0.0
        self.strike.flags.writeable = False
        self._check_keys()

    def _check_keys(self) -> None:
        schedules = [key for key in ("monitoring", "fixings", "fixing_times") if getattr(self, key) is not None]
        if len(schedules) > 1:
            raise InputError(f"contract has both {schedules[0]} and {schedules[1]}; keep one")
        if not schedules and self.average != "none":
            remedy = 'give monitoring, fixings or fixing_times, or average = "none" for a European option'
            raise InputError(f"contract has no fixing schedule; {remedy}")
        if (self.elapsed is None) != (self.running_average is None):
            raise InputError("contract has only one of elapsed and running_average; an average under way needs both")
        if self.elapsed is not None and (isinstance(self.elapsed, dt.date) or self.elapsed < 0):
            raise InputError(f"contract.elapsed is {self.elapsed}; give the years gone, at least 0")
        if self.underlying == "future" and self.delivery is None:
            raise InputError('contract.delivery is missing; underlying = "future" needs the time of delivery')


def _listed(place: str, values: object) -> list[Any]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable) or getattr(values, "ndim", 1) == 0:
        raise InputError(f"{place} is {shown(values)}; give a list")
    items = list(values)
    if len(items) > MAX_FIXINGS:
        raise InputError(f"{place} has {len(items):,} entries; the limit is {MAX_FIXINGS:,}")
    return items


def _past_fixings(place: str, source: Any) -> tuple[Any, ...]:
    if isinstance(source, str | os.PathLike):
        from ..market.files import read_fixings

        source = read_fixings(source)
    items = _listed(place, dated(source))
    if not items or not all(isinstance(item, list | tuple | np.ndarray) and len(item) == 2 for item in items):
        return tuple(number(f"an entry of {place}", item) for item in items)
    return tuple((time(f"a date of {place}", moment), number(f"{place} on {moment}", price)) for moment, price in items)


def _weights(place: str, values: object) -> tuple[float, ...]:
    weights = tuple(number(f"an entry of {place}", item) for item in _listed(place, values))
    if min(weights, default=0) < 0 or not 0 < sum(weights) < 1e308:
        raise InputError(f"{place} is {shown(list(weights))}; give weights of at least 0, not all zero")
    return weights


_PARSERS: dict[str, Any] = {
    "strike": numbers,
    **dict.fromkeys(("maturity", "start", "payment", "delivery", "elapsed"), time),
    "monitoring": frequency,
    "fixings": lambda place, value: count(place, value, 1, MAX_FIXINGS),
    "fixing_times": lambda place, values: tuple(time(f"an entry of {place}", item) for item in _listed(place, values)),
    "include_spot": flag,
    "past_fixings": _past_fixings,
    "weights": _weights,
    "running_average": number,
}
