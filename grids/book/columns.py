"""Which column of a book is which, and what the user is told of the rest."""

import logging
import os
from collections.abc import Collection
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path

import numpy as np

from asiangrid.pricing.contracts.rows.columns import KEYS, VOCABULARY, Terms, distinct, with_contract_columns
from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.sense import is_near
from asiangrid.pricing.inputs.tables import Table
from asiangrid.pricing.inputs.tables.hints import column_flag, ignore_flag
from asiangrid.pricing.inputs.tables.naming import with_hints
from asiangrid.pricing.inputs.tables.reader import find_table
from asiangrid.pricing.inputs.tables.spelling import is_number
from asiangrid.pricing.inputs.tables.units import check_years
from asiangrid.pricing.inputs.tables.vocabulary import TICKER, VOLATILITY, Spellings, header_key
from asiangrid.pricing.inputs.values import shown

from .lookup import LABEL
from .positions import POSITION, position_columns

_LISTED_KEYS = ("calendar", "period", "strip", "payment_lag", "roll_days", "fixings_done", "margining")
"""A book that is older than these keys may have them as headers of its own."""
_OF_THE_JOB = {
    "sigma": VOLATILITY,
    "spot": "spot_price underlying_price",
    "rate": "interest_rate risk_free_rate",
    "dividend": "dividend_yield div_yield",
    "forward_curve": "forward forward_price futures_price",
    "valuation_date": "",
}

logger = logging.getLogger("asiangrid")


def read_trades(path: str | os.PathLike[str], varying: Collection[str], is_listed: bool, has_maturity: bool) -> Table:
    """`varying` holds the job's keys that a column may set.

    `is_listed` says that the job has a commodity or a calendar, and `has_maturity` that it has a maturity.
    """
    table = find_table(Path(path), {"maturity": "", "strike": "", **VOCABULARY, "ticker": TICKER.partition("|")[0]})
    table = with_contract_columns(with_hints(table, [*KEYS, *varying, *POSITION, LABEL, "ticker"]))
    if "maturity" in table and not is_listed:
        for key in (key for key in _LISTED_KEYS if key in table.known - table.stated):
            header = table.header(key)
            remedy = f"to price by it, give {column_flag(key, header)}"
            logger.warning(
                "the book's %s is kept but not used, as the job has no commodity or calendar; %s", key, remedy
            )
            table = table.leaving(key)
    if (
        has_maturity
        and not is_listed
        and "period" in table.known - table.stated
        and header_key(table.header("period")) != "period"
    ):
        table = table.leaving("period")  # a column of months that is older than the key
    _check_spelling(table)
    check_years(table, "maturity")
    return table


def _check_spelling(table: Table) -> None:
    """A term under the wrong header would pass for a column of the user's own, and its default would be priced."""
    absent = [key for key in KEYS if key not in table.columns and key not in _LISTED_KEYS]
    absent += [key for key in _LISTED_KEYS if key not in table.columns and "maturity" not in table]
    for column in table.unknown:
        header = table.header(column)
        near = get_close_matches(header.lower(), absent, n=1, cutoff=0.85)
        if near and not _is_own(table, column, near[0]):
            raise InputError(
                f"{table.path} has a column {header!r}; did you mean {near[0]!r}? "
                f"Give {column_flag(near[0], header)}, or {ignore_flag(header)} if it is a column of your own"
            )


def _is_own(table: Table, column: str, key: str) -> bool:
    """An identifier, a second underlying, one weight for a whole trade, or a header whose values were no such term."""
    header = header_key(table.header(column))
    is_one_weight = key == "weights" and all(is_number(str(cell)) for cell in distinct(table, column))
    return is_one_weight or header == key or header.endswith("id") or header[-1].isdigit()


def warn_of_defaults(table: Table, defaults: Terms, spot: float) -> None:
    """A side that was left open is priced as a call, and a strike in other units as it stands."""
    if "option" in table and "option" not in defaults and "" in table.raw("option"):
        place = table.place(table.raw("option").index(""), "option")
        logger.warning("%s is empty, and such rows are priced as calls; fill them in, or set contract.option", place)
    if "strike" in table and spot > 0 and not {"strike_type", "underlying", "spot"} & {*table.known, *defaults}:
        strikes = np.array([*table.values("strike", table.number_parser("strike")).values()])
        if strikes.size and strikes.min() > 0 and not is_near(strikes, spot).any():
            logger.warning("no strike of %s is near the spot, %g; check that they are in its units", table.path, spot)


def warn_of_job_columns(table: Table, varying: Collection[str]) -> None:
    """A volatility or a spot beside a trade is often only a record, but the user may expect it to count."""
    spellings = Spellings(dict.fromkeys(varying, "") | _OF_THE_JOB)
    for header in map(table.header, table.unknown):
        if (found := spellings.find(header)) and found[0] not in table:
            use = f"{column_flag(found[0], header)} to price by it, or " * (found[0] in varying)
            message = "the book's %s is kept but not used: the model and the market are the job's; give %s%s"
            logger.warning(message, header, use, ignore_flag(header))


def tell_of_positions(table: Table) -> None:
    with suppress(InputError):  # two candidates for one amount matter only where it is used
        if columns := [table.header(name) for name in position_columns(table).values() if name != "option"]:
            names = ", ".join(map(shown, columns))
            logger.info("each price is for one unit bought, whatever %s says; `asiangrid risk` values positions", names)
