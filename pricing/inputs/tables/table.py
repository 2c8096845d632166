"""A table that has been read: typed columns, whose errors name the file, line, column, value and remedy."""

import datetime as dt
import logging
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import numpy as np

from ..errors import InputError, suggest
from ..values import Floats, Tenor, Time, shown
from .hints import column_flag
from .sheets import Cell, Percentage
from .spelling import (
    Unreadable,
    agreed,
    day_comes_first,
    decimal_mark,
    from_percent,
    has_two_values,
    is_number,
    to_date,
    to_number,
    to_time,
)
from .vocabulary import words
from .wording import is_nothing

T = TypeVar("T")
Parser = Callable[[Cell], T]

_LISTED = 12
_TIME_UNIT = re.compile(r"\b(d)(?:ays|te)\b|\b(w)eeks\b|\b(m)onths\b|\b(y)(?:ears?|rs)\b")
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
    """A known column's own name; any other header in lower case. No two are the same."""
    cells: tuple[tuple[Cell, ...], ...]
    lines: tuple[int, ...]
    known: frozenset[str] = frozenset()
    """The columns that have been taken for something."""
    stated: frozenset[str] = frozenset()
    """Those of them that the user named."""
    ignored: frozenset[str] = frozenset()
    """The headers that the user set aside."""
    added: int = 0
    """How many of the last columns are not the file's, but derived from one of its own."""
    faults: Mapping[int, str] = field(default_factory=dict)
    """Why a row does not fit the header."""
    separator: str = ""
    code_page: bool = False
    notes: tuple[str, ...] = ()
    """What the reader skipped or assumed."""
    above: tuple[str, ...] = ()
    """The cells of the row before the header."""

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, column: str) -> bool:
        return column in self.known

    @cached_property
    def unknown(self) -> tuple[str, ...]:
        """The columns that are neither taken nor ignored."""
        pairs = zip(self.headers, self.columns, strict=True)
        return tuple(column for header, column in pairs if column not in self.known and header not in self.ignored)

    @cached_property
    def _places(self) -> dict[str, int]:
        return {column: place for place, column in enumerate(self.columns)}

    def taking(self, column: str, name: str) -> "Table":
        """With one of its columns known as `name`."""
        renamed = {name: f"unused {name}", column: name}
        columns = tuple(renamed.get(old, old) for old in self.columns)
        return replace(self, columns=columns, known=self.known - {column} | {name})

    def leaving(self, column: str) -> "Table":
        return replace(self, known=self.known - {column})

    def adding(self, name: str, header: str, cells: tuple[Cell, ...]) -> "Table":
        """With a known column that is derived from the one under `header`."""
        headers, columns = (*self.headers, header), (*self.columns, "\0")
        longer = replace(self, headers=headers, columns=columns, cells=(*self.cells, cells), added=self.added + 1)
        return longer.taking("\0", name)

    def with_rows(self, rows: Sequence[int]) -> "Table":
        cells = tuple(tuple(column[row] for row in rows) for column in self.cells)
        faults = {new: self.faults[old] for new, old in enumerate(rows) if old in self.faults}
        return replace(self, cells=cells, lines=tuple(self.lines[row] for row in rows), faults=faults)

    def skipping(self, column: str, cells: Collection[Cell], what: str) -> "Table":
        """Without the rows that have one of `cells`, unless that is all of them. `what` says what they are."""
        rows = [row for row, cell in enumerate(self.raw(column)) if cell not in cells] if cells else []
        if not rows:
            return self
        names = sorted(map(shown, cells))
        more = f" and {len(names) - 3:,} more" if len(names) > 3 else ""
        return self.with_rows(rows).noting(f"skipped {', '.join(names[:3])}{more} as {what}")

    def noting(self, note: str) -> "Table":
        return replace(self, notes=(*self.notes, note))

    def check_rows(self) -> None:
        for fault in self.faults.values():
            raise InputError(fault)

    def require(self, *columns: str) -> None:
        for column in columns:
            if column not in self:
                found = ", ".join(shown(header) for header in self.headers[:20])
                remedy = f"add one, or say which it is with {column_flag(column)}"
                raise InputError(f"{self.path} has no column {column!r}, only {found}; {remedy}")

    def announce(self, also: Mapping[str, str] | None = None) -> None:
        """Say which column was taken for what, and which were not. `also` gives the uses of unknown columns."""
        uses = {column: column for column in self.columns if column in self} | dict(also or {})
        taken = [
            use if self.header(key) == use else f"{use} from {shown(self.header(key))}" for key, use in uses.items()
        ]
        sources = set(map(self.header, uses))
        unused = [shown(self.header(column)) for column in self.unknown if self.header(column) not in sources]
        more = f" and {len(unused) - _LISTED:,} more" if len(unused) > _LISTED else ""
        parts = [f"read {', '.join(taken)}", *([f"not used: {', '.join(unused[:_LISTED])}{more}"] if unused else [])]
        _log.info("%s: %s", self.path, "; ".join((*parts, *self.notes)))

    def header(self, column: str) -> str:
        return self.headers[self._place(column)]

    def raw(self, column: str) -> tuple[Cell, ...]:
        return self.cells[self._place(column)]

    def _place(self, column: str) -> int:
        if column not in self._places:
            self.require(column)
        return self._places[column]

    def place(self, row: int, column: str | None = None) -> str:
        return f"{self.path}, line {self.lines[row]}" + (f", column {self.header(column)}" if column else "")

    def error(self, row: int, column: str, remedy: str) -> InputError:
        cell = self.raw(column)[row]
        return InputError(f"{self.place(row, column)} is {'empty' if cell == '' else shown(cell)}; {remedy}")

    def numbers(self, column: str, default: float | None = None) -> Floats:
        """Finite numbers. An empty cell is an error unless there is a default, which may be NaN."""
        return np.array(self.parse(column, self.number_parser(column), default), dtype=np.float64)

    def numbers_where_given(self, column: str | None, reasons: dict[int, str]) -> Floats:
        """NaN for a blank or a dash, and with no column. A row that cannot be read is added to `reasons`."""
        if column is None:
            return np.full(len(self), np.nan)
        to_float = self.number_parser(column)
        values = self.attempt(column, lambda cell: np.nan if is_nothing(cell) else to_float(cell))
        for row in [row for row, value in enumerate(values) if type(value) is Unreadable]:
            reasons.setdefault(row, str(self.error(row, column, str(values[row]))))
            values[row] = None
        return np.array(values, dtype=float)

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

    def values(self, column: str, parser: Parser[T], cells: Iterable[Cell] | None = None) -> dict[Cell, T]:
        """The value of each distinct cell that has one, among `cells` or else in the whole column."""
        values = {}
        for cell in set(self.raw(column) if cells is None else cells) - {""}:
            with suppress(Unreadable):
                values[cell] = parser(cell)
        return values

    def percentages(self, column: str) -> list[int]:
        """The rows that are written or formatted as percentages."""
        cells = enumerate(self.raw(column))
        if "%" in self.header(column):
            return [row for row, cell in cells if cell != ""]
        return [row for row, cell in cells if type(cell) is Percentage or (type(cell) is str and "%" in cell)]

    def time_unit(self, column: str) -> str | None:
        """The letter of a tenor's unit, if the header names one."""
        found = _TIME_UNIT.search(words(self.header(column)))
        return found[found.lastindex or 0] if found else None

    def number_parser(self, column: str) -> Parser[float]:
        mark = self._decimal_mark(column)
        percent = "%" in self.header(column)
        if percent and not self.separator:  # a workbook's cell may hold 20 or, formatted as 20%, 0.2
            plain = [
                cell for cell in self.raw(column) if isinstance(cell, int | float) and type(cell) is not Percentage
            ]
            if plain and (max(map(abs, plain)) <= 1 or any(type(cell) is Percentage for cell in self.raw(column))):
                remedy = "format all its cells as % instead"
                raise InputError(f"{self.path}: a % in the header of {column} is ambiguous; {remedy}")
            if plain:
                return lambda cell: (
                    to_number(cell, mark, True) if isinstance(cell, str) else from_percent(to_number(cell, mark))
                )
        return lambda cell: to_number(cell, mark, percent)

    def time_parser(self, column: str) -> Parser[Time]:
        mark, day_first = self._decimal_mark(column), self.day_first
        unit = self.time_unit(column)

        def parse(cell: Cell) -> Time:
            time = to_time(cell, mark, day_first)
            counts = unit is not None and unit != "y" and isinstance(time, float) and is_number(str(cell))
            return Tenor.of(to_number(cell, mark), str(unit)) if counts else time

        return parse

    def warn_of_code_page(self, texts: Iterable[str]) -> None:
        """Say so when text that is passed on rests on a guessed encoding."""
        if self.code_page and (example := next((text for text in texts if not text.isascii()), None)):
            message = "%s is not all Unicode, and the rest was read as Windows-1252; if %s looks wrong, give %s"
            _log.warning(message, self.path, shown(example), "its code page, such as --encoding cp1251")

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


def own_names(headers: Iterable[str]) -> tuple[str, ...]:
    """Headers in lower case, with a number after each repeat."""
    seen: Counter[str] = Counter()
    names = []
    for name in map(str.lower, headers):
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name} #{seen[name]}")
    return tuple(names)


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
