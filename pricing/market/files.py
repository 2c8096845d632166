"""The files that a market or a contract names: curves, holidays and past prices."""

import datetime as dt
import logging
import math
import os
import re
from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from ..inputs.errors import InputError
from ..inputs.sense import is_near
from ..inputs.tables import Table, read_table
from ..inputs.tables.naming import best_column, named
from ..inputs.tables.sheets import Cell
from ..inputs.tables.units import LONGEST_OPTION, check_years
from ..inputs.tables.vocabulary import DAY, LAST, PILLAR, QUOTED, SETTLEMENT, words
from ..inputs.tables.wording import is_nothing
from ..inputs.values import Time, day_of, shown
from .context import Context
from .pillar_files import month_texts, read_by_pillar, turned

When = TypeVar("When", bound=Time | str)

_VALUES = {
    "forward": (
        f"{SETTLEMENT} | price forward_price forwards fwd future futures futures_price value preis | mid | {LAST}"
        " | prior_settle previous_settle"
    ),
    "discount": "discount_factor discount_factors df | factor value",
    "zero": "zero_rate zero_rates | rate rates spot_rate yield value",
}
_PRICES = {
    "date": DAY,
    "price": f"fixing fixings past_fixings prices | {SETTLEMENT} | {LAST} spot value | adj_close adjusted_close",
}
_NO_PRICE = re.compile(r"vol|volume|open interest|oi|change|chg|(?:\w+ )?(?:points|pts|returns?)")
_SUMMARY = re.compile(r"(?:monthly )?(?:average|avg|mean|totals?|min(?:imum)?|max(?:imum)?|high|low|count):?")
_CLOSED = ("holiday", "closed")
_OVERNIGHT = ("on", "o/n", "overnight")
_LONGEST_LOAN = 50  # years
_LARGEST_FACTOR = 1.5  # a rate of −1% for 40 years
_LARGEST_USUAL_RATE = 0.25
_RATES_GO = "rates go in market.zero_curve, in place of discount_curve"
_NO_CONTEXT = Context()

logger = logging.getLogger("asiangrid")


def read_curve(
    path: str | os.PathLike[str], kind: str, context: Context = _NO_CONTEXT
) -> tuple[tuple[Time | str, float], ...]:
    """The pillars of a "forward", "discount" or "zero" curve, earliest first. Months stay as the file has them."""
    context = context._replace(has_commodity=context.has_commodity and kind == "forward")
    table = read_by_pillar(path, {"time": PILLAR, kind: _VALUES[kind]}, [("time", kind)], context)
    if kind not in table:
        table = _with_values(table, kind, context)
    table.require("time", *([] if "bid" in table else [kind]))
    table.announce()
    if months := month_texts(table, "time"):  # far months often have no settlement
        values = prices_with_gaps(table, kind) if kind in table else middles(table, "bid", "ask")
        _in_order(table, "time", months, values)
        pillars = tuple((month, price) for month, price in zip(months, values, strict=True) if not math.isnan(price))
        _check_values(table, kind, [price for _, price in pillars], context)
        return pillars
    values = (table.numbers(kind) if kind in table else (table.numbers("bid") + table.numbers("ask")) / 2).tolist()
    _check_values(table, kind, values, context)
    check_years(table, "time", LONGEST_OPTION if kind == "forward" else _LONGEST_LOAN)
    to_time = table.time_parser("time")
    times = table.parse("time", lambda cell: to_time("1D" if str(cell).lower() in _OVERNIGHT else cell))
    return _in_order(table, "time", [day_of(time) if isinstance(time, dt.date) else time for time in times], values)


def _with_values(table: Table, kind: str, context: Context) -> Table:
    """For a curve whose values have none of the usual headers."""
    if kind == "discount" and (rates := best_column(table, _VALUES, "zero")):
        raise InputError(f"{table.path} has no column 'discount', but has {shown(table.header(rates))}; {_RATES_GO}")
    if kind in (table := turned(table, kind, context.today)) or kind != "forward" or "time" not in table:
        return table
    quoted = named(table, {key: QUOTED[key] for key in ("bid", "ask")})
    return quoted if "bid" in quoted and "ask" in quoted else _taking_the_other(table, kind)


def _taking_the_other(table: Table, name: str) -> Table:
    """Beside the times alone, prices may have any name, such as the commodity's."""
    if len(table.unknown) == 1 and not _NO_PRICE.fullmatch(words(table.header(table.unknown[0]))):
        return table.taking(table.unknown[0], name)
    return table


def _check_values(table: Table, kind: str, values: list[float], context: Context) -> None:
    if kind == "discount":
        for row in table.percentages(kind) if max(values) < _LARGEST_USUAL_RATE else ():
            raise table.error(row, kind, f"give a discount factor, such as 0.97; {_RATES_GO}")
        for row in (row for row, value in enumerate(values) if not 0 < value < _LARGEST_FACTOR):
            raise table.error(row, kind, f"give a positive discount factor, such as 0.97; {_RATES_GO}")
    elif kind == "zero" and not table.percentages(kind):
        if _LARGEST_USUAL_RATE < (rate := max(values, key=abs, default=0.0)) < 1:
            message = "%s has the rate %g, which is read as %.0f%%; if it is in per cent, put (%%) in the header"
            logger.warning(message, table.path, rate, 100 * rate)
    elif kind == "forward" and (spot := context.spot or 0.0) > 0:
        forwards = np.array(values)
        if forwards.size and forwards.min() > 0 and not is_near(forwards, spot).any():
            logger.warning("no forward of %s is near the spot, %g; check their units", table.path, spot)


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
    prices = prices_with_gaps(table, "price")
    if 0 in prices:
        logger.warning(
            "%s is 0, which counts as a price; empty it if there was none", table.place(prices.index(0), "price")
        )
    pairs = _in_order(table, "date", table.dates("date"), prices)
    return tuple((day, price) for day, price in pairs if not math.isnan(price))


def read_prices(path: str | os.PathLike[str], without_header: list[tuple[str, ...]]) -> Table:
    """Prices by date."""
    table = read_table(path, _PRICES, without_header=without_header)
    if "date" in table:
        table = table if "price" in table else _taking_the_other(table, "price")
        summaries = {cell for cell in set(table.raw("date")) if _SUMMARY.fullmatch(str(cell).lower())}
        table = table.skipping("date", summaries, "a summary")
    table.require("price", *(["date"] if len(table.columns) > 1 else []))
    table.announce()
    return table


def prices_with_gaps(table: Table, column: str) -> list[float]:
    """NaN where there is no price, as on a holiday. Some vendors put an s after a settlement."""
    to_number = table.number_parser(column)

    def parse(cell: Cell) -> float:
        if not isinstance(cell, str):
            return to_number(cell)
        return math.nan if is_nothing(cell) or cell.lower() in _CLOSED else to_number(cell.removesuffix("s"))

    return table.parse(column, parse, math.nan)


def middles(table: Table, bid: str, ask: str) -> list[float]:
    """NaN where either is missing."""
    pairs = zip(prices_with_gaps(table, bid), prices_with_gaps(table, ask), strict=True)
    return [(low + high) / 2 for low, high in pairs]


def _in_order(table: Table, column: str, times: Sequence[When], values: list[float]) -> tuple[tuple[When, float], ...]:
    first_row: dict[When, int] = {}
    for row, time in enumerate(times):
        if first_row.setdefault(time, row) != row:
            line = table.lines[first_row[time]]
            raise InputError(f"{table.place(row)} repeats {time} of line {line}; keep one row for each {column}")
    pairs = tuple(zip(times, values, strict=True))
    comparable = len({isinstance(time, dt.date) for time in times}) == 1  # only a market can order dates among years
    return tuple(sorted(pairs)) if comparable else pairs
