"""The self-exciting jump diffusion of Brignone and Sgarra (2020)."""

from dataclasses import dataclass

from .. import samplers
from ..kernels.compile import inline
from ..kernels.lanes import Coefficients, Loadings
from ..kernels.maths import times
from .base import Model
from .domain import (
    NON_NEGATIVE,
    YEARLY,
    Rule,
)
from .parts import CLUSTERED_ARRIVALS, KOU_JUMPS, SIGMA, diffusion, kou_growth, kou_jumps


@inline
def _rates(c: Coefficients, p: complex, psi: Loadings) -> Loadings:
    variance, decay, pull, excitation, p_up, eta_up, eta_down, growth = c
    kick = times(excitation, psi[0])
    jumps = kou_jumps(p_up, eta_up, eta_down, kick + p, kick - p) - times(growth, p)
    return times(variance, diffusion(p)) + times(pull, psi[0]), jumps - times(decay, psi[0])


@dataclass(frozen=True, kw_only=True)
class Hawkes(Model):
    """Kou's jumps Y at a rate λ, with dλ = decay·(base_intensity − λ)dt + excitation·|Y| dN from `intensity0`."""

    sigma: float
    intensity0: float = None  # type: ignore[assignment]  # filled in from `defaults`
    base_intensity: float
    decay: float
    excitation: float
    p_up: float
    eta_up: float
    eta_down: float

    name = "hawkes"
    domain = {
        "sigma": SIGMA,
        **CLUSTERED_ARRIVALS,
        "excitation": NON_NEGATIVE.of("excitation of the jump intensity", YEARLY, (2, 300)),
        **KOU_JUMPS,
    }
    rules = (Rule("excitation·(p_up/eta_up + (1 − p_up)/eta_down) < decay", lambda m: m.mean_kick() < m.decay),)
    defaults = {"intensity0": "base_intensity"}
    typical = {"sigma": 0.12, "base_intensity": 4.68, "decay": 14.71, "excitation": 244.82}
    typical |= {"p_up": 0.36, "eta_up": 42.74, "eta_down": 46.17}
    factor_names = ("intensity",)
    rates = _rates

    def mean_kick(self) -> float:
        """How much a jump raises the intensity, on average."""
        return self.excitation * (self.p_up / self.eta_up + (1 - self.p_up) / self.eta_down)

    def coefficients(self) -> Coefficients:
        arrivals = self.decay, self.decay * self.base_intensity, self.excitation
        return (
            self.sigma**2,
            *arrivals,
            self.p_up,
            self.eta_up,
            self.eta_down,
            kou_growth(self.p_up, self.eta_up, self.eta_down),
        )

    def factors(self) -> Coefficients:
        return (self.intensity0,)

    def factor_sizes(self) -> Coefficients:
        return (self.intensity0 + self.base_intensity / (1.01 - self.mean_kick() / self.decay),)

    def path_step(self) -> samplers.PathStep:
        growth = kou_growth(self.p_up, self.eta_up, self.eta_down)
        jumps = samplers.clustered_jumps(
            0, self.base_intensity, self.decay, growth, self.factor_sizes()[0] / 2,
            kick_by_size=self.excitation, double_exponential=(self.p_up, self.eta_up, self.eta_down),
            start=self.intensity0,
        )  # fmt: skip
        return samplers.brownian(self.sigma), jumps
