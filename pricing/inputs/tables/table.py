"""A table that has been read: typed columns, whose errors name the file, line, column, value and remedy."""

import datetime as dt
import logging
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import numpy as np

from ..errors import InputError, suggest
from ..values import Floats, Time, shown
from .sheets import Cell
from .spelling import Unreadable, agreed, day_comes_first, decimal_mark, has_two_values, to_date, to_number, to_time

T = TypeVar("T")
Parser = Callable[[Cell], T]

OPTIONS = {"call": "call", "put": "put", "c": "call", "p": "put"}
_FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "t", "1", "1.0", "wahr", "vrai"), True),
    **dict.fromkeys(("false", "no", "n", "f", "0", "0.0", "falsch", "faux"), False),
}
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Table:
    """Cells by column. `numbers`, `times`, `dates` and `texts` give a whole column or raise InputError.

    To judge each row by itself, pass a parser to `attempt`.
    """

    path: Path
    headers: tuple[str, ...]
    """As the file spells them."""
    columns: tuple[str, ...]
    """A known column's own name; any other header in lower case."""
    known: frozenset[str]
    cells: tuple[tuple[Cell, ...], ...]
    lines: tuple[int, ...]
    faults: Mapping[int, str]
    """Why a row does not fit the header. Empty unless the table was read with `keep_faulty_rows`."""
    separator: str
    code_page: bool

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, column: str) -> bool:
        return column in self.columns

    @property
    def unknown(self) -> tuple[str, ...]:
        """The columns that the reader was not told of."""
        return tuple(column for column in self.columns if column not in self.known)

    def require(self, *columns: str) -> None:
        for column in columns:
            if column not in self:
                found = ", ".join(shown(header) for header in self.headers[:20])
                raise InputError(f"{self.path} has no column {column!r}, only {found}; add or rename one")

    def raw(self, column: str) -> tuple[Cell, ...]:
        self.require(column)
        return self.cells[self.columns.index(column)]

    def place(self, row: int, column: str | None = None) -> str:
        return f"{self.path}, line {self.lines[row]}" + (f", column {column}" if column else "")

    def error(self, row: int, column: str, remedy: str) -> InputError:
        cell = self.raw(column)[row]
        return InputError(f"{self.place(row, column)} is {'empty' if cell == '' else shown(cell)}; {remedy}")

    def numbers(self, column: str, default: float | None = None) -> Floats:
        """Finite numbers. An empty cell is an error unless there is a default, which may be NaN."""
        return np.array(self.parse(column, self.number_parser(column), default), dtype=np.float64)

    def times(self, column: str) -> list[Time]:
        """Dates, or years from numbers and tenors."""
        return self.parse(column, self.time_parser(column))

    def dates(self, column: str) -> list[dt.date]:
        day_first = self.day_first
        return self.parse(column, lambda cell: to_date(cell, day_first))

    def texts(self, column: str) -> list[str]:
        """Cells as text; an empty one is ""."""
        texts = [str(cell) for cell in self.raw(column)]
        self.warn_of_code_page(texts)
        return texts

    def parse(self, column: str, parser: Parser[T], default: T | None = None) -> list[T]:
        """A whole column, or InputError for its first bad cell."""
        values = []
        for row, value in enumerate(self.attempt(column, parser)):
            if isinstance(value, Unreadable):
                raise self.error(row, column, str(value))
            value = default if value is None else value
            if value is None:
                raise self.error(row, column, "fill it in, or remove the row")
            values.append(value)
        return values

    def attempt(self, column: str, parser: Parser[T]) -> list[T | Unreadable | None]:
        """For each row its value, why it has none, or None if the cell is empty. Equal cells are parsed once."""
        cells = self.raw(column)
        values: dict[Cell, T | Unreadable | None] = {"": None}
        for cell in set(cells) - {""}:
            try:
                values[cell] = parser(cell)
            except Unreadable as reason:
                values[cell] = reason
        return [values[cell] for cell in cells]

    def number_parser(self, column: str) -> Parser[float]:
        mark = self._decimal_mark(column)
        percent = "%" in self.headers[self.columns.index(column)]
        if percent and not self.separator:  # a workbook's cell may hold 20 or, formatted as 20%, 0.2
            raise InputError(f"{self.path}: a % in the header of {column} is ambiguous; format the cells as % instead")
        return lambda cell: to_number(cell, mark, percent)

    def time_parser(self, column: str) -> Parser[Time]:
        mark, day_first = self._decimal_mark(column), self.day_first
        return lambda cell: to_time(cell, mark, day_first)

    def warn_of_code_page(self, texts: Iterable[str]) -> None:
        """Say so when text that is passed on rests on a guessed encoding."""
        if self.code_page and (example := next((text for text in texts if not text.isascii()), None)):
            message = "%s is not Unicode and was read as Windows-1252; if %s looks wrong, save it as CSV UTF-8"
            _log.warning(message, self.path, shown(example))

    def _known_cells(self) -> set[Cell]:
        return {cell for column in self.columns if column in self.known for cell in self.raw(column)}

    def _decimal_mark(self, column: str) -> str | None:
        """The mark that settles a cell like 1,234: the column's own, or else the table's."""
        cells = set(self.raw(column))
        if self._without_commas or not any(map(has_two_values, cells)):
            return "."
        return agreed(map(decimal_mark, cells), self.usual_mark)

    @cached_property
    def _without_commas(self) -> bool:
        """Whether this is a workbook or a comma-separated file with no comma in any number, so 1.234 is a decimal."""
        if self.separator not in (",", ""):
            return False
        cells = (cell for cell in self._known_cells() if isinstance(cell, str) and "," in cell)
        return not any(decimal_mark(cell) or has_two_values(cell) for cell in cells)

    @cached_property
    def usual_mark(self) -> str | None:
        """The decimal mark of the known columns, if they show one and agree."""
        return "." if self._without_commas else agreed(map(decimal_mark, self._known_cells()))

    @cached_property
    def day_first(self) -> bool | None:
        """Whether the known columns write the day before the month, if they show it and agree."""
        cells = (cell for cell in self._known_cells() if isinstance(cell, str) and len(cell) >= 6)
        dates = (cell for cell in cells if cell.count("/") == 2 or cell.count("-") == 2 or cell.count(".") >= 2)
        return agreed(map(day_comes_first, dates))


def name_parser(names: Mapping[str, T]) -> Parser[T]:
    """A parser for one of some lower-case names, in any letter case."""

    def parse(cell: Cell) -> T:
        name = str(cell).lower()
        if name not in names:
            raise Unreadable(suggest(name, names))
        return names[name]

    return parse


def parse_flag(cell: Cell) -> bool:
    if (value := _FLAGS.get(str(cell).lower())) is None:
        raise Unreadable("give true or false")
    return value
