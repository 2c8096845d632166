"""Call or put, from a table that has no column under such a header."""

from ...inputs.tables import Table
from ...inputs.tables.sheets import Cell
from ...inputs.tables.vocabulary import header_key, words
from ...inputs.tables.wording import side_in

_SAYS_NO_SIDE = frozenset(("name", "note", "notes", "comment", "comments", "strategy", "book", "portfolio", "rating"))
_MOST_VALUES = 8  # in a column of sides, with its stray cells
_YES, _NO = ("true", "yes", "y", "t", "x", "1", "1.0"), ("false", "no", "n", "f", "0", "0.0")
_OTHER = {"call": "put", "put": "call"}
_FLAGS = {form.format(side): side for side in _OTHER for form in ("{}", "is{}", "{}flag")}
_SIGNS = {"1": "call", "+1": "call", "-1": "put"}  # φ or ω in the formulas


def with_sides(table: Table) -> Table:
    """From a column's values, from flags, or from a header such as `Put Strike`."""
    if len(columns := [column for column in table.unknown if _holds_sides(table, column)]) == 1:
        return table.taking(columns[0], "option")
    flags = {column: said for column in table.unknown if (said := _flagged(table, column))}
    if flags:
        rows = zip(*(map(said.get, table.raw(column)) for column, said in flags.items()), strict=True)
        cells = tuple(_the_one({side for side in row if side}) for row in rows)
        return table.adding("option", table.header(next(iter(flags))), cells)
    if "strike" in table and (side := side_in(table.header("strike"))):
        return table.adding("option", table.header("strike"), (side,) * len(table))
    return table


def _holds_sides(table: Table, column: str) -> bool:
    cells = set(table.raw(column)) - {""}
    if not 0 < len(cells) <= _MOST_VALUES or words(table.header(column)) in _SAYS_NO_SIDE:
        return False
    sides = [side_in(cell) if len(str(cell).split()) == 1 else None for cell in cells]
    return all(sides) or ({"call", "put"} <= set(sides) and 2 * sides.count(None) < len(sides))


def _flagged(table: Table, column: str) -> dict[Cell, str]:
    """The side that each cell means; nothing unless the column holds flags alone."""
    key = header_key(table.header(column))
    if key in ("phi", "omega"):
        names = _SIGNS
    elif key in _FLAGS:
        names = dict.fromkeys(_YES, _FLAGS[key]) | dict.fromkeys(_NO, _OTHER[_FLAGS[key]])
    else:
        return {}
    texts = {cell: str(cell).lower() for cell in set(table.raw(column)) - {""}}
    return {cell: names[text] for cell, text in texts.items()} if set(texts.values()) <= names.keys() else {}


def _the_one(sides: set[str]) -> str:
    """A question mark, which no parser takes, if the flags give none or disagree."""
    return sides.pop() if len(sides) == 1 else "?"
