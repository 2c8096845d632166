"""The normal inverse Gaussian process."""

from dataclasses import dataclass

import numpy as np

from .. import samplers
from ..kernels.compile import inline
from ..kernels.lanes import Coefficients
from ..kernels.maths import csqrt, inverse, right_half, times
from .base import Levy
from .domain import (
    ANY,
    NO_UNIT,
    NON_NEGATIVE,
    POSITIVE,
    YEARLY,
    Rule,
)


@inline
def _exponent(c: Coefficients, p: complex) -> complex:
    # δ(γ − √(α² − (β + p)²)), with the difference multiplied out so that a large α loses no digits.
    alpha, beta, delta, gamma, drift = c
    root = csqrt(right_half(alpha - beta - p) * right_half(alpha + beta + p))
    return times(delta, p * (2.0 * beta + p) * inverse(gamma + root)) - times(drift, p)


@dataclass(frozen=True, kw_only=True)
class NIG(Levy):
    """The normal inverse Gaussian process: Brownian motion on an inverse Gaussian clock."""

    alpha: float
    beta: float
    delta: float

    name = "nig"
    domain = {
        "alpha": POSITIVE.of("tail steepness", NO_UNIT, (2, 50)),
        "beta": ANY.of("skew", NO_UNIT, (-20, 5)),
        "delta": NON_NEGATIVE.of("scale", YEARLY, (0.05, 2)),
    }
    rules = (
        Rule("|beta| < alpha", lambda m: abs(m.beta) < m.alpha),
        Rule("|beta + 1| < alpha", lambda m: abs(m.beta + 1) < m.alpha),
    )
    typical = {"alpha": 6.1882, "beta": -3.8941, "delta": 0.1622}
    exponent = _exponent

    def coefficients(self) -> Coefficients:
        gamma = np.sqrt(self.alpha**2 - self.beta**2)
        drift = self.delta * (2 * self.beta + 1) / (gamma + np.sqrt(self.alpha**2 - (self.beta + 1) ** 2))
        return self.alpha, self.beta, self.delta, gamma, drift

    def path_step(self) -> samplers.PathStep:
        _, beta, delta, gamma, drift = self.coefficients()
        return (samplers.inverse_gaussian_brownian(beta, delta / gamma, delta / gamma**3, drift),)
