"""The four-factor model from the historical measure to the risk-neutral one (Brignone, Gonzato and Sgarra 2023)."""

import math
from dataclasses import replace

from ..inputs.errors import InputError
from ..inputs.values import number, shown
from ..models import FourFactor


def to_risk_neutral(
    model: FourFactor, *, jump_premium: float = 0.0, variance_premium: float = 0.0, yield_premium: float = 0.0
) -> FourFactor:
    """The model under which to price, from a `model` estimated on a price history and three prices of risk.

    `jump_premium` tilts the jumps by e^(premium·Y). `variance_premium` adds premium·xi to kappa and keeps kappa·theta.
    `yield_premium` is φ in dW* = dW + φ dt for the convenience yield.

    >>> historical = FourFactor.example()
    >>> to_risk_neutral(historical, variance_premium=-0.5).kappa == historical.kappa - 0.5 * historical.xi
    True
    """
    if not isinstance(model, FourFactor):
        raise InputError(f"the model is {shown(model)}; only a FourFactor has this change of measure")
    scale = _intensity_scale(model, number("jump_premium", jump_premium))
    kappa = model.kappa + number("variance_premium", variance_premium) * model.xi
    if kappa != model.kappa and kappa <= 0:
        least = -model.kappa / model.xi
        remedy = f"keep it above {least:.6g}"
        raise InputError(f"variance_premium is {variance_premium}, which leaves no reversion; {remedy}")
    shift = model.yield_sigma * number("yield_premium", yield_premium)
    if shift and not model.yield_kappa:
        raise InputError(f"yield_premium is {yield_premium} but yield_kappa is 0; give a positive yield_kappa")
    return replace(
        model,
        kappa=kappa,
        theta=model.theta * (model.kappa / kappa if kappa else 1.0),
        yield_theta=model.yield_theta - (shift / model.yield_kappa if shift else 0.0),
        intensity0=scale * model.intensity0,
        base_intensity=scale * model.base_intensity,
        excitation=scale * model.excitation,
        jump_mean=model.jump_mean + jump_premium * model.jump_std**2,
    )


def _intensity_scale(model: FourFactor, premium: float) -> float:
    """ε = g·e^(x·excitation), where decay·x = ε − 1 on the branch through x = 0, and g = E e^(premium·Y).

    With n = excitation/decay that is ε = g·e^(n(ε − 1)), so −nε is Lambert's W of −n·g·e^(−n).
    """
    from scipy.special import lambertw

    log_growth = premium * (model.jump_mean + premium * model.jump_std**2 / 2)
    if not log_growth:
        return 1.0
    ratio = model.excitation / model.decay
    if log_growth >= (ratio - 1 - math.log(ratio) if ratio else 700):  # e^700 is near the largest float
        raise InputError(f"jump_premium is {premium}, under which the jumps would explode; give one nearer to 0")
    return -float(lambertw(-ratio * math.exp(log_growth - ratio)).real) / ratio if ratio else math.exp(log_growth)
