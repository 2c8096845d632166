"""The commodity model of Brignone, Gonzato and Sgarra (2023)."""

from dataclasses import dataclass, replace

from .. import samplers
from ..kernels.compile import inline
from ..kernels.lanes import Coefficients, Loadings
from ..kernels.maths import cexpm1, times
from .base import Model
from .domain import (
    ANY,
    NON_NEGATIVE,
    YEARLY,
    Rule,
)
from .heston import Heston, heston_coefficients, heston_step
from .parts import (
    CLUSTERED_ARRIVALS,
    NORMAL_JUMPS,
    diffusion,
    normal_jump_coefficients,
    normal_jump_envelope,
    riccati,
)


@inline
def _rates(c: Coefficients, p: complex, psi: Loadings) -> Loadings:
    kappa, pull, curvature, leverage, yield_kappa, yield_pull, yield_curvature = c[:7]
    decay, intensity_pull, excitation, mean, half_variance, growth = c[7:]
    on_variance, on_yield, on_intensity = psi[:3]
    # The paper's Proposition 4 prints the jump term as e^(βD)(g − 1); this form is the one behind its tables.
    jumps = cexpm1(times(excitation, on_intensity) + p * (mean + times(half_variance, p))) - times(growth, p)
    constant = times(pull, on_variance) + on_yield * (yield_pull + times(yield_curvature, on_yield))
    return (
        constant + times(intensity_pull, on_intensity),
        riccati(diffusion(p), times(leverage, p) - kappa, curvature, on_variance),
        -p - times(yield_kappa, on_yield),
        jumps - times(decay, on_intensity),
    )


@dataclass(frozen=True, kw_only=True)
class FourFactor(Model):
    """A log-price that reverts to today's, with Heston's variance, a Gaussian convenience yield and clustered jumps."""

    reversion: float
    v0: float
    kappa: float
    theta: float
    xi: float
    rho: float
    yield0: float
    yield_kappa: float
    yield_theta: float
    yield_sigma: float
    intensity0: float = None  # type: ignore[assignment]  # filled in from `defaults`
    base_intensity: float
    decay: float
    excitation: float
    jump_mean: float
    jump_std: float

    name = "four_factor"
    domain = {
        "reversion": NON_NEGATIVE.of("speed of the price's mean reversion", YEARLY, (0.02, 1), reverts="log_price"),
        **Heston.domain,
        "yield0": ANY.of("initial convenience yield", YEARLY, (-0.15, 0.2)),
        "yield_kappa": NON_NEGATIVE.of("speed of the yield's mean reversion", YEARLY, (0.1, 3), reverts="yield"),
        "yield_theta": ANY.of("long-run convenience yield", YEARLY, (-0.2, 0.2)),
        "yield_sigma": NON_NEGATIVE.of("volatility of the convenience yield", "1/year^1.5", (0.05, 0.6)),
        **CLUSTERED_ARRIVALS,
        "excitation": NON_NEGATIVE.of("excitation of the jump intensity", YEARLY, (0.5, 10)),
        "jump_mean": replace(NORMAL_JUMPS["jump_mean"], usual=(-0.08, 0.04)),
        "jump_std": replace(NORMAL_JUMPS["jump_std"], usual=(0.01, 0.15)),
    }
    rules = (Rule("excitation < decay", lambda m: m.excitation < m.decay),)
    defaults = {"intensity0": "base_intensity"}
    # The paper's fit to crude oil.
    typical = {"reversion": 0.0637, "v0": 0.0242, "kappa": 6.7272, "theta": 0.0175, "xi": 0.6872, "rho": -0.7163}
    typical |= {"yield0": 0.1103, "yield_kappa": 0.7418, "yield_theta": 0.1674, "yield_sigma": 0.4424}
    typical |= {"intensity0": 7.2448, "base_intensity": 3.8283, "decay": 8.8334, "excitation": 2.929}
    typical |= {"jump_mean": -0.0099, "jump_std": 0.0296}
    martingale = False
    has_variance = True
    factor_names = ("variance", "yield", "intensity")
    rates = _rates

    def coefficients(self) -> Coefficients:
        convenience = self.yield_kappa, self.yield_kappa * self.yield_theta, 0.5 * self.yield_sigma**2
        arrivals = self.decay, self.decay * self.base_intensity, self.excitation
        return (
            *heston_coefficients(self),
            *convenience,
            *arrivals,
            *normal_jump_coefficients(self.jump_mean, self.jump_std),
        )

    def factors(self) -> Coefficients:
        return self.v0, self.yield0, self.intensity0

    def factor_sizes(self) -> Coefficients:
        convenience = abs(self.yield0) + abs(self.yield_theta) + self.yield_sigma
        intensity = self.intensity0 + self.base_intensity / (1.01 - self.excitation / self.decay)
        return self.v0 + self.theta, convenience, intensity

    def mean_reversion(self) -> float:
        return self.reversion

    def envelope(self) -> dict[str, float]:
        rates = {key: getattr(self, key) for key in ("intensity0", "base_intensity", "excitation")}
        return normal_jump_envelope(self.jump_mean, self.jump_std, **rates)

    def path_step(self) -> samplers.PathStep:
        convenience = samplers.convenience_yield(1, self.yield_kappa, self.yield_theta, self.yield_sigma)
        *_, growth = normal_jump_coefficients(self.jump_mean, self.jump_std)
        jumps = samplers.clustered_jumps(
            2, self.base_intensity, self.decay, growth, self.factor_sizes()[2] / 2,
            kick=self.excitation, normal=(self.jump_mean, self.jump_std), start=self.intensity0,
        )  # fmt: skip
        drift_change = abs(self.yield0 - self.yield_theta) + abs(self.v0 - self.theta) / 2
        volatility = ((self.v0 + self.theta) / 2 + self.yield_sigma**2 / 10 + 1e-4) ** 0.5
        return samplers.reverting(self.reversion, (*heston_step(self), convenience, jumps), drift_change / volatility)
