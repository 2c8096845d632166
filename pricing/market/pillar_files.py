"""Tables by time or by contract month, as exchanges and vendors lay them out."""

import datetime as dt
import logging
import os
import re
from contextlib import suppress
from dataclasses import replace

from ..inputs.errors import InputError
from ..inputs.months import is_month, is_period
from ..inputs.tables import Table, read_table
from ..inputs.tables.layout import is_label
from ..inputs.tables.naming import best_column, named
from ..inputs.tables.spelling import is_number
from ..inputs.tables.vocabulary import QUOTE_DAY, Vocabulary, words
from .context import Context

_MONTH_DOT_YEAR = re.compile(r"(\d\d?)[.,](20\d\d?)")
_SPOT_ROW = re.compile(r"spot|cash|.*\(cash\)|bal ?mo(?:nth)?", re.IGNORECASE)
_NAMES_A_MONTH = re.compile(r"(?:contract |delivery )?month|contract|strip|period")

logger = logging.getLogger("asiangrid")


def read_by_pillar(
    path: str | os.PathLike[str], vocabulary: Vocabulary, orders: list[tuple[str, ...]], context: Context
) -> Table:
    """A date that several rows share is that of the prices, and is a pillar only if nothing else is."""

    def is_day(table: Table, column: str) -> bool:
        return words(table.header(column)) in ("date", "time")

    def fits(table: Table, column: str, name: str) -> bool:
        if name != "time":
            return True
        count = len(set(table.raw(column)))
        return count == len(table) > 1 if is_day(table, column) else count > 1

    table = read_table(path, vocabulary, fits=fits, without_header=orders)
    # A date beside a month may be the future's expiry or its option's, and the month leaves no doubt.
    prefers_months = context.has_commodity and "time" not in table.stated and not _holds_months(table, "time")
    if prefers_months and (months := best_column(table, vocabulary, "time", _holds_months)):
        table = table.taking(months, "time")
    table = named(table, vocabulary, lambda table, column, _: not is_day(table, column))
    table = named(table, vocabulary)
    return _of_today(_without_other_rows(_with_years(table)), context.today) if "time" in table else table


def turned(table: Table, value: str, today: dt.date | None) -> Table:
    """A curve whose pillars run across, as a long table. Of several rows by date, it takes today's."""
    pillars = [column for column in table.unknown if is_label(table.header(column))]
    if len(pillars) < 2 or "time" not in table:
        return table
    if len(table) > 1:
        rows = [row for row, day in enumerate(table.dates("time")) if day == today]
        if len(rows) != 1:
            raise InputError(
                f"{table.path} has a curve in each row, and {len(rows)} of market.valuation_date; keep one"
            )
        table = table.with_rows(rows)
    cells = tuple(map(table.header, pillars)), tuple(table.raw(column)[0] for column in pillars)
    names, lines = ("time", value), table.lines * len(pillars)
    long = replace(table, headers=names, columns=names, cells=cells, lines=lines, known=frozenset(names), added=0)
    return long.noting("its pillars run across")


def month_texts(table: Table, column: str) -> list[str] | None:
    """The cells of a column of contract months; None if it holds times. Among other years, 10.2027 is one too."""
    texts = [str(cell) for cell in table.raw(column)]
    dotted = [match for text in texts if (match := _MONTH_DOT_YEAR.fullmatch(text))]
    if len(dotted) == len(texts) and any(len(match[2]) == 4 for match in dotted):  # a workbook has 4.203 for 04.2030
        texts = [f"{match[2]:0<4}-{match[1]:0>2}" for match in dotted]
    elif not _holds_months(table, column):
        if _NAMES_A_MONTH.fullmatch(words(table.header(column))) and all(
            text.isdecimal() and len(text) < 4 for text in texts
        ):
            raise table.error(
                0, column, "give a contract month (2027-07) or a tenor (1M), or put (years) in the header"
            )
        return None
    if not any(map(is_month, set(texts))):
        return None
    for text in (text for text in dict.fromkeys(texts) if not is_month(text)):
        raise table.error(texts.index(text), column, "other rows hold contract months, so give one, such as 2027-07")
    return texts


def _holds_months(table: Table, column: str, _: str = "time") -> bool:
    texts = map(str, set(table.raw(column))) if column in table.columns else ()
    return any(is_month(text) and not _MONTH_DOT_YEAR.fullmatch(text) for text in texts)


def _with_years(table: Table) -> Table:
    """A month may have its year in a column of its own."""
    year = best_column(table, {"year": "yr contract_year delivery_year"}, "year")
    if year is None or not _NAMES_A_MONTH.fullmatch(words(table.header("time"))) or _holds_months(table, "time"):
        return table
    pairs = zip(table.raw("time"), table.raw(year), strict=True)
    months = tuple(f"{month}{'/' if is_number(str(month)) else ' '}{year}" for month, year in pairs)
    return (
        table.taking(year, "year").adding("time", table.header("time"), months) if all(map(is_month, months)) else table
    )


def _without_other_rows(table: Table) -> Table:
    """Lists of futures often show the spot above them, and quarters and years below."""
    cells = set(table.raw("time"))
    others = {cell for cell in cells if _SPOT_ROW.fullmatch(str(cell))}
    if _holds_months(table, "time"):
        others |= {cell for cell in cells if not is_month(cell) and is_period(cell)}
    return table.skipping("time", others, "no single future")


def _of_today(table: Table, today: dt.date | None) -> Table:
    """A file may hold the prices of several days."""
    column, days = None, list[dt.date]()
    with suppress(InputError):  # the column is not needed, so its faults do not matter
        column = best_column(table, {"day": QUOTE_DAY}, "day")
        days = table.dates(column) if column else []
    if not days or today is None:
        return table
    if today not in days:
        logger.warning("%s is of %s, but market.valuation_date is %s", table.path, max(days), today)
        return table
    keys = list(zip(*(table.raw(key) for key in ("time", "strike") if key in table), strict=True))
    if len(set(days)) == 1 or len(set(keys)) == len(keys):
        return table
    rows = [row for row, day in enumerate(days) if day == today]
    return table.with_rows(rows).noting(f"took the {len(rows):,} rows of {today}")
