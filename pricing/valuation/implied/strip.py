"""The price that one volatility has to match for all months of a strip."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asiangrid.pricing.inputs.values import Floats

from ..black import black_price, black_vega
from ..parity import Legs
from .target import Target

_DEVIATIONS = 1e-7, 40.0  # between which the root is sought
_HALVINGS, _NEWTON_STEPS = 14, 3
_NO_LEG = 1e-150  # stands for a leg of 0, which has no logarithm
_ROUNDING = 1e-14


class StripTarget(NamedTuple):
    """A `Target` whose lognormal stand-in is a mean over months, each with its own legs and deviation.

    The legs have a last axis of months. A month in the money gives the strip a value at no volatility, so one pair of
    legs would not keep log s near a straight line in log σ.
    """

    price: Floats
    error: Floats
    is_call: NDArray[np.bool_]
    received: Floats
    paid: Floats
    shares: Floats
    """Each month's variance, as a fraction of the largest."""

    @classmethod
    def of(cls, prices: Floats, errors: Floats, legs: Sequence[Legs], variances: Sequence[float]) -> "StripTarget":
        received, paid = (np.stack(amounts, axis=-1) for amounts in zip(*legs, strict=True))
        whole = Target.of(prices, errors, Legs(received.mean(axis=-1), paid.mean(axis=-1)))
        floor = np.maximum(np.where(whole.is_call[..., None], 1, -1) * (received - paid), 0.0).mean(axis=-1)
        price = np.where(whole.price - floor > whole.error + _ROUNDING * floor, whole.price, np.nan)
        shares = np.broadcast_to(np.divide(variances, max(variances)), received.shape)
        return cls(price, whole.error, whole.is_call, np.maximum(received, _NO_LEG), np.maximum(paid, _NO_LEG), shares)

    def take(self, cells: object) -> "StripTarget":
        return StripTarget(*(values[cells] for values in self))  # type: ignore[call-overload]

    def deviation(self, price: Floats) -> Floats:
        """That of the longest month, at which the lognormal months have this mean price."""
        low, high = (np.full(price.shape, end) for end in _DEVIATIONS)
        inside = (self._price(low) < price) & (price < self._price(high))
        for _ in range(_HALVINGS):
            middle = np.sqrt(low * high)
            above = self._price(middle) > price
            low, high = np.where(above, low, middle), np.where(above, middle, high)
        root = high
        for _ in range(_NEWTON_STEPS):
            root = np.clip(root - np.nan_to_num((self._price(root) - price) / self.vega(root)), low, high)
        return np.where(inside, root, np.nan)

    def vega(self, deviation: Floats) -> Floats:
        vegas = black_vega(self.received, self.paid, self.shares, deviation[..., None])
        return np.asarray(np.where(self.shares > 0, vegas, 0.0).mean(axis=-1))

    def _price(self, deviation: Floats) -> Floats:
        months = black_price(self.received, self.paid, self.shares, deviation[..., None], self.is_call[..., None])
        return np.asarray(months.mean(axis=-1))
