"""The stable law skewed fully to the left, the only one with a finite forward."""

from dataclasses import dataclass

import numpy as np

from .. import samplers
from ..kernels.compile import inline
from ..kernels.lanes import Coefficients
from ..kernels.maths import cexpm1, clog, times
from .base import Levy
from .domain import (
    NO_UNIT,
    NON_NEGATIVE,
    Interval,
)


@inline
def _exponent(c: Coefficients, p: complex) -> complex:
    # size·(p^α − p). Negative moments exist only in the normal case, α = 2.
    excess, size = c
    inside = (p.real >= -1e-14) | (excess == 1.0) | (size == 0.0)
    return times(size, p * cexpm1(times(excess, clog(p)))) + (0.0 if inside else np.nan)


@dataclass(frozen=True, kw_only=True)
class LogStable(Levy):
    """Tail index `alpha` and `scale`. At alpha = 2 it is Black-Scholes with a volatility of scale·√2."""

    alpha: float
    scale: float

    name = "log_stable"
    domain = {
        "alpha": Interval(1, 2, open_low=True).of("index of stability", NO_UNIT, (1.2, 2)),
        "scale": NON_NEGATIVE.of("scale", NO_UNIT, (0.03, 0.5)),
    }
    typical = {"alpha": 1.6, "scale": 0.12}
    exponent = _exponent

    def coefficients(self) -> Coefficients:
        return self.alpha - 1, self.scale**self.alpha / np.sin(np.pi * (self.alpha - 1) / 2)

    def path_step(self) -> samplers.PathStep:
        return (samplers.stable(self.alpha, self.coefficients()[1]),)
