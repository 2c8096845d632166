"""The `[market]`, `[contract]`, `[numerics]` and `[output]` tables.

The constructors of the pricing layer judge and normalise every value, so that a job means what a single price does.
"""

import dataclasses
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from asiangrid.pricing.contracts.asian import Asian
from asiangrid.pricing.engines.numerics import Numerics
from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.values import Tenor, number, shown, time
from asiangrid.pricing.market.market import Market
from asiangrid.pricing.valuation.outputs import check_variables

from .axes import Sweep, Values, Varying, check_distinct, check_size, is_axis, listed, packed
from .jobfile import Table, keyed, located
from .ranges import expand

TIMES = ("maturity", "start", "payment", "delivery", "elapsed")
_FILES = ("forward_curve", "discount_curve", "past_fixings", "holidays", "business_days")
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
            terms[key] = expand(f"{section}.{key}", terms[key], time if key == "fixing_times" else number).tolist()
        elif key in terms and key in _FILES:
            terms[key] = located(terms[key], folder)
    if kind is Market and "spot" not in terms and "commodity" not in terms:
        raise InputError("market.spot is missing; give today's price in a [market] table")
    if is_axis(terms.get("strike_type")):
        raise InputError("contract.strike_type cannot be an axis, as it changes what strike means; give one value")
    return terms


def read_terms(section: str, kind: type[Market] | type[Asian], table: Table, folder: Path) -> Sweep:
    """The market or the contract, with the defaults filled in and the data of its files read."""
    terms = given_terms(section, kind, table, folder)
    for key, value in terms.items():
        if key not in LISTS and is_axis(value):
            parse = time if key in (*TIMES, "valuation_date") else number
            terms[key] = Varying(key, listed(f"{section}.{key}", value, parse))
            check_size([terms])
    given = Sweep(terms)
    first = kind(**given.at({}))
    entries = {key: _held(first, key) for key in (*terms, *keys_of(kind)) if getattr(first, key) is not None}
    for key, (_, values) in given.varying.items():
        entries[key] = axis = Varying(key, _normalised(first, key, values))
        check_distinct(f"{section}.{key}", axis.values)
    return Sweep(entries)


def _held(terms: Market | Asian, key: str) -> object:
    value = getattr(terms, key)
    return value.item() if isinstance(value, np.ndarray) else float(value) if isinstance(value, Tenor) else value


def _normalised(first: Market | Asian, key: str, values: Values) -> Values:
    def normalise(value: Any) -> object:
        return _held(dataclasses.replace(first, **{key: value}), key)

    if values.dtype == object or not isinstance(_held(first, key), float):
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
