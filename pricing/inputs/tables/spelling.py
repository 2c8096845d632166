"""Numbers and dates as spreadsheets and people spell them.

1,234 and 01/02/2027 each have two readings. A cell that has only one shows the file's convention, and settles the rest.
Faults are raised as Unreadable, to which the table adds the place.
"""

import datetime as dt
import math
import re
from collections.abc import Iterable
from typing import TypeVar

from ..months import full_year, month_number
from ..values import Time, time
from .sheets import Cell

T = TypeVar("T")


class Unreadable(Exception):
    """A cell has no single meaning. The text is the remedy."""


_PLAIN = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_EITHER_MARK = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WITH_MARK = {
    mark: re.compile(
        # One number has one thousands mark, so in 1 234,567 the comma is decimal.
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}([{group} '])(?:\d{{2,3}}\1)*\d{{3}})(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # as East Asian keyboards type ASCII
_SAME_SIGNS = str.maketrans("−–\u00a0\u202f\u2009’", "--   '") | _FULL_WIDTH
_CURRENCY = re.compile(r"\s?(?:US\$|[$€£¥]|USD|EUR|GBP|CHF|JPY)\s?")
_LONGEST = 64

_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_CLOCK = re.compile(
    r"(?:t|,?\s+)(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"\s*(?P<half>[ap]m)?\s*(?P<zone>z|utc|gmt|[-+]\d\d:?\d\d)?$"
)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|((?:19|20|21)\d\d)(\d\d)(\d\d)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_NAMED_MONTH = [
    re.compile(pattern.format(d=r"(?P<d>\d\d?)(?:st|nd|rd|th)?", m=r"(?P<m>[^\W\d]{3,9})", gap=r"[-/., ]"))
    for pattern in (
        r"{d}{gap}*{m}{gap}*(?P<y>\d\d\d\d|\d\d)",
        r"{m}{gap}*{d}{gap}+(?P<y>\d\d\d\d|\d\d)",
        r"(?P<y>\d\d\d\d){gap}*{m}{gap}*{d}",
    )
]
_TENOR = re.compile(r"(\d{1,6}(?:[.,]\d{1,2})?)\s*(d(?:ays?)?|w(?:eeks?|ks?)?|m(?:onths?|os?)?|y(?:ears?|rs?)?)")
_SERIAL_DATES = (10_000, 100_000)  # a spreadsheet's day numbers from 1927 to 2173


def agreed(evidence: Iterable[T | None], otherwise: T | None = None) -> T | None:
    """What some cells agree on: `otherwise` if they show nothing, and None if they disagree."""
    distinct = {value for value in evidence if value is not None}
    return otherwise if not distinct else distinct.pop() if len(distinct) == 1 else None


def _unwrapped(text: str) -> str:
    """Without the marks that force a spreadsheet to keep a cell as text."""
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")


def _digits(text: str) -> str:
    """A number without its currency or per cent sign, and with a plain minus in front."""
    text = _CURRENCY.sub("", _unwrapped(text).translate(_SAME_SIGNS), count=1).removesuffix("%").strip()
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1]
    return "-" + text[:-1] if text.endswith("-") else text


def _marks(digits: str) -> list[str]:
    """The decimal marks with which these digits are a number."""
    return [mark for mark, pattern in _WITH_MARK.items() if len(digits) <= _LONGEST and pattern.fullmatch(digits)]


def decimal_mark(cell: Cell) -> str | None:
    """The decimal mark that a cell proves, if it does."""
    marks = _marks(_digits(cell)) if isinstance(cell, str) else []
    return marks[0] if len(marks) == 1 else None


def is_number(text: str) -> bool:
    return bool(_marks(_digits(text)))


def has_two_values(cell: Cell) -> bool:
    return isinstance(cell, str) and _EITHER_MARK.fullmatch(_digits(cell)) is not None


def to_number(cell: Cell, mark: str | None, percent: bool = False) -> float:
    """A finite number. `mark` settles a cell like 1,234; with `percent`, 5 means 5%."""
    if isinstance(cell, dt.date):
        raise Unreadable("give a number; a spreadsheet may have turned it into a date")
    if not isinstance(cell, str):
        return float(cell)  # a workbook holds 5% as 0.05
    if not (mark == "." and _PLAIN.fullmatch(cell)):
        percent = percent or _unwrapped(cell).endswith(("%", "％"))
        cell = _plain(cell, mark)
    value = float(cell)
    if not math.isfinite(value):
        raise Unreadable("give a finite number")
    return from_percent(value) if percent else value


def from_percent(value: float) -> float:
    """The float that the same figure, typed as a fraction, would give."""
    return float(f"{value / 100:.15g}")


def _plain(text: str, mark: str | None) -> str:
    digits = _digits(text)
    marks = _marks(digits)
    if not marks:
        formula = "; if it is a formula, open and save the workbook so that it is calculated"
        raise Unreadable("give a number" + (formula if text.startswith("=") else ""))
    if mark is None and _EITHER_MARK.fullmatch(digits):
        whole, fraction = re.split("[.,]", digits)
        raise Unreadable(
            f"the mark may be a decimal or a thousands mark, which is ambiguous; "
            f"write {whole}{fraction} or {whole}.{fraction}0"
        )
    mark = mark if mark in marks else marks[0]
    return re.sub("[, ']" if mark == "." else "[. ']", "", digits).replace(",", ".")


def _date_text(text: str) -> str:
    return _CLOCK.sub("", _WEEKDAY.sub("", " ".join(_unwrapped(text[:_LONGEST]).lower().split())))


def day_comes_first(cell: Cell) -> bool | None:
    """Whether a cell proves that the day is written before the month, if it proves either order."""
    match = _YEAR_LAST.fullmatch(_date_text(cell)) if isinstance(cell, str) else None
    if match is None or (int(match[1]) > 12) == (int(match[3]) > 12):
        return None
    return int(match[1]) > 12


def _as_date(cell: Cell, day_first: bool | None) -> dt.date | None:
    """The date in a cell, or None when it does not look like one."""
    if not isinstance(cell, str):
        return cell if isinstance(cell, dt.date) else _as_date(f"{cell:.10g}", day_first)
    text = cell if _YEAR_FIRST.fullmatch(cell) else _date_text(cell)
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = (part for part in match.groups() if part)
        return _date(year, int(month), int(day))
    if match := _YEAR_LAST.fullmatch(text):
        return _year_last(match, day_first)
    for pattern in _NAMED_MONTH:
        if match := pattern.fullmatch(text):
            number = month_number(match["m"])
            return _date(match["y"], number, int(match["d"])) if number else None
    return None


def _year_last(match: re.Match[str], day_first: bool | None) -> dt.date:
    first, separator, second, year = int(match[1]), match[2], int(match[3]), match[4]
    if separator == "-" and len(year) == 2:
        raise Unreadable("the year may come first or last, which is ambiguous; write dates as YYYY-MM-DD")
    if max(first, second) > 12 or first == second:
        day_first = first > 12
    elif day_first is None and separator == ".":  # no country that uses dots puts the month first
        day_first = True
    elif day_first is None:
        raise Unreadable(
            "the order of day and month is ambiguous; write dates as YYYY-MM-DD: "
            f"{_date(year, second, first)} or {_date(year, first, second)}"
        )
    return _date(year, second, first) if day_first else _date(year, first, second)


def _date(year: str, month: int, day: int) -> dt.date:
    try:
        return dt.date(full_year(year), month, day)
    except ValueError:
        raise Unreadable("there is no such day; write dates as YYYY-MM-DD") from None


def to_date(cell: Cell, day_first: bool | None) -> dt.date:
    if date := _as_date(cell, day_first):
        return date
    _refuse_day_number(cell)
    raise Unreadable("give a date, such as 2027-06-30")


def to_time(cell: Cell, mark: str | None, day_first: bool | None) -> Time:
    """A date with its time of day if it has one, or years from a number or a tenor."""
    if date := _as_date(cell, day_first):
        clock = _CLOCK.search(_unwrapped(cell).lower()) if isinstance(cell, str) and ":" in cell else None
        return _at(date, clock) if clock else date
    _refuse_day_number(cell)
    if isinstance(cell, str) and (tenor := _TENOR.fullmatch(cell.lower())):
        return time("a tenor", tenor[1].replace(",", ".") + tenor[2][0])
    if not isinstance(cell, str) or is_number(cell):
        return to_number(cell, mark)
    raise Unreadable("give years (0.5), a tenor (10D, 2W, 3M, 1Y) or a date (2027-06-30)")


def _at(date: dt.date, clock: re.Match[str]) -> Time:
    hour, second = int(clock["hour"]), float((clock["second"] or "0").replace(",", "."))
    if clock["half"] and hour <= 12:
        hour = hour % 12 + 12 * (clock["half"] == "pm")
    zone = "+00:00" if clock["zone"] in ("z", "utc", "gmt") else clock["zone"] or ""
    try:
        return time("a time", f"{date}T{hour:02}:{clock['minute']}:{second:09.6f}{zone}")
    except ValueError:
        raise Unreadable("there is no such time of day; write it like 2027-06-30 14:30") from None


def _refuse_day_number(cell: Cell) -> None:
    if _PLAIN.fullmatch(str(cell)) and _SERIAL_DATES[0] <= float(str(cell)) < _SERIAL_DATES[1]:
        date = dt.date(1899, 12, 30) + dt.timedelta(int(float(str(cell))))
        raise Unreadable(f"it looks like a spreadsheet's day number for {date}; format the column as dates")
