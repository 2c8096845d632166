"""Today's market: the spot, the carry and discounting, as rates or as curves."""

import datetime as dt
import math
import os
import re
from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self, cast

import numpy as np

from ..inputs.errors import InputError
from ..inputs.months import Month, is_month
from ..inputs.values import (
    SAME_TIME,
    Floats,
    Time,
    TimeLike,
    Unstated,
    choice,
    date,
    dated,
    day_of,
    number,
    shown,
    time,
)
from .calendars import Calendar, CalendarSource, Corrections, calendar_of, listed_days, recorded_days
from .commodities import COMMODITIES
from .context import Context
from .curves import Nodes, Pillar, discount_nodes, forward_nodes, in_order, place_of
from .futures import Futures
from .surface import Smile, Surface
from .volatility import Volatilities, as_months, check_strikes, quoted_vols

Pairs = tuple[tuple[Time, float], ...]
Curve = tuple[tuple[Time | Month, float], ...]
Dated = Iterable[tuple[TimeLike, float]] | Mapping[TimeLike, float] | str | os.PathLike[str]
"""Values by time, as a user gives them. They are held as `Pairs`, or as a `Curve` if a time may be a contract month."""
Dates = Iterable[dt.date | str] | str | os.PathLike[str]
Interpolation = Literal["log_linear", "step"]
_LOG_LINEAR = cast(Interpolation, Unstated("log_linear"))
_FRONT_MONTH = cast(float, None)
_DAY = dt.timedelta(1)
_NO_CORRECTIONS = Corrections()
_CORRECTIONS: dict[str, Callable[[str, Any], object]] = {
    "holidays": listed_days,
    "business_days": listed_days,
    "recorded_days": recorded_days,
}
_YEARS = re.compile(r"[1-9]\d?\.\d+")  # 10.2027 is a month only where a commodity's curve is expected
_DAYS_A_YEAR = {"act/365f": 365.0, "act/360": 360.0}


class Pillars(NamedTuple):
    """Those of a forward curve that have not expired, earliest first."""

    labels: tuple[str, ...]
    """Contract months such as 2027-07, or else dates or years."""
    times: Floats
    values: Floats


@dataclass(frozen=True, kw_only=True)
class Market:
    """Today's market, as the `[market]` table of a job states it.

    A curve is a list of (time or date, value) pairs, a dict, a pandas Series, or the path of a file.

    Args:
        spot: Today's price. On a curve of contract months it defaults to the future that a fixing today reads.
        rate: The interest rate, yearly and continuously compounded.
        dividend: The dividend or convenience yield, likewise.
        forward_curve: Forwards, onto which the model's expected price is scaled. It excludes `dividend`.
        forward_interpolation: "log_linear", or "step" if a fixing reads the first pillar on or after it.
        discount_curve: Discount factors, which take the place of `rate`.
        zero_curve: Continuously compounded zero rates, in place of `discount_curve`.
        volatility: Implied volatilities of European options: rows of (time, vol) or (time, strike, vol), or a file.
            A time may be a contract month. `BlackFutures` takes them as they are, and other models follow their level.
        valuation_date: Today, if anything is given as a date. It may have a time of day. The clock is never read.
        day_count: "ACT/365F" or "ACT/360", which turns dates into years.
        commodity: "wti", "brent", "natural_gas" or "gasoil". It gives contracts their calendar and their roll, and
            lets `forward_curve` be keyed by contract month, which makes it a step curve.
        holidays: Dates that the calendar lacks, as a list or a file.
        business_days: Dates that the calendar wrongly has as holidays, likewise.
        recorded_days: The calendars' days as a store recorded them. They take the place of the installed ones.

    Example:
        >>> Market(spot=72.4, rate=0.04, forward_curve=[("3M", 72.0), ("1Y", 70.1)]).forward_curve
        ((0.25, 72.0), (1.0, 70.1))
    """

    spot: float = _FRONT_MONTH
    rate: float = 0.0
    dividend: float = 0.0
    forward_curve: Dated | None = None
    forward_interpolation: Interpolation = _LOG_LINEAR
    discount_curve: Dated | None = None
    valuation_date: dt.date | str | None = None
    day_count: Literal["ACT/365F", "ACT/360"] = "ACT/365F"
    commodity: str | None = None
    holidays: Dates | None = None
    business_days: Dates | None = None
    recorded_days: Iterable[tuple[str, int, str]] | None = field(default=None, repr=False)
    zero_curve: Dated | None = None
    volatility: Volatilities | None = None
    futures: Futures | None = field(init=False, repr=False, compare=False)
    """The commodity's expiries."""
    listed: Mapping[Month, float] = field(init=False, repr=False, compare=False)
    """The forward curve by contract month; empty unless its pillars are the commodity's futures."""
    _corrections: Corrections = field(init=False, repr=False, compare=False)
    _nodes: dict[str, Nodes] = field(init=False, repr=False, compare=False)
    _not_positive: str = field(init=False, repr=False, compare=False)
    """Why no model of the log-price can take this market; empty if one can."""

    def __post_init__(self) -> None:
        values = vars(self)
        for key in ("rate", "dividend"):
            values[key] = number(f"market.{key}", values[key])
        values["day_count"] = choice("market.day_count", self.day_count, _DAYS_A_YEAR).upper()
        if self.valuation_date is not None:
            values["valuation_date"] = date("market.valuation_date", self.valuation_date)
        if self.forward_curve is not None and self.dividend:
            raise InputError(
                f"market.dividend is {self.dividend} beside a forward_curve, which holds the carry; remove one"
            )
        self._read_calendars()
        if self.zero_curve is not None and self.discount_curve is not None:
            raise InputError("market has both zero_curve and discount_curve; keep one")
        for kind in ("forward", "discount", "zero"):
            if values[f"{kind}_curve"] is not None:
                values[f"{kind}_curve"] = self._curve(kind, values[f"{kind}_curve"])
        self._list_futures()
        interpolation = "step" if self.listed and self.forward_interpolation is _LOG_LINEAR else None
        values["forward_interpolation"] = choice(
            "market.forward_interpolation", interpolation or self.forward_interpolation, ("log_linear", "step")
        )
        values["spot"] = self._front_price() if self.spot is _FRONT_MONTH else number("market.spot", self.spot)
        values["_not_positive"], values["_nodes"] = self._why_not_positive(), {}
        self._lay_out_curves()
        if self.volatility is not None:
            self._read_volatilities(self.volatility)

    @property
    def has_discount_curve(self) -> bool:
        return self.discount_curve is not None or self.zero_curve is not None

    @cached_property
    def surface(self) -> Surface:
        """The volatilities by expiry. A contract month's is that of its option."""
        if self.volatility is None:
            raise InputError("market.volatility is missing; give implied volatilities by time or contract month")
        groups: dict[Time | Month, list[list[float]]] = {}
        for key, *point in vars(self)["volatility"]:
            groups.setdefault(key, []).append(point)
        # A pillar beyond the curve is at the money where the curve ends.
        smiles, reach = [], self.kinks()[-1] if self.kinks().size else math.inf
        for key, points in groups.items():
            expiry, delivery = self.pillar_years(key, "volatility"), None
            if self.futures and isinstance(key, Month):
                expiry, delivery = self.years("an option's expiry", self.futures.option_expiry(key)), expiry
            (forward,) = self.forwards(np.array([min(max(expiry if delivery is None else delivery, 0.0), reach)]))
            smiles.append(Smile.of(str(key), expiry, delivery, forward, points))
        return Surface.of(smiles, self.option_expiries)

    def with_surface(self, surface: Surface) -> Self:
        moved = copy(self)
        vars(moved)["surface"] = surface
        return moved

    @cached_property
    def days_a_year(self) -> float:
        return _DAYS_A_YEAR[self.day_count.lower()]

    @property
    def lot_size(self) -> int | None:
        """The units of the underlying in one of the commodity's futures."""
        return self.futures.terms.lot_size if self.futures else None

    @cached_property
    def last_listed_year(self) -> int:
        return max((month.year for month in self.listed), default=0)

    def today(self, need: str = "a calendar is used") -> dt.date:
        """The valuation date without its time of day. `need` says what cannot do without one."""
        if not isinstance(self.valuation_date, dt.date):
            raise InputError(f"market.valuation_date is missing, but {need}; give today's date")
        return day_of(self.valuation_date)

    def calendar(self, source: CalendarSource) -> Calendar:
        """A calendar with this market's corrections."""
        return calendar_of(source, self._corrections)

    def years(self, place: str, value: object) -> float:
        """A time, a tenor or a date, in years from the valuation date. A bare date takes the latter's time of day."""
        moment = value if type(value) is float and math.isfinite(value) else time(place, value)
        if not isinstance(moment, dt.date):
            return float(moment)
        now = self.valuation_date
        if not isinstance(now, dt.date):
            raise InputError(f"{place} is the date {moment}; set market.valuation_date, or give it in years")
        if not isinstance(moment, dt.datetime):
            return (moment - day_of(now)).days / self.days_a_year
        if not isinstance(now, dt.datetime):
            now = dt.datetime.combine(now, dt.time(), moment.tzinfo)
        if (now.tzinfo is None) != (moment.tzinfo is None):
            remedy = "give both a UTC offset, or neither"
            raise InputError(f"{place} is {moment}, and market.valuation_date is {now}; {remedy}")
        return (moment - now) / _DAY / self.days_a_year

    @cached_property
    def rest_of_day(self) -> float:
        """The years from a bare date to the last moment of that day."""
        now = self.valuation_date
        gone = (
            now - now.replace(hour=0, minute=0, second=0, microsecond=0) if isinstance(now, dt.datetime) else 0 * _DAY
        )
        return (1 - gone / _DAY) / self.days_a_year - 2 * SAME_TIME

    def day_at(self, years: float) -> dt.date:
        """The day on which a time falls."""
        return self.today() + _DAY * math.ceil((years - self.rest_of_day) * self.days_a_year)

    def month(self, place: str, value: object) -> Month | None:
        """The contract month that a value spells, if it spells one. A month needs a commodity."""
        if isinstance(value, dt.date) or (isinstance(value, float) and value < 1e5) or not is_month(value):
            return None
        if self.futures is None and _YEARS.fullmatch(str(value)):
            return None
        if self.futures is None:
            remedy = f"set market.commodity ({', '.join(COMMODITIES)}), or give each future's last trading day"
            raise InputError(f"{place} is {shown(value)}, a contract month; {remedy}")
        return self.futures.month(place, value, self.today().year)

    def forward_pillars(self) -> Pillars:
        """Empty without a forward curve. A future that expires today is among them."""
        curve: Curve = tuple(self.listed.items()) or vars(self)["forward_curve"] or ()
        rows = sorted((self.pillar_years(key, "forward"), value, str(key)) for key, value in curve)
        rows = [row for row in rows if row[0] >= (0.0 if self.listed else SAME_TIME)]
        times, values = (np.array([row[column] for row in rows], dtype=float) for column in (0, 1))
        return Pillars(tuple(label for *_, label in rows), times, values)

    def option_expiries(self, deliveries: Floats) -> Floats:
        """When the options on the futures that are delivered at these times expire. It is negative if they have."""
        if (futures := self.futures) is None:
            return deliveries
        distinct, places = np.unique(deliveries, return_inverse=True)
        days = (futures.option_expiry(futures.front_month(self.day_at(years))) for years in distinct.tolist())
        return np.array([self.years("an option's expiry", day) for day in days])[places]

    def scaled(self, factor: float) -> Self:
        """The market with its spot and its forward curve moved in proportion."""
        return self.with_forwards(self.spot * factor, lambda _, value: value * factor)

    def with_forwards(self, spot: float, moved: Callable[[str, float], float]) -> Self:
        """`moved` maps a pillar's label and value to its new value. Each volatility stays, at the money too."""
        curve: Curve | None = vars(self)["forward_curve"]
        labels = self.listed or [key for key, _ in curve or ()]
        pairs = curve and [(key, moved(str(label), value)) for label, (key, value) in zip(labels, curve, strict=True)]
        market = replace(self, spot=spot, forward_curve=cast(Dated | None, pairs), volatility=None)
        if self.volatility is not None:
            vars(market).update(volatility=self.volatility, surface=self.surface)
        return market

    def discount(self, years: float) -> float:
        if "discount" in self._nodes:
            return math.exp(self._nodes["discount"].at(np.array([years]))[0])
        return math.exp(-self.rate * years)

    def carry(self, years: Floats) -> Floats:
        """log(forward/spot) at each time, were there no forward curve."""
        if "discount" in self._nodes:
            return -self._nodes["discount"].at(years) - self.dividend * years
        return (self.rate - self.dividend) * years

    def log_growth(self, years: Floats) -> Floats:
        """log(forward/spot) at each time, from the forward curve or else from the carry."""
        self.check_positive()
        return self._nodes["forward"].at(years) if "forward" in self._nodes else self.carry(years)

    def forwards(self, years: Floats) -> Floats:
        """Of any sign. A curve that is not all positive has straight lines in place of log-linear ones."""
        if "forward" not in self._nodes:
            return self.spot * np.exp(self.carry(years))
        found = self._nodes["forward"].at(years)
        return found if self._not_positive else self.spot * np.exp(found)

    @property
    def is_flat(self) -> bool:
        """Whether it has no curve, so that forwards grow at `rate` less `dividend`."""
        return not self._nodes

    @property
    def is_positive(self) -> bool:
        return not self._not_positive

    def check_positive(self) -> None:
        if self._not_positive:
            raise InputError(f'{self._not_positive}, or use the model "bachelier"')

    def check_reach(self, years: float) -> None:
        """Refuse a time beyond the last pillar of the curve that sets the forwards."""
        if self._nodes and years > self.kinks()[-1]:
            self.forwards(np.array([years]))

    def kinks(self) -> Floats:
        """The times at which `log_growth` is not smooth."""
        nodes = self._nodes.get("forward") or self._nodes.get("discount")
        return nodes.times if nodes else np.empty(0)

    def _read_calendars(self) -> None:
        values = vars(self)
        values["_corrections"], values["futures"] = _NO_CORRECTIONS, None
        if any(values[key] is not None for key in _CORRECTIONS):
            for key, parse in _CORRECTIONS.items():
                values[key] = None if values[key] is None else parse(f"market.{key}", values[key]) or None
            values["_corrections"] = Corrections(*(values[key] or () for key in _CORRECTIONS))
            if both := set(self._corrections.holidays) & set(self._corrections.business_days):
                raise InputError(f"market.holidays and market.business_days both have {min(both)}; remove one")
        if self.commodity is not None:
            values["commodity"] = choice("market.commodity", self.commodity, COMMODITIES)
            self.today("market.commodity is given")
            values["futures"] = Futures(self.commodity, self._corrections)

    def _context(self) -> Context:
        today = day_of(self.valuation_date) if isinstance(self.valuation_date, dt.date) else None
        return Context(today, self.futures is not None, self.spot if isinstance(self.spot, int | float) else None)

    def _curve(self, kind: str, source: object) -> Curve:
        place = f"market.{kind}_curve"
        if isinstance(source, str | os.PathLike):
            from .files import read_curve

            source = read_curve(source, kind, self._context())
        try:
            pairs = [(moment, value) for moment, value in dated(source)]
        except (TypeError, ValueError):
            raise InputError(f"{place} is {shown(source)}; give [time or date, value] pairs, or a file") from None
        return tuple((self._pillar(kind, key), number(f"{place} at {key}", value)) for key, value in pairs)

    def _read_volatilities(self, source: Volatilities) -> None:
        quotes, from_file = quoted_vols(source, self._context()), isinstance(source, str | os.PathLike)
        keys = [self._pillar("volatility", quote.time) for quote in quotes]
        rows = zip(as_months(keys, self.futures) if self.futures and from_file else keys, quotes, strict=True)
        vars(self)["volatility"] = tuple(
            (key, quote.vol) if quote.strike is None else (key, quote.strike, quote.vol) for key, quote in rows
        )
        smiles = self.surface.smiles  # building them checks the rows
        if isinstance(source, str | os.PathLike):
            check_strikes(source, smiles)

    def _why_not_positive(self) -> str:
        for key, value in vars(self)["forward_curve"] or ():
            if value <= 0:
                return f"market.forward_curve is {value} at {key}; give a positive value"
        return "" if self.spot > 0 else f"market.spot is {self.spot}; give a positive price"

    def _pillar(self, kind: str, key: object) -> Time | Month:
        place = f"a pillar of {place_of(kind)}"
        if kind in ("discount", "zero") and isinstance(key, str) and is_month(key) and not _YEARS.fullmatch(key):
            raise InputError(f"{place} is {shown(key)}, a month; give the date of each discount factor")
        if kind in ("forward", "volatility") and (month := self.month(place, key)):
            return month
        moment = time(place, key)
        return day_of(moment) if isinstance(moment, dt.date) else float(moment)

    def _list_futures(self) -> None:
        """Find the future behind each pillar, if each is a contract month or a last trading day."""
        values = vars(self)
        values["listed"] = {}
        if (futures := self.futures) is None or not values["forward_curve"]:
            return
        keys, prices = zip(*values["forward_curve"], strict=True)
        months = [key for key in keys if isinstance(key, Month)]
        days = [key for key in keys if isinstance(key, dt.date)]
        if len(days) == len(keys) and all(day.day == 1 for day in days):  # what a spreadsheet makes of Jul-27
            months = [Month.of(day) for day in days]
            values["forward_curve"] = tuple(zip(months, prices, strict=True))
        elif len(days) == len(keys) and (months := futures.months_of(days) or []):
            stated = [pair for pair in zip(months, days, strict=True) if futures.last_trading_day(pair[0]) != pair[1]]
            values["futures"] = futures._replace(stated=tuple(stated))
        elif 0 < len(months) < len(keys):
            other = next(key for key in keys if not isinstance(key, Month))
            raise InputError(f"market.forward_curve has {other} among contract months; key every pillar by month")
        values["listed"] = dict(zip(months, prices, strict=False))

    def _front_price(self) -> float:
        if self.futures is None or not self.listed:
            remedy = "give today's price, or a commodity with a forward_curve by contract month"
            raise InputError(f"market.spot is missing; {remedy}")
        month = self.futures.front_month(self.today(), roll_days=self.futures.terms.roll_days)
        if month not in self.listed:
            problem = f"market.forward_curve has no {month}, which is the front month on {self.today()}"
            raise InputError(f"{problem}; add that month, or give market.spot")
        return self.listed[month]

    def pillar_years(self, key: Time | Month, kind: str = "forward") -> float:
        moment = self.futures.last_trading_day(key) if self.futures and isinstance(key, Month) else key
        return self.years(f"a pillar of {place_of(kind)}", moment)

    def _lay_out_curves(self) -> None:
        def pillars(kind: str) -> list[Pillar]:
            curve: Curve = vars(self)[f"{kind}_curve"]
            return in_order(kind, (Pillar(self.pillar_years(key, kind), value, str(key)) for key, value in curve))

        if self.forward_curve is not None:
            forwards, unit = pillars("forward"), None if self._not_positive else self.spot
            today = next((pillar.value for pillar in forwards if pillar.years == 0 and self.listed), self.spot)
            self._nodes["forward"] = forward_nodes(forwards, today, unit, self.forward_interpolation == "step")
        if self.has_discount_curve:
            kind = "discount" if self.zero_curve is None else "zero"
            self._nodes["discount"] = discount_nodes(kind, pillars(kind))
