"""Geometric Brownian motion."""

from dataclasses import dataclass

from .. import samplers
from ..kernels.compile import inline
from ..kernels.lanes import Coefficients
from ..kernels.maths import times
from .base import Levy
from .parts import SIGMA, diffusion


@inline
def _exponent(c: Coefficients, p: complex) -> complex:
    (sigma,) = c
    return times(sigma * sigma, diffusion(p))


@dataclass(frozen=True, kw_only=True)
class BlackScholes(Levy):
    """A log-price with the constant volatility `sigma`."""

    sigma: float

    name = "black_scholes"
    domain = {"sigma": SIGMA}
    typical = {"sigma": 0.17801}
    roughness = 1
    exponent = _exponent

    def path_step(self) -> samplers.PathStep:
        return (samplers.brownian(self.sigma),)
