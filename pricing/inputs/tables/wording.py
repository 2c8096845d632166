"""What the words in a cell say of a contract: `Asian Put`, `Floor`, `Digital`, `Sell`, or a ticker."""

import datetime as dt
import re
from typing import NamedTuple

from .sheets import Cell
from .spelling import Unreadable, to_date
from .vocabulary import plain_letters, words

NOTHING = frozenset(("", ".", "-", "--", "---", "–", "—", "na", "n/a", "#n/a", "n.a.", "nan", "nd", "null", "none"))
"""How files say that there is no value."""

_SIDE_CODES = {"c": "call", "p": "put", "ce": "call", "pe": "put"}  # the last two are India's
_SIDE_WORDS = {"call": "call", "calls": "call", "cap": "call", "caplet": "call", "kaufoption": "call"}
_SIDE_WORDS |= {"put": "put", "puts": "put", "floor": "put", "floorlet": "put", "verkaufsoption": "put"}
_SIGNS = dict.fromkeys(("buy", "b", "bought", "bot", "long", "l", "purchase", "purchased", "buyer", "kauf"), 1)
_SIGNS |= dict.fromkeys(("sell", "s", "sold", "sld", "short", "sale", "written", "write", "seller", "verkauf"), -1)
_ROOT_AND_DAY = r"[a-z]{1,5}(?: us)? (?P<day>\d\d?/\d\d?/\d{2,4}|\d\d?[a-z]{3}\d\d|[a-z]{3} \d\d?,? '?\d{2,4})"
_STRIKE = r"(?P<strike>\d+(?:\.\d+)?)"
_TICKERS = [
    re.compile(r"(?:o:|[.-])?[a-z][a-z\d.]{0,5} *(?P<day>\d{6})(?P<side>[cp])(?P<thousandths>\d{8})"),  # the OCC's
    re.compile(r"\.[a-z]{1,6}(?P<day>\d{6})(?P<side>[cp])(?P<strike>\d{1,5}(?:\.\d+)?)"),
    re.compile(r"[\w-]+?-(?P<day>\d\d?[a-z]{3}\d\d|\d{6}|\d{8})-(?P<strike>\d+(?:[.d]\d+)?)-(?P<side>[cp])(?:-\w+)?"),
    # American brokers and terminals write these, so the month comes first.
    re.compile(rf"{_ROOT_AND_DAY} (?P<side>[cp]) ?{_STRIKE}(?: equity| index)?"),
    re.compile(rf"{_ROOT_AND_DAY} \$?{_STRIKE} (?P<side>[cp]|call|put)"),
]


class Ticker(NamedTuple):
    maturity: dt.date
    strike: float
    option: str


def is_nothing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in NOTHING


def side_in(cell: Cell) -> str | None:
    """The one side, "call" or "put", that a cell names."""
    if code := _SIDE_CODES.get(plain_letters(cell).lower()):
        return code
    sides = {_SIDE_WORDS[word] for word in _spoken(cell) if word in _SIDE_WORDS}
    return sides.pop() if len(sides) == 1 else None


def parse_side(cell: Cell) -> str:
    if side := side_in(cell):
        return side
    raise Unreadable("give call or put")


def sign_in(cell: Cell) -> int | None:
    """1 for bought and −1 for sold. An initial counts only by itself."""
    found = _spoken(cell)
    signs = {_SIGNS[word] for word in found if word in _SIGNS and (len(word) > 1 or len(found) == 1)}
    return signs.pop() if len(signs) == 1 else None


def _spoken(cell: Cell) -> list[str]:
    """`AsianPut` has two words, and `pUT` one."""
    found, plain = words(cell).split(), words(str(cell).lower()).split()
    return plain if any(word in _SIDE_WORDS or word in _SIGNS for word in plain) else found


def ticker_in(cell: Cell) -> Ticker | None:
    """The option that `X270915C00075000` or `XYZ-25JUN27-75-C` names."""
    text = str(cell)[:64].lower()
    match = next(filter(None, (pattern.fullmatch(text) for pattern in _TICKERS)), None)
    if match is None:
        return None
    parts = match.groupdict()
    strike = int(parts["thousandths"]) / 1000 if "thousandths" in parts else float(parts["strike"].replace("d", "."))
    try:
        day = to_date(
            "20" * (len(parts["day"]) == 6 and parts["day"].isdecimal()) + parts["day"].replace("'", ""), False
        )
    except Unreadable:
        return None
    return Ticker(day, strike, _SIDE_CODES[parts["side"][0]])
