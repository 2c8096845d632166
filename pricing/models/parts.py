"""Pieces that several models share: jump laws, subordinators and the square-root factor."""

import math
from typing import Any

import numpy as np

from ..kernels.compile import inline
from ..kernels.maths import cexpm1, clogrel, csqrt, inverse, norm, right_half, times
from .domain import ABOVE_ONE, ANY, CORRELATION, NON_NEGATIVE, POSITIVE, PROBABILITY

NORMAL_JUMPS = {"jump_mean": ANY, "jump_std": NON_NEGATIVE}
KOU_JUMPS = {"p_up": PROBABILITY, "eta_up": ABOVE_ONE, "eta_down": POSITIVE}
SQUARE_ROOT_FACTOR = {"v0": NON_NEGATIVE, "kappa": NON_NEGATIVE, "theta": NON_NEGATIVE, "xi": NON_NEGATIVE}
HESTON_FACTOR = {**SQUARE_ROOT_FACTOR, "rho": CORRELATION}
SUBORDINATED_FACTOR = {"v0": NON_NEGATIVE, "kappa": NON_NEGATIVE, "a": NON_NEGATIVE, "b": POSITIVE}
DRIVERS = ("gamma", "inverse_gaussian")


def normal_jump_coefficients(model: Any) -> tuple[Any, Any, Any]:
    """The mean, half the variance and E e^Y − 1 of a normal jump Y."""
    half_variance = 0.5 * model.jump_std**2
    return model.jump_mean, half_variance, np.expm1(model.jump_mean + half_variance)


def normal_jump_envelope(model: Any, *rates: str) -> dict[str, Any]:
    """Jumps of nearly one size make the transform die down and revive. Centred jumps give the height of its peaks.

    The contour's tilt makes falls rarer, so the parameters that set the rate of jumps are lowered to match.
    """
    dropped = model.jump_mean * (abs(model.jump_mean) > 0.5 * model.jump_std)
    thinning = math.e ** (dropped * (dropped < 0))
    return {"jump_mean": model.jump_mean - dropped, **{key: getattr(model, key) * thinning for key in rates}}


@inline
def diffusion(p: complex) -> complex:
    """The exponent of a unit of variance, (p² − p)/2."""
    return times(0.5, p * (p - 1.0))


@inline
def normal_jumps(mean: float, half_variance: float, growth: float, p: complex) -> complex:
    """The exponent of compensated normal jumps at a unit rate."""
    return cexpm1(p * (mean + times(half_variance, p))) - times(growth, p)


@inline
def kou_jumps(p_up: float, eta_up: float, eta_down: float, up: complex, down: complex) -> complex:
    """E e^(w·|Y|) − 1 for a double-exponential jump Y, with w = `up` for a rise and w = `down` for a fall."""
    rises = times(p_up, up * inverse(right_half(eta_up - up)))
    falls = times(1.0 - p_up, down * inverse(right_half(eta_down - down)))
    return rises + falls


def kou_growth(model: Any) -> Any:
    """E e^Y − 1 for a double-exponential jump Y."""
    return model.p_up / (model.eta_up - 1) - (1 - model.p_up) / (model.eta_down + 1)


def subordinator_mean(model: Any) -> Any:
    """The level that an Ornstein-Uhlenbeck factor reverts to, for either driver."""
    return model.a / model.b


@inline
def subordinator(is_gamma: float, a: float, b: float, w: complex) -> complex:
    """log E exp(w·Z(1)) for the driver of a gamma or an inverse Gaussian Ornstein-Uhlenbeck process."""
    denominator = right_half(b - w) if is_gamma else csqrt(right_half(b * b - times(2.0, w)))
    return times(a, w * inverse(denominator))


@inline
def riccati(a: complex, b: complex, c: float, psi: complex) -> complex:
    return a + psi * (b + times(c, psi))


@inline
def riccati_step(a: complex, b: complex, c: float, psi: complex, span: float) -> tuple[complex, complex]:
    """∫ψ and ψ after `span` under ψ' = a + bψ + cψ², in a form that holds down to c = 0.

    NaN where ψ explodes, or where the logarithm may have left its principal branch; the sweep then integrates.
    """
    discriminant = b * b - times(4.0 * c, a)
    d = csqrt(discriminant)
    half_decay = cexpm1(times(-0.5 * span, d))
    elapsed = -half_decay * (2.0 + half_decay) * inverse(d)  # (1 − e^(−d·span))/d
    elapsed = complex(span, 0.0) if norm(d) < 1e-36 else elapsed
    upper = norm(d - b) > norm(d + b)
    root = (times(2.0, a) if upper else -(b + d)) * inverse(d - b if upper else complex(2.0 * c, 0.0))
    gap = psi - root
    bend = times(-c, gap * elapsed)
    w = 1.0 + bend

    turn = abs(d.imag) * span
    winds = (norm(times(c, gap)) > norm(d - times(c, gap))) & ((turn > 1.0) | (w.real <= 0.0))
    explodes = (turn >= 2.0 * math.pi) | ((w * (1.0 + half_decay).conjugate()).real <= 0.0)
    oscillates = (discriminant.imag == 0.0) & (discriminant.real < 0.0)
    unsafe = (explodes if oscillates else winds) | (norm(w) < 1e-4)

    integral = times(span, root) + gap * elapsed * clogrel(bend)
    return integral + (math.nan if unsafe else 0.0), psi + riccati(a, b, c, psi) * elapsed * inverse(w)
