"""Words that describe a trade, such as `Geometric Asian Put` or `Digital`, against the contract that is priced."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from ...inputs.tables import Table
from ...inputs.tables.hints import column_flag, ignore_flag
from ...inputs.tables.sheets import Cell
from ...inputs.tables.vocabulary import words
from ...inputs.tables.wording import side_in, ticker_in
from ...inputs.values import FREQUENCIES
from ..asian import Asian
from .columns import distinct

_DESCRIBES = re.compile(
    r"(?:(?:option|opt|trade|deal|product|instrument|contract|security|payoff|asian|averaging|average|avg) ?)?"
    r"(?:type|kind|style|class|sub ?type|product|instrument|payoff|pay off|payout|structure|description|desc|averaging)"
    r"|(?:is )?asian|side|strike (?:style|kind|basis|method)"
)
_ONLY_EXERCISE = re.compile(r".*style")
_OTHER_SCHEDULE = re.compile(r"report|settle|pay|bill|margin|invoic|review|valuation")
_NO_TERM = re.compile(r"\b(?:notes?|comments?|remarks?|strategy|book|portfolio|desk|name|rate|interest|client)\b")
_OTHER_PAYOFF = re.compile(
    r"\b(?:digital|binary|(?:cash|asset) or nothing|(?:one|no) touch|barrier|knock ?(?:in|out)?|k[io]|"
    r"(?:up|down) (?:and )?(?:in|out)|look ?back|quanto|compo|composite|basket|rainbow|(?:best|worst) of|cliquet|"
    r"accumulator|tar[fn]|swaption|chooser|compound|extendible|harmonic|vwap|volume weighted|capped|crack|cso|"
    r"(?<!call )(?<!put )(?<!bull )(?<!bear )spread)\b"
)
EARLY_EXERCISE = re.compile(  # and not a company's name
    r"\b(?:american|amer|bermudan?)\b(?= *$| (?:style|exercise|calls?|puts?|opt\w*|asian|average|vanilla|\d|c\b|p\b))"
    r"|^(?:american|bermudan)\b(?! [a-z]+ )"
)
_SWAP = re.compile(r"\bswaps?\b")
_UNDERLYING = re.compile(r"\b(?:futures?|fut|forwards?|fwd|physical|stock)\b")
"""Beside a call or a put it says what the option is on. By itself it is the trade."""
_NO = frozenset(("n", "no", "false", "0", "none", "bullet"))
_ONLY_OPTIONS = "only calls and puts are priced"
_PACKAGE = re.compile(r"\b(?:collar|straddle|strangle|fence|(?:3|three) way|butterfly|risk reversal|seagull|spread)\b")
_FLOATING = re.compile(r"\b(?:floating(?! (?:price|rate))|(?:average|avg) strike|aso)\b|^strike$")
_AVERAGED = re.compile(r"\b(?:asian|apo|tapo|aro|average|avg)\b")
_PUT_BESIDE_A_STRIKE = re.compile(r"\d\w* +(?:[\d.]+ ?P|P ?\d[\d.]+)\b")  # Jun27 72P, or LOM7 P7200
_FIGURES = re.compile(r"\d[\d.,]+")
_NAMES = {"geometric": "average", "arithmetic": "average", "floating": "strike_type"}
_NAMES |= dict.fromkeys((*FREQUENCIES, "continuous"), "monitoring")


class Claim(NamedTuple):
    """What a cell says that a key is. An average of "any" is either kind."""

    column: str
    key: str
    value: str

    def holds(self, contract: Asian, option: str) -> bool:
        if self.key == "monitoring":
            given = contract.monitoring or (FREQUENCIES["daily"] if contract.period else None)
            return given is None or given == FREQUENCIES.get(self.value, float("inf"))
        if self.key in ("start", "weights"):
            return bool(
                getattr(contract, self.key) or (self.key == "start" and (contract.period or contract.fixing_times))
            )
        actual = option if self.key == "option" else getattr(contract, self.key)
        return bool(actual != "none" if self.value == "any" else actual == self.value)

    def reason(self, table: Table, row: int) -> str:
        header, said = table.header(self.column), "an average" if self.value == "any" else f"{self.key} = {self.value}"
        remedy = f"give the row that in a column {self.key}"
        if self.key not in table and str(table.raw(self.column)[row]).lower() == self.value:
            remedy = f"to price by it, give {column_flag(self.key, header)}"
        remedy += f", or {ignore_flag(header)} if the column is your own" * (self.column not in table)
        return str(table.error(row, self.column, f"that means {said}, but the row's terms say otherwise; {remedy}"))


class Descriptions(NamedTuple):
    refusals: dict[int, str]
    """Why a row is nothing that can be priced."""
    claims: dict[int, list[Claim]]


class _Meaning(NamedTuple):
    """What one cell says."""

    claims: list[Claim]
    refusal: str | None = None
    names_an_underlying: bool = False


def read_descriptions(table: Table, early_exercise: bool = False) -> Descriptions:
    """With `early_exercise`, the word American refuses nothing."""
    found = Descriptions({}, defaultdict(list))
    sides = table.raw("option") if "option" in table else ("",) * len(table)
    for column in (*table.unknown, *(["option"] if "option" in table else [])):
        if describes(table, column):
            meanings = _meanings(table, column, early_exercise)
        else:
            meanings = {cell: _Meaning([claim]) for cell, claim in _claims_of_any(table, column).items()}
        if "option" not in table:
            puts = {cell for cell in distinct(table, column) if _PUT_BESIDE_A_STRIKE.search(str(cell)[:200])}
            meanings = dict.fromkeys(puts, _Meaning([Claim(column, "option", "put")])) | meanings
        remedy = "remove the row" + f", or give {ignore_flag(table.header(column))}" * (column not in table)
        for row, cell in enumerate(table.raw(column) if meanings else ()):
            if (meaning := meanings.get(cell)) is None:
                continue
            is_outright = meaning.names_an_underlying and not side_in(sides[row])
            if why := meaning.refusal or _ONLY_OPTIONS * is_outright:
                found.refusals.setdefault(row, str(table.error(row, column, f"{why}; {remedy}")))
            elif meaning.claims:
                found.claims[row] += meaning.claims
    return found


def _meanings(table: Table, column: str, early_exercise: bool) -> dict[Cell, _Meaning]:
    """Descriptions that differ only in their strikes and dates are judged once."""
    patterns = {cell: _FIGURES.sub("99", str(cell)) for cell in distinct(table, column) if not ticker_in(cell)}
    texts = {pattern: words(pattern) for pattern in set(patterns.values())}
    has_side, contrasts = column != "option" and "option" in table, any(map(_AVERAGED.search, texts.values()))
    header = words(table.header(column))
    by_pattern = {
        pattern: _Meaning(
            [*_claims(column, header, pattern, contrasts)],
            _refusal(text, has_side, early_exercise),
            _is_no_option(_UNDERLYING, text),
        )
        for pattern, text in texts.items()
    }
    return {cell: by_pattern[pattern] for cell, pattern in patterns.items() if any(by_pattern[pattern])}


def describes(table: Table, column: str) -> bool:
    """Whether a column is one in which a trade is put into words."""
    return column == "option" or (column in table.unknown and bool(_DESCRIBES.fullmatch(words(table.header(column)))))


def _refusal(text: str, has_side: bool, early_exercise: bool) -> str | None:
    """A leg of a package is an option like any other, if another column says which."""
    if match := _OTHER_PAYOFF.search(text):
        return f"only plain calls and puts are priced, and {match[0]!r} is another payoff"
    if "bermud" in text or (EARLY_EXERCISE.search(text) and not early_exercise):
        return "early exercise is not priced"
    if _PACKAGE.search(text) and not has_side:
        return "a package is not priced whole, so give each leg a row with its call or put"
    return _ONLY_OPTIONS if _is_no_option(_SWAP, text) else None


def _is_no_option(instrument: re.Pattern[str], text: str) -> bool:
    return bool(instrument.search(text)) and not side_in(text) and not re.search(r"\bopt", text)


def _claims(column: str, header: str, cell: str, contrasts: bool) -> Iterator[Claim]:
    """European may be only the exercise. Beside a side, or where other rows are Asian, it is the lack of an average."""
    text, plain = words(cell), not _ONLY_EXERCISE.fullmatch(header)
    if header.startswith("strike"):
        yield from [Claim(column, "strike_type", "floating")] if re.match("average|avg|float", text) else []
        return
    if header in ("asian", "is asian", "averaging") and text in _NO:
        yield Claim(column, "average", "none")
    if re.search(r"\b(?:forward|fwd) start", text):
        yield Claim(column, "start", "a later date")
    if text == "weighted":
        yield Claim(column, "weights", "a list")
    if column != "option" and len(text) > 1 and (side := side_in(cell)) and not _PACKAGE.search(text):
        yield Claim(column, "option", side)
    if _FLOATING.search(text):
        yield Claim(column, "strike_type", "floating")
    if kind := re.search(r"\b(?:(geo(?:m|metric)?)|arith(?:metic)?)\b", text):
        yield Claim(column, "average", "geometric" if kind[1] else "arithmetic")
    elif _AVERAGED.search(text):
        yield Claim(column, "average", "any")
    elif re.search(r"\b(?:european|vanilla)\b", text) and (
        contrasts or (plain and "european " in text and side_in(cell))
    ):
        yield Claim(column, "average", "none")


def _claims_of_any(table: Table, column: str) -> dict[Cell, Claim]:
    """Under a header of any name, values give a term away."""
    header, cells = words(table.header(column)), distinct(table, column)
    if "option" not in table:
        sides = {cell: side_in(cell) for cell in cells if re.search("put|call|floor", str(cell), re.IGNORECASE)}
        if any(sides.values()):
            return {cell: Claim(column, "option", side) for cell, side in sides.items() if side}
    if len(cells) > len(_NAMES) * 3 or _NO_TERM.search(header):
        return {}
    names = {cell: str(cell).lower() for cell in cells}
    keys = {cell: _NAMES[name] for cell, name in names.items() if name in _NAMES and _NAMES[name] not in table}
    if _OTHER_SCHEDULE.search(header):
        keys = {cell: key for cell, key in keys.items() if key != "monitoring"}
    return {cell: Claim(column, key, names[cell]) for cell, key in keys.items()}
