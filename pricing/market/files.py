"""The files that a market or a contract names: curves and past fixings."""

import datetime as dt
import os
from collections.abc import Sequence
from typing import TypeVar

from ..inputs.errors import InputError
from ..inputs.tables import Table, read_table
from ..inputs.tables.spelling import is_number
from ..inputs.values import Time

When = TypeVar("When", bound=Time)

_PILLAR_NAMES = ("date", "tenor", "maturity", "expiry", "delivery", "pillar", "years", "term", "t")
_VALUE_NAMES = {
    "forward": ("price", "forward_price", "forwards", "fwd", "future", "futures", "settle", "settlement", "value"),
    "discount": ("discount_factor", "df", "factor", "value"),
}
PRICE_ALIASES = {
    **dict.fromkeys(("fixing_date", "observation_date", "trade_date", "day"), "date"),
    **dict.fromkeys(
        ("fixing", "fixings", "past_fixings", "prices", "close", "settle", "settlement", "spot", "value"), "price"
    ),
}


def read_curve(path: str | os.PathLike[str], kind: str) -> tuple[tuple[Time, float], ...]:
    """The (time or date, value) pillars of a "forward" or "discount" curve, earliest first."""
    aliases = dict.fromkeys(_PILLAR_NAMES, "time") | dict.fromkeys(_VALUE_NAMES[kind], kind)
    table = read_table(path, ("time", kind), aliases=aliases, without_header=[("time", kind)])
    table.require("time", kind)
    values = table.numbers(kind).tolist()
    for row, value in enumerate(values):
        if value <= 0:
            raise table.error(row, kind, f"give a positive {'price' if kind == 'forward' else 'discount factor'}")
    times = table.times("time")
    _refuse_days(table, times)
    return _in_order(table, "time", times, values)


def _refuse_days(table: Table, times: Sequence[Time]) -> None:
    """Pillars of 30, 60 and 90 years would make a curve all but flat where it is used."""
    cells, header = table.raw("time"), table.headers[table.columns.index("time")]
    bare = [time for time, cell in zip(times, cells, strict=True) if isinstance(time, float) and is_number(str(cell))]
    whole = len(bare) > 1 and all(time.is_integer() for time in bare)
    if whole and "year" not in header.lower() and (min(filter(None, bare), default=0) >= 7 or max(bare) > 100):
        last = max(bare)
        raise table.error(times.index(last), "time", f"it may be days or years, so write {last:g}D or {last:g}Y")


def read_fixings(path: str | os.PathLike[str]) -> tuple[tuple[dt.date, float], ...] | tuple[float, ...]:
    """(date, price) pairs, earliest first; or the prices alone, in the file's order, if it has no dates."""
    table = read_table(path, ("date", "price"), aliases=PRICE_ALIASES, without_header=[("date", "price"), ("price",)])
    prices: list[float] = table.numbers(price_column(table)).tolist()
    if len(table.columns) == 1:
        return tuple(prices)
    return _in_order(table, "date", table.dates("date"), prices)


def price_column(table: Table) -> str:
    """The column of prices: beside a column of dates it may have any name, such as the commodity's."""
    if "price" not in table and "date" in table and len(table.unknown) == 1:
        return table.unknown[0]
    table.require("price")
    return "price"


def _in_order(table: Table, column: str, times: Sequence[When], values: list[float]) -> tuple[tuple[When, float], ...]:
    first_row: dict[When, int] = {}
    for row, time in enumerate(times):
        if first_row.setdefault(time, row) != row:
            line = table.lines[first_row[time]]
            raise InputError(f"{table.place(row)} repeats {time} of line {line}; keep one row for each {column}")
    pairs = tuple(zip(times, values, strict=True))
    comparable = len({isinstance(time, dt.date) for time in times}) == 1  # only a market can order dates among years
    return tuple(sorted(pairs)) if comparable else pairs
