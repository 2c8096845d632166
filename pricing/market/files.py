"""The files that a market or a contract names: curves, volatilities, holidays and past prices."""

import datetime as dt
import math
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TypeVar

from ..inputs.errors import InputError
from ..inputs.months import is_month
from ..inputs.tables import Table, read_table
from ..inputs.tables.matrix import read_matrix
from ..inputs.tables.naming import best_column, named
from ..inputs.tables.sheets import open_sheets
from ..inputs.tables.units import LONGEST_OPTION, check_years
from ..inputs.tables.vocabulary import DAY, LAST, PILLAR, SETTLEMENT, STRIKE, VOLATILITY, Vocabulary, words
from ..inputs.tables.wording import is_nothing
from ..inputs.values import Time, day_of, shown

When = TypeVar("When", bound=Time | str)

_VALUES = {
    "forward": f"{SETTLEMENT} | price forward_price forwards fwd future futures futures_price value | mid | {LAST}",
    "discount": "discount_factor discount_factors df | factor value",
    "zero": "zero_rate zero_rates | rate rates spot_rate yield value",
}
_VOLATILITIES = {"time": PILLAR, "vol": f"{VOLATILITY} | atm atm_vol value", "strike": STRIKE}
_PRICES = {
    "date": DAY,
    "price": f"fixing fixings past_fixings prices | {SETTLEMENT} | {LAST} spot value | adj_close adjusted_close",
}
_MONTH_DOT_YEAR = re.compile(r"(\d\d?)[.,](20\d\d?)")
_LONGEST_LOAN = 50  # years
_LARGEST_FACTOR = 1.5  # a rate of −1% for 40 years
_RATES_GO = "rates go in market.zero_curve, in place of discount_curve"


def read_curve(path: str | os.PathLike[str], kind: str) -> tuple[tuple[Time | str, float], ...]:
    """The pillars of a "forward", "discount" or "zero" curve, earliest first. Months stay as the file has them."""
    table = _by_pillar(path, {"time": PILLAR, kind: _VALUES[kind]}, [("time", kind)])
    if kind == "discount" and kind not in table and (rates := best_column(table, _VALUES, "zero")):
        raise InputError(f"{table.path} has no column 'discount', but has {shown(table.header(rates))}; {_RATES_GO}")
    table.require("time", kind)
    table.announce()
    if months := month_texts(table, "time"):
        prices = prices_with_gaps(table, kind)  # far months often have no settlement
        _in_order(table, "time", months, prices)
        return tuple((month, price) for month, price in zip(months, prices, strict=True) if not math.isnan(price))
    values = table.numbers(kind).tolist()
    if kind == "discount":
        for row in table.percentages(kind) if max(values) < 0.25 else ():
            raise table.error(row, kind, f"give a discount factor, such as 0.97; {_RATES_GO}")
        for row in (row for row, value in enumerate(values) if not 0 < value < _LARGEST_FACTOR):
            raise table.error(row, kind, f"give a positive discount factor, such as 0.97; {_RATES_GO}")
    check_years(table, "time", LONGEST_OPTION if kind == "forward" else _LONGEST_LOAN)
    times = [day_of(time) if isinstance(time, dt.date) else time for time in table.times("time")]
    return _in_order(table, "time", times, values)


def read_volatilities(path: str | os.PathLike[str]) -> list[tuple[Time | str | float, ...]]:
    """Rows of (time, vol) or (time, strike, vol). A cell with no quote is left out."""
    table = read_matrix(Path(path), open_sheets(Path(path)), _VOLATILITIES, "time", "vol")
    table = table or _by_pillar(path, _VOLATILITIES, [("time", "vol"), ("time", "strike", "vol")])
    table.require("time", "vol")
    for column in table.unknown if "strike" not in table else ():
        if re.search("delta|moneyness", words(table.header(column))):
            raise InputError(f"{table.path} gives volatilities by {column}; give a column of strikes in price units")
    table.announce()
    times: Sequence[Time | str] | None = month_texts(table, "time")
    if times is None:
        check_years(table, "time")
        times = table.times("time")
    for row in table.percentages("strike") if "strike" in table else ():
        raise table.error(row, "strike", "give strikes in price units")
    columns = times, *([table.numbers("strike").tolist()] if "strike" in table else []), prices_with_gaps(table, "vol")
    return [row for row in zip(*columns, strict=True) if not math.isnan(row[-1])]


def _by_pillar(path: str | os.PathLike[str], vocabulary: Vocabulary, orders: list[tuple[str, ...]]) -> Table:
    """A date that is the same in every row is that of the prices, and is a pillar only if nothing else is."""

    def fits(table: Table, column: str, name: str) -> bool:
        return name != "time" or len(set(table.raw(column))) > 1

    table = read_table(path, vocabulary, fits=fits, without_header=orders)
    is_day = {"date", "time"}.__contains__
    table = named(table, vocabulary, lambda table, column, _: not is_day(words(table.header(column))))
    return named(table, vocabulary)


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
    table = read_table(path, {"date": "dates | day | holiday holidays"}, without_header=[("date",)])
    table.require("date")
    table.announce()
    return table.dates("date")


def read_fixings(path: str | os.PathLike[str]) -> tuple[tuple[dt.date, float], ...] | tuple[float, ...]:
    """(date, price) pairs, earliest first; or the prices alone, in the file's order, if it has no dates."""
    table = read_prices(path, without_header=[("date", "price"), ("price",)])
    if len(table.columns) == 1:
        return tuple(table.numbers("price").tolist())
    pairs = _in_order(table, "date", table.dates("date"), prices_with_gaps(table, "price"))
    return tuple((day, price) for day, price in pairs if not math.isnan(price))


def read_prices(path: str | os.PathLike[str], without_header: list[tuple[str, ...]]) -> Table:
    """Prices by date. Beside the dates alone, they may have any name, such as the commodity's."""
    table = read_table(path, _PRICES, without_header=without_header)
    if "price" not in table and "date" in table and len(table.unknown) == 1:
        table = table.taking(table.unknown[0], "price")
    table.require("price", *(["date"] if len(table.columns) > 1 else []))
    table.announce()
    return table


def prices_with_gaps(table: Table, column: str) -> list[float]:
    """NaN where there is no price, as on a holiday."""
    to_number = table.number_parser(column)
    return table.parse(column, lambda cell: math.nan if is_nothing(cell) else to_number(cell), math.nan)


def _in_order(table: Table, column: str, times: Sequence[When], values: list[float]) -> tuple[tuple[When, float], ...]:
    first_row: dict[When, int] = {}
    for row, time in enumerate(times):
        if first_row.setdefault(time, row) != row:
            line = table.lines[first_row[time]]
            raise InputError(f"{table.place(row)} repeats {time} of line {line}; keep one row for each {column}")
    pairs = tuple(zip(times, values, strict=True))
    comparable = len({isinstance(time, dt.date) for time in times}) == 1  # only a market can order dates among years
    return tuple(sorted(pairs)) if comparable else pairs
