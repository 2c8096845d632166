"""An option's expiry, strike and side from its ticker, where the table has no column for them."""

from .naming import best_column
from .table import Table
from .vocabulary import TICKER
from .wording import Ticker, ticker_in

_SAMPLE = 20  # rows that show whether a column holds tickers


def ticker_column(table: Table) -> str | None:
    """Under a usual header or else under any, unless several columns hold tickers."""
    if "ticker" in table.known:
        return "ticker"
    found = [column for column in table.unknown if any(map(ticker_in, table.raw(column)[:_SAMPLE]))]
    if len(found) > 1:
        return best_column(table, {"ticker": TICKER}, "ticker", lambda _, column, __: column in found)
    return found[0] if found else None


def with_ticker_terms(table: Table) -> Table:
    """A cell that is no ticker is passed on as it is, so that its row is refused and not given a default."""
    lacking = [key for key in Ticker._fields if key not in table.known]
    if not lacking or (column := ticker_column(table)) is None:
        return table
    cells, header = table.raw(column), table.header(column)
    tickers = {cell: ticker_in(cell) for cell in set(cells)}
    for key in lacking:
        table = table.adding(key, header, tuple(getattr(tickers[cell], key, cell or "?") for cell in cells))
    return table
