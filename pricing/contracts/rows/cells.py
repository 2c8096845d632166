"""What a cell of a table means, by the key of its column."""

import datetime as dt
import math
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from ...inputs.errors import InputError
from ...inputs.months import is_month, is_period, parse_period
from ...inputs.tables import Table
from ...inputs.tables.hints import column_flag
from ...inputs.tables.lists import numbers_parser, times_parser
from ...inputs.tables.sheets import Cell
from ...inputs.tables.spelling import Unreadable, to_date
from ...inputs.tables.table import Parser, name_parser, parse_flag
from ...inputs.tables.wording import is_nothing, parse_side
from ...inputs.values import FREQUENCIES, Tenor, shown
from ...market.calendars import calendar_source
from ...market.files import read_fixings
from ..asian import CHOICES

_FILE_NAME = re.compile(r".*\.[a-z]\w{1,3}", re.IGNORECASE)
AVERAGES = {
    **dict.fromkeys(("arithmetic", "arith", "arithmetic average", "arithmetic mean"), "arithmetic"),
    **dict.fromkeys(("geometric", "geom", "geo", "geometric average", "geometric mean"), "geometric"),
}
_OTHER_NAMES = {
    "average": AVERAGES | {"european": "none", "a": "arithmetic", "g": "geometric"},
    "strike_type": {"float": "floating", "floating strike": "floating", "average strike": "floating"}
    | {"fixed strike": "fixed", "average price": "fixed"},
    "underlying": {"futures": "future", "front month": "front_month"},
}
_NEVER_NOTHING = ("average", "option", "strike", "maturity", "period")


def column_of(table: Table, key: str, folders: Iterable[Path], reasons: dict[int, str]) -> list[object]:
    """Each row's value, or None. A row with a bad cell is added to `reasons`."""
    parse = parser_of(table, key, folders)
    values = table.attempt(key, lambda cell: None if _is_blank(key, cell) else parse(cell))
    for row in [row for row, value in enumerate(values) if type(value) is Unreadable]:
        reasons.setdefault(row, str(table.error(row, key, str(values[row]))))
        values[row] = None
    return values


def _is_blank(key: str, cell: Cell) -> bool:
    """A dash leaves an optional term open. #N/A is a look-up that failed, and so is no blank."""
    return key not in _NEVER_NOTHING and is_nothing(cell) and str(cell).lower() not in ("#n/a", "nan", "none")


def parser_of(table: Table, key: str, folders: Iterable[Path]) -> Parser[object]:
    """A file that a cell names is sought in `folders`, in turn."""
    match key:
        case "option":
            return parse_side
        case "average" | "strike_type" | "underlying" | "margining":
            return name_parser({name: name for name in CHOICES[key]} | _OTHER_NAMES.get(key, {}))
        case "maturity":
            return _keeping_tenors(_refusing_months(table))
        case "start" | "payment" | "delivery" | "elapsed":
            return _keeping_tenors(table.time_parser(key))
        case "period":
            return _period
        case "calendar":
            return lambda cell: _checked(calendar_source, _find_file(cell, folders) or cell)
        case "include_spot" | "strip":
            return parse_flag
        case "monitoring":
            return _frequency_parser(table.number_parser(key))
        case "fixing_times":
            return _keeping_tenors(times_parser(table, key))
        case "weights":
            return numbers_parser(table, key)
        case "past_fixings":
            return _fixings_parser(numbers_parser(table, key), folders)
    return table.number_parser(key)


def _refusing_months(table: Table) -> Parser[object]:
    to_time = table.time_parser("maturity")

    def parse(cell: Cell) -> object:
        try:
            return to_time(cell)
        except Unreadable:
            if not is_month(cell):
                raise
        flag = column_flag("period", table.header("maturity"))
        raise Unreadable(f"give the day of expiry, or {flag} if the row averages that month")

    return parse


def _frequency_parser(to_number: Parser[float]) -> Parser[float]:
    by_name = name_parser({**FREQUENCIES, "continuous": math.inf, "inf": math.inf})
    return lambda cell: by_name(cell) if str(cell)[0].isalpha() else to_number(cell)


def _keeping_tenors(parser: Parser[object]) -> Parser[object]:
    """As text, since 3M and 0.25 are equal numbers, and with a calendar they are different trades."""

    def spelled(value: object) -> object:
        if isinstance(value, tuple):
            return tuple(map(spelled, value))
        return value.text if isinstance(value, Tenor) else value

    return lambda cell: spelled(parser(cell))


def _period(cell: Cell) -> str:
    return str(_checked(parse_period, cell if is_period(cell) else first_of_month(cell) or cell))


def first_of_month(cell: Cell) -> dt.date | None:
    """The date in a cell, if either order of day and month makes it a month's first."""
    for day_first in (True, False):
        with suppress(Unreadable):
            if (day := to_date(cell, day_first)).day == 1:
                return day
    return None


def _checked(parse: Callable[[str, object], object], value: object) -> object:
    """The table names the place and the value itself."""
    try:
        return parse("it", value)
    except InputError as error:
        raise Unreadable(str(error).removeprefix(f"it is {shown(value)}; ")) from None


def _find_file(cell: Cell, folders: Iterable[Path]) -> Path | None:
    """None if the cell is no file's name."""
    if not (isinstance(cell, str) and _FILE_NAME.fullmatch(cell)):
        return None
    paths = [folder / cell for folder in folders]
    with suppress(OSError):
        paths = [path for path in paths if path.exists()] or paths
    return paths[0]


def _fixings_parser(to_numbers: Parser[tuple[float, ...]], folders: Iterable[Path]) -> Parser[object]:
    def parse(cell: Cell) -> object:
        path = _find_file(cell, folders)
        return to_numbers(cell) if path is None else _checked(lambda *_: read_fixings(path), path)

    return parse
