"""The coordinates that a job implies and does not state: a period's maturity and payment, and a front-month spot."""

import math
from collections.abc import Callable, Collection
from typing import NamedTuple

from asiangrid.pricing.contracts.asian import Asian
from asiangrid.pricing.contracts.dates import dates_of
from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.market.market import Market

from ..job.axes import Point, Values, packed
from ..job.grid import Grid, dates_move
from ..planning.survey import points

_OF_MATURITY = ("period", "calendar", "commodity")


class Derived(NamedTuple):
    dims: tuple[str, ...]
    values: Values


def derived(grid: Grid) -> dict[str, Derived]:
    def over(keys: Collection[str], value_at: Callable[[Point], object]) -> Derived:
        region = {dim: range(length) for dim, length in grid.lengths.items() if dim in keys}
        values = packed([value_at(point) for point in points(region, list(region))])
        return Derived(tuple(region), values.reshape([len(indices) for indices in region.values()]))

    found = {}
    if "spot" not in grid.market.entries:
        found["spot"] = over(("valuation_date", "commodity"), lambda point: Market(**grid.market.at(point)).spot)
    if "period" in grid.contract.entries:
        found["maturity"] = over(_OF_MATURITY, lambda point: _label(grid, point, "maturity"))
        if "payment" not in grid.contract.entries:
            found["payment"] = over((*_OF_MATURITY, "payment_lag"), lambda point: _label(grid, point, "payment"))
    return found


def _label(grid: Grid, point: Point, key: str) -> float | str:
    """In years, like any time of a contract, unless those vary over the grid."""
    market, as_date = Market(**grid.market.at(point)), dates_move(grid.market)
    try:
        dates = dates_of(Asian(**grid.contract.at(point)), market)
    except InputError:  # its cells are invalid
        return "" if as_date else math.nan
    day = getattr(dates, key) or dates.maturity
    return str(day) if as_date else market.years(key, day)
