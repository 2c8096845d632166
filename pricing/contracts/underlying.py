"""What a fixing reads."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..inputs.values import Floats


@dataclass(frozen=True)
class Underlying:
    is_price: ClassVar[bool] = True
    is_future: ClassVar[bool] = False

    def deliveries(self, years: Floats) -> Floats:
        """When the thing that is read at each of these times is delivered. Its forward is that of this time."""
        return years

    def last_delivery(self, years: float) -> float:
        return years


class Spot(Underlying):
    pass


class Variance(Underlying):
    """The model's variance factor."""

    is_price = False


@dataclass(frozen=True)
class Future(Underlying):
    delivery: float

    is_future = True

    def deliveries(self, years: Floats) -> Floats:
        return np.full(years.size, self.delivery)

    def last_delivery(self, years: float) -> float:
        return self.delivery
