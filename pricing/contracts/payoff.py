"""What an option pays, and which average it pays on."""

from enum import Enum
from typing import NamedTuple

import numpy as np

from ..inputs.values import Floats, Numbers


class Average(Enum):
    ARITHMETIC = "arithmetic"
    GEOMETRIC = "geometric"
    SINGLE = "single"
    """One value of the underlying, which is its own arithmetic and geometric average."""


class Amounts(NamedTuple):
    """What a call receives of the final price S, of the average A and in cash. It pays the negative ones."""

    final: Floats
    average: Floats
    cash: Floats


class Payoff(Enum):
    """A call pays the positive part of a gain that is linear in S and A, and a put the negative part.

    The gain is `on_final`·S + `on_average`·A, less the strike: in cash, or times A if `strike_is_ratio`.
    """

    FIXED = 0.0, 1.0, False, None
    FLOATING = 1.0, 0.0, True, 1.0
    SPREAD = 1.0, -1.0, False, 0.0

    def __init__(self, on_final: float, on_average: float, strike_is_ratio: bool, default_strike: float | None) -> None:
        self.on_final: float = on_final
        self.on_average: float = on_average
        self.strike_is_ratio, self.default_strike = strike_is_ratio, default_strike
        self.needs_final = on_final != 0
        self.is_exchange = not (on_final and on_average)
        """Whether it swaps one amount for a multiple of another, so that the law of their ratio prices all strikes."""

    @classmethod
    def named(cls, strike_type: str) -> "Payoff":
        return _PAYOFFS[strike_type]

    def amounts(self, strikes: Floats) -> Amounts:
        none = np.zeros_like(strikes)
        of_average, in_cash = (strikes, none) if self.strike_is_ratio else (none, strikes)
        return Amounts(none + self.on_final, self.on_average - of_average, -in_cash)

    def gain(self, final: Numbers, average: Numbers, strikes: Floats) -> Floats:
        amounts = self.amounts(strikes)
        return amounts.final * final + amounts.average * average + amounts.cash


_PAYOFFS = {payoff.name.lower(): payoff for payoff in Payoff}
