"""Reading a book. Rows that differ only in strike and option become one contract with many strikes."""

import logging
import os
import shlex
from collections import defaultdict
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from asiangrid.pricing.contracts.asian import CHOICES, PERIOD_REPLACES, SCHEDULE_KEYS, Asian
from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.tables import Table, read_table
from asiangrid.pricing.inputs.tables.spelling import Unreadable
from asiangrid.pricing.inputs.tables.table import OPTIONS
from asiangrid.pricing.inputs.values import choice, number, shown
from asiangrid.pricing.market.calendars import calendar_source
from asiangrid.pricing.market.files import read_fixings

from ..job.axes import is_axis
from ..job.terms import is_list
from .cells import parser_of

KEYS = tuple(field.name for field in fields(Asian))
_ALIASES = {"expiry": "maturity", "expiry_date": "maturity", "strike_price": "strike", "call_put": "option"}
_ALIASES |= {"put_call": "option", **{f"{key}_date": key for key in ("maturity", "start", "payment", "delivery")}}
_LISTED_KEYS = ("calendar", "period", "strip", "payment_lag", "roll_days", "fixings_done", "margining")
"""A book that is older than these keys may have them as headers of its own."""
_MOST_SPELLINGS = 20  # of one term's few names

Terms = dict[str, Any]  # keywords of Asian, which checks them

logger = logging.getLogger("asiangrid")


class Group(NamedTuple):
    """Trades that share all their terms but strike and option."""

    contract: Asian
    """With each distinct strike once."""
    rows: NDArray[np.intp]
    sides: NDArray[np.intp]
    """For each row, 0 for a call and 1 for a put."""
    strikes: NDArray[np.intp]
    """For each row, its place among the contract's strikes."""


@dataclass(frozen=True)
class Book:
    table: Table
    groups: tuple[Group, ...]
    reasons: Mapping[int, str]
    """Why each row that is in no group cannot be priced."""


def read_book(
    path: str | os.PathLike[str],
    defaults: Terms,
    job_folder: Path,
    has_commodity: bool = False,
    headers: Mapping[str, str] | None = None,
) -> Book:
    """`defaults` is the job's `[contract]`, which fills empty cells. A file is sought beside the book, then the job.

    `headers` gives the header of each key whose column the user has named.
    """
    table = _read_trades(path, headers or {}, is_listed=has_commodity or "calendar" in defaults)
    _check_spelling(table)
    defaults = _checked_defaults(defaults, table)
    _check_contents(table, defaults)
    reasons = dict(table.faults)
    columns = {key: _column(table, key, job_folder, reasons) for key in KEYS if _is_read(table, key)}
    blank: list[object] = [None] * len(table)
    strikes, options = columns.pop("strike", blank), columns.pop("option", blank)
    default_option = choice("contract.option", defaults.pop("option", "call"), CHOICES["option"])

    all_strikes = np.array(strikes, dtype=np.float64)
    sides = np.array([(option or default_option) == "put" for option in options], dtype=np.intp)
    percentages = _percentages(table)

    groups = []
    for own, members in _alike(columns, strikes, reasons):
        without_strike = strikes[members[0]] is None
        terms = _with_defaults(own, defaults)
        if terms.get("strike_type") != "floating" and (shares := percentages.intersection(members)):
            remedy = "only a floating strike is a fraction, so give this one in the units of the spot"
            reasons |= {row: str(table.error(row, "strike", remedy)) for row in shares}
            members = [row for row in members if row not in shares]
        rows = np.array(members, dtype=np.intp)
        places = np.zeros_like(rows)
        if not without_strike:
            terms["strike"], places = np.unique(all_strikes[rows], return_inverse=True)
        try:
            if members:
                groups.append(Group(Asian(**terms), rows, sides[rows], places))
        except InputError as error:
            reasons |= dict.fromkeys(members, str(error))
    return Book(table, tuple(groups), reasons)


def _read_trades(path: str | os.PathLike[str], headers: Mapping[str, str], is_listed: bool) -> Table:
    """The table, in which a listed option's keys are known only where they cannot be the user's own."""
    aliases = _ALIASES | {header: key for key, header in headers.items()}
    keys = [key for key in KEYS if key not in _LISTED_KEYS or key in headers]
    table = read_table(path, keys, aliases=aliases, optional=_LISTED_KEYS, keep_faulty_rows=True)
    if is_listed or "maturity" not in table:
        return replace(table, known=frozenset(KEYS))
    for key in (key for key in _LISTED_KEYS if key in table.unknown):
        remedy = f"to price by it, give --column {key}={shlex.quote(table.headers[table.columns.index(key)])}"
        logger.warning("the book's %s is kept but not used, as the job has no commodity or calendar; %s", key, remedy)
    return table


def _is_read(table: Table, key: str) -> bool:
    return key in table and key in table.known


def _alike(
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


def _check_spelling(table: Table) -> None:
    """A term under the wrong header would pass for a column of the user's own, and its default would be priced."""
    absent = [key for key in KEYS if key not in table and key in table.known]
    for column in table.unknown:
        if near := get_close_matches(column, absent, n=1, cutoff=0.85):
            raise InputError(
                f"{table.path} has a column {column!r}; did you mean {near[0]!r}? "
                f"If it is a column of your own, give it another name, such as trade_{column}"
            )


def _check_contents(table: Table, defaults: Terms) -> None:
    """So would a term under a header of any name. Its values give it away."""
    for column in table.unknown:
        cells = set(table.raw(column)) - {""}
        if len(cells) > _MOST_SPELLINGS:
            continue
        meant = {OPTIONS.get(word, word) for word in (str(cell).lower() for cell in cells)}
        for key in ("option", "average", "strike_type"):
            others = meant - {defaults.get(key, CHOICES[key][0]), "none"}
            if key not in table and others and meant <= set(CHOICES[key]):
                raise InputError(
                    f"{table.path} has {min(others)!r} in the column {column!r}; name that column {key!r}, "
                    f"or add a column {key!r} if this one is your own"
                )


def _checked_defaults(given: Terms, table: Table) -> Terms:
    defaults = {}
    for key, value in given.items():
        if is_list(key, value) or not is_axis(value):
            defaults[key] = value
        elif not _is_read(table, key) or "" in table.raw(key):
            remedy = f"give it one value, or fill in a column {key} for every row of {table.path}"
            raise InputError(f"contract.{key} is {shown(value)} in the job, but a trade has one {key}; {remedy}")
    for key, valid in CHOICES.items():
        if key in defaults:
            defaults[key] = choice(f"contract.{key}", defaults[key], valid)
    if "strike" in defaults:
        number("contract.strike", defaults["strike"])
    if "maturity" not in defaults and "period" not in defaults and not _is_read(table, "period"):
        table.require("maturity")
    if not {"strike", "strike_type"} & {*defaults, *table.columns}:
        table.require("strike")
    if isinstance(defaults.get("past_fixings"), str | os.PathLike):
        defaults["past_fixings"] = read_fixings(defaults["past_fixings"])
    if "calendar" in defaults:
        defaults["calendar"] = calendar_source("contract.calendar", defaults["calendar"])
    return defaults


def _with_defaults(own: Terms, defaults: Terms) -> Terms:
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


def _percentages(table: Table) -> set[int]:
    """The rows whose strike is written as a percentage."""
    if "strike" not in table:
        return set()
    if "%" in table.headers[table.columns.index("strike")]:
        return {row for row, cell in enumerate(table.raw("strike")) if cell != ""}
    return {row for row, cell in enumerate(table.raw("strike")) if isinstance(cell, str) and "%" in cell}


def _column(table: Table, key: str, job_folder: Path, reasons: dict[int, str]) -> list[object]:
    """Each row's value, or None. A row with a bad cell is added to `reasons`."""
    values = table.attempt(key, parser_of(table, key, (table.path.parent, job_folder)))
    for row in [row for row, value in enumerate(values) if type(value) is Unreadable]:
        reasons.setdefault(row, str(table.error(row, key, str(values[row]))))
        values[row] = None
    return values
