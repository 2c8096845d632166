"""Reading a book. Rows that differ only in strike and option become one contract with many strikes."""

import logging
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asiangrid.pricing.contracts.asian import CHOICES, Asian
from asiangrid.pricing.contracts.rows.cells import column_of
from asiangrid.pricing.contracts.rows.columns import KEYS, Terms, alike, with_defaults
from asiangrid.pricing.contracts.rows.descriptions import read_descriptions
from asiangrid.pricing.contracts.rows.features import doubtful_strikes, unpriced_features
from asiangrid.pricing.contracts.rows.windows import (
    averages_from_today,
    future_column,
    month_column,
    on_its_future,
    unread_months,
    with_remedy,
)
from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.sense import is_percentage_typed
from asiangrid.pricing.inputs.tables import Table
from asiangrid.pricing.inputs.values import Floats, choice, number, shown
from asiangrid.pricing.market.market import Market
from asiangrid.pricing.models import Model, ModelSet

from ..job.single import SingleJob
from .columns import read_trades, tell_of_positions, warn_of_defaults, warn_of_job_columns
from .lookup import label_column
from .positions import signed_units

logger = logging.getLogger("asiangrid")


class Group(NamedTuple):
    """Trades that share all their terms but strike and option."""

    contract: Asian
    """With each distinct strike once."""
    rows: NDArray[np.intp]
    sides: NDArray[np.intp]
    """For each row, 0 for a call and 1 for a put."""
    strikes: NDArray[np.intp]
    """For each row, its place among the contract's strikes."""
    changes: Mapping[str, float]
    """The parameters and the spot that these rows have in place of the job's."""

    def setting(self, model: Model, market: Market) -> tuple[Model, Market]:
        """The group's own model and market, from the job's."""
        return changed(model, market, self.changes)


@dataclass(frozen=True)
class Book:
    table: Table
    groups: tuple[Group, ...]
    reasons: Mapping[int, str]
    """Why each row that is in no group cannot be priced."""
    units: Floats | None = None
    """Each row's signed units of the underlying, if positions were asked for. NaN where a row has none."""

    def trade(self, row: int) -> tuple[Asian, Group]:
        """One row's own contract, and its group. Raises InputError with the reason if the row has none."""
        for group in self.groups:
            for member in np.flatnonzero(group.rows == row):
                strike = np.ravel(np.asarray(group.contract.strike))[group.strikes[member]]
                return replace(group.contract, strike=strike, option="put" if group.sides[member] else "call"), group
        raise InputError(self.reasons[row])


def read_book(path: str | os.PathLike[str], job: SingleJob, model: Model, with_positions: bool = False) -> Book:
    """The job's `[contract]` fills empty cells. A file is sought beside the book, then beside the job.

    With `with_positions`, a row that has no usable amount cannot be priced.
    """
    market, varying = job.market, [*ModelSet.of(model).columns, "spot"]
    is_listed = market.commodity is not None or "calendar" in job.contract
    table = read_trades(path, varying, is_listed, "maturity" in job.contract)
    defaults = _checked_defaults(job, table)
    positions = signed_units(table, market.lot_size, market.commodity) if with_positions else None
    futures = future_column(table, market) if "period" not in table else None
    uses = {**label_column(table), **positions.columns} if positions else {}
    table.announce(uses | ({futures: "a European's future"} if futures else {}))
    warn_of_job_columns(table, varying)
    warn_of_defaults(table, defaults, market.spot)
    if positions is None:
        tell_of_positions(table)
    if "spot" in table and market.forward_curve is not None:
        logger.warning("the forwards are those of market.forward_curve, whatever the spot of a row")

    refusals, claims = read_descriptions(table)
    reasons = unpriced_features(table, market.commodity, "spot" not in table) | refusals | dict(table.faults)
    folders = table.path.parent, job.folder
    columns = {key: column_of(table, key, folders, reasons) for key in (*KEYS, *varying) if key in table}
    reasons = {**(positions.reasons if positions else {}), **reasons}
    blank: list[object] = [None] * len(table)
    strikes, options = columns.pop("strike", blank), columns.pop("option", blank)
    default_option = choice("contract.option", defaults.pop("option", "call"), CHOICES["option"])
    all_strikes = np.array(strikes, dtype=np.float64)
    sides = np.array([(option or default_option) == "put" for option in options], dtype=np.intp)
    percentages = set(table.percentages("strike")) if "strike" in table else set()

    if futures:
        columns["future"] = list(table.raw(futures))
    if months := month_column(table):
        windows = ((with_defaults(own, defaults), rows) for own, rows in alike(columns, strikes, reasons))
        from_today = [row for terms, rows in windows if averages_from_today(terms) for row in rows]
        reasons |= unread_months(table, months, from_today, is_listed)

    groups = []
    for own, members in alike(columns, strikes, reasons):
        changes = {key: own.pop(key) for key in varying if key in own}
        future = own.pop("future", None)
        terms, has_strikes = with_defaults(own, defaults), strikes[members[0]] is not None
        if has_strikes:
            terms["strike"] = np.unique(all_strikes[members])
        try:
            changed(model, market, changes)
            contract = Asian(**on_its_future(terms, future, market))
        except InputError as error:
            reasons |= dict.fromkeys(members, with_remedy(table, str(error)))
            continue
        refused = doubtful_strikes(table, contract, members, all_strikes, percentages) if has_strikes else {}
        for row in members if claims else ():
            for claim in claims.get(row, ()):
                if not claim.holds(contract, CHOICES["option"][sides[row]]):
                    refused[row] = claim.reason(table, row)
        reasons |= refused
        rows = np.array([row for row in members if row not in refused] if refused else members, dtype=np.intp)
        if rows.size:
            if refused and has_strikes:
                contract = replace(contract, strike=np.unique(all_strikes[rows]))
            places = np.searchsorted(np.asarray(contract.strike), all_strikes[rows]) if has_strikes else 0 * rows
            groups.append(Group(contract, rows, sides[rows], places, changes))
    return Book(table, tuple(groups), reasons, positions.units if positions else None)


def changed(model: Model, market: Market, changes: Mapping[str, float]) -> tuple[Model, Market]:
    """Raises InputError if a value is outside its domain."""
    if parameters := {key: value for key, value in changes.items() if key != "spot"}:
        for key, value in parameters.items():
            if is_percentage_typed(model.name, key, value):
                remedy = f"write {value:g}% or {value / 100:g}, or put (%) in the header"
                raise InputError(f"the row's {key} is {value:g}, which is {value:,.0%}; {remedy}")
        model = ModelSet.of(model).with_columns(parameters)[0]
    return model, replace(market, spot=changes["spot"]) if "spot" in changes else market


def _checked_defaults(job: SingleJob, table: Table) -> Terms:
    defaults = job.single_terms()
    for key, value in job.contract.items():
        if key not in defaults and (key not in table or "" in table.raw(key)):
            remedy = f"give it one value, or fill in a column {key} for every row of {table.path}"
            raise InputError(f"contract.{key} is {shown(value)} in the job, but a trade has one {key}; {remedy}")
    if "strike" in defaults:
        number("contract.strike", defaults["strike"])
    if "maturity" not in defaults and "period" not in defaults and "period" not in table:
        table.require("maturity")
    if not {"strike", "strike_type"} & {*defaults, *table.known}:
        table.require("strike")
    return defaults
