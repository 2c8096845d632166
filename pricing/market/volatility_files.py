"""A file of implied volatilities, long or as a matrix."""

import logging
import math
import os
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean

from ..inputs.errors import InputError
from ..inputs.tables import Table
from ..inputs.tables.hints import column_flag, ignore_flag
from ..inputs.tables.matrix import read_matrix
from ..inputs.tables.naming import named
from ..inputs.tables.sheets import open_sheets
from ..inputs.tables.units import check_years
from ..inputs.tables.vocabulary import OPTION, OPTION_BY_VALUES, PILLAR, QUOTED, STRIKE, VOLATILITY, header_key, words
from ..inputs.values import Time, shown
from .context import Context
from .files import middles, prices_with_gaps
from .pillar_files import month_texts, read_by_pillar

_COLUMNS = {
    "time": f"{PILLAR} | option_expiry",
    "vol": f"{VOLATILITY} | atm atm_vol atm_iv atm_volatility atm_implied_vol atmf | value mid",
    "strike": STRIKE,
}
_PAIRS = (
    {"bid_vol": f"{QUOTED['bid_vol']} | bid", "ask_vol": f"{QUOTED['ask_vol']} | ask offer"},
    {"call_vol": "call_iv call_volatility c_iv", "put_vol": "put_iv put_volatility p_iv"},
)
"""Columns whose mean is the volatility."""
_OF_A_SMILE = re.compile(r"\d+ (?:d |delta )?(?:[cp]|call|put|rr|bf|fly)\b|(?:rr|bf|[cp]) \d+|\bskew\b")
_SAME_VOL = 1.1  # the ratio within which a call's volatility and a put's are one

logger = logging.getLogger("asiangrid")


def read_volatilities(path: str | os.PathLike[str], context: Context) -> list[tuple[Time | str | float, ...]]:
    """Rows of (time, vol) or (time, strike, vol). A cell with no quote is left out."""
    table = read_matrix(Path(path), open_sheets(Path(path)), _COLUMNS, "time", "vol")
    table = table or read_by_pillar(path, _COLUMNS, [("time", "vol"), ("time", "strike", "vol")], context)
    table, columns = _with_vols(table)
    if "strike" in table:
        table = named(table, {"option": f"{OPTION} | {OPTION_BY_VALUES}"})
    _check_unused(table)
    table.announce()
    times: Sequence[Time | str] | None = month_texts(table, "time")
    if times is None:
        check_years(table, "time")
        times = table.times("time")
    for row in table.percentages("strike") if "strike" in table else ():
        raise table.error(row, "strike", "give strikes in price units")
    strikes = [table.numbers("strike").tolist()] if "strike" in table else []
    points = list(zip(times, *strikes, strict=True))
    if columns == ["bid_vol", "ask_vol"]:
        quotes = [middles(table, *columns)]
    else:
        quotes = [prices_with_gaps(table, column) for column in columns]
    rows = [(row, vol) for vols in quotes for row, vol in enumerate(vols) if not math.isnan(vol)]
    if "option" not in table and len(quotes) == 1:
        return [(*points[row], vol) for row, vol in rows]
    return _of_both_sides(table, points, rows)


def _with_vols(table: Table) -> tuple[Table, list[str]]:
    """With the one or two columns that hold them."""
    table.require("time")
    for pair in _PAIRS if "vol" not in table else ():
        if all(key in (both := named(table, pair)) for key in pair):
            return both, list(pair)
    table.require("vol")
    header, others = table.header("vol"), {header_key(table.header(column)) for column in table.unknown}
    is_whole = all(value.is_integer() for value in table.values("vol", table.number_parser("vol")).values())
    if words(header) == "vol" and is_whole and others & {"oi", "openint", "openinterest"} and "vol" not in table.stated:
        raise table.error(
            0, "vol", f"beside open interest it may be a volume; if not, give {column_flag('vol', header)}"
        )
    return table, ["vol"]


def _check_unused(table: Table) -> None:
    for header in map(table.header, table.unknown if "strike" not in table else ()):
        if _OF_A_SMILE.search(words(header)):
            message = "%s: the smile in columns such as %s is not used; to price by it, give volatilities by strike"
            logger.warning(message, table.path, shown(header))
            return
        if re.search("delta|moneyness", words(header)):
            remedy = f"give a column of strikes in price units, or {ignore_flag(header)}"
            raise InputError(f"{table.path} gives volatilities by {header.lower()}; {remedy}")


def _of_both_sides(
    table: Table, points: Sequence[tuple[Time | str | float, ...]], rows: list[tuple[int, float]]
) -> list[tuple[Time | str | float, ...]]:
    """By parity a call and a put have one volatility, so their mean is taken."""
    by_point = defaultdict(list)
    for row, vol in rows:
        by_point[points[row]].append(vol)
        if not min(by_point[points[row]][0], vol) * _SAME_VOL >= max(by_point[points[row]][0], vol):
            remedy = "keep the one that is out of the money"
            raise InputError(
                f"{table.place(row)}: a call and a put have {by_point[points[row]][0]:g} and {vol:g}; {remedy}"
            )
    return [(*point, fmean(vols)) for point, vols in by_point.items()]
