"""Today's market: the spot, the carry and discounting, as rates or as curves."""

import datetime as dt
import itertools
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np

from ..inputs.errors import InputError
from ..inputs.values import Floats, Time, TimeLike, choice, dated, number, shown, time

Pairs = tuple[tuple[Time, float], ...]
Dated = Iterable[tuple[TimeLike, float]] | Mapping[TimeLike, float] | str | os.PathLike[str]
"""Values by time, as a user gives them. They are held as `Pairs`."""
_DAYS_A_YEAR = {"act/365f": 365.0, "act/360": 360.0}
_LARGEST_RATE = 2.0  # beyond it, a curve of discount factors is one of rates or of percentages
SAME_TIME = 1e-9
"""Times closer than this many years are one time."""


@dataclass(frozen=True, kw_only=True)
class Market:
    """Today's market, as the `[market]` table of a job states it.

    A curve is a list of (time or date, value) pairs, a dict, a pandas Series, or the path of a file.

    Args:
        spot: Today's price.
        rate: The interest rate, yearly and continuously compounded.
        dividend: The dividend or convenience yield, likewise.
        forward_curve: Forwards, onto which the model's expected price is scaled. It excludes `dividend`.
        forward_interpolation: "log_linear", or "step" if a fixing reads the first pillar on or after it.
        discount_curve: Discount factors, which take the place of `rate`.
        valuation_date: Today, if anything is given as a date. The clock is never read.
        day_count: "ACT/365F" or "ACT/360", which turns dates into years.

    Example:
        >>> Market(spot=72.4, rate=0.04, forward_curve=[("3M", 72.0), ("1Y", 70.1)]).forward_curve
        ((0.25, 72.0), (1.0, 70.1))
    """

    spot: float
    rate: float = 0.0
    dividend: float = 0.0
    forward_curve: Dated | None = None
    forward_interpolation: Literal["log_linear", "step"] = "log_linear"
    discount_curve: Dated | None = None
    valuation_date: dt.date | str | None = None
    day_count: Literal["ACT/365F", "ACT/360"] = "ACT/365F"
    _pillars: dict[str, tuple[Floats, Floats]] = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        values = vars(self)
        for key in ("spot", "rate", "dividend"):
            values[key] = number(f"market.{key}", values[key])
        if self.spot <= 0:
            raise InputError(f"market.spot is {self.spot}; give a positive price")
        interpolation = choice("market.forward_interpolation", self.forward_interpolation, ("log_linear", "step"))
        values["forward_interpolation"] = interpolation
        values["day_count"] = choice("market.day_count", self.day_count, _DAYS_A_YEAR).upper()
        if self.valuation_date is not None:
            values["valuation_date"] = time("market.valuation_date", self.valuation_date)
            if not isinstance(self.valuation_date, dt.date):
                raise InputError(f"market.valuation_date is {self.valuation_date}; give a date, such as 2027-06-30")
        if self.forward_curve is not None and self.dividend:
            raise InputError(
                f"market.dividend is {self.dividend} beside a forward_curve, which holds the carry; remove one"
            )
        values["_pillars"] = {}
        for kind, today in (("forward", self.spot), ("discount", 1.0)):
            if values[f"{kind}_curve"] is not None:
                values[f"{kind}_curve"] = _curve(kind, values[f"{kind}_curve"])
                self._pillars[kind] = self._lay_out(kind, values[f"{kind}_curve"], today)

    def years(self, place: str, value: object) -> float:
        """A time, a tenor or a date, in years from the valuation date."""
        moment = value if type(value) is float and math.isfinite(value) else time(place, value)
        if not isinstance(moment, dt.date):
            return moment
        if not isinstance(self.valuation_date, dt.date):
            raise InputError(f"{place} is the date {moment}; set market.valuation_date, or give it in years")
        return float((moment - self.valuation_date).days) / _DAYS_A_YEAR[self.day_count.lower()]

    def scaled(self, factor: float) -> Self:
        """The market with its spot and its forward curve moved in proportion."""
        curve: Pairs | None = vars(self)["forward_curve"]
        return replace(self, spot=self.spot * factor, forward_curve=curve and [(t, factor * f) for t, f in curve])

    def discount(self, years: float) -> float:
        if "discount" in self._pillars:
            return math.exp(self._interpolate("discount", np.array([years]))[0])
        return math.exp(-self.rate * years)

    def log_growth(self, years: Floats) -> Floats:
        """log(forward/spot) at each time, from the forward curve or else from the carry."""
        if "forward" in self._pillars:
            return self._interpolate("forward", years)
        if "discount" in self._pillars:
            return -self._interpolate("discount", years) - self.dividend * years
        return (self.rate - self.dividend) * years

    def check_reach(self, years: float) -> None:
        """Refuse a time beyond the last pillar of the curve that sets the forwards."""
        if self._pillars:
            self.log_growth(np.array([years]))

    def kinks(self) -> Floats:
        """The times at which `log_growth` is not smooth."""
        pillars = self._pillars.get("forward") or self._pillars.get("discount")
        return pillars[0] if pillars else np.empty(0)

    def _lay_out(self, kind: str, curve: Pairs, today: float) -> tuple[Floats, Floats]:
        """The pillars' times from 0, and the logarithms of their values relative to today's."""
        place = f"market.{kind}_curve"
        pillars = sorted((self.years(f"a pillar of {place}", moment), value, str(moment)) for moment, value in curve)
        for (first, *_), (second, _, moment) in itertools.pairwise(pillars):
            if second - first < SAME_TIME:
                raise InputError(f"{place} has the pillar {moment} twice; keep one")
        for years, value, moment in pillars:
            if kind == "discount" and years < SAME_TIME and (years < 0 or value != 1):
                remedy = "discount factors start from 1 today, so remove that pillar or check market.valuation_date"
                raise InputError(f"{place} has {value} at {moment}; {remedy}")
            if kind == "discount" and abs(math.log(value)) > _LARGEST_RATE * max(years, 0.05):
                remedy = "give discount factors, such as 0.97, and not rates or percentages"
                raise InputError(
                    f"{place} has {value} at {moment}, which is a rate of {-math.log(value) / years:.0%}; {remedy}"
                )
        ahead = [(years, math.log(value / today)) for years, value, _ in pillars if years >= SAME_TIME]
        if not ahead:
            raise InputError(f"{place} has no pillar after today; add one, or check market.valuation_date")
        times, logs = np.array([(0.0, 0.0), *ahead]).T
        return times, logs

    def _interpolate(self, kind: str, years: Floats) -> Floats:
        times, logs = self._pillars[kind]
        if years.size and years.max() > times[-1] + SAME_TIME:
            need = f"market.{kind}_curve ends at {times[-1]:.6g} years, but is needed at {years.max():.6g}"
            raise InputError(f"{need}; add a later pillar")
        if kind == "forward" and self.forward_interpolation == "step":
            return logs.take(np.searchsorted(times, years - SAME_TIME), mode="clip")
        return np.asarray(np.interp(years, times, logs))


def _curve(kind: str, source: object) -> Pairs:
    place = f"market.{kind}_curve"
    if isinstance(source, str | os.PathLike):
        from .files import read_curve

        source = read_curve(source, kind)
    try:
        pairs = [(moment, value) for moment, value in dated(source)]
    except (TypeError, ValueError):
        raise InputError(f"{place} is {shown(source)}; give [time or date, value] pairs, or a file") from None
    curve = tuple(
        (time(f"a pillar of {place}", moment), number(f"{place} at {moment}", value)) for moment, value in pairs
    )
    for moment, value in curve:
        if value <= 0:
            raise InputError(f"{place} is {value} at {moment}; give a positive value")
    return curve
