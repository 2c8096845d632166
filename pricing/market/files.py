"""The files that a market or a contract names: curves, volatilities and past fixings."""

import datetime as dt
import math
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from ..inputs.errors import InputError
from ..inputs.months import is_month
from ..inputs.tables import Table, read_table
from ..inputs.tables.matrix import read_matrix
from ..inputs.tables.spelling import is_number
from ..inputs.values import Time, day_of, shown

When = TypeVar("When", bound=Time | str)

# Of several columns that could serve, those of the earliest group do.
_PILLAR_NAMES = (
    ("time",),
    ("date", "tenor", "maturity", "expiry", "delivery", "pillar", "years", "term", "t"),
    ("last_trading_day", "last_trade_date", "expiry_date", "expiration"),
    ("month", "contract_month", "delivery_month"),
    ("contract", "symbol", "ticker", "code"),
)
_VALUE_NAMES = {
    "forward": (
        ("forward",),
        ("settle", "settlement"),
        ("price", "forward_price", "forwards", "fwd", "future", "futures", "value"),
        ("settle_price", "settlement_price"),
        ("close", "last"),
    ),
    "discount": (("discount",), ("discount_factor", "df", "factor", "value")),
    "zero": (("zero", "zero_rate", "zero_rates"), ("rate", "rates", "spot_rate", "yield", "value")),
    "vol": (("vol", "volatility", "implied_vol", "implied_volatility", "iv", "sigma"), ("atm", "atm_vol", "value")),
}
_NO_PRICE = frozenset(("", ".", "-", "--", "na", "n/a", "#n/a", "n.a.", "nan", "nd", "null", "none"))
_MONTH_DOT_YEAR = re.compile(r"(\d\d?)[.,](20\d\d?)")
PRICE_ALIASES = {
    **dict.fromkeys(("fixing_date", "observation_date", "trade_date", "day"), "date"),
    **dict.fromkeys(
        ("fixing", "fixings", "past_fixings", "prices", "close", "settle", "settlement", "spot", "value"), "price"
    ),
}


def read_curve(path: str | os.PathLike[str], kind: str) -> tuple[tuple[Time | str, float], ...]:
    """The pillars of a "forward", "discount" or "zero" curve, earliest first. Contract months stay as text."""
    names = [name for group in (*_PILLAR_NAMES, *_VALUE_NAMES[kind]) for name in group]
    table = read_table(path, ("time", kind), without_header=[("time", kind)], optional=names)
    table = _choosing(_choosing(table, "time", _PILLAR_NAMES), kind, _VALUE_NAMES[kind])
    table.require("time", kind)
    values = table.numbers(kind).tolist()
    for row, value in enumerate(values):
        if value <= 0 and kind == "discount":
            raise table.error(row, kind, "give a positive discount factor")
    if months := month_texts(table, "time"):
        _in_order(table, "time", months, values)
        return tuple(zip(months, values, strict=True))
    times = [day_of(time) if isinstance(time, dt.date) else time for time in table.times("time")]
    _refuse_days(table, times)
    return _in_order(table, "time", times, values)


def read_volatilities(path: str | os.PathLike[str]) -> list[tuple[Time | str | float, ...]]:
    """Rows of (time, vol) or (time, strike, vol). A cell with no quote is left out."""
    table = read_matrix(Path(path), "vol")
    if table is None:
        names = [name for group in (*_PILLAR_NAMES, *_VALUE_NAMES["vol"]) for name in group]
        orders = [("time", "vol"), ("time", "strike", "vol")]
        aliases = dict.fromkeys(("k", "strikes", "strike_price"), "strike")
        table = read_table(path, ("time", "strike", "vol"), aliases=aliases, without_header=orders, optional=names)
        table = _choosing(_choosing(table, "time", _PILLAR_NAMES), "vol", _VALUE_NAMES["vol"])
    table.require("time", "vol")
    for column in {"delta", "moneyness"}.intersection(table.columns) if "strike" not in table else ():
        raise InputError(f"{table.path} gives volatilities by {column}; give a column of strikes in price units")
    times: Sequence[Time | str] | None = month_texts(table, "time")
    if times is None:
        times = table.times("time")
        _refuse_days(table, times)
    if "strike" in table:
        for row, cell in enumerate(table.raw("strike")):
            if str(cell).endswith("%"):
                raise table.error(row, "strike", "give strikes in price units")
    columns = times, *([table.numbers("strike").tolist()] if "strike" in table else []), prices_with_gaps(table, "vol")
    return [row for row in zip(*columns, strict=True) if not math.isnan(row[-1])]


def _choosing(table: Table, column: str, groups: Sequence[Sequence[str]]) -> Table:
    """The table with the best of its candidates named `column`. A date that is the same in every row is no pillar."""
    present = [name for group in groups for name in group if name in table]
    if column == "time":
        present = [name for name in present if len(set(table.raw(name))) > 1] or present
    best = next(filter(None, ([name for name in present if name in group] for group in groups)), None)
    if best is None:
        return table
    if len(best) > 1:
        twins = [header for header, name in zip(table.headers, table.columns, strict=True) if name in best]
        raise InputError(f"{table.path} has more than one column for {column}: {shown(twins)}; remove or rename one")
    renamed = {column: f"unused {column}", best[0]: column}
    return replace(table, columns=tuple(renamed.get(name, name) for name in table.columns))


def month_texts(table: Table, column: str) -> list[str] | None:
    """The cells of a column of contract months; None if it holds times. Among other years, 10.2027 is one too."""
    texts = [str(cell) for cell in table.raw(column)]
    dotted = [match for text in texts if (match := _MONTH_DOT_YEAR.fullmatch(text))]
    if len(dotted) == len(texts) and any(len(match[2]) == 4 for match in dotted):  # a workbook has 4.203 for 04.2030
        texts = [f"{match[2]:0<4}-{match[1]:0>2}" for match in dotted]
    elif not any(is_month(text) and not _MONTH_DOT_YEAR.fullmatch(text) for text in texts):
        return None
    if not any(map(is_month, texts)):
        return None
    for row, text in enumerate(texts):
        if not is_month(text):
            raise table.error(row, column, "other rows hold contract months, so give one, such as 2027-07")
    return texts


def read_days(path: str | os.PathLike[str]) -> list[dt.date]:
    """The dates in a file of holidays, which may have other columns."""
    table = read_table(path, ("date",), without_header=[("date",)], optional=("dates", "day", "holiday", "holidays"))
    return _choosing(table, "date", (("date", "dates"), ("day",), ("holiday", "holidays"))).dates("date")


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
    column = price_column(table)
    if len(table.columns) == 1:
        return tuple(table.numbers(column).tolist())
    pairs = _in_order(table, "date", table.dates("date"), prices_with_gaps(table, column))
    return tuple((day, price) for day, price in pairs if not math.isnan(price))


def prices_with_gaps(table: Table, column: str) -> list[float]:
    """NaN where a day has no price, as on a holiday."""
    to_number = table.number_parser(column)
    return table.parse(column, lambda cell: math.nan if str(cell).lower() in _NO_PRICE else to_number(cell), math.nan)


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
