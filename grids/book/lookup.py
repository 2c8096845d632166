"""Finding one trade of a book by the user's name for it."""

import re
from dataclasses import replace

import numpy as np

from asiangrid.pricing.contracts.asian import Asian
from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.tables import Table
from asiangrid.pricing.inputs.values import shown

from .trades import Book

_NAMES_A_TRADE = re.compile(r"(?:trade|deal|ticket|position)?[\W_]*(?:id|ref|reference|name|no|number)?")


def find_row(table: Table, trade: str) -> int:
    """By its identifier, or else by its place from 1, or else by a cell in any of the user's own columns."""
    wanted = trade.strip().lower()
    identifiers = [column for column in table.unknown if _NAMES_A_TRADE.fullmatch(column)]
    rows = _rows_with(table, identifiers, wanted)
    if not rows and wanted.isdecimal() and 0 < int(wanted) <= len(table):
        return int(wanted) - 1
    rows = rows or _rows_with(table, list(table.unknown), wanted)
    if len(rows) == 1:
        return rows[0]
    if rows:
        places = ", ".join(str(row + 1) for row in rows[:10])
        raise InputError(f"{table.path} has {shown(trade)} in {len(rows):,} rows; give the number of one: {places}")
    remedy = f"give a trade's identifier, or its number from 1 to {len(table):,}"
    raise InputError(f"{table.path} has no trade {shown(trade)}; {remedy}")


def contract_in(book: Book, row: int) -> Asian:
    """Raises InputError with the reason if the row is no contract."""
    for group in book.groups:
        for member in np.flatnonzero(group.rows == row):
            strike = np.ravel(np.asarray(group.contract.strike))[group.strikes[member]]
            return replace(group.contract, strike=strike, option="put" if group.sides[member] else "call")
    raise InputError(book.reasons[row])


def _rows_with(table: Table, columns: list[str], wanted: str) -> list[int]:
    cells = (enumerate(table.raw(column)) for column in columns)
    return sorted({row for column in cells for row, cell in column if str(cell).lower() == wanted})
