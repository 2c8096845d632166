"""A chain with calls and puts side by side, read as a table with a row for each."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.tables import Table
from asiangrid.pricing.inputs.tables.sheets import Cell
from asiangrid.pricing.inputs.tables.spelling import is_number
from asiangrid.pricing.inputs.tables.table import own_names
from asiangrid.pricing.inputs.tables.vocabulary import PREMIUMS, QUOTED, STRIKE, Spellings, header_key
from asiangrid.pricing.inputs.tables.wording import side_in, ticker_in
from asiangrid.pricing.inputs.values import shown

SIDE_BY_SIDE = "calls and puts are side by side"
_SIDED = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"(?P<side>call|put)(?:s(?![a-z]))?[ _.:-]*(?P<rest>.*)",
        r"(?P<rest>.*?)[ _.:(-]*(?P<side>call|put)s?\)?",
        r"(?P<side>[cp]e?)[ _.:-]+(?P<rest>.+)",
        r"(?P<rest>.+?)[ _.:(-]+(?P<side>[cp]e?)\)?",
    )
]
_SPELLINGS = Spellings({**QUOTED, "strike": STRIKE})
_SAMPLE = 200  # rows that show which side a column holds


class _Pair(NamedTuple):
    """The places of two columns that hold one thing."""

    header: str
    call: int
    put: int


def unfolded(table: Table) -> Table:
    """The table as it is, unless it has a quote twice in each row."""
    named, repeated = list(_named_pairs(table)), list(_repeated_pairs(table))
    if not any(_key(pair.header) in QUOTED for pair in (*named, *repeated)):
        return table
    paired = {place for pair in repeated for place in (pair.call, pair.put)}
    if not named and any(_side_of(cells) for place, cells in enumerate(table.cells) if place not in paired):
        return table  # each row says what it is, so the repeats are something else
    if repeated and not _calls_come_first(table, named, repeated):
        repeated = [_Pair(pair.header, pair.put, pair.call) for pair in repeated]
    pairs = {place: pair for pair in (*named, *repeated) for place in (pair.call, pair.put)}
    rows = list(zip(*table.cells, strict=True))
    is_heading = [not any(cell != "" for cell in row[1:]) for row in rows]
    sources = [(row, side) for row in range(len(rows)) for side in (("call", "put"), ("",))[is_heading[row]]]
    headers, cells = [], []
    for place, header in enumerate(table.headers):
        pair = pairs.get(place, _Pair(header, place, place))
        if place == min(pair.call, pair.put):
            places = {"call": pair.call, "put": pair.put, "": place}
            headers.append(pair.header)
            cells.append(tuple(rows[row][places[side]] for row, side in sources))
    if not any(map(_side_of, cells)):
        headers.append("option")
        cells.append(tuple(side for _, side in sources))
    longer = table.with_rows([row for row, _ in sources]).noting(SIDE_BY_SIDE)
    return replace(longer, headers=tuple(headers), columns=own_names(headers), cells=tuple(cells))


def _key(header: str) -> str | None:
    found = _SPELLINGS.find(header)
    return found[0] if found else None


def _named_pairs(table: Table) -> Iterator[_Pair]:
    """Such as `Call Bid` and `Put Bid`, or `Calls` and `Puts`."""
    places: dict[tuple[str, str | None], tuple[str, int]] = {}
    for place, header in enumerate(table.headers):
        if match := next(filter(None, (pattern.fullmatch(header[:80].strip("[]")) for pattern in _SIDED)), None):
            places.setdefault((header_key(match["rest"]), side_in(match["side"])), (match["rest"], place))
    for (key, side), (rest, call) in places.items():
        if side == "call" and (key, "put") in places:
            yield _Pair(rest or _header_by_values(table.cells[call]), call, places[key, "put"][1])


def _header_by_values(cells: tuple[Cell, ...]) -> str:
    numbers = [str(cell) for cell in cells[:_SAMPLE] if is_number(str(cell))]
    return "contract" if not numbers else "implied_vol" if numbers[0].endswith("%") else "price"


def _repeated_pairs(table: Table) -> Iterator[_Pair]:
    """In the order of the file. pandas writes the second `Bid` as `Bid.1`."""
    places = defaultdict(list)
    for place, header in enumerate(table.headers):
        places[header_key(header.removesuffix(".1"))].append(place)
    return (_Pair(table.headers[both[0]], *both) for key, both in places.items() if key and len(both) == 2)


def _side_of(cells: tuple[Cell, ...]) -> str | None:
    """The commonest side in a column of sides; None for any other column."""
    sides = Counter(side_in(cell) for cell in cells[:_SAMPLE] if cell != "")
    return sides.most_common(1)[0][0] if sides else None


def _calls_come_first(table: Table, named: list[_Pair], repeated: list[_Pair]) -> bool:
    """By the headers, the row above them or the cells; or else by the premiums, since a call falls with its strike."""
    if named:
        return named[0].call < named[0].put
    evidence: list[list[str | None]] = [[side for side in map(side_in, table.above) if side]]
    for pair in repeated:
        columns = table.cells[pair.call], table.cells[pair.put]
        tickers = [tuple(getattr(ticker_in(cell), "option", "") for cell in cells[:_SAMPLE]) for cells in columns]
        evidence += [list(map(_side_of, columns)), list(map(_side_of, tickers))]
    for sides in evidence:
        if set(sides) == {"call", "put"} and sides[0] != sides[-1]:
            return sides[0] == "call"
    strike = next((place for place, header in enumerate(table.headers) if _key(header) == "strike"), None)
    for pair in (pair for pair in repeated if _key(pair.header) in PREMIUMS and strike is not None):
        first, second = (_slope(table, strike or 0, place) for place in (pair.call, pair.put))
        if first * second < 0:
            return first < 0
    header = next(pair.header for pair in repeated if _key(pair.header) in QUOTED)
    remedy = f"if they are calls and puts, name them {shown('Call ' + header)} and {shown('Put ' + header)}"
    raise InputError(f"{table.path} has more than one column {shown(header)}; remove one or, {remedy}")


def _slope(table: Table, strike: int, premium: int) -> float:
    """The sign of the usual step from one row to the next."""
    columns = []
    for column in (table.columns[strike], table.columns[premium]):
        values = table.values(column, table.number_parser(column))
        columns.append([values.get(cell, np.nan) for cell in table.raw(column)])
    rows = np.array(columns).T
    steps = np.diff(rows[np.isfinite(rows).all(axis=1)], axis=0)
    return float(np.sign(np.sign(steps.prod(axis=1)).sum()))
