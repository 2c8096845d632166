"""A month beside a maturity, which may be when the row averages or the future that it is written on."""

import logging

from ...inputs.months import is_month
from ...inputs.tables import Table
from ...inputs.tables.hints import column_flag, ignore_flag
from ...inputs.tables.vocabulary import Spellings
from ...inputs.values import shown
from ...market.market import Market
from ..asian import PERIOD_REPLACES
from .columns import MONTH_HEADERS, Terms, distinct, holds_months

_log = logging.getLogger(__name__)


def month_column(table: Table) -> str | None:
    """The first one that was not read."""
    spellings = Spellings({"month": MONTH_HEADERS})
    columns = (column for column in table.unknown if spellings.find(table.header(column)))
    return next((column for column in columns if holds_months(table, column)), None)


def future_column(table: Table, market: Market) -> str | None:
    """One that names the commodity's futures, as `CLZ27` does."""
    spellings = Spellings({"future": "contract underlying underlying_future contract_month delivery delivery_month"})
    columns = [column for column in table.unknown if market.futures and spellings.find(table.header(column))]
    return next((column for column in columns if any(map(is_month, distinct(table, column)))), None)


def on_its_future(terms: Terms, named: object, market: Market) -> Terms:
    """A European option is written on the future that its row names, and not on the front month."""
    is_open = not terms.keys() & {"period", "delivery"} and terms.get("underlying", "future") == "future"
    if not (is_open and market.futures and (terms.get("average") == "none" or "underlying" in terms)):
        return terms
    month = market.month("the row's future", named)
    return terms | {"underlying": "future", "delivery": market.futures.last_trading_day(month)} if month else terms


def averages_from_today(terms: Terms) -> bool:
    """Whether only the default says when the averaging begins."""
    return terms.get("average") != "none" and not terms.keys() & {"start", "period", "fixing_times", "elapsed"}


def unread_months(table: Table, column: str, rows: list[int], is_listed: bool) -> dict[int, str]:
    """Reasons for `rows`, which average from today. Without a calendar a month is as likely to be a mere label."""
    header, rows = table.header(column), [row for row in rows if table.raw(column)[row] != ""]
    by_month = column_flag("period", header) + (
        f" {ignore_flag(table.header('maturity'))}" if "maturity" in table else ""
    )
    if is_listed:
        remedy = f"it may be when the row averages; give {by_month}, or {ignore_flag(header)} to average from today"
        return {row: str(table.error(row, column, remedy)) for row in rows}
    if rows:
        message = "%s holds months, but the rows average from today; to average those, set a calendar and give %s"
        _log.warning(message, f"{table.path}: the column {shown(header)}", by_month)
    return {}


def with_remedy(table: Table, problem: str) -> str:
    """A row's terms may clash only because a column of the user's own was taken for one."""
    if problem.endswith("remove delivery") and "delivery" in table:
        return f"{problem} with {ignore_flag(table.header('delivery'))}"
    clashing = [ignore_flag(table.header(key)) for key in PERIOD_REPLACES if key in table]
    if "has both period and" in problem and "period" in table and clashing:
        return f"{problem}, with {ignore_flag(table.header('period'))} or with {' '.join(clashing)}"
    return problem
