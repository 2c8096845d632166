"""An option's terms as the user states them. `resolve` turns them into times and weights."""

import datetime as dt
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, cast, get_args

import numpy as np
from numpy.typing import ArrayLike

from ..inputs.errors import InputError
from ..inputs.months import parse_period
from ..inputs.values import (
    Floats,
    TimeLike,
    Unstated,
    choice,
    count,
    dated,
    flag,
    frequency,
    number,
    numbers,
    shown,
    time,
)
from ..market.calendars import calendar_source
from ..market.market import Dated, Dates, Pairs
from .payoff import Payoff

MAX_FIXINGS = 100_000
AverageName = Literal["arithmetic", "geometric", "none"]
Option = Literal["call", "put"]
StrikeType = Literal["fixed", "floating", "spread"]
UnderlyingName = Literal["spot", "future", "front_month", "variance"]
Margining = Literal["upfront", "futures"]
CHOICES: dict[str, tuple[str, ...]] = {
    "average": get_args(AverageName),
    "option": get_args(Option),
    "strike_type": get_args(StrikeType),
    "underlying": get_args(UnderlyingName),
    "margining": get_args(Margining),
}


SCHEDULE_KEYS = ("monitoring", "fixings", "fixing_times")
PERIOD_REPLACES = ("start", "maturity", *SCHEDULE_KEYS)
_SPOT = cast(UnderlyingName, Unstated("spot"))
_MOST_BUSINESS_DAYS = 260  # a year's


@dataclass(frozen=True, kw_only=True, eq=False)
class Asian:
    """An option on an average, as the `[contract]` table of a job states it.

    A time is a number of years, a tenor such as "3M", or a date. An average needs exactly one of `period`,
    `monitoring`, `fixings` and `fixing_times`.

    Args:
        strike: A number or an array. For a floating strike it multiplies the average.
        maturity: The time of expiry.
        average: "arithmetic", "geometric", or "none" for a European option.
        option: "call" or "put".
        strike_type: With A the average and S the final price, a "fixed" call pays A − strike, a "floating" one
            S − strike·A, and a "spread" S − A − strike.
        monitoring: Fixings a year, or a name from "quarterly" to "daily", or "continuous". With a calendar,
            "daily" is every business day, and "weekly" and "monthly" are the last business day of each.
        fixings: How many fixings there are, evenly spaced from `start` to `maturity`.
        fixing_times: The time of each fixing, past ones included.
        include_spot: Whether today's spot counts as a fixing.
        start: The time at which averaging begins.
        past_fixings: The prices fixed so far: a list, prices by date, or the path of a file.
        weights: One for each fixing, oldest first. They are equal by default.
        elapsed: The years that a continuous average has already run.
        running_average: The average over those years, or of the dated fixings up to and including today.
        payment: The time of payment, if it is later than `maturity`.
        underlying: "spot", "future", "front_month" (the default with a commodity), or "variance" for the model's
            variance factor.
        delivery: The time at which the future is delivered.
        calendar: "weekdays", "us", "uk", "target", "ice_europe", "singapore", a market code of the `holidays` package,
            or holidays as a file or a list. It defaults to the commodity's.
        period: A month ("Jun27"), a quarter ("Q3-27"), a year ("Cal28") or a range ("2027-05:2027-08"). Every
            business day of it is a fixing, and the last is the maturity.
        strip: Whether a period of several months is one option for each, priced as their mean, or one average.
        payment_lag: The business days from maturity to payment. It defaults to the commodity's, or to 0.
        roll_days: A fixing reads the first future whose last trading day is at least so many business days away.
        fixings_done: How many fixings `running_average` covers, for when today's is not yet in.
        margining: "upfront", or "futures" if the premium is margined like a future and so is not discounted.

    Example:
        >>> Asian(strike=[95, 100], maturity="6M", monitoring="monthly").maturity
        0.5
    """

    strike: ArrayLike | None = None
    maturity: TimeLike | None = None
    average: AverageName = "arithmetic"
    option: Option = "call"
    strike_type: StrikeType = "fixed"
    monitoring: float | str | None = None
    fixings: int | None = None
    fixing_times: Iterable[TimeLike] | None = None
    include_spot: bool = False
    start: TimeLike = 0.0
    past_fixings: Dated | Iterable[float] | None = None
    weights: Sequence[float] | Floats | None = None
    elapsed: float | str | None = None
    running_average: float | None = None
    payment: TimeLike | None = None
    underlying: UnderlyingName = _SPOT
    delivery: TimeLike | None = None
    calendar: Dates | None = None
    period: str | None = None
    strip: bool = True
    payment_lag: int | None = None
    roll_days: int | None = None
    fixings_done: int | None = None
    margining: Margining = "upfront"

    def __post_init__(self) -> None:
        values = vars(self)
        if self.delivery is not None and isinstance(self.underlying, Unstated):
            remedy = 'set underlying = "future" for an option on that future, or remove delivery'
            raise InputError(f"contract.delivery is {shown(self.delivery)}, but no underlying is given; {remedy}")
        for key, valid in CHOICES.items():
            if type(values[key]) not in (str, Unstated) or values[key] not in valid:
                values[key] = choice(f"contract.{key}", values[key], valid)
        if self.strike is None:
            values["strike"] = self.payoff.default_strike
        if self.strike is None:
            raise InputError("contract.strike is missing; give one, such as 100")
        if self.maturity is None and self.period is None:
            raise InputError('contract.maturity is missing; give one, such as 1.0, "3M" or a date, or give a period')
        for key, parse in _PARSERS.items():
            if values[key] is not None:
                values[key] = parse(f"contract.{key}", values[key])
        values["start"], values["strip"] = self.start or 0.0, self.strip is not False
        values["strike"].flags.writeable = False
        self._check_keys()

    @property
    def payoff(self) -> Payoff:
        return Payoff.named(self.strike_type)

    def history(self) -> tuple[Pairs, tuple[float, ...]]:
        """The past fixings as (time, price) pairs, or else as bare prices. The other is empty."""
        held = vars(self)["past_fixings"] or ()
        return (held, ()) if held and isinstance(held[0], tuple) else ((), held)

    def _check_keys(self) -> None:
        schedules = [key for key in ("period", *SCHEDULE_KEYS) if getattr(self, key) is not None]
        if self.period is not None and (self.maturity is not None or self.start):
            key = "start" if self.start else "maturity"
            raise InputError(f"contract has both period and {key}, which the period sets; keep one")
        if self.payment is not None and self.payment_lag:
            raise InputError("contract has both payment and payment_lag; keep one")
        if len(schedules) > 1:
            raise InputError(f"contract has both {schedules[0]} and {schedules[1]}; keep one")
        if not schedules and self.average != "none":
            remedy = 'give monitoring, fixings, fixing_times or period, or average = "none" for a European option'
            raise InputError(f"contract has no fixing schedule; {remedy}")
        by_time = self.elapsed is not None or self.monitoring == math.inf
        if by_time and (self.elapsed is None) != (self.running_average is None):
            raise InputError("contract has only one of elapsed and running_average; an average under way needs both")
        if self.elapsed is not None and (isinstance(self.elapsed, dt.date) or float(self.elapsed) < 0):
            raise InputError(f"contract.elapsed is {self.elapsed}; give the years gone, at least 0")
        if self.underlying == "future" and self.delivery is None:
            raise InputError('contract.delivery is missing; underlying = "future" needs the time of delivery')


def _listed(place: str, values: object) -> list[object]:
    if isinstance(values, str | Mapping) or not isinstance(values, Iterable) or getattr(values, "ndim", 1) == 0:
        raise InputError(f"{place} is {shown(values)}; give a list")
    items = list(values)
    if len(items) > MAX_FIXINGS:
        raise InputError(f"{place} has {len(items):,} entries; the limit is {MAX_FIXINGS:,}")
    return items


def _past_fixings(place: str, source: object) -> Pairs | tuple[float, ...]:
    if isinstance(source, str | os.PathLike):
        from ..market.files import read_fixings

        source = read_fixings(source)
    items = _listed(place, dated(source))
    pairs = [item for item in items if isinstance(item, list | tuple | np.ndarray) and len(item) == 2]
    if len(pairs) < len(items):
        return tuple(number(f"an entry of {place}", item) for item in items)
    return tuple((time(f"a date of {place}", moment), number(f"{place} on {moment}", price)) for moment, price in pairs)


def _weights(place: str, values: object) -> tuple[float, ...]:
    weights = tuple(number(f"an entry of {place}", item) for item in _listed(place, values))
    if min(weights, default=0) < 0 or not 0 < sum(weights) < 1e308:
        raise InputError(f"{place} is {shown(list(weights))}; give weights of at least 0, not all zero")
    return weights


_PARSERS: dict[str, Callable[[str, object], object]] = {
    "strike": numbers,
    **dict.fromkeys(("maturity", "start", "payment", "delivery", "elapsed"), time),
    "monitoring": frequency,
    "fixings": lambda place, value: count(place, value, 1, MAX_FIXINGS),
    "fixing_times": lambda place, values: tuple(time(f"an entry of {place}", item) for item in _listed(place, values)),
    "include_spot": flag,
    "past_fixings": _past_fixings,
    "weights": _weights,
    "running_average": number,
    "calendar": calendar_source,
    "period": lambda place, value: str(parse_period(place, value)),
    "strip": flag,
    **dict.fromkeys(("payment_lag", "roll_days"), lambda place, value: count(place, value, 0, _MOST_BUSINESS_DAYS)),
    "fixings_done": lambda place, value: count(place, value, 0, MAX_FIXINGS),
}
