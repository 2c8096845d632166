"""Kou's double-exponential jump diffusion."""

from dataclasses import dataclass

from .. import samplers
from ..kernels.compile import inline
from ..kernels.lanes import Coefficients
from ..kernels.maths import times
from .base import Levy
from .parts import INTENSITY, KOU_JUMPS, SIGMA, diffusion, kou_growth, kou_jumps


@inline
def _exponent(c: Coefficients, p: complex) -> complex:
    variance, intensity, p_up, eta_up, eta_down, growth = c
    jumps = kou_jumps(p_up, eta_up, eta_down, p, -p) - times(growth, p)
    return times(variance, diffusion(p)) + (times(intensity, jumps) if intensity > 0.0 else 0j)


@dataclass(frozen=True, kw_only=True)
class Kou(Levy):
    """Volatility `sigma`, and jumps that rise with probability `p_up`, of mean sizes 1/`eta_up` and 1/`eta_down`."""

    sigma: float
    intensity: float
    p_up: float
    eta_up: float
    eta_down: float

    name = "kou"
    domain = {"sigma": SIGMA, "intensity": INTENSITY, **KOU_JUMPS}
    typical = {"sigma": 0.120381, "intensity": 0.330966, "p_up": 0.20761, "eta_up": 9.65997, "eta_down": 3.13868}
    roughness = 3
    exponent = _exponent

    def coefficients(self) -> Coefficients:
        return (
            self.sigma**2,
            self.intensity,
            self.p_up,
            self.eta_up,
            self.eta_down,
            kou_growth(self.p_up, self.eta_up, self.eta_down),
        )

    def path_step(self) -> samplers.PathStep:
        rises = samplers.gamma_jumps(self.intensity * self.p_up, 1 / self.eta_up)
        falls = samplers.gamma_jumps(self.intensity * (1 - self.p_up), -1 / self.eta_down)
        return samplers.brownian(self.sigma), rises, falls
