"""A Lévy process on a random clock: X = L(∫V)."""

from dataclasses import dataclass
from typing import Literal

from .. import samplers
from ..kernels.compile import specialise
from ..kernels.lanes import Coefficients, Equations, Loadings
from ..kernels.maths import times
from .base import Levy, Model
from .domain import (
    NO_UNIT,
    NON_NEGATIVE,
    POSITIVE,
    VOLATILITY,
)
from .kou import Kou
from .parts import (
    DRIVERS,
    REVERTING_VARIANCE,
    riccati,
    riccati_step,
    subordinator,
)

_levy_exponent: Equations = complex  # bound to that of the nested model, whose coefficients follow the clock's
_CLOCK = {**REVERTING_VARIANCE, "v0": NON_NEGATIVE.of("initial speed of the clock", NO_UNIT, (0.3, 3))}
_EXAMPLE = Kou(sigma=0.1, intensity=3.0, p_up=0.3, eta_up=25.0, eta_down=12.0)


def _ou_rates(c: Coefficients, p: complex, psi: Loadings) -> Loadings:
    kappa, is_gamma, a, b = c[:4]
    jumps = times(kappa, subordinator(is_gamma, a, b, psi[0])) if kappa * a > 0.0 else 0j
    return jumps, _levy_exponent(c[4:], p) - times(kappa, psi[0])


def _cir_rates(c: Coefficients, p: complex, psi: Loadings) -> Loadings:
    kappa, pull, curvature = c[:3]
    return times(pull, psi[0]), riccati(_levy_exponent(c[3:], p), complex(-kappa, 0.0), curvature, psi[0])


def _cir_step(c: Coefficients, p: complex, psi: Loadings, span: float) -> Loadings:
    kappa, pull, curvature = c[:3]
    integral, loading = riccati_step(_levy_exponent(c[3:], p), complex(-kappa, 0.0), curvature, psi[0], span)
    return times(pull, integral), loading


@dataclass(frozen=True, kw_only=True)
class _TimeChanged(Model):
    v0: float
    kappa: float
    levy: Levy

    nested = True
    has_variance = True

    @property
    def martingale(self) -> bool:  # type: ignore[override]  # the nested model decides
        return self.levy.martingale

    def factors(self) -> Coefficients:
        return (self.v0,)

    def envelope(self) -> dict[str, float]:
        return {f"levy_{key}": value for key, value in self.levy.envelope().items()}

    def _bound(self, template: Equations) -> Equations:
        return specialise(template, _levy_exponent=type(self.levy).exponent)


@dataclass(frozen=True, kw_only=True)
class OUTimeChanged(_TimeChanged):
    """The model `levy` on a clock whose speed V moves as the variance of `bns` does."""

    a: float
    b: float
    driver: Literal["gamma", "inverse_gaussian"]

    name = "ou_time_changed"
    domain = {
        **_CLOCK,
        "a": NON_NEGATIVE.of("shape of the speed's law", NO_UNIT, (0.5, 8)),
        "b": POSITIVE.of("rate of the speed's law", NO_UNIT, (0.5, 8)),
    }
    choices = {"driver": DRIVERS}
    typical = {"v0": 1.0, "kappa": 1.2, "a": 2.0, "b": 2.0, "driver": "gamma", "levy": _EXAMPLE}

    def coefficients(self) -> Coefficients:
        return self.kappa, self.driver == "gamma", self.a, self.b, *self.levy.coefficients()

    def factor_sizes(self) -> Coefficients:
        return (self.v0 + self.a / self.b,)

    def equations(self) -> tuple[Equations, None]:
        return self._bound(_ou_rates), None

    def path_step(self) -> samplers.PathStep:
        return (samplers.subordinated_factor(self.driver, self.kappa, self.a, self.b),)


@dataclass(frozen=True, kw_only=True)
class CIRTimeChanged(_TimeChanged):
    """The model `levy` on an independent clock whose speed V moves as the variance of `heston` does."""

    theta: float
    xi: float

    name = "cir_time_changed"
    domain = {
        **_CLOCK,
        "theta": NON_NEGATIVE.of("long-run speed of the clock", NO_UNIT, (0.3, 3)),
        "xi": NON_NEGATIVE.of("volatility of the clock's speed", VOLATILITY, (0.1, 2)),
    }
    typical = {"v0": 1.0, "kappa": 1.5, "theta": 1.0, "xi": 1.2, "levy": _EXAMPLE}

    def coefficients(self) -> Coefficients:
        return self.kappa, self.kappa * self.theta, 0.5 * self.xi**2, *self.levy.coefficients()

    def factor_sizes(self) -> Coefficients:
        return (self.v0 + self.theta,)

    def equations(self) -> tuple[Equations, Equations]:
        return self._bound(_cir_rates), self._bound(_cir_step)

    def path_step(self) -> samplers.PathStep:
        return (samplers.square_root_factor(self.v0, self.kappa, self.kappa * self.theta, self.xi),)
