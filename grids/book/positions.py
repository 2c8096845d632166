"""How much of each trade is held: a signed quantity or lots, and a column that says bought or sold."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from asiangrid.pricing.contracts.rows.columns import MOST_SPELLINGS, distinct
from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.tables import Table
from asiangrid.pricing.inputs.tables.hints import column_flag, ignore_flag
from asiangrid.pricing.inputs.tables.naming import best_column
from asiangrid.pricing.inputs.tables.sheets import Cell
from asiangrid.pricing.inputs.tables.spelling import is_number
from asiangrid.pricing.inputs.tables.vocabulary import words
from asiangrid.pricing.inputs.tables.wording import sign_in
from asiangrid.pricing.inputs.values import Flags, Floats

POSITION = {
    "quantity": (
        "qty signed_quantity net_quantity quantity_bbl quantity_bbls qty_bbl quantity_mmbtu quantity_mt menge"
        " | units barrels bbl bbls mmbtu tonnes volume_bbl volume_bbls volume_mmbtu volume_mt notional_quantity"
        " monthly_quantity monthly_volume quantity_per_month volume_bbl_mo volume_bbl_month quantity_bbl_month"
        " bbl_month bbl_per_month | volume position net_position size"
    ),
    "lots": (
        "lot no_of_lots num_lots number_of_lots net_lots quantity_lots qty_lots volume_lots position_lots size_lots"
        " | contracts no_of_contracts num_contracts number_of_contracts"
    ),
    "side": "buy_sell b_s buy_or_sell sell_buy long_short l_s bought_sold buy_sell_flag | direction dir action way",
    "lot_size": "contract_size multiplier contract_multiplier",
}
_UNIT_HEADERS = ("unit", "units", "uom", "quantity unit", "qty unit", "volume unit", "unit of measure")
_OTHER_UNITS = re.compile(r"\b(?:day|daily|d|bpd|bd|kbd|mbd|kb|kbbls?|mbbls?|kt|thousands?|k|total|gal\w*|therms?)\b")
_MEASURES = {
    re.compile(r"\b(?:bbls?|barrels?)\b"): ("wti", "brent"),
    re.compile(r"\b(?:mm ?btu|dth)\b"): ("natural_gas",),
    re.compile(r"\b(?:mt|t|tonnes?|tons?)\b"): ("gasoil",),
}
"""With the commodities that are priced in them."""
_NOT_HELD = frozenset(("cancelled", "canceled", "void", "voided", "deleted", "rejected", "terminated", "unwound"))


class Positions(NamedTuple):
    units: Floats
    """Of the underlying, negative if sold. NaN where a row has a reason."""
    reasons: Mapping[int, str]
    columns: Mapping[str, str]
    """What each column that was read was taken for."""


def position_columns(table: Table) -> dict[str, str]:
    """The column of each key of `POSITION` that the table has."""
    found = {key: key if key in table else best_column(table, POSITION, key, _fits) for key in POSITION}
    if found["side"] is None:
        worded = [name for name in (*table.unknown, "option") if name in table.columns and _says_sides(table, name)]
        found["side"] = next(iter(worded), None)
    return {key: column for key, column in found.items() if column}


def signed_units(table: Table, lot_size: int | None, commodity: str | None = None) -> Positions:
    """`lot_size` is the commodity's. Raises InputError if no row could have a position."""
    columns, reasons = position_columns(table), dict[int, str]()
    if not columns.keys() & {"quantity", "lots"}:
        flags = f"{column_flag('quantity')} or {column_flag('lots')}"
        raise InputError(f"{table.path} has no column 'quantity' or 'lots'; add one, or say which it is with {flags}")
    if "lots" in columns and lot_size is None and "quantity" not in columns:
        remedy = "set market.commodity, or give a column quantity in units of the underlying"
        raise InputError(f"{table.path} has lots, but the job has no commodity to give their size; {remedy}")
    amounts = {key: table.numbers_where_given(columns.get(key), reasons) for key in ("quantity", "lots", "lot_size")}
    quantity, lots = amounts["quantity"], amounts["lots"]
    signs = _signs(table, columns.get("side"), reasons)
    reasons |= _doubtful_rows(table, commodity, by_quantity=np.isnan(lots)) | reasons
    counts_lots = _counts_lots(table) & np.isnan(lots)
    quantity, lots = np.where(counts_lots, np.nan, quantity), np.where(counts_lots, quantity, lots)

    def refuse(rows: Flags, key: str, remedy: str) -> None:
        column = columns.get(key) or columns.get("quantity") or columns["lots"]
        for row in np.flatnonzero(rows).tolist():
            reasons.setdefault(row, str(table.error(row, column, remedy)))

    for key, amount in (("quantity", quantity), ("lots", lots)):
        remedy = "a negative amount beside Buy or Sell is ambiguous; give the sign in one place"
        refuse((amount < 0) & (signs != 0), key, remedy)
    from_lots = lots * (lot_size or np.nan)
    refuse(
        abs(from_lots - quantity) > 1e-9 * abs(quantity), "quantity", f"that is not its lots times {lot_size}; keep one"
    )
    units = np.where(np.isnan(quantity), from_lots, quantity)
    other_size = np.isnan(quantity) & (abs(amounts["lot_size"] - (lot_size or np.nan)) > 0)
    refuse(other_size, "lot_size", f"the commodity's lot is {lot_size}, so give this trade a quantity")
    scaled = np.isnan(lots) & (abs(amounts["lot_size"] - 1) > 0) & ("quantity" not in table.stated)
    if "lot_size" in columns and "quantity" in columns:
        header = table.header(columns["quantity"])
        flags = f"{column_flag('lots', header)} or {column_flag('quantity', header)}"
        refuse(scaled, "lot_size", f"the quantity beside it may count lots or units; give {flags}")
    refuse(np.isnan(units) & np.isfinite(lots), "lots", "lots need market.commodity; set it, or give a quantity")
    refuse(np.isnan(units), "quantity", "give the amount that is held")
    units = np.where(signs < 0, -units, units)
    units[list(reasons)] = np.nan
    return Positions(units, reasons, {column: key for key, column in columns.items() if column != "option"})


def _fits(table: Table, column: str, key: str) -> bool:
    cells = distinct(table, column)
    if key == "side":
        is_plain = words(table.header(column)) in ("side", "direction", "dir", "action", "way")
        return any(map(_sign, cells)) if is_plain else bool(cells)
    return any(is_number(str(cell)) for cell in cells)


def _says_sides(table: Table, column: str) -> bool:
    """Under any header, whole words do."""
    cells = distinct(table, column)
    if not 0 < len(cells) <= MOST_SPELLINGS:
        return False
    signed = [cell for cell in cells if sign_in(cell)]
    if column == "option" or words(table.header(column)) in ("position", "type", "trade type", "transaction"):
        return bool(signed)
    initials = {str(cell).lower() for cell in cells} == {"b", "s"}
    return initials or (len(signed) == len(cells) and all(str(cell)[1:].isalpha() for cell in cells))


def _sign(cell: Cell) -> int | None:
    return {"1": 1, "+1": 1, "+": 1, "-1": -1}.get(str(cell)) or sign_in(cell)


def _signs(table: Table, column: str | None, reasons: dict[int, str]) -> Floats:
    """0 without such a column."""
    if column is None:
        return np.zeros(len(table))
    signs = {cell: _sign(cell) or 0 for cell in set(table.raw(column))}
    for row in [row for row, cell in enumerate(table.raw(column)) if not signs[cell]]:
        reasons.setdefault(row, str(table.error(row, column, "give Buy or Sell")))
    return np.array([signs[cell] for cell in table.raw(column)], dtype=float)


def _doubtful_rows(table: Table, commodity: str | None, by_quantity: Flags) -> dict[int, str]:
    """Those that are no longer held, or whose quantity is in other units than the price."""
    reasons: dict[int, str] = {}
    for column in table.unknown:
        header, flag = words(table.header(column)), ignore_flag(table.header(column))
        if header in _UNIT_HEADERS:
            others = {cell for cell in distinct(table, column) if _is_other_unit(words(cell), commodity)}
            remedy, rows = f"give the quantity for each month in the units of the price, or give {flag}", by_quantity
        elif header in ("status", "state", "trade status", "deal status"):
            others = {cell for cell in distinct(table, column) if words(cell) in _NOT_HELD}
            remedy, rows = f"such a trade is not held, so remove the row, or give {flag}", np.ones(len(table), bool)
        else:
            continue
        cells = enumerate(table.raw(column))
        reasons |= {row: str(table.error(row, column, remedy)) for row, cell in cells if cell in others and rows[row]}
    return reasons


def _is_other_unit(text: str, commodity: str | None) -> bool:
    belongs = [commodity in (*commodities, None) for measure, commodities in _MEASURES.items() if measure.search(text)]
    return bool(_OTHER_UNITS.search(text)) or not all(belongs)


def _counts_lots(table: Table) -> Flags:
    """The rows in which a column of units says that the quantity is in lots."""
    rows = np.zeros(len(table), dtype=bool)
    for column in (column for column in table.unknown if words(table.header(column)) in _UNIT_HEADERS):
        rows |= np.array([str(cell).lower() in ("lot", "lots", "contract", "contracts") for cell in table.raw(column)])
    return rows
