"""Option quotes: reading them, and laying them out against a market."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..contracts.asian import CHOICES
from ..inputs.errors import InputError
from ..inputs.tables import Table, read_table
from ..inputs.tables.naming import named
from ..inputs.tables.reader import table_of
from ..inputs.tables.table import name_parser, parse_flag
from ..inputs.tables.wording import parse_side
from ..inputs.values import Floats, Time
from ..market.market import SAME_TIME, Market
from .american import Flags

QuoteSource = str | os.PathLike[str] | Mapping[str, object]
"""A file, or columns by name (a dict or a pandas DataFrame)."""

MAX_QUOTES = 20_000
_LARGEST_VOL = 5.0
_QUOTED = ("implied_vol", "price", "bid", "ask", "bid_vol", "ask_vol")
_COLUMNS = ("maturity", "strike", *_QUOTED, "option", "delivery", "forward", "exercise", "american", "margining")
_ALIASES = {
    **dict.fromkeys(("expiry", "expiration", "expiry_date", "tenor"), "maturity"),
    **dict.fromkeys(("iv", "vol", "volatility", "implied_volatility"), "implied_vol"),
    **dict.fromkeys(("type", "option_type", "call_put", "put_call", "cp"), "option"),
    **dict.fromkeys(("future", "futures", "future_price", "futures_price"), "forward"),
    **dict.fromkeys(("style", "exercise_style"), "exercise"),
    "mid": "price",
    "premium": "price",
    "offer": "ask",
    "delivery_date": "delivery",
}
_VOCABULARY = {key: " ".join(alias for alias, name in _ALIASES.items() if name == key) for key in _COLUMNS}
_STYLES = {"american": True, "european": False, "a": True, "e": False}


class Quotes(NamedTuple):
    """One entry a quote. Each has either a price or a volatility, and NaN for the other."""

    rows: NDArray[np.intp]
    """Their rows in the table."""
    years: Floats
    delivery: Floats
    """The maturity itself for an option on the spot."""
    on_future: Flags
    strike: Floats
    is_call: Flags
    american: Flags
    price: Floats
    vol: Floats
    discount: Floats
    margined: Flags
    """Like a future. Such a premium is not discounted, and early exercise gains nothing."""

    def take(self, chosen: Flags) -> "Quotes":
        return Quotes(*(column[chosen] for column in self))  # type: ignore[arg-type]

    def market_forwards(self, market: Market) -> Floats:
        return market.spot * np.exp(market.log_growth(self.delivery))


class QuoteSheet(NamedTuple):
    table: Table
    market: Market
    """The one given, with the forward curve of the `forward` column if there is one."""
    quotes: Quotes
    left_out: Mapping[int, str]
    """Rows that hold no usable quote, with the reason."""


def read_quotes(
    source: QuoteSource, market: Market, american: bool, prefer_prices: bool, margining: str = "upfront"
) -> QuoteSheet:
    """`american` and `margining` hold for rows that do not say. A row with both uses its price if `prefer_prices`."""
    if isinstance(source, str | os.PathLike):
        table = read_table(source, _VOCABULARY)
    else:
        table = named(table_of("quotes", source), _VOCABULARY)
    if len(table) > MAX_QUOTES:
        raise InputError(f"{table.path} has {len(table):,} quotes; the limit is {MAX_QUOTES:,}, so thin them out")
    table.require("maturity", "strike")
    years, strike = _years(table, "maturity", market, table.times("maturity")), _positive(table, "strike")
    left_out = {int(row): "it has expired" for row in np.flatnonzero(years < SAME_TIME)}
    price, vol = _price_or_vol(table, left_out, prefer_prices)
    delivery, on_future = _deliveries(table, market, years)
    usable = np.array([row not in left_out for row in range(len(table))])
    market = _with_forwards(table, market, delivery, usable)
    forward, discount = np.ones(len(table)), np.ones(len(table))
    firsts = np.unique([years[usable], delivery[usable]], axis=1, return_index=True)[1]
    for row in np.flatnonzero(usable)[np.sort(firsts)].tolist():
        alike = (years == years[row]) & (delivery == delivery[row])
        try:
            forward[alike] = market.spot * np.exp(market.log_growth(delivery[row : row + 1])[0])
            discount[alike] = market.discount(years[row])
        except InputError as error:
            raise InputError(f"{table.place(row)}: {error}") from None
    is_call = _sides(table, np.isfinite(price), strike >= forward)
    margined = _margined(table, margining)
    exercise, discount = _exercise(table, american) & ~margined, np.where(margined, 1.0, discount)
    rows = np.arange(len(table))
    quotes = Quotes(rows, years, delivery, on_future, strike, is_call, exercise, price, vol, discount, margined)
    return QuoteSheet(table, market, quotes.take(usable), left_out)


def _years(table: Table, column: str, market: Market, times: list[Time]) -> Floats:
    years = np.array([market.years(table.place(row, column), time) for row, time in enumerate(times)])
    if years.max() > 100:
        raise table.error(int(years.argmax()), column, "times are in years, so write days like 30D, or give dates")
    return years


def _positive(table: Table, column: str, default: float | None = None) -> Floats:
    values = table.numbers(column, default)
    for row, cell in enumerate(table.raw(column)):
        if values[row] <= 0 or "%" in str(cell):
            raise table.error(row, column, "give a positive price, in the units of the spot")
    return values


def _price_or_vol(table: Table, left_out: dict[int, str], prefer_prices: bool) -> tuple[Floats, Floats]:
    if not any(column in table for column in _QUOTED):
        raise InputError(f"{table.path} has no column implied_vol, price, or bid and ask; add or rename one")
    price = _mids(table, "price", "bid", "ask", left_out)
    vol = _mids(table, "implied_vol", "bid_vol", "ask_vol", left_out)
    for row in np.flatnonzero(vol > _LARGEST_VOL).tolist():
        column = "implied_vol" if "implied_vol" in table else "ask_vol"
        remedy = f"that is over {_LARGEST_VOL:.0%}, so write {vol[row]:g}% or {vol[row] / 100:g}"
        raise table.error(row, column, remedy)
    by_price = np.isfinite(price) & (prefer_prices | np.isnan(vol))
    price, vol = np.where(by_price, price, np.nan), np.where(by_price, np.nan, vol)
    for row in np.flatnonzero(~((price > 0) | (vol > 0))).tolist():
        what = "price" if by_price[row] else "volatility" if vol[row] <= 0 else None
        left_out.setdefault(row, f"its {what} is not above the arbitrage bound of 0" if what else "it has no quote")
    return price, vol


def _mids(table: Table, single: str, bid: str, ask: str, left_out: dict[int, str]) -> Floats:
    values = table.numbers(single, np.nan) if single in table else np.full(len(table), np.nan)
    if (bid in table and ask in table) or (single not in table and (bid in table or ask in table)):
        bids, asks = table.numbers(bid, np.nan), table.numbers(ask, np.nan)
        for row in np.flatnonzero(np.isnan(values) & (bids > asks)).tolist():
            left_out.setdefault(row, f"its bid {bids[row]:g} is above its ask {asks[row]:g}")
        values = np.where(np.isnan(values), (bids + asks) / 2, values)
    return values


def _deliveries(table: Table, market: Market, years: Floats) -> tuple[Floats, Flags]:
    if "delivery" not in table:
        return years, np.zeros(len(table), dtype=bool)
    on_future = np.array([cell != "" for cell in table.raw("delivery")])
    delivery = _years(table, "delivery", market, table.parse("delivery", table.time_parser("delivery"), 0.0))
    for row in np.flatnonzero(on_future & (delivery < years - SAME_TIME)).tolist():
        raise table.error(row, "delivery", "give a delivery at or after the option's maturity")
    return np.where(on_future, np.maximum(delivery, years), years), on_future


def _with_forwards(table: Table, market: Market, delivery: Floats, usable: Flags) -> Market:
    """A column of forward or futures prices makes the forward curve, or must agree with the one that is there."""
    if "forward" not in table:
        return market
    forwards = _positive(table, "forward", np.nan)
    rows = np.flatnonzero(usable & np.isfinite(forwards))
    if market.forward_curve is None and rows.size:
        pillars = dict(zip(delivery[rows][::-1].round(12).tolist(), forwards[rows][::-1].tolist(), strict=True))
        market = replace(market, forward_curve=sorted(pillars.items()), dividend=0.0)
    expected = market.spot * np.exp(market.log_growth(delivery[rows]))
    for row, value in zip(rows.tolist(), expected, strict=True):
        if abs(forwards[row] / value - 1) > 1e-4:
            remedy = f"an earlier row or market.forward_curve has {value:.6g}; make them agree"
            raise table.error(row, "forward", remedy)
    return market


def _sides(table: Table, needed: Flags, out_of_the_money_call: Flags) -> Flags:
    """Whether each is a call. A volatility needs no side, and takes the one that is out of the money."""
    if needed.any() and "option" not in table:
        remedy = "add one, or name the columns implied_vol, or bid_vol and ask_vol, if they hold volatilities"
        raise InputError(f"{table.path} has prices but no column 'option' to say call or put; {remedy}")
    if "option" not in table:
        return out_of_the_money_call
    options = np.array(table.parse("option", parse_side, ""))
    for row in np.flatnonzero(needed & (options == "")).tolist():
        raise table.error(row, "option", "give call or put")
    return np.where(options == "", out_of_the_money_call, options == "call")


def _margined(table: Table, margining: str) -> Flags:
    styles = [margining] * len(table)
    if "margining" in table:
        styles = table.parse("margining", name_parser({name: name for name in CHOICES["margining"]}), margining)
    return np.array([style == "futures" for style in styles])


def _exercise(table: Table, american: bool) -> Flags:
    for column, parser in (("exercise", name_parser(_STYLES)), ("american", parse_flag)):
        if column in table:
            return np.array(table.parse(column, parser, american))
    return np.full(len(table), american)
