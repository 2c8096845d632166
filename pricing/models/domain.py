"""What is known of a model's parameters: the conditions that they must meet, their meaning and their usual size."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from ..inputs.values import Flags, Numbers

MONEY, YEARS, YEARLY, VOLATILITY, NO_UNIT = "currency", "year", "1/year", "1/year^0.5", "1"
NORMAL_VOLATILITY = "currency/year^0.5"
Reverting = Literal["variance", "price", "log_price", "yield", "intensity"]


@dataclass(frozen=True)
class Interval:
    """The values that a parameter of your own model may take.

    Args:
        low: The lowest.
        high: The highest.
        open_low: Whether `low` itself is excluded.
        open_high: Whether `high` itself is excluded.

    Example:
        >>> print(Interval(0, 1, open_low=True))
        above 0 and at most 1
    """

    low: float = -math.inf
    high: float = math.inf
    open_low: bool = False
    open_high: bool = False

    def of(self, meaning: str, units: str, usual: tuple[float, float], reverts: Reverting | None = None) -> "Parameter":
        return Parameter(self.low, self.high, self.open_low, self.open_high, meaning, units, usual, reverts)

    def holds(self, value: Numbers) -> bool | Flags:
        """Whether a number, or each of an array of them, is inside."""
        above = value > self.low if self.open_low else value >= self.low
        return above & (value < self.high if self.open_high else value <= self.high)

    def __str__(self) -> str:
        sides = []
        if self.low > -math.inf:
            sides.append(f"{'above' if self.open_low else 'at least'} {self.low:g}")
        if self.high < math.inf:
            sides.append(f"{'below' if self.open_high else 'at most'} {self.high:g}")
        return " and ".join(sides) or "any number"


@dataclass(frozen=True)
class Parameter(Interval):
    """An interval, and all else that any part of the package needs to know of a parameter."""

    meaning: str = "parameter"
    units: str = NO_UNIT
    usual: tuple[float, float] | None = None
    """Where a fit draws its starts. If the units hold a currency, this is for a spot of 1."""
    reverts: Reverting | None = None
    """What it is the speed of mean reversion of."""

    def usual_at(self, spot: float) -> tuple[float, float] | None:
        scale = 1.0 if MONEY not in self.units else math.sqrt(spot) if self.units.endswith(")^0.5") else spot
        return self.usual and (scale * self.usual[0], scale * self.usual[1])


@dataclass(frozen=True)
class Rule:
    """A condition on several parameters of your own model.

    Args:
        text: The condition as a message quotes it.
        holds: Takes a model, whose parameters may be arrays.

    Example:
        >>> Rule("xi < kappa", lambda model: model.xi < model.kappa).holds(Heston.example())
        True
    """

    text: str
    holds: Callable[[Any], bool | Flags]


ANY = Interval()
POSITIVE = Interval(0, open_low=True)
NON_NEGATIVE = Interval(0)
ABOVE_ONE = Interval(1, open_low=True)
PROBABILITY = Interval(0, 1)
CORRELATION = Interval(-1, 1)
