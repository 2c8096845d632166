"""The `[market]`, `[contract]`, `[numerics]` and `[output]` tables.

The constructors of the pricing layer judge and normalise every value, so that a job means what a single price does.
"""

import dataclasses
import datetime as dt
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from asiangrid.pricing.contracts.asian import Asian
from asiangrid.pricing.engines.numerics import Numerics
from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.values import Tenor, Unstated, number, shown, time
from asiangrid.pricing.market.calendars import is_calendar_file
from asiangrid.pricing.market.market import Market
from asiangrid.pricing.valuation.outputs import check_variables

from .axes import Sweep, Values, Varying, check_distinct, check_size, is_axis, listed, packed
from .jobfile import Table, keyed, located
from .ranges import expand

TIMES = ("maturity", "start", "payment", "delivery", "elapsed")
_DAYS = ("holidays", "business_days")
_FILES = ("forward_curve", "discount_curve", "zero_curve", "volatility", "past_fixings", *_DAYS)
LISTS = (*_FILES, "fixing_times", "weights", "recorded_days")
"""Keys whose value is a list, and so never an axis."""


def keys_of(kind: type[Market | Asian | Numerics]) -> list[str]:
    return [field.name for field in dataclasses.fields(kind) if field.init]


def given_terms(section: str, kind: type[Market | Asian | Numerics], table: Table, folder: Path) -> Table:
    """A table with its keys checked, its files located, and the ranges that are not axes written out."""
    terms = keyed(section, table, keys_of(kind))
    for key in LISTS:
        if isinstance(terms.get(key), Mapping):
            if key in _FILES:
                raise InputError(f"{section}.{key} is {shown(terms[key])}; give a list, or the path of a file")
            values = expand(f"{section}.{key}", terms[key], time if key == "fixing_times" else number).tolist()
            terms[key] = _as_tenors(terms[key], values)
        elif key in terms and key in _FILES and (key not in _DAYS or is_calendar_file(terms[key])):
            terms[key] = located(terms[key], folder)
    if is_calendar_file(terms.get("calendar")):
        terms["calendar"] = located(terms["calendar"], folder)
    if kind is Market and "spot" not in terms and "commodity" not in terms:
        raise InputError("market.spot is missing; give today's price in a [market] table")
    if is_axis(dividend := terms.get("dividend", 0.0)) and any(map(is_axis, dividend)):
        remedy = "it is a continuous yield, and cash dividends go in a 'forward_curve' that is net of them"
        raise InputError(f"market.dividend is {shown(dividend)}; {remedy}")
    if is_axis(terms.get("strike_type")):
        raise InputError("contract.strike_type cannot be an axis, as it changes what strike means; give one value")
    return terms


def is_list(key: str, value: object) -> bool:
    """Whether a value is one list, and no axis. A calendar is either, as it may be its holidays."""
    if key != "calendar" or not is_axis(value) or not isinstance(value, Iterable):
        return key in LISTS
    return all(isinstance(item, dt.date) or str(item)[:4].isdecimal() for item in value)


def read_terms(
    section: str, kind: type[Market] | type[Asian], table: Table, folder: Path, market: Sweep | None = None
) -> Sweep:
    """The market, or the contract in a `market`, with the defaults filled in and the data of its files read."""
    terms = given_terms(section, kind, table, folder)
    has_commodity = market is not None and "commodity" in market.entries
    if has_commodity and "delivery" not in terms:
        terms.setdefault("underlying", "front_month")
    # With a calendar a tenor is a date, so its text is part of the job.
    dated = market is not None and "valuation_date" in market.entries and (has_commodity or "calendar" in terms)
    for key, value in terms.items():
        if is_axis(value) and not is_list(key, value):
            terms[key] = Varying(key, _axis(f"{section}.{key}", key, value, dated))
            check_size([terms])
    given = Sweep(terms)
    first = kind(**given.at({}))
    keys = [key for key in (*terms, *keys_of(kind)) if getattr(first, key) is not None]
    if kind is Market and "spot" not in terms and given.varying.keys() & {"valuation_date", "commodity"}:
        keys.remove("spot")  # each market has its own front month
    entries = {key: _held(getattr(first, key), dated) for key in keys}
    for key, (_, values) in given.varying.items():
        entries[key] = axis = Varying(key, _normalised(first, key, values, dated))
        check_distinct(f"{section}.{key}", axis.values)
    return Sweep(entries)


def _axis(place: str, key: str, source: Any, dated: bool) -> Values:
    if key == "period" and isinstance(source, Mapping):
        raise InputError(f'{place} is {shown(source)}; list the periods, or give one range like "2027-05:2027-08"')
    if key == "calendar" and any(map(is_calendar_file, source)):
        raise InputError(f"{place} has a file on its axis; give calendars by name, or run one job for each file")
    values = listed(place, source, time if key in (*TIMES, "valuation_date") else number)
    return packed(_as_tenors(source, values.tolist())) if dated and key in TIMES else values


def _as_tenors(source: object, years: list[Any]) -> list[Any]:
    """The values of a range that starts with a tenor, as tenors if each is whole months, or else whole days."""
    start = keyed("a range", source).get("start") if isinstance(source, Mapping) else 0.0
    if isinstance(first := time("the start of a range", start), Tenor):
        unit, per_year = ("D", 365) if first.unit in "dw" else ("M", 12)
        if all(abs(value * per_year - round(value * per_year)) < 1e-9 for value in years):
            return [f"{round(value * per_year)}{unit}" for value in years]
    return years


def _held(value: object, dated: bool = False) -> object:
    if isinstance(value, Tenor):
        return value.text if dated and value else float(value)
    if isinstance(value, tuple) and any(isinstance(item, Tenor) for item in value):
        return tuple(_held(item, dated) for item in value)
    return value.item() if isinstance(value, np.ndarray) else str(value) if isinstance(value, Unstated) else value


def _normalised(first: Market | Asian, key: str, values: Values, dated: bool) -> Values:
    def normalise(value: Any) -> object:
        return _held(getattr(dataclasses.replace(first, **{key: value}), key), dated)

    if values.dtype == object or not isinstance(_held(getattr(first, key)), float):
        return packed([normalise(value) for value in values.tolist()])
    # Every number is allowed on an interval, so the extremes speak for a long axis.
    for extreme in (values.min(), values.max()):
        normalise(float(extreme))
    return values


def read_numerics(table: Table) -> Numerics:
    settings = keyed("numerics", table, keys_of(Numerics))
    for key, value in settings.items():
        if is_axis(value):
            raise InputError(f"numerics.{key} cannot be an axis; give one value, or run one job for each")
    return Numerics(**settings)


def read_variables(table: Table, parameters: Collection[str]) -> tuple[str, ...]:
    return check_variables(keyed("output", table, ("variables",)).get("variables", ()), parameters)
