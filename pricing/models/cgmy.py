"""The tempered stable process of Carr, Geman, Madan and Yor.

Terms linear in z drop out of F, so C·Γ(−Y)·((M − z)^Y − M^Y) is written C·Γ(2 − Y)·M^Y·q(−z/M), with
q(x) = ((1 + x)^Y − 1 − Y·x)/(Y(Y − 1)). That form has no pole at Y = 0 or Y = 1.
"""

from dataclasses import dataclass

import numpy as np

from .. import samplers
from ..kernels.compile import inline
from ..kernels.lanes import Coefficients
from ..kernels.maths import cexprel, clog1p, times
from .base import Levy
from .domain import (
    ABOVE_ONE,
    NO_UNIT,
    NON_NEGATIVE,
    POSITIVE,
    YEARLY,
    Interval,
)


@inline
def _tail(x: complex, near_one: float, power: float) -> complex:
    """q(x) times Y when Y is near one, and times Y − 1 otherwise. `power` is Y − 1 or Y to match."""
    logarithm = clog1p(x) + (0.0 if x.real > -1.0 else np.nan)
    return (1.0 + times(near_one, x)) * logarithm * cexprel(times(power, logarithm)) - x


@inline
def _exponent(c: Coefficients, p: complex) -> complex:
    near_one, power, per_m, per_g, up, down, drift = c
    rises, falls = _tail(times(-per_m, p), near_one, power), _tail(times(per_g, p), near_one, power)
    return times(up, rises) + times(down, falls) - times(drift, p)


@dataclass(frozen=True, kw_only=True)
class CGMY(Levy):
    """Activity `c`, decay rates `g` of falls and `m` of rises, and fine structure `y`."""

    c: float
    g: float
    m: float
    y: float

    name = "cgmy"
    domain = {
        "c": NON_NEGATIVE.of("jump activity", YEARLY, (0.01, 5)),
        "g": POSITIVE.of("decay of the left tail", NO_UNIT, (0.1, 30)),
        "m": ABOVE_ONE.of("decay of the right tail", NO_UNIT, (2, 50)),
        "y": Interval(high=2, open_high=True).of("fine structure", NO_UNIT, (0.0, 1.7)),
    }
    typical = {"c": 0.0244, "g": 0.0765, "m": 7.5515, "y": 1.2945}
    exponent = _exponent

    def coefficients(self) -> Coefficients:
        from scipy.special import exprel, gamma  # slow to import, and no other transform needs it

        near_one = 1.0 * (self.y >= 0.5)
        power = self.y - near_one
        scale = self.c * gamma(2 - self.y) / (self.y - 1 + near_one)
        up, down = scale * self.m**self.y, scale * self.g**self.y

        def tail(x: float) -> float:
            value: float = (1 + near_one * x) * np.log1p(x) * exprel(power * np.log1p(x)) - x
            return value

        return near_one, power, 1 / self.m, 1 / self.g, up, down, up * tail(-1 / self.m) + down * tail(1 / self.g)

    def path_step(self) -> samplers.PathStep:
        return samplers.tempered_stable(self.c, self.g, self.m, self.y)
