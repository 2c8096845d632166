"""What a cell of a book means, by the key of its column."""

import math
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from asiangrid.pricing.contracts.asian import CHOICES
from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.months import parse_period
from asiangrid.pricing.inputs.tables import Table
from asiangrid.pricing.inputs.tables.lists import numbers_parser, times_parser
from asiangrid.pricing.inputs.tables.sheets import Cell
from asiangrid.pricing.inputs.tables.spelling import Unreadable
from asiangrid.pricing.inputs.tables.table import OPTIONS, Parser, name_parser, parse_flag
from asiangrid.pricing.inputs.values import FREQUENCIES, Tenor, shown
from asiangrid.pricing.market.calendars import calendar_source
from asiangrid.pricing.market.files import read_fixings

_FILE_NAME = re.compile(r".*\.[a-z]\w{1,3}", re.IGNORECASE)


def parser_of(table: Table, key: str, folders: Iterable[Path]) -> Parser[object]:
    """A file that a cell names is sought in `folders`, in turn."""
    match key:
        case "option":
            return name_parser(OPTIONS)
        case "average" | "strike_type" | "underlying" | "margining":
            return name_parser({name: name for name in CHOICES[key]})
        case "maturity" | "start" | "payment" | "delivery" | "elapsed":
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
    return str(_checked(parse_period, cell))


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
