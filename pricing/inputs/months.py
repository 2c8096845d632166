"""Contract months and averaging periods, as exchanges, brokers and spreadsheets spell them."""

import datetime as dt
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from .errors import InputError
from .values import shown

MAX_MONTHS = 1200
_NAMES = (
    "january januar janvier",
    "february februar février",
    "march märz mrz mars",
    "april avril",
    "may mai",
    "june juni juin",
    "july juli juillet jly",  # JLY is on CME's settlement pages
    "august août",
    "september septembre",
    "october oktober octobre",
    "november novembre",
    "december dezember décembre",
)
_LETTERS = "fghjkmnquvxz"  # the exchanges' codes, from January on
_YEAR = r"(?P<year>(?:19|20|21)\d\d)"
_SHORT_YEAR = r"(?P<year>(?:19|20|21)?\d\d)"
_NAME = r"(?P<name>[^\W\d_]{3,9})"
_NUMBERED = [rf"{_YEAR}[-/.m ]?(?P<number>\d\d)", rf"{_YEAR}[-/](?P<number>\d)", rf"(?P<number>\d\d?)[-/.]{_YEAR}"]
_NAMED = [rf"{_NAME}[-/.,'’ ]*{_SHORT_YEAR}", rf"{_YEAR}[-/. ]*{_NAME}"]
_CODE = re.compile(rf"(?P<root>[a-z]{{0,3}}) ?(?P<letter>[{_LETTERS}]) ?(?P<year>\d\d?|20\d\d)(?: comdty|\.[a-z]+)?")
_QUARTERS = [
    rf"q(?P<q>[1-4])[-/' ]*{_SHORT_YEAR}",
    rf"(?P<q>[1-4])q[-/' ]*{_SHORT_YEAR}",
    rf"{_YEAR}[- ]?q(?P<q>[1-4])",
]
_HALVES = [rf"h(?P<h>[12])[-/' ]+{_SHORT_YEAR}", rf"(?P<h>[12])h[-/' ]*{_SHORT_YEAR}"]
_NAMED_RANGE = re.compile(
    r"(?P<first>[a-z]{3,9})(?:[-' ]?(?P<first_year>(?:20)?\d\d))?(?: ?[-–/] ?| to )"
    r"(?P<last>[a-z]{3,9})[-' ]?(?P<last_year>(?:20)?\d\d)"
)
_RANGE_ENDS = ("first", "first_year"), ("last", "last_year")
_YEARS = [rf"(?:cal|cy)[-' ]*{_SHORT_YEAR}", _YEAR]


@dataclass(frozen=True, order=True)
class Month:
    year: int
    number: int

    @classmethod
    def of(cls, day: dt.date) -> "Month":
        return cls(day.year, day.month)

    def __add__(self, months: int) -> "Month":
        year, index = divmod(12 * self.year + self.number - 1 + months, 12)
        return Month(year, index + 1)

    def __str__(self) -> str:
        return f"{self.year}-{self.number:02}"

    def day(self, number: int) -> dt.date:
        return dt.date(self.year, self.number, number)

    @property
    def last_day(self) -> dt.date:
        return (self + 1).day(1) - dt.timedelta(1)


class Period(NamedTuple):
    """Whole months, both ends included. Its text sorts in time among periods of one kind."""

    first: Month
    last: Month

    @property
    def length(self) -> int:
        return 12 * (self.last.year - self.first.year) + self.last.number - self.first.number + 1

    def months(self) -> list[Month]:
        return [self.first + index for index in range(self.length)]

    def __str__(self) -> str:
        year, start = self.first.year, self.first.number - 1
        if self.length == 3 and start % 3 == 0:
            return f"{year}-Q{start // 3 + 1}"
        if self.length == 12 and start == 0:
            return str(year)
        return str(self.first) if self.length == 1 else f"{self.first}:{self.last}"


def month_number(word: str) -> int | None:
    """That of the one month whose name starts with this lower-case word."""
    found = {number for number, names in enumerate(_NAMES, 1) for name in names.split() if name.startswith(word)}
    return found.pop() if len(found) == 1 else None


def full_year(digits: str) -> int:
    """Two digits are read as POSIX strptime reads them."""
    return int(digits) + (0 if len(digits) == 4 else 2000 if int(digits) < 69 else 1900)


def parse_month(value: object, this_year: int | None = None) -> Month | None:
    """The month in `2027-07`, `JUL 27`, `CLN27`, `202707` or `07.2027`; None for anything else.

    `CLN7` needs `this_year`. It is the first year that ends in 7, from last year on.
    """
    if isinstance(value, Month):
        return value
    text = _text(value)
    if match := _first_match([*_NUMBERED, *_NAMED], text):
        number = int(match["number"]) if "number" in match.groupdict() else month_number(match["name"])
        if number and number <= 12:
            return Month(full_year(match["year"]), number)
    if not (code := _CODE.fullmatch(text)):
        return None
    digits, number = code["year"], _named(code) or _LETTERS.index(code["letter"]) + 1
    if len(digits) > 1:
        return Month(full_year(digits), number)
    return None if this_year is None else Month(this_year - 1 + (int(digits) - this_year + 1) % 10, number)


def is_month(value: object) -> bool:
    return parse_month(value, this_year=2000) is not None


def is_period(value: object) -> bool:
    return _period(_text(value)) is not None


def ticker_root(value: object) -> str:
    """CL for CLN7; empty for a month that is spelled otherwise."""
    code = _CODE.fullmatch(_text(value))
    return code["root"].upper() if code and not _named(code) else ""


def _named(code: re.Match[str]) -> int | None:
    """JUN7 is June, and not the July future of a commodity JU."""
    word = code["root"] + code["letter"]
    return month_number(word) if len(word) >= 3 else None


def parse_period(place: str, value: object) -> Period:
    if isinstance(value, dt.date) and value.day == 1:  # what a spreadsheet makes of Jun-27
        value = Month.of(value)
    if (period := _period(_text(value))) is None:
        remedy = "give a month (2027-06 or Jun27), a quarter (Q3-27), a year (Cal28) or a range (2027-05:2027-08)"
        raise InputError(f"{place} is {shown(value)}; {remedy}")
    if not 0 < period.length <= MAX_MONTHS:
        raise InputError(f"{place} is {shown(value)}; give the earlier month first, and at most {MAX_MONTHS:,} months")
    return period


@lru_cache(maxsize=4096)
def _period(text: str) -> Period | None:
    if text.count(":") == 1:
        start, end = (_period(part.strip()) for part in text.split(":"))
        return Period(start.first, end.last) if start and end else None
    if match := _first_match(_QUARTERS, text):
        first = Month(full_year(match["year"]), 3 * int(match["q"]) - 2)
        return Period(first, first + 2)
    if match := _first_match(_HALVES, text):
        first = Month(full_year(match["year"]), 6 * int(match["h"]) - 5)
        return Period(first, first + 5)
    if match := _NAMED_RANGE.fullmatch(text):  # in Jun-Aug 27 the first month has the year of the last
        ends = [parse_month(f"{match[name]} {match[year] or match['last_year']}") for name, year in _RANGE_ENDS]
        if ends[0] and ends[1]:
            return Period(ends[0], ends[1])
    if match := _first_match(_YEARS, text):
        first = Month(full_year(match["year"]), 1)
        return Period(first, first + 11)
    month = parse_month(text)
    return Period(month, month) if month else None


def _text(value: object) -> str:
    """In lower case, and without a remark in brackets. Of numbers, only whole ones can be months or years."""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else ""
    return " ".join(str(value)[:64].partition("(")[0].lower().split())


def _first_match(patterns: list[str], text: str) -> re.Match[str] | None:
    return next(filter(None, (re.fullmatch(pattern, text) for pattern in patterns)), None)
