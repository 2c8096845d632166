"""Reading a book. Rows that differ only in strike and option become one contract with many strikes."""

import math
import os
import re
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields
from difflib import get_close_matches
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from asiangrid.pricing.contracts.asian import CHOICES, Asian
from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.tables import Table, read_table
from asiangrid.pricing.inputs.tables.lists import numbers_parser, times_parser
from asiangrid.pricing.inputs.tables.sheets import Cell
from asiangrid.pricing.inputs.tables.spelling import Unreadable
from asiangrid.pricing.inputs.tables.table import OPTIONS, Parser, name_parser, parse_flag
from asiangrid.pricing.inputs.values import FREQUENCIES, choice, number, shown
from asiangrid.pricing.market.files import read_fixings

KEYS = tuple(field.name for field in fields(Asian))
_ALIASES = {"expiry": "maturity", "expiry_date": "maturity", "strike_price": "strike", "call_put": "option"}
_ALIASES |= {"put_call": "option", **{f"{key}_date": key for key in ("maturity", "start", "payment", "delivery")}}
SCHEDULES = ("monitoring", "fixings", "fixing_times")
_LISTS = ("fixing_times", "past_fixings", "weights")
_MOST_SPELLINGS = 20  # of one term's few names
_FILE_NAME = re.compile(r".*\.[a-z]\w{1,3}", re.IGNORECASE)

Terms = dict[str, Any]  # keywords of Asian, which checks them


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


def read_book(path: str | os.PathLike[str], defaults: Terms, job_folder: Path) -> Book:
    """`defaults` is the job's `[contract]`, which fills empty cells. A file is sought beside the book, then the job."""
    table = read_table(path, KEYS, aliases=_ALIASES, keep_faulty_rows=True)
    _check_spelling(table)
    defaults = _checked_defaults(defaults, table)
    _check_contents(table, defaults)
    reasons = dict(table.faults)
    columns = {key: _column(table, key, job_folder, reasons) for key in KEYS if key in table}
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
    absent = [key for key in KEYS if key not in table]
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
        if key in _LISTS or not isinstance(value, list | tuple | Mapping | np.ndarray):
            defaults[key] = value
        elif key not in table or "" in table.raw(key):
            remedy = f"give it one value, or fill in a column {key} for every row of {table.path}"
            raise InputError(f"contract.{key} is {shown(value)} in the job, but a trade has one {key}; {remedy}")
    for key, valid in CHOICES.items():
        if key in defaults:
            defaults[key] = choice(f"contract.{key}", defaults[key], valid)
    if "strike" in defaults:
        number("contract.strike", defaults["strike"])
    if "maturity" not in defaults:
        table.require("maturity")
    if not {"strike", "strike_type"} & {*defaults, *table.columns}:
        table.require("strike")
    if isinstance(defaults.get("past_fixings"), str | os.PathLike):
        defaults["past_fixings"] = read_fixings(defaults["past_fixings"])
    return defaults


def _with_defaults(own: Terms, defaults: Terms) -> Terms:
    terms = dict(defaults)
    if any(key in own for key in SCHEDULES):  # a row's own schedule replaces the job's, or its lack of one
        terms = {key: value for key, value in terms.items() if key not in SCHEDULES}
        if terms.get("average") == "none":
            del terms["average"]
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
    values = table.attempt(key, _parser(table, key, (table.path.parent, job_folder)))
    for row in [row for row, value in enumerate(values) if type(value) is Unreadable]:
        reasons.setdefault(row, str(table.error(row, key, str(values[row]))))
        values[row] = None
    return values


def _parser(table: Table, key: str, folders: Iterable[Path]) -> Parser[object]:
    match key:
        case "option":
            return name_parser(OPTIONS)
        case "average" | "strike_type" | "underlying":
            return name_parser({name: name for name in CHOICES[key]})
        case "maturity" | "start" | "payment" | "delivery" | "elapsed":
            return table.time_parser(key)
        case "include_spot":
            return parse_flag
        case "monitoring":
            return _frequency_parser(table.number_parser(key))
        case "fixing_times":
            return times_parser(table, key)
        case "weights":
            return numbers_parser(table, key)
        case "past_fixings":
            return _fixings_parser(numbers_parser(table, key), folders)
    return table.number_parser(key)


def _frequency_parser(to_number: Parser[float]) -> Parser[float]:
    by_name = name_parser({**FREQUENCIES, "continuous": math.inf, "inf": math.inf})
    return lambda cell: by_name(cell) if str(cell)[0].isalpha() else to_number(cell)


def _fixings_parser(to_numbers: Parser[tuple[float, ...]], folders: Iterable[Path]) -> Parser[tuple[object, ...]]:
    def parse(cell: Cell) -> tuple[object, ...]:
        if not (isinstance(cell, str) and _FILE_NAME.fullmatch(cell)):
            return to_numbers(cell)
        paths = [folder / cell for folder in folders]
        with suppress(OSError):
            paths = [path for path in paths if path.exists()] or paths
        try:
            return read_fixings(paths[0])
        except InputError as error:
            raise Unreadable(str(error)) from None

    return parse
