"""Heston's stochastic volatility."""

from dataclasses import dataclass
from typing import Any

from .. import samplers
from ..kernels.compile import inline
from ..kernels.lanes import Coefficients, Loadings
from ..kernels.maths import times
from .base import Model
from .domain import (
    CORRELATION,
    NO_UNIT,
    NON_NEGATIVE,
    YEARLY,
)
from .parts import REVERTING_VARIANCE, diffusion, riccati, riccati_step


def heston_coefficients(model: Any) -> Coefficients:
    return model.kappa, model.kappa * model.theta, 0.5 * model.xi**2, model.rho * model.xi


def heston_step(model: Any) -> samplers.PathStep:
    variance = samplers.square_root_factor(model.v0, model.kappa, model.kappa * model.theta, model.xi)
    return variance, samplers.brownian(1.0, model.rho)


@inline
def _rates(c: Coefficients, p: complex, psi: Loadings) -> Loadings:
    kappa, pull, curvature, leverage = c
    return times(pull, psi[0]), riccati(diffusion(p), times(leverage, p) - kappa, curvature, psi[0])


@inline
def _step(c: Coefficients, p: complex, psi: Loadings, span: float) -> Loadings:
    kappa, pull, curvature, leverage = c
    integral, loading = riccati_step(diffusion(p), times(leverage, p) - kappa, curvature, psi[0], span)
    return times(pull, integral), loading


@dataclass(frozen=True, kw_only=True)
class Heston(Model):
    """dV = kappa·(theta − V)dt + xi·√V dW from `v0`, with correlation `rho` to the price."""

    v0: float
    kappa: float
    theta: float
    xi: float
    rho: float

    name = "heston"
    domain = {
        **REVERTING_VARIANCE,
        "theta": NON_NEGATIVE.of("long-run variance", YEARLY, (0.01, 0.4)),
        "xi": NON_NEGATIVE.of("volatility of variance", YEARLY, (0.1, 2)),
        "rho": CORRELATION.of("correlation", NO_UNIT, (-0.9, 0.5)),
    }
    typical = {"v0": 0.09, "kappa": 1.15, "theta": 0.348, "xi": 0.39, "rho": -0.64}
    has_variance = True
    rates = _rates
    step = _step

    def coefficients(self) -> Coefficients:
        return heston_coefficients(self)

    def factors(self) -> Coefficients:
        return (self.v0,)

    def factor_sizes(self) -> Coefficients:
        return (self.v0 + self.theta,)

    def path_step(self) -> samplers.PathStep:
        return heston_step(self)
