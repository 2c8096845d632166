"""Headings such as `Puts` or `Expiry: 2027-09-15`, which hold for the rows below them."""

import re
from collections.abc import Callable

from .sheets import Cell
from .spelling import Unreadable, to_date
from .table import Table

_SIDE = re.compile(r"(?:asian )?(call|put)s?(?: options?)?:?", re.IGNORECASE)
_EXPIRY = re.compile(r"(?:expir\w*|exp\.?|maturity)(?: date| on)?\W*(?=\w)", re.IGNORECASE)
_UNKNOWN = "?"  # which no parser takes, so a row above the first heading gets no default


def with_sections(table: Table) -> Table:
    """With a column for what the headings say, where the table has none, and without their rows."""
    title = " ".join(cell for cell in table.above if cell)
    if "option" not in table:
        table = _filled_down(table, "option", _side, _side(title))
    if "maturity" not in table and "period" not in table:
        # A bare date above the header is as likely to be that of the prices.
        table = _filled_down(table, "maturity", _expiry, _expiry(title) if _EXPIRY.match(title) else None)
    return table


def _side(cell: Cell) -> Cell | None:
    match = _SIDE.fullmatch(str(cell))
    return match[1].lower() if match else None


def _expiry(cell: Cell) -> Cell | None:
    day = _EXPIRY.sub("", cell).partition("(")[0].strip() if isinstance(cell, str) else cell
    try:
        to_date(day, True)
    except Unreadable:
        return None
    return day


def _filled_down(table: Table, key: str, read: Callable[[Cell], Cell | None], title: Cell | None) -> Table:
    first, *others = table.cells[: len(table.cells) - table.added]
    if not others:
        return table
    lone = (row for row, cell in enumerate(others[0]) if cell == "" and all(rest[row] == "" for rest in others))
    headings = {row: value for row in lone if (value := read(first[row])) is not None}
    if not (headings or title) or len(headings) == len(table):
        return table
    cells = [title or _UNKNOWN]
    for row in range(len(table)):
        cells.append(headings.get(row, cells[-1]))
    rows = [row for row in range(len(table)) if row not in headings]
    return table.adding(key, "the headings", tuple(cells[1:])).with_rows(rows)
