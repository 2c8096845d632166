"""The mean-reverting price of Huang, O'Hara and Mataramvura, which is affine in the price and not in its logarithm."""

import math
from dataclasses import dataclass

from .. import samplers
from ..kernels.compile import inline
from ..kernels.lanes import Coefficients, Loadings
from ..kernels.maths import clogrel, expm1, inverse, right_half, times
from .base import Model
from .domain import (
    MONEY,
    NON_NEGATIVE,
    YEARLY,
)
from .parts import INTENSITY


@inline
def _rates(c: Coefficients, _p: complex, psi: Loadings) -> Loadings:
    kappa, pull, curvature, intensity, mean = c
    b = psi[0]
    jumps = times(intensity * mean, b * inverse(right_half(1.0 - times(mean, b))))
    return times(pull, b) + jumps, b * (times(curvature, b) - kappa)


@inline
def _step(c: Coefficients, _p: complex, psi: Loadings, span: float) -> Loadings:
    # With E = (1 − e^(−κt))/κ as the variable, both terms of F integrate to logarithms along straight lines.
    kappa, pull, curvature, intensity, mean = c
    decay = expm1(-kappa * span)
    reach = times(-decay / kappa if kappa > 0.0 else span, psi[0])
    bend = times(-curvature, reach)
    jump_reach = reach * inverse(right_half(1.0 - times(mean, psi[0])))
    loading = times(1.0 + decay, psi[0]) * inverse(right_half(1.0 + bend))
    jumps = times(intensity * mean, jump_reach * clogrel(times(mean * kappa - curvature, jump_reach)))
    finite = mean * loading.real < 1.0
    return times(pull, reach * clogrel(bend)) + jumps + (0.0 if finite else math.nan), loading


@dataclass(frozen=True, kw_only=True)
class SquareRootJump(Model):
    """dS = (kappa·(theta − S) − intensity·jump_mean)dt + sigma·√S dW + Y dN, with Y exponential of mean `jump_mean`."""

    kappa: float
    theta: float
    sigma: float
    intensity: float
    jump_mean: float

    name = "square_root_jump"
    domain = {
        "kappa": NON_NEGATIVE.of("speed of mean reversion", YEARLY, (0.3, 10), reverts="price"),
        "theta": NON_NEGATIVE.of("long-run price", MONEY, (0.5, 2)),
        "sigma": NON_NEGATIVE.of("volatility", "(currency/year)^0.5", (0.1, 1)),
        "intensity": INTENSITY,
        "jump_mean": NON_NEGATIVE.of("mean jump", MONEY, (0.01, 0.3)),
    }
    typical = {"kappa": 1.5, "theta": 1.05, "sigma": 0.7, "intensity": 5.0, "jump_mean": 0.1}
    martingale = False
    affine_in_price = True
    rates = _rates
    step = _step

    def drift_at_zero(self) -> float:
        return self.kappa * self.theta - self.intensity * self.jump_mean

    def formal(self) -> bool:
        """With a negative drift at zero, no non-negative process exists."""
        return self.drift_at_zero() < -1e-14 * self.kappa * self.theta

    def coefficients(self) -> Coefficients:
        return (
            self.kappa,
            self.drift_at_zero(),
            0.5 * self.sigma**2,
            self.intensity,
            self.jump_mean * (self.intensity > 0),
        )

    def factors(self) -> Coefficients:
        return (math.nan,)  # the spot, which the market supplies

    def factor_sizes(self) -> Coefficients:
        return (self.theta,)

    def path_step(self) -> samplers.PathStep:
        pull = self.drift_at_zero() if self.formal() else max(self.drift_at_zero(), 0.0)
        price = samplers.square_root_factor(self.theta, self.kappa, pull, self.sigma, is_price=True)
        return price, samplers.branching_jumps(self.kappa, self.sigma, self.intensity, self.jump_mean)
