"""Plain European and American quotes, as arrays."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asiangrid.pricing.inputs.values import Flags, Floats
from asiangrid.pricing.market.market import Market


class Quotes(NamedTuple):
    """One entry a quote. Each has either a price or a volatility, and NaN for the other."""

    rows: NDArray[np.intp]
    """Their rows in the table."""
    years: Floats
    delivery: Floats
    """The maturity itself for an option on the spot."""
    on_future: Flags
    strike: Floats
    is_call: Flags
    american: Flags
    price: Floats
    vol: Floats
    discount: Floats
    margined: Flags
    """Like a future. Such a premium is not discounted, and early exercise gains nothing."""

    def take(self, chosen: Flags | NDArray[np.intp]) -> "Quotes":
        return Quotes(*(column[chosen] for column in self))  # type: ignore[arg-type]

    def market_forwards(self, market: Market) -> Floats:
        return market.spot * np.exp(market.log_growth(self.delivery))
