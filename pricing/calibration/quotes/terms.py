"""The contract that each row of a chain quotes."""

import logging
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asiangrid.pricing.contracts.asian import SCHEDULE_KEYS, Asian
from asiangrid.pricing.contracts.rows.cells import column_of
from asiangrid.pricing.contracts.rows.columns import KEYS, Terms, alike, distinct, with_defaults
from asiangrid.pricing.contracts.rows.descriptions import EARLY_EXERCISE, Claim, describes, read_descriptions
from asiangrid.pricing.contracts.rows.features import doubtful_strikes, unpriced_features
from asiangrid.pricing.contracts.rows.windows import with_remedy
from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.tables import Table
from asiangrid.pricing.inputs.tables.hints import column_flag
from asiangrid.pricing.inputs.tables.spelling import Unreadable
from asiangrid.pricing.inputs.tables.table import name_parser, parse_flag
from asiangrid.pricing.inputs.tables.vocabulary import header_key, words
from asiangrid.pricing.inputs.values import Flags
from asiangrid.pricing.market.market import Market

from .columns import AVERAGING_KEYS, STYLES

PAST_KEYS = ("past_fixings", "running_average", "fixings_done")
_ANALYTICS = re.compile(r"spread|basis|diff|\w*gearing|\w*leverage")  # in a chain they describe the quote
_IN_THOUSANDTHS = {"exdate", "cpflag", "strikeprice"}  # the headers of OptionMetrics

logger = logging.getLogger("asiangrid")


class Defaults(NamedTuple):
    """What holds for rows that do not say."""

    terms: Terms
    american: bool = False
    averaged: bool = False
    """Whether a row that names no average takes that of `terms`. Otherwise it is a European option."""


class Alike(NamedTuple):
    """Rows that differ only in strike and side."""

    contract: Asian
    """With a strike for each row."""
    rows: NDArray[np.intp]
    options: list[object]
    """Each row's "call" or "put", or None."""
    american: bool


def contracts_of(
    table: Table, market: Market, defaults: Defaults, priced: Flags, faults: dict[int, str]
) -> list[Alike]:
    """`priced` marks the rows that need a side. Rows in `faults` are passed over, and more are added to it."""
    given = {*table.known, *defaults.terms}
    table.require(*(["maturity"] if not {"maturity", "period"} & given else []))
    table.require(*(["strike"] if not {"strike", "strike_type"} & given else []))
    if priced.any() and "option" not in given:
        remedy = f"add one, say which it is with {column_flag('option')}, or give {column_flag('implied_vol')}"
        raise InputError(f"{table.path} has prices but no column 'option' to say call or put; {remedy}")
    analytics = {header for header in table.headers if _ANALYTICS.fullmatch(header_key(header))}
    judged = replace(table, ignored=table.ignored | analytics) if "bid" in table else table
    refusals, claims = read_descriptions(table, early_exercise=True)
    faults |= unpriced_features(judged, market.commodity) | refusals | dict(table.faults)
    columns = {key: column_of(table, key, [table.path.parent], faults) for key in KEYS if key in table}
    columns["american"] = _early_exercise(table, faults)
    blank: list[object] = [None] * len(table)
    strikes = columns.pop("strike", blank)
    options = [option or defaults.terms.get("option") for option in columns.pop("option", blank)]
    for row in (row for row in np.flatnonzero(priced).tolist() if options[row] is None):
        faults.setdefault(row, str(table.error(row, "option", "give call or put")))
    levels = np.array(strikes, dtype=float) / _strike_unit(table, strikes, market)
    percentages = set(table.percentages("strike")) if "strike" in table else set()

    found = []
    for own, rows in list(alike(columns, strikes, faults)):
        early, has_strikes = own.pop("american", None), strikes[rows[0]] is not None
        terms = _terms(own, defaults, defaults.american if early is None else early)
        try:
            contract = Asian(**terms | ({"strike": levels[rows]} if has_strikes else {}))
        except InputError as error:
            faults |= dict.fromkeys(rows, with_remedy(table, str(error)))
            continue
        if early and contract.average != "none":
            faults |= dict.fromkeys(rows, "early exercise of an average is not priced; remove the row")
        faults |= doubtful_strikes(table, contract, rows, levels, percentages) if has_strikes else {}
        faults |= dict(_broken_claims(table, claims, contract, rows, options))
        if rows := [row for row in rows if row not in faults]:
            contract = replace(contract, strike=levels[rows] if has_strikes else np.full(len(rows), contract.strike))
            is_american = contract.average == "none" and (defaults.american if early is None else early)
            sides = [options[row] for row in rows]
            found.append(Alike(contract, np.array(rows), sides, is_american and contract.margining == "upfront"))
    return found


def _broken_claims(
    table: Table, claims: dict[int, list[Claim]], contract: Asian, rows: list[int], options: list[object]
) -> Iterator[tuple[int, str]]:
    for row in rows:
        for claim in claims.get(row, ()):
            if not claim.holds(contract, str(options[row] or claim.value)):
                yield row, claim.reason(table, row)


def _terms(own: Terms, defaults: Defaults, american: bool) -> Terms:
    inherited = defaults.terms
    if own.get("average") == "none" or not (own.keys() & set(AVERAGING_KEYS) or (defaults.averaged and not american)):
        kept = inherited if defaults.averaged else {"margining"}
        inherited = {key: inherited[key] for key in inherited if key in kept and key not in AVERAGING_KEYS}
    elif "period" not in own and not defaults.averaged:  # only a calendar's days can share a history
        inherited = {key: value for key, value in inherited.items() if key not in PAST_KEYS}
    terms = with_defaults(own, inherited)
    if "average" not in own and not terms.keys() & {"period", *SCHEDULE_KEYS}:
        terms["average"] = "none"
    if "delivery" in own and "underlying" not in own:
        terms["underlying"] = "future"
    return terms


def _early_exercise(table: Table, faults: dict[int, str]) -> list[object]:
    """True, False, or None where a row does not say."""
    for column, parser in (("exercise", name_parser(STYLES)), ("american", parse_flag)):
        if column in table:
            styles = table.attempt(column, parser)
            for row in (row for row, style in enumerate(styles) if type(style) is Unreadable):
                faults.setdefault(row, str(table.error(row, column, str(styles[row]))))
            return list(styles)
    said: list[object] = [None] * len(table)
    for column in (column for column in table.columns if describes(table, column)):
        early = {cell for cell in distinct(table, column) if EARLY_EXERCISE.search(words(cell))}
        said = [True if cell in early else style for cell, style in zip(table.raw(column), said, strict=True)]
    return said


def _strike_unit(table: Table, strikes: list[object], market: Market) -> float:
    """One vendor writes 75 as 75000. Under any other headers, such strikes are refused."""
    levels = [strike for strike in strikes if isinstance(strike, float)]
    if levels and set(map(header_key, table.headers)) >= _IN_THOUSANDTHS and np.median(levels) > 100 * market.spot:
        logger.warning("%s has the headers of OptionMetrics, so its strikes are read in thousandths", table.path)
        return 1000.0
    return 1.0
