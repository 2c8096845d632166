"""What each row of a chain quotes: a premium or a volatility, as one figure or as a bid and an ask."""

import logging
from typing import NamedTuple

import numpy as np

from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.sense import LARGEST_VOLATILITY, are_points
from asiangrid.pricing.inputs.tables import Table
from asiangrid.pricing.inputs.tables.hints import column_flag, ignore_flag
from asiangrid.pricing.inputs.tables.spelling import from_percent
from asiangrid.pricing.inputs.tables.vocabulary import QUOTED
from asiangrid.pricing.inputs.values import Floats, shown

logger = logging.getLogger("asiangrid")


class Figures(NamedTuple):
    """NaN where a row has none."""

    values: Floats
    faults: dict[int, str]
    """The rows with a cell that cannot be read."""
    gaps: dict[int, str]
    """Why the cells of a row make no figure."""


def premiums_of(table: Table) -> Figures:
    if not table.known & set(QUOTED):
        found = ", ".join(map(shown, table.headers[:20]))
        remedy = f"add one, or say which it is with {column_flag('price')} or {column_flag('implied_vol')}"
        raise InputError(f"{table.path} has no column implied_vol, price, or bid and ask, only {found}; {remedy}")
    return _middles(table, "price", "bid", "ask")


def volatilities_of(table: Table, quietly: bool = False) -> Figures:
    """As fractions."""
    vols, faults, gaps = _middles(table, "implied_vol", "bid_vol", "ask_vol")
    column = next((key for key in ("implied_vol", "ask_vol", "bid_vol") if key in table), None)
    if column is None:
        return Figures(vols, faults, gaps)
    bare = np.isfinite(vols)
    bare[table.percentages(column)] = False
    place = f"{table.path}, column {table.header(column)}"
    if are_points(place, vols[bare]):
        if not quietly:
            logger.warning("%s is in points, so %g is read as %g%%", place, *[vols[bare].max()] * 2)
        for row in np.flatnonzero(bare & (vols > 0) & (vols <= 1)).tolist():
            gaps[row] = f"its volatility {vols[row]:g} is a fraction among points"
        vols[bare] = [from_percent(vol) for vol in vols[bare]]
    for row in np.flatnonzero(vols > LARGEST_VOLATILITY).tolist():
        gaps[row] = f"its volatility is {vols[row]:.0%}, and the most that is believed is {LARGEST_VOLATILITY:.0%}"
    return Figures(vols, faults, gaps)


def _middles(table: Table, single: str, bid: str, ask: str) -> Figures:
    faults: dict[int, str] = {}
    gaps: dict[int, str] = {}
    if single not in table and (bid in table or ask in table):
        table.require(bid, ask)
    values = _numbers(table, single, faults)
    if bid in table and ask in table:
        of_pairs: dict[int, str] = {}
        bids, asks = _numbers(table, bid, of_pairs), _numbers(table, ask, of_pairs)
        _check_between(table, single, values, bids, asks)
        needed = np.isnan(values)
        faults = {row: fault for row, fault in of_pairs.items() if needed[row]} | faults
        for row in np.flatnonzero(needed & (bids > asks)).tolist():
            gaps[row] = f"its bid {bids[row]:g} is above its ask {asks[row]:g}"
        for row in np.flatnonzero(needed & (np.isnan(bids) != np.isnan(asks))).tolist():
            gaps[row] = f"it has no {'bid' if np.isnan(bids[row]) else 'ask'}"
        values = np.where(needed, (bids + asks) / 2, values)
    return Figures(values, faults, gaps)


def _check_between(table: Table, single: str, values: Floats, bids: Floats, asks: Floats) -> None:
    """Some chains give the underlying's price in a column `Price`."""
    compared = np.isfinite(values + bids) & (asks > 0)
    far = (values > 2 * asks) | (values < bids / 2)
    if compared.any() and far[compared].mean() > 0.5 and single not in table.stated:
        remedy = f"to use the bids and asks, give {ignore_flag(table.header(single))}"
        raise table.error(int(np.argmax(far & compared)), single, f"most rows are as far from their bids; {remedy}")


def _numbers(table: Table, column: str, faults: dict[int, str]) -> Floats:
    if column not in table:
        return np.full(len(table), np.nan)
    values = table.numbers_where_given(column, faults)
    for row in table.percentages(column) if "vol" not in column else ():
        faults.setdefault(row, str(table.error(row, column, "give a premium in the units of the spot")))
    return values
