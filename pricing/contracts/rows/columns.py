"""Which columns of a table hold a contract's keys, and how a row's terms combine with the job's."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Collection, Container, Iterator, Mapping
from dataclasses import fields
from typing import Any

from ...inputs.months import is_month, is_period, ticker_root
from ...inputs.tables import Table
from ...inputs.tables.layout import is_value
from ...inputs.tables.naming import named
from ...inputs.tables.sections import with_sections
from ...inputs.tables.sheets import Cell
from ...inputs.tables.tickers import with_ticker_terms
from ...inputs.tables.vocabulary import CONTRACT, OPTION_BY_VALUES, Spellings, header_key, words
from ...inputs.tables.wording import side_in
from ...inputs.values import FREQUENCIES
from ..asian import CHOICES, PERIOD_REPLACES, SCHEDULE_KEYS, Asian
from .cells import AVERAGES, first_of_month
from .sides import with_sides

Terms = dict[str, Any]  # keywords of Asian, which checks them

KEYS = tuple(field.name for field in fields(Asian))
VOCABULARY = {key: CONTRACT.get(key, "") for key in KEYS}
MOST_SPELLINGS = 200  # of one term's few names, with a commodity's name or a month beside them
MONTH_HEADERS = "contract_month delivery_month delivery_period contract_period | delivery strip | tenor term"
_BY_VALUES = {
    "period": f"month {MONTH_HEADERS}",
    "option": OPTION_BY_VALUES,
    "average": "averaging avg mean",
    "monitoring": "frequency freq sampling observation averaging_interval",
}
"""Headers that hold a key only if their values say so."""
_ONE_LEG = {"strike": "put_strike call_strike floor cap floor_price cap_price floor_strike cap_strike"}


def with_contract_columns(table: Table, keys: Collection[str] = KEYS) -> Table:
    """Take the columns for `keys`: by their headers, then by their values, and then from tickers."""
    table = named(table, {key: VOCABULARY[key] for key in keys}, _fits_header)
    if "payment" in table.known - table.stated and _settles_the_premium(table):
        table = table.leaving("payment")
    by_values = {key: text for key, text in _BY_VALUES.items() if key in keys}
    if "maturity" in table:
        by_values.pop("period", None)
    table = named(table, by_values, _fits_values)
    if "period" not in table:
        table = with_ticker_terms(table)
    legs = [column for column in table.unknown if Spellings.of(tuple(_ONE_LEG.items())).find(table.header(column))]
    if "strike" not in table and len(legs) == 1 and all(map(is_value, distinct(table, legs[0]))):
        table = table.taking(legs[0], "strike")
    if "option" not in table:
        table = with_sides(table)
    return with_sections(table)


def distinct(table: Table, column: str) -> set[Cell]:
    return set(table.raw(column)) - {""}


def _fits_header(table: Table, column: str, key: str) -> bool:
    if key == "underlying":  # as often the name of a commodity
        cells = distinct(table, column)
        return not cells or any(str(cell).lower() in (*CHOICES[key], "futures", "front month") for cell in cells)
    if key == "maturity" and words(table.header(column)) in ("tenor", "term"):
        return not holds_periods(distinct(table, column))
    if key == "strip":  # as often the months themselves
        return not holds_periods(distinct(table, column))
    if key in ("delivery", "payment"):  # as often a place, a month or a method
        cells = distinct(table, column)
        return not cells or any(map(is_value, cells)) or any(str(cell).count("/") == 2 for cell in cells)
    return True


def _settles_the_premium(table: Table) -> bool:
    """A settlement date that mostly comes before maturity is that of the trade."""
    if "maturity" not in table or "settle" not in table.header("payment").lower():
        return False
    days = [table.attempt(key, table.time_parser(key)) for key in ("payment", "maturity")]
    pairs = [(paid, due) for paid, due in zip(*days, strict=True) if type(paid) is type(due) is dt.date]
    return 2 * sum(paid < due for paid, due in pairs) > len(pairs)


def _fits_values(table: Table, column: str, key: str) -> bool:
    cells = distinct(table, column)
    if key == "period":
        return holds_months(table, column) and not any(map(ticker_root, cells))  # CLN27 is a future, and no window
    if len(cells) > MOST_SPELLINGS:
        return False
    if key == "option":
        is_usual = (found := Spellings.of(tuple(_BY_VALUES.items())).find(table.header(column))) and found[1] <= 2
        sided = Counter(table.raw(column))
        share = sum(count for cell, count in sided.items() if side_in(cell)) / len(table)
        return share > 0 and bool(
            is_usual or share >= 0.5 or any(len(str(cell)) > 2 and side_in(cell) for cell in cells)
        )
    names = AVERAGES if key == "average" else (*FREQUENCIES, "continuous")
    return any(str(cell).lower() in names for cell in cells)


def holds_months(table: Table, column: str) -> bool:
    """Under a header that says so, they may be dates, which a spreadsheet makes of Jun-27."""
    cells, says_so = distinct(table, column), header_key(table.header(column)).endswith(("month", "period", "strip"))
    return holds_periods(cells) or (says_so and bool(cells) and all(map(first_of_month, cells)))


def holds_periods(cells: set[Cell]) -> bool:
    return any((is_period(cell) or is_month(cell)) and not is_value(cell) for cell in cells)


def with_defaults(own: Terms, defaults: Terms) -> Terms:
    replaced: set[str] = set()
    if own.keys() & {"period", *SCHEDULE_KEYS}:  # a row's own schedule replaces the job's, or its lack of one
        replaced |= {*(PERIOD_REPLACES if "period" in own else SCHEDULE_KEYS)}
        replaced |= {"average"} if defaults.get("average") == "none" else set()
    if own.keys() & set(PERIOD_REPLACES):
        replaced.add("period")
    if own.keys() & {"payment", "payment_lag"}:
        replaced |= {"payment", "payment_lag"}
    if "past_fixings" in own and "elapsed" not in {*defaults, *own}:
        replaced |= {"running_average", "fixings_done"}
    terms = {key: value for key, value in defaults.items() if key not in replaced}
    if "strike_type" in own and own["strike_type"] != defaults.get("strike_type", "fixed"):
        terms.pop("strike", None)  # it would mean something else
    return {**terms, **own}


def alike(
    columns: Mapping[str, list[object]], strikes: list[object], faulty: Container[int]
) -> Iterator[tuple[Terms, list[int]]]:
    """Each distinct set of terms, with its rows."""
    # A row without a strike takes a default that depends on its other terms, so it is grouped apart.
    rows_by_terms: dict[tuple[object, ...], list[int]] = defaultdict(list)
    for row, key in enumerate(zip([strike is None for strike in strikes], *columns.values(), strict=True)):
        if row not in faulty:
            rows_by_terms[key].append(row)
    for (_, *values), rows in rows_by_terms.items():
        yield {key: value for key, value in zip(columns, values, strict=True) if value is not None}, rows
