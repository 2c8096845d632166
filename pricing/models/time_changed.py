"""A Lévy process on a random clock: X = L(∫V)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .. import samplers
from ..kernels.compile import specialise
from ..kernels.lanes import Coefficients, Loadings
from ..kernels.maths import times
from .base import Levy, Model
from .kou import Kou
from .parts import (
    DRIVERS,
    SQUARE_ROOT_FACTOR,
    SUBORDINATED_FACTOR,
    riccati,
    riccati_step,
    subordinator,
    subordinator_mean,
)

_levy_exponent: Any = None  # bound to that of the nested model, whose coefficients follow the clock's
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

    def factors(self) -> tuple[Any, ...]:
        return (self.v0,)

    def envelope(self) -> dict[str, Any]:
        return {f"levy_{key}": value for key, value in self.levy.envelope().items()}

    def _bound(self, template: Callable[..., Loadings]) -> Callable[..., Any]:
        return specialise(template, _levy_exponent=type(self.levy).exponent)


@dataclass(frozen=True, kw_only=True)
class OUTimeChanged(_TimeChanged):
    """The model `levy` on a clock whose speed V moves as the variance of `bns` does."""

    a: float
    b: float
    driver: str

    name = "ou_time_changed"
    domain = SUBORDINATED_FACTOR
    choices = {"driver": DRIVERS}
    typical = {"v0": 1.0, "kappa": 1.2, "a": 2.0, "b": 2.0, "driver": "gamma", "levy": _EXAMPLE}

    def coefficients(self) -> tuple[Any, ...]:
        return self.kappa, self.driver == "gamma", self.a, self.b, *self.levy.coefficients()

    def factor_sizes(self) -> tuple[Any, ...]:
        return (self.v0 + subordinator_mean(self),)

    def equations(self) -> tuple[Callable[..., Any], None]:
        return self._bound(_ou_rates), None

    def path_step(self) -> samplers.PathStep:
        return (samplers.subordinated_factor(self.driver, self.kappa, self.a, self.b),)


@dataclass(frozen=True, kw_only=True)
class CIRTimeChanged(_TimeChanged):
    """The model `levy` on an independent clock whose speed V moves as the variance of `heston` does."""

    theta: float
    xi: float

    name = "cir_time_changed"
    domain = SQUARE_ROOT_FACTOR
    typical = {"v0": 1.0, "kappa": 1.5, "theta": 1.0, "xi": 1.2, "levy": _EXAMPLE}

    def coefficients(self) -> tuple[Any, ...]:
        return self.kappa, self.kappa * self.theta, 0.5 * self.xi**2, *self.levy.coefficients()

    def factor_sizes(self) -> tuple[Any, ...]:
        return (self.v0 + self.theta,)

    def equations(self) -> tuple[Callable[..., Any], Callable[..., Any]]:
        return self._bound(_cir_rates), self._bound(_cir_step)

    def path_step(self) -> samplers.PathStep:
        return (samplers.square_root_factor(self.v0, self.kappa, self.kappa * self.theta, self.xi),)
