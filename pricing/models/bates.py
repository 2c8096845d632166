"""Heston's model with normal jumps, at a constant rate (Bates) or one that grows with the variance."""

from dataclasses import dataclass

from .. import samplers
from ..kernels.compile import inline
from ..kernels.lanes import Coefficients, Loadings
from ..kernels.maths import times
from .domain import NO_UNIT, NON_NEGATIVE
from .heston import Heston, heston_coefficients, heston_step
from .parts import (
    INTENSITY,
    NORMAL_JUMPS,
    diffusion,
    normal_jump_coefficients,
    normal_jump_envelope,
    normal_jumps,
    riccati,
    riccati_step,
)


@inline
def _terms(c: Coefficients, p: complex) -> tuple[complex, complex, complex]:
    """The jumps' part of F, and the constant and linear terms of R."""
    kappa, _, _, leverage, mean, half_variance, growth, intensity, slope = c
    jumps = normal_jumps(mean, half_variance, growth, p)
    return times(intensity, jumps), diffusion(p) + times(slope, jumps), times(leverage, p) - kappa


@inline
def _rates(c: Coefficients, p: complex, psi: Loadings) -> Loadings:
    pull, curvature = c[1:3]
    jumps, constant, linear = _terms(c, p)
    return times(pull, psi[0]) + jumps, riccati(constant, linear, curvature, psi[0])


@inline
def _step(c: Coefficients, p: complex, psi: Loadings, span: float) -> Loadings:
    pull, curvature = c[1:3]
    jumps, constant, linear = _terms(c, p)
    integral, loading = riccati_step(constant, linear, curvature, psi[0], span)
    return times(pull, integral) + times(span, jumps), loading


@dataclass(frozen=True, kw_only=True)
class Bates(Heston):
    """Heston's model, and normal jumps in the log-price that arrive at the rate `intensity`."""

    intensity: float
    jump_mean: float
    jump_std: float

    name = "bates"
    domain = {**Heston.domain, "intensity": INTENSITY, **NORMAL_JUMPS}
    typical = {"v0": 0.008836, "kappa": 3.99, "theta": 0.014, "xi": 0.27, "rho": -0.79}
    typical |= {"intensity": 0.11, "jump_mean": -0.1391, "jump_std": 0.15}
    rates = _rates
    step = _step

    def jump_rate(self) -> tuple[float, float]:
        """Jumps arrive at the first of these plus the second times the variance."""
        return self.intensity, 0.0

    def coefficients(self) -> Coefficients:
        return *heston_coefficients(self), *normal_jump_coefficients(self.jump_mean, self.jump_std), *self.jump_rate()

    def envelope(self) -> dict[str, float]:
        rates = {key: getattr(self, key) for key in self.domain if key.startswith("intensity")}
        return normal_jump_envelope(self.jump_mean, self.jump_std, **rates)

    def path_step(self) -> samplers.PathStep:
        jumps = samplers.normal_jumps(1.0, self.jump_mean, self.jump_std)
        return *heston_step(self), samplers.jump_clock(*self.jump_rate()), jumps


@dataclass(frozen=True, kw_only=True)
class TurboBates(Bates):
    """Bates's model with jumps at the rate `intensity` + `intensity_slope`·V."""

    intensity_slope: float

    name = "turbo_bates"
    domain = {
        **Bates.domain,
        "intensity_slope": NON_NEGATIVE.of("jump intensity per unit of variance", NO_UNIT, (0.5, 40)),
    }
    typical = {"v0": 0.04, "kappa": 2.0, "theta": 0.05, "xi": 0.4, "rho": -0.6}
    typical |= {"intensity": 0.2, "jump_mean": -0.08, "jump_std": 0.12, "intensity_slope": 8.0}

    def jump_rate(self) -> tuple[float, float]:
        return self.intensity, self.intensity_slope
