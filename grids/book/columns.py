"""Which column of a book is which, and what the user is told of the rest."""

import logging
import os
from collections.abc import Collection
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path

from asiangrid.pricing.contracts.rows.columns import KEYS, VOCABULARY, with_contract_columns
from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.tables import Table
from asiangrid.pricing.inputs.tables.hints import column_flag, ignore_flag
from asiangrid.pricing.inputs.tables.naming import with_hints
from asiangrid.pricing.inputs.tables.reader import find_table
from asiangrid.pricing.inputs.tables.units import check_years
from asiangrid.pricing.inputs.tables.vocabulary import TICKER, VOLATILITY, Spellings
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


def read_trades(path: str | os.PathLike[str], varying: Collection[str], is_listed: bool) -> Table:
    """`varying` holds the job's keys that a column may set. `is_listed` says that it has a commodity or a calendar."""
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
    _check_spelling(table)
    check_years(table, "maturity")
    return table


def _check_spelling(table: Table) -> None:
    """A term under the wrong header would pass for a column of the user's own, and its default would be priced."""
    absent = [key for key in KEYS if key not in table.columns and key not in _LISTED_KEYS]
    absent += [key for key in _LISTED_KEYS if key not in table.columns and "maturity" not in table]
    for header in map(table.header, table.unknown):
        near = get_close_matches(header.lower(), absent, n=1, cutoff=0.85)
        if near and not header.lower().startswith(near[0] + "id") and not header.lower().endswith(("_id", " id")):
            raise InputError(
                f"{table.path} has a column {header!r}; did you mean {near[0]!r}? "
                f"Give {column_flag(near[0], header)}, or {ignore_flag(header)} if it is a column of your own"
            )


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
