"""Merton's jump diffusion."""

from dataclasses import dataclass

from .. import samplers
from ..kernels.compile import inline
from ..kernels.lanes import Coefficients
from ..kernels.maths import times
from .base import Levy
from .parts import (
    INTENSITY,
    NORMAL_JUMPS,
    SIGMA,
    diffusion,
    normal_jump_coefficients,
    normal_jump_envelope,
    normal_jumps,
)


@inline
def _exponent(c: Coefficients, p: complex) -> complex:
    variance, intensity, mean, half_variance, growth = c
    return times(variance, diffusion(p)) + times(intensity, normal_jumps(mean, half_variance, growth, p))


@dataclass(frozen=True, kw_only=True)
class Merton(Levy):
    """Volatility `sigma`, and normal jumps in the log-price that arrive at the rate `intensity`."""

    sigma: float
    intensity: float
    jump_mean: float
    jump_std: float

    name = "merton"
    domain = {"sigma": SIGMA, "intensity": INTENSITY, **NORMAL_JUMPS}
    typical = {"sigma": 0.126349, "intensity": 0.174814, "jump_mean": -0.390078, "jump_std": 0.338796}
    roughness = 3
    exponent = _exponent

    def coefficients(self) -> Coefficients:
        return self.sigma**2, self.intensity, *normal_jump_coefficients(self.jump_mean, self.jump_std)

    def envelope(self) -> dict[str, float]:
        return normal_jump_envelope(self.jump_mean, self.jump_std, intensity=self.intensity)

    def path_step(self) -> samplers.PathStep:
        return samplers.brownian(self.sigma), samplers.normal_jumps(self.intensity, self.jump_mean, self.jump_std)
