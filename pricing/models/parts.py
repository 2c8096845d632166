"""Pieces that several models share: jump laws, subordinators and the square-root factor."""

import math

import numpy as np

from ..kernels.compile import inline
from ..kernels.lanes import Coefficients
from ..kernels.maths import cexpm1, clogrel, csqrt, inverse, norm, right_half, times
from .domain import ABOVE_ONE, ANY, NO_UNIT, NON_NEGATIVE, POSITIVE, PROBABILITY, VOLATILITY, YEARLY

SIGMA = NON_NEGATIVE.of("volatility", VOLATILITY, (0.05, 0.6))
INTENSITY = NON_NEGATIVE.of("jump intensity", YEARLY, (0.05, 10))
NORMAL_JUMPS = {
    "jump_mean": ANY.of("mean jump", NO_UNIT, (-0.3, 0.1)),
    "jump_std": NON_NEGATIVE.of("standard deviation of a jump", NO_UNIT, (0.02, 0.4)),
}
KOU_JUMPS = {
    "p_up": PROBABILITY.of("probability that a jump is upward", NO_UNIT, (0.1, 0.8)),
    "eta_up": ABOVE_ONE.of("inverse mean size of upward jumps", NO_UNIT, (3, 60)),
    "eta_down": POSITIVE.of("inverse mean size of downward jumps", NO_UNIT, (2, 60)),
}
REVERTING_VARIANCE = {
    "v0": NON_NEGATIVE.of("initial variance", YEARLY, (0.005, 0.4)),
    "kappa": NON_NEGATIVE.of("speed of mean reversion", YEARLY, (0.3, 10), reverts="variance"),
}
CLUSTERED_ARRIVALS = {
    "intensity0": NON_NEGATIVE.of("initial jump intensity", YEARLY, (0.2, 10)),
    "base_intensity": NON_NEGATIVE.of("base jump intensity", YEARLY, (0.2, 10)),
    "decay": POSITIVE.of("decay of the jump intensity", YEARLY, (1, 30), reverts="intensity"),
}
DRIVERS = ("gamma", "inverse_gaussian")


def normal_jump_coefficients(mean: float, deviation: float) -> Coefficients:
    """The mean, half the variance and E e^Y − 1 of a normal jump Y."""
    half_variance = 0.5 * deviation**2
    return mean, half_variance, np.expm1(mean + half_variance)


def normal_jump_envelope(mean: float, deviation: float, **rates: float) -> dict[str, float]:
    """Jumps of nearly one size make the transform die down and revive. Centred jumps give the height of its peaks.

    The contour's tilt makes falls rarer, so the parameters that set the rate of jumps are lowered to match.
    """
    dropped = mean * (abs(mean) > 0.5 * deviation)
    thinning = math.e ** (dropped * (dropped < 0))
    return {"jump_mean": mean - dropped, **{key: rate * thinning for key, rate in rates.items()}}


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


def kou_growth(p_up: float, eta_up: float, eta_down: float) -> float:
    """E e^Y − 1 for a double-exponential jump Y."""
    return p_up / (eta_up - 1) - (1 - p_up) / (eta_down + 1)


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
