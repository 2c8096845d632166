"""What calendars add to a job: the days that it records, and its keys' defaults."""

import datetime as dt
import itertools
import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from asiangrid.pricing.contracts.dates import MAX_YEARS
from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.months import Month, parse_period
from asiangrid.pricing.inputs.values import Time, time
from asiangrid.pricing.market.calendars import WEEKDAYS, published_days
from asiangrid.pricing.market.commodities import COMMODITIES

from .axes import Sweep, Varying
from .terms import TIMES

_YEARS_BEFORE, _YEARS_AFTER = 1, 2  # expiries, rolls and payments reach past a job's own dates
_OWN_DEFAULTS = {"strip": True, "margining": "upfront", "payment_lag": 0, "roll_days": 0}


def without_defaults(contract: Sweep, market: Sweep) -> Sweep:
    """The contract less the listed options' keys that say nothing, so that they make no other job of it."""
    defaults: dict[str, object] = dict(_OWN_DEFAULTS)
    if commodities := [COMMODITIES[name] for name in _values(market, "commodity")]:
        for key in ("calendar", "payment_lag", "roll_days"):
            own = {getattr(commodity, key) for commodity in commodities}
            defaults[key] = own.pop() if len(own) == 1 else None
    if "period" in contract.entries:
        defaults["start"] = 0.0
    entries = contract.entries.items()
    return Sweep({key: value for key, value in entries if isinstance(value, Varying) or value != defaults.get(key)})


def with_recorded_days(market: Sweep, contract: Sweep) -> Sweep:
    """The market with the days of every published calendar that the job uses, in the years that it can reach."""
    names = {name for name in _values(contract, "calendar") if isinstance(name, str)} - {WEEKDAYS}
    for commodity in (COMMODITIES[name] for name in _values(market, "commodity")):
        names |= {commodity.calendar, commodity.expiry_calendar}
    if not names or "valuation_date" not in market.entries:
        return market
    years = list(_years(market, contract))
    rows = {(name, year): days for name, year, days in market.entries.get("recorded_days", ())}
    for name, year in itertools.product(names, range(min(years) - _YEARS_BEFORE, max(years) + _YEARS_AFTER + 1)):
        with suppress(InputError):  # a cell that needs an unknown year says so itself
            if (name, year) not in rows:
                rows[name, year] = published_days(name, year)
    recorded = tuple((*key, days) for key, days in sorted(rows.items()))
    return Sweep({**market.entries, "recorded_days": recorded}) if recorded else market


def _values(sweep: Sweep, key: str) -> list[Any]:
    value = sweep.entries.get(key)
    if not isinstance(value, Varying):
        return [] if value is None else [value]
    return [value.values.min(), value.values.max()] if value.values.dtype == np.float64 else list(value.values)


def _years(market: Sweep, contract: Sweep) -> Iterator[int]:
    today = [day.year for day in _values(market, "valuation_date")]
    moments: list[Time | Month] = [time(key, value) for key in TIMES for value in _values(contract, key)]
    moments += [time("fixing_times", value) for value in contract.entries.get("fixing_times", ())]
    moments += [pillar for pillar, _ in market.entries.get("forward_curve", ())]
    for text in _values(contract, "period"):
        moments += [month.day(1) for month in parse_period("contract.period", text)]
    yield from today
    for moment in moments:
        ahead = moment.year - today[0] if isinstance(moment, dt.date | Month) else math.ceil(moment)
        if abs(ahead) <= MAX_YEARS:
            yield from (
                (moment.year,) if isinstance(moment, dt.date | Month) else (min(today) + ahead, max(today) + ahead)
            )
