"""The conditions that a model's parameters must meet."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Interval:
    low: float = -math.inf
    high: float = math.inf
    open_low: bool = False
    open_high: bool = False

    def holds(self, value: Any) -> Any:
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
class Rule:
    """A condition on several parameters. `holds` takes a model, whose parameters may be arrays."""

    text: str
    holds: Callable[[Any], Any]


ANY = Interval()
POSITIVE = Interval(0, open_low=True)
NON_NEGATIVE = Interval(0)
ABOVE_ONE = Interval(1, open_low=True)
PROBABILITY = Interval(0, 1)
CORRELATION = Interval(-1, 1)
