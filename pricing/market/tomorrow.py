"""The market one calendar day on. The spot, the flat rates, and the curves and volatilities by date stay."""

import datetime as dt
from dataclasses import replace
from typing import Any, cast

from ..inputs.values import SAME_TIME
from .market import Market

_FAR = 1e3  # years


def one_day(market: Market) -> float:
    return 1 / (market.days_a_year if market.valuation_date else 365)


def tomorrow(market: Market) -> Market:
    """It is kept with the market, as a cached property would be, since a book asks once for each group of trades."""
    if "_tomorrow" not in vars(market):
        vars(market)["_tomorrow"] = _one_day_on(market)
    return cast(Market, vars(market)["_tomorrow"])


def _one_day_on(market: Market) -> Market:
    """A pillar that is given in years comes a day nearer. A curve that has run out is flat, as nothing reads it."""
    day, changes = one_day(market), dict[str, Any]()
    if isinstance(market.valuation_date, dt.date):
        changes["valuation_date"] = market.valuation_date + dt.timedelta(1)
    for key, flat in (
        ("forward_curve", market.spot),
        ("discount_curve", 1.0),
        ("zero_curve", 0.0),
        ("volatility", 0.0),
    ):
        if rows := vars(market)[key]:
            rows = [(time - day if isinstance(time, float) else time, *rest) for time, *rest in rows]
            ahead = [
                row
                for row, (time, *_) in zip(rows, vars(market)[key], strict=True)
                if market.pillar_years(time) > day + SAME_TIME
            ]
            # An expired option's row still gives its future's volatility, and an expiring future is still read.
            keeps_all = key == "volatility" or (key == "forward_curve" and ahead)
            changes[key] = rows if keeps_all else ahead or [(_FAR, flat)]
    return replace(market, **changes)
