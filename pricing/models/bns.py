"""The model of Barndorff-Nielsen and Shephard."""

from dataclasses import dataclass
from typing import Literal

from .. import samplers
from ..kernels.compile import inline
from ..kernels.lanes import Coefficients, Loadings
from ..kernels.maths import times
from .base import Model
from .domain import (
    NO_UNIT,
    NON_NEGATIVE,
    POSITIVE,
    Interval,
)
from .parts import DRIVERS, REVERTING_VARIANCE, diffusion, subordinator


@inline
def _rates(c: Coefficients, p: complex, psi: Loadings) -> Loadings:
    kappa, rho, is_gamma, a, b, compensator = c
    jumps = subordinator(is_gamma, a, b, psi[0] + times(rho, p)) - times(compensator, p)
    return times(kappa, jumps) if kappa * a > 0.0 else 0j, diffusion(p) - times(kappa, psi[0])


@dataclass(frozen=True, kw_only=True)
class BNS(Model):
    """dV = −kappa·V dt + dZ(kappa·t), where V has a gamma or inverse Gaussian (a, b) law. X jumps by `rho`·dZ."""

    v0: float
    kappa: float
    rho: float
    a: float
    b: float
    driver: Literal["gamma", "inverse_gaussian"]

    name = "bns"
    domain = {
        **REVERTING_VARIANCE,
        "a": NON_NEGATIVE.of("shape of the variance's law", NO_UNIT, (0.1, 5)),
        "b": POSITIVE.of("rate of the variance's law", NO_UNIT, (3, 100)),
        "rho": Interval(high=0).of("loading of the price on variance jumps", NO_UNIT, (-6, 0.0)),
    }
    choices = {"driver": DRIVERS}
    typical = {"v0": 0.04, "kappa": 1.6787, "a": 1.0071, "b": 25.0, "rho": -2.0, "driver": "gamma"}
    has_variance = True
    rates = _rates

    def coefficients(self) -> Coefficients:
        is_gamma = self.driver == "gamma"
        compensator = self.a * self.rho / (self.b - self.rho if is_gamma else (self.b**2 - 2 * self.rho) ** 0.5)
        return self.kappa, self.rho, is_gamma, self.a, self.b, compensator

    def factors(self) -> Coefficients:
        return (self.v0,)

    def factor_sizes(self) -> Coefficients:
        return (self.v0 + self.a / self.b,)

    def path_step(self) -> samplers.PathStep:
        drift = self.kappa * self.coefficients()[-1]
        variance = samplers.subordinated_factor(self.driver, self.kappa, self.a, self.b, self.rho, drift)
        return variance, samplers.brownian(1.0)
