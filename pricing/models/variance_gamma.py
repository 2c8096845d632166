"""The variance gamma process."""

from dataclasses import dataclass

import numpy as np

from .. import samplers
from ..kernels.compile import inline
from ..kernels.lanes import Coefficients
from ..kernels.maths import clog1p, times
from .base import Levy
from .domain import (
    ANY,
    POSITIVE,
    YEARLY,
    YEARS,
    Rule,
)
from .parts import SIGMA


@inline
def _exponent(c: Coefficients, p: complex) -> complex:
    linear, quadratic, per_nu, drift = c
    logarithm = clog1p(-p * (linear + times(quadratic, p)))
    inside = p.real * (linear + quadratic * p.real) < 1.0
    return times(-per_nu, logarithm) - times(drift, p) + (0.0 if inside else np.nan)


@dataclass(frozen=True, kw_only=True)
class VarianceGamma(Levy):
    """Brownian motion with volatility `sigma` and drift `theta`, on a gamma clock of variance `nu` a year."""

    sigma: float
    nu: float
    theta: float

    name = "variance_gamma"
    domain = {
        "sigma": SIGMA,
        "nu": POSITIVE.of("variance rate of the clock", YEARS, (0.03, 1)),
        "theta": ANY.of("drift on the clock", YEARLY, (-0.5, 0.2)),
    }
    rules = (Rule("theta·nu + sigma²·nu/2 < 1", lambda m: (m.theta + m.sigma**2 / 2) * m.nu < 1),)
    typical = {"sigma": 0.12, "nu": 0.2, "theta": -0.14}
    exponent = _exponent

    def coefficients(self) -> Coefficients:
        linear, quadratic = self.theta * self.nu, self.sigma**2 * self.nu / 2
        return linear, quadratic, 1 / self.nu, -np.log1p(-linear - quadratic) / self.nu

    def path_step(self) -> samplers.PathStep:
        return (samplers.gamma_brownian(self.sigma, self.theta, self.nu),)
