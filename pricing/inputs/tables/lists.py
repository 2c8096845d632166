"""Several numbers or dates in one cell."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import TypeVar

from ..values import Time, shown
from .sheets import Cell
from .spelling import Unreadable, agreed, day_comes_first, decimal_mark, is_number, to_date, to_number, to_time
from .table import Parser, Table

T = TypeVar("T")

_SPACED_THOUSANDS = re.compile(r"(?<![\w.,:/-])([1-9]\d?) (\d{3})(?!\d)")


def numbers_parser(table: Table, column: str) -> Parser[tuple[float, ...]]:
    mark = _mark(table, _all_items(table, column))
    return _each(table, lambda item: to_number(item, mark))


def times_parser(table: Table, column: str) -> Parser[tuple[Time, ...]]:
    items = _all_items(table, column)
    mark, day_first = _mark(table, items), agreed(map(day_comes_first, items), table.day_first)
    return _each(table, lambda item: to_time(item, mark, day_first))


def _mark(table: Table, items: Iterable[Cell]) -> str | None:
    return agreed(map(decimal_mark, items), table.usual_mark)


def _all_items(table: Table, column: str) -> set[Cell]:
    items: set[Cell] = set()
    for cell in set(table.raw(column)):
        with suppress(Unreadable):
            items.update(_items(cell, table.separator))
    return items


def _each(table: Table, parser: Callable[[Cell], T]) -> Parser[tuple[T, ...]]:
    def parse(cell: Cell) -> tuple[T, ...]:
        values = []
        for item in _items(cell, table.separator):
            try:
                values.append(parser(item))
            except Unreadable as remedy:
                raise Unreadable(f"for its entry {shown(item)}, {remedy}") from None
        return tuple(values)

    return parse


def _items(cell: Cell, separator: str) -> list[Cell]:
    """Split at the least doubtful mark in the cell: ; or | or a line break, a comma and a space, a space, a comma.

    A no-break space is a spreadsheet's thousands mark, and splits nothing.
    """
    if not isinstance(cell, str):
        return [cell]
    bracketed = cell.startswith("[") and cell.endswith("]")
    text = cell[1:-1].strip() if bracketed else cell
    with suppress(Unreadable):
        to_date(text, None)  # such as Jan 5, 2027
        return [text]
    mark = next((mark for mark in (r"[;|\n]", r",\s", r"[ \t]") if re.search(mark, text)), None)
    if mark == r"[ \t]":
        for head, tail in _SPACED_THOUSANDS.findall(text):
            if tail.startswith("0") or int(tail) > 10 * int(head):  # too unlike to be neighbours in a list
                raise Unreadable(f"{head} {tail} may be one number or two, which is ambiguous; put ; after each entry")
    if mark is None and "," in text and not bracketed and is_number(text):
        if (separator in (";", "\t") and text.count(",") == 1) or not text.isascii():
            return [text]
        raise Unreadable("its commas may be part of one number, which is ambiguous; put spaces between the entries")
    return [item for part in re.split(mark or ",", text) if (item := part.strip(" \r\"'"))]
