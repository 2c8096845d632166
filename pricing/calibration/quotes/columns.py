"""Which column of an option chain is which."""

import datetime as dt
import logging
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from asiangrid.pricing.contracts.asian import CHOICES, SCHEDULE_KEYS
from asiangrid.pricing.contracts.rows.cells import AVERAGES
from asiangrid.pricing.contracts.rows.columns import KEYS, VOCABULARY, distinct, holds_periods, with_contract_columns
from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.months import is_month, ticker_root
from asiangrid.pricing.inputs.tables import Table
from asiangrid.pricing.inputs.tables.hints import column_flag
from asiangrid.pricing.inputs.tables.matrix import read_matrix
from asiangrid.pricing.inputs.tables.naming import best_column, named, with_hints
from asiangrid.pricing.inputs.tables.reader import find_table, table_of
from asiangrid.pricing.inputs.tables.sheets import Cell, open_sheets
from asiangrid.pricing.inputs.tables.spelling import is_number
from asiangrid.pricing.inputs.tables.units import check_years
from asiangrid.pricing.inputs.tables.vocabulary import PREMIUMS, QUOTE_DAY, QUOTED, TICKER, words
from asiangrid.pricing.inputs.tables.wording import is_nothing, side_in
from asiangrid.pricing.inputs.values import day_of, shown
from asiangrid.pricing.market.market import Market

from .sides import unfolded

QuoteSource = str | os.PathLike[str] | Mapping[str, object]
"""A file, or columns by name (a dict or a pandas DataFrame)."""

AVERAGING_KEYS = ("average", "period", *SCHEDULE_KEYS)
STYLES = {"american": True, "european": False, "a": True, "e": False, "amer": True, "euro": False}
_EUROPEAN_KEYS = ("maturity", "strike", "option", "delivery", "margining", "strike_type", "underlying")
_OTHERS = {
    "forward": "future futures future_price futures_price forward_price fwd | underlying_settle futures_settle",
    "exercise": "exercise_style exercise_type | style option_style",
    "american": "is_american",
}
_IN_A_HEADER = {**{key: VOCABULARY[key] for key in ("maturity", "strike", "option", "period")}, **QUOTED}
_MONTHS = {
    "month": "contract_month delivery_month delivery | contract future underlying underlying_future | symbol tenor term"
}
_COUNT = re.compile(r"\d+|\d{1,3}(?:[,. ]\d{3})+|[\d.]+[km]|\d+\.0", re.IGNORECASE)

logger = logging.getLogger("asiangrid")


def read_chain(source: QuoteSource, market: Market, most: int) -> Table:
    """A table with at most `most` rows, one for each quote, and with its columns taken."""
    table = (
        _opened(Path(source), most) if isinstance(source, str | os.PathLike) else unfolded(table_of("quotes", source))
    )
    if len(table) > most:
        raise InputError(f"{table.path} has {len(table):,} quotes; the limit is {most:,}, so thin them out")
    table = with_hints(table, [*KEYS, *(key for key in QUOTED if key != "last"), *_OTHERS, "ticker"])
    table = named(table, {key: QUOTED[key] for key in PREMIUMS if key != "last"}, _fits)
    if "price" not in table and not _has_bids_and_asks(table):  # a settlement or a last trade may be days old
        table = named(table, {"price": QUOTED["last"]}, _fits)
    table = named(table, {key: text for key, text in QUOTED.items() if key not in PREMIUMS} | _OTHERS, _fits)
    table = with_contract_columns(table, _EUROPEAN_KEYS)
    table = named(table, {"maturity": "days years t"}) if "period" not in table.columns else table
    averaging = {key: VOCABULARY[key] for key in AVERAGING_KEYS}
    averaging["average"] += " | averaging"
    if "maturity" in table and market.commodity is None:  # as in a book, such a column is the user's own
        del averaging["period"]
    table = named(table, averaging, _fits)
    if not table.known & set(AVERAGING_KEYS):
        table = _with_months(table)
    if table.known & set(AVERAGING_KEYS):
        table = with_contract_columns(table, [key for key in KEYS if key != "period" or "maturity" not in table])
    check_years(table, "maturity")
    _warn_of_other_days(table, market)
    return _with_futures(table, market)


def _opened(path: Path, most: int) -> Table:
    sheets = open_sheets(path)
    if (matrix := read_matrix(path, sheets, _IN_A_HEADER, "maturity", "implied_vol")) is None:
        return unfolded(
            find_table(path, _IN_A_HEADER | {"ticker": TICKER.partition("|")[0]}, sheets=sheets, most_rows=most)
        )
    matrix = matrix.with_rows([row for row, cell in enumerate(matrix.raw("implied_vol")) if not is_nothing(cell)])
    title = words(" ".join(matrix.above)).replace("strike price", "")
    if not re.search(r"\b(?:premiums?|prices?|settle\w*)\b", title) or re.search(r"\b(?:vol|iv\b)", title):
        return matrix
    if (side := side_in(title)) is None:
        raise InputError(f"{path} is a matrix of premiums; write Call or Put in its title or its top left cell")
    prices = replace(matrix.taking("implied_vol", "price"), headers=(*matrix.headers[:-1], "price"))
    return prices.adding("option", "the title", (side,) * len(matrix))


def _has_bids_and_asks(table: Table) -> bool:
    """In most rows. An exchange's list of settlements has them in few."""
    if "bid" not in table or "ask" not in table:
        return False
    pairs = zip(table.raw("bid"), table.raw("ask"), strict=True)
    return 2 * sum(not (is_nothing(bid) or is_nothing(ask)) for bid, ask in pairs) >= len(table)


def _fits(table: Table, column: str, key: str) -> bool:
    cells = [str(cell).lower() for cell in distinct(table, column) if not is_nothing(cell)]
    header = words(table.header(column))
    if key == "period":
        return holds_periods(distinct(table, column))
    if key == "average":  # as often the day's average price
        return any(cell in (*AVERAGES, *CHOICES[key], "european") for cell in cells)
    if key == "exercise":
        return header == key or all(cell in STYLES for cell in cells)
    if key == "forward" or (key in PREMIUMS and header != key):
        return not cells or any(map(is_number, cells))
    if header in ("vol", "bid vol", "ask vol") and table.known & set(PREMIUMS):  # whole numbers are volumes
        return "%" in table.header(column) or not all(map(_COUNT.fullmatch, cells))
    return True


def _with_months(table: Table) -> Table:
    """A month may be that of an average, or that of a future on which an option is written."""
    if table.known & {"maturity", "delivery"}:
        return table
    column = best_column(table, _MONTHS, "month", lambda table, column, _: holds_periods(distinct(table, column)))
    if column is None:
        return table
    cells, header = distinct(table, column), table.header(column)
    if all(map(ticker_root, cells)):
        return table.taking(column, "maturity")
    if not all(map(is_month, cells)):  # quarters and years
        return table.taking(column, "period")
    raise InputError(
        f"{table.path} has months in its column {shown(header)}; give {column_flag('period', header)} if the quotes "
        f"are on those months' averages, or {column_flag('maturity', header)} if they are options on those futures"
    )


def _with_futures(table: Table, market: Market) -> Table:
    """A contract month stands for that future, and for the expiry of its option."""

    def holds_months(table: Table, column: str, _: str = "") -> bool:
        return any(isinstance(cell, str) and is_month(cell) and "." not in cell for cell in distinct(table, column))

    column = next((key for key in ("delivery", "maturity") if key in table and holds_months(table, key)), None)
    if column is None and market.futures and not table.known & {"delivery", *AVERAGING_KEYS}:
        column = best_column(table, _MONTHS, "month", holds_months)
    if column is None:
        return table
    header, cells, place = table.header(column), table.raw(column), f"a cell of {table.path}"
    months = {cell: month for cell in set(cells) if (month := market.month(place, cell))}
    if (futures := market.futures) is None:
        return table
    days: dict[str, dict[Cell, dt.date]] = {}
    if column == "maturity" or "maturity" not in table:
        days["maturity"] = {cell: futures.option_expiry(month) for cell, month in months.items()}
    if column == "delivery" or "delivery" not in table:
        days["delivery"] = {cell: futures.last_trading_day(month) for cell, month in months.items()}
    for key, by_cell in days.items():
        dates = tuple(by_cell.get(cell, cell if key == column else "") for cell in cells)
        table = table.leaving(key).adding(key, header, dates)
    return table


def _warn_of_other_days(table: Table, market: Market) -> None:
    if not isinstance(market.valuation_date, dt.date):
        return
    with suppress(InputError):  # the column is not read, so its faults do not matter
        column = best_column(table, {"day": QUOTE_DAY}, "day")
        if others := set(table.dates(column) if column else ()) - {day_of(market.valuation_date)}:
            message = "%s has quotes of %s, but all are taken as those of market.valuation_date, %s"
            logger.warning(message, table.path, min(others), market.valuation_date)
