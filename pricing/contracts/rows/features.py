"""Columns whose headers tell of a feature that is not priced, or of a term that was not read."""

import logging
import re
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ...inputs.sense import USUAL_MULTIPLIERS
from ...inputs.tables import Table
from ...inputs.tables.hints import column_flag, ignore_flag
from ...inputs.tables.layout import is_value
from ...inputs.tables.sheets import Cell
from ...inputs.tables.spelling import Unreadable, is_number, to_number
from ...inputs.tables.vocabulary import words
from ...inputs.tables.wording import is_nothing
from ...inputs.values import Floats, shown
from ..asian import Asian
from .columns import distinct

_log = logging.getLogger(__name__)
_NO = frozenset(("no", "n", "false", "f", "off", "nein", "non", "vanilla", "plain", "standard", "no barrier"))
_AT_EXPIRY = frozenset(("european", "euro", "eur", "eu", "e", "asian", "apo", "auto", "automatic", "cash", "physical"))
_WINDOW = r"(?:averag(?:e|ing)|avg|fixings?|pricing|observations?|obs|asian|sampling|monitoring|reset|window|period)"
_SPAN = rf"(?:{_WINDOW}|delivery|calc|calculation|determination|flow|term)"
_CURRENCY = re.compile(r"\b(?:currency|ccy|curr?|crncy|währung)\b")
_ONLY_REPORTED = re.compile(r"\b(?:report\w*|base|account|book|p l|pn l|pnl|mtm|margin|fees?|premium|commission)\b")
_NAMES_THE_UNDERLYING = re.compile(r"(?:underlying|underlier|commodity|asset|index|benchmark|product)(?: name)?")
_COMMODITIES = {
    "wti": re.compile(r"\bwti\b|^cl\b"),
    "brent": re.compile(r"\bbrent\b|^brn\b"),
    "natural_gas": re.compile(r"\b(?:nat(?:ural)? ?gas|henry hub)\b|^(?:ng|hh)\b"),
    "gasoil": re.compile(r"\bgas ?oil\b"),
    **{name: re.compile(rf"\b{name}\b") for name in ("dubai", "rbob", "ulsd", "jet", "ttf", "gold", "copper")},
    **{name: re.compile(rf"\b{name}\b") for name in ("heating oil", "fuel oil", "gasoline", "propane", "silver")},
}


def _equals(cell: Cell, value: float) -> bool:
    try:
        return to_number(cell, ".") == value
    except Unreadable:
        return False


def _is_off(cell: Cell) -> bool:
    return is_nothing(cell) or str(cell).lower() in _NO or _equals(cell, 0)


def _is_one(cell: Cell) -> bool:
    return is_nothing(cell) or str(cell).lower() in (*_NO, "1x") or _equals(cell, 1)


def _is_no_amount(cell: Cell) -> bool:
    return _is_off(cell) or not is_number(str(cell))


class _Feature(NamedTuple):
    header: str
    """A pattern that is sought in a header's words."""
    is_plain: Callable[[Cell], bool]
    problem: str
    key: str | None = None
    """The key that the column may be."""


_EXERCISE = _Feature(
    r"(?<!auto )(?<!automatic )\b(?:exercise|exer|american|bermudan|callable)\b"
    r"(?! (?:dates?|price|time|status|by|notice))",
    lambda cell: _is_off(cell) or str(cell).lower() in _AT_EXPIRY or "european" in str(cell).lower(),
    "early exercise is not priced",
)
_FEATURES = (
    _EXERCISE,
    _Feature(r"barrier|knock|\b(?:k[io]|trigger(?! alert)|rebate)\b", _is_off, "a barrier is not priced"),
    _Feature(r"digital|binary|\blook ?back\b", _is_off, "only plain calls and puts are priced"),
    _Feature(
        r"^(?:cash|fixed|max|maximum) pay ?(?:out|off)|^payout$|^pay ?(?:out|off) (?:cap|limit)",
        _is_no_amount,
        "a fixed or capped payout is not priced",
    ),
    _Feature(
        r"gearing|leverage|participation|(?:price|index|payoff|strike) (?:multiplier|factor)",
        _is_one,
        "a geared average is not priced",
    ),
    _Feature(
        r"^(?:(?:price|index|floating|average) )?(?:spread|differential|diff|basis|adder|offset)$",
        _is_no_amount,
        "a spread on the average is not priced, so take it off the strike",
    ),
    _Feature(
        r"^(?:strike|k) (?:price )?(?:[2-4]|b|high|low|upper|lower)$"
        r"|^(?:second|upper|lower|high|low|cap|floor|call|put) strike"
        r"|^(?:cap|floor)(?: level| price)?$",
        _is_no_amount,
        "a second strike is not priced, so give each leg a row",
    ),
    _Feature(
        r"^(?:commodity|underlying|underlier|asset|index|ticker|product) (?:name )?(?:[2-9]|b)$"
        r"|^(?:second|2 nd|other|leg 2) (?:commodity|underlying|asset|index)|^basket",
        _is_off,
        "an option on two underlyings is not priced",
    ),
    _Feature(
        r"quanto|\bcompo(?:site)?\b|^fx(?: (?:index|fixing|pair|source))?$|^(?:ccy|currency) pair$",
        lambda cell: _is_off(cell) or _is_one(cell),
        "a conversion between currencies is not priced",
    ),
    _Feature(
        rf"\b{_SPAN} (?:period )?(?:start|begin|from)"
        rf"|^(?:first|start(?: of)?) {_WINDOW}|^(?:effective|begin|from)(?: date)?$",
        is_nothing,
        "it may be when averaging begins",
        "start",
    ),
    _Feature(
        rf"\b{_SPAN} (?:period )?(?:end(?: date)?|to|until)$|^(?:last|final|end(?: of)?) {_WINDOW}(?: date| day)?$"
        r"|^(?:end|to|termination)(?: date)?$",
        is_nothing,
        "it may be when averaging ends",
        "maturity",
    ),
    _Feature(
        r"^pricing(?: (?:method|type|basis|convention|rule))?$",
        lambda cell: not re.search(r"trade month|penultimate|\b(?:last|first)\b|bullet|single|weighted", words(cell)),
        "it may set other fixings, which need start or fixing_times",
    ),
    _Feature(rf"\b{_WINDOW} freq|^freq(?:uency)?$", is_nothing, "it may be how often the price is fixed", "monitoring"),
    _Feature(
        rf"^{_WINDOW} (?:window|days|dates|schedule|count|points|months?|period|tenor|length)$"
        rf"|^(?:num|no|n|nb) {_WINDOW}$|^(?:observations?|obs|sampling|window|(?:asian )?tail)$",
        _is_off,
        "it may set the fixings, which need start, fixings, fixing_times or period",
    ),
    _Feature(
        r"^(?:reali[sz]ed|accrued|current|running|past|mtd) (?:average|avg)|^(?:average|avg|fixed) (?:so far|to date)",
        _is_off,
        "it may be the average so far",
        "running_average",
    ),
)


def unpriced_features(table: Table, commodity: str | None, one_market: bool = True) -> dict[int, str]:
    """Why each row cannot be priced as a plain option. `one_market` is false if each row has its own spot."""
    reasons: dict[int, str] = {}
    for column, rows, problem, key in (*_by_header(table), *_by_currency(table, commodity, one_market)):
        header = table.header(column)
        flags = [column_flag(key, header)] if key and rows else []
        remedy = "give " + ", or ".join([*flags, f"{ignore_flag(header)} if the column changes nothing"])
        for row in rows:
            reasons.setdefault(row, str(table.error(row, column, f"{problem}; {remedy}")))
    return (_other_underlyings(table, commodity) if one_market else {}) | reasons


class _Finding(NamedTuple):
    column: str
    rows: list[int]
    problem: str
    key: str | None = None


def _by_header(table: Table) -> Iterator[_Finding]:
    for column in table.unknown:
        header = words(table.header(column))
        feature = next((feature for feature in _FEATURES if re.search(feature.header, header)), None)
        if feature is None:
            continue
        others = {cell for cell in distinct(table, column) if not feature.is_plain(cell)}
        if feature.key in ("start", "maturity"):  # From and To may be parties
            others = {cell for cell in others if is_value(cell) or any(map(str.isdigit, str(cell)))}
        same = table.raw(feature.key) if feature.key and feature.key in table else ("",) * len(table)
        rows = [row for row, cell in enumerate(table.raw(column)) if cell in others and cell != same[row]]
        if feature.key == "start" and header.startswith("effective"):  # often only the day of the trade
            settled = [table.raw(key) for key in ("start", "period", "fixing_times") if key in table]
            traded = [table.raw(name) for name in table.columns if words(table.header(name)) == "trade date"]
            rows = [row for row in rows if all(cells[row] == "" for cells in settled)]
            rows = [row for row in rows if all(cells[row] != table.raw(column)[row] for cells in traded)]
        yield _Finding(column, rows, feature.problem, feature.key)


def _by_currency(table: Table, commodity: str | None, one_market: bool) -> Iterator[_Finding]:
    """A job names no currency. It is a listed commodity's dollar, or else the one that the table names most."""
    headers = {column: words(table.header(column)) for column in table.unknown}
    columns = [
        name for name, header in headers.items() if _CURRENCY.search(header) and not _ONLY_REPORTED.search(header)
    ]
    codes = {
        name: [str(cell).upper().replace("US$", "USD").replace("$", "USD") for cell in table.raw(name)]
        for name in columns
    }
    general = [name for name in columns if "strike" not in headers[name]]
    counts = Counter(code for name in general for code in codes[name] if not is_nothing(code))
    usual = "USD" if commodity or not counts else max(counts, key=lambda code: (counts[code], code == "USD"))
    for column in columns:
        expected = [usual] * len(table) if one_market or not general else codes[general[0]]
        pairs = enumerate(zip(codes[column], expected, strict=True))
        rows = [row for row, (code, own) in pairs if code != own and not is_nothing(code)]
        yield _Finding(column, rows, f"the market is taken to be in {usual}, and no other currency is priced")


def _other_underlyings(table: Table, commodity: str | None) -> dict[int, str]:
    reasons: dict[int, str] = {}
    for column in table.unknown:
        header, cells = table.header(column), set[Cell]()
        if _NAMES_THE_UNDERLYING.fullmatch(words(header)):
            cells = distinct(table, column)
        texts = {cell: words(cell) for cell in cells}
        names = {cell: {name for name, sign in _COMMODITIES.items() if sign.search(texts[cell])} for cell in cells}
        named = set[str]().union(*names.values())
        if commodity is None and len(named) <= 1 < len(cells) and words(header) != "product":
            message = "%s: the column %s names several underlyings, but all are priced on the job's one market; %s"
            _log.warning(message, table.path, shown(header), f"split the file, or give {ignore_flag(header)}")
        if named - {commodity} and (commodity or len(named) > 1):
            market = f"the job's market is {commodity}" if commodity else "the job has one market, and the file several"
            remedy = f"{market}, so give each commodity its own file and job, or give {ignore_flag(header)}"
            others = {cell for cell in cells if names[cell] - {commodity}}
            cells_by_row = enumerate(table.raw(column))
            reasons |= {row: str(table.error(row, column, remedy)) for row, cell in cells_by_row if cell in others}
    return reasons


def doubtful_strikes(
    table: Table, contract: Asian, rows: list[int], strikes: Floats, percentages: set[int]
) -> dict[int, str]:
    if contract.strike_type == "floating":
        least, most = USUAL_MULTIPLIERS
        rows = [row for row in rows if not least <= strikes[row] <= most]
        remedy = f"a floating strike multiplies the average and is no price, so give from {least} to {most}, such as 1"
    else:
        rows = [row for row in rows if row in percentages] if percentages else []
        remedy = "only a floating strike is a fraction, so give this one in the units of the spot"
    return {row: str(table.error(row, "strike", remedy)) for row in rows}
