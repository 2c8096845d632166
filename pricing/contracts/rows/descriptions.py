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
    r"|asian|side"
)
_ONLY_EXERCISE = re.compile(r".*style")
_OTHER_SCHEDULE = re.compile(r"report|settle|pay|bill|margin|invoic|review|valuation")
_NO_TERM = re.compile(r"\b(?:notes?|comments?|remarks?|strategy|book|portfolio|desk|name|rate|interest|client)\b")
_OTHER_PAYOFF = re.compile(
    r"\b(?:digital|binary|(?:cash|asset) or nothing|(?:one|no) touch|barrier|knock ?(?:in|out)?|k[io]|"
    r"(?:up|down) (?:and )?(?:in|out)|look ?back|quanto|compo|composite|basket|rainbow|(?:best|worst) of|cliquet|"
    r"accumulator|tar[fn]|swaption|chooser|compound|extendible|harmonic|capped|crack|cso|"
    r"(?<!call )(?<!put )(?<!bull )(?<!bear )spread)\b"
)
EARLY_EXERCISE = re.compile(r"\b(?:american|amer|bermudan?)\b")
_NO_OPTION = re.compile(r"\b(?:swaps?|futures?|fut|forwards?|fwd|physical|stock)\b")
_PACKAGE = re.compile(r"\b(?:collar|straddle|strangle|fence|(?:3|three) way|butterfly|risk reversal|seagull|spread)\b")
_FLOATING = re.compile(r"\b(?:floating(?! (?:price|rate))|(?:average|avg) strike|aso)\b|^strike$")
_AVERAGED = re.compile(r"\b(?:asian|apo|tapo|aro|average|avg)\b")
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


def read_descriptions(table: Table, early_exercise: bool = False) -> Descriptions:
    """With `early_exercise`, the word American refuses nothing."""
    found = Descriptions({}, defaultdict(list))
    for column in (*table.unknown, *(["option"] if "option" in table else [])):
        header, cells = words(table.header(column)), distinct(table, column)
        refusals: dict[Cell, str] = {}
        claims: dict[Cell, list[Claim]]
        if describes(table, column):
            texts = {cell: words(cell) for cell in cells if isinstance(cell, str) and not ticker_in(cell)}
            has_side = column != "option" and "option" in table
            refusals = {cell: why for cell, text in texts.items() if (why := _refusal(text, has_side, early_exercise))}
            contrasts = any(map(_AVERAGED.search, texts.values()))
            plain = not _ONLY_EXERCISE.fullmatch(header)
            claims = {cell: [*_claims(column, cell, contrasts, plain)] for cell in texts}
        else:
            claims = _claims_of_any(table, column, cells)
        if not refusals and not any(claims.values()):
            continue
        remedy = "remove the row" + f", or give {ignore_flag(table.header(column))}" * (column not in table)
        for row, cell in enumerate(table.raw(column)):
            if cell in refusals:
                found.refusals.setdefault(row, str(table.error(row, column, f"{refusals[cell]}; {remedy}")))
            elif claims.get(cell):
                found.claims[row] += claims[cell]
    return found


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
    if _NO_OPTION.search(text) and not side_in(text) and not re.search(r"\bopt", text):
        return "only calls and puts are priced"
    return None


def _claims(column: str, cell: Cell, contrasts: bool, plain: bool) -> Iterator[Claim]:
    """European may be only the exercise. Beside a side, or where other rows are Asian, it is the lack of an average."""
    text = words(cell)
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


def _claims_of_any(table: Table, column: str, cells: set[Cell]) -> dict[Cell, list[Claim]]:
    """Under a header of any name, values give a term away."""
    header = words(table.header(column))
    if "option" not in table:
        sides = {cell: side_in(cell) for cell in cells if re.search("put|call|floor", str(cell), re.IGNORECASE)}
        if any(sides.values()):
            return {cell: [Claim(column, "option", side)] for cell, side in sides.items() if side}
    if len(cells) > len(_NAMES) * 3 or _NO_TERM.search(header):
        return {}
    names = {cell: str(cell).lower() for cell in cells}
    keys = {cell: _NAMES[name] for cell, name in names.items() if name in _NAMES and _NAMES[name] not in table}
    if _OTHER_SCHEDULE.search(header):
        keys = {cell: key for cell, key in keys.items() if key != "monitoring"}
    return {cell: [Claim(column, key, names[cell])] for cell, key in keys.items()}
