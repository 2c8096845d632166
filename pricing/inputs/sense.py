"""Values that are allowed, but far likelier to be in the wrong units."""

import numpy as np

from .errors import InputError
from .values import Flags, Floats

USUAL_MULTIPLIERS = (0.25, 2.0)
"""Of a floating strike. Beyond them it is a price or a percentage."""
LARGEST_VOLATILITY = 5.0
"""Beyond it, a lognormal volatility is in points."""
_LARGEST = {
    **dict.fromkeys(("rate", "dividend"), 1.0),
    **dict.fromkeys(("sigma", "levy_sigma"), LARGEST_VOLATILITY),
}
_NEARLY_ALL = 0.75
_NEAR = 5.0  # times the forward, either way; cents and moneyness are farther
_IN_PRICE_UNITS = ("bachelier", "square_root_jump")


def is_percentage_typed(model: str, key: str, value: float) -> bool:
    """Whether 30 seems to stand for 30%."""
    return abs(value) >= _LARGEST.get(key, float("inf")) and not (key == "sigma" and model in _IN_PRICE_UNITS)


def are_points(place: str, vols: Floats) -> bool:
    """Whether 30 stands for 30% among these volatilities. Raises InputError if they could be either."""
    vols = vols[vols > 0]
    share = float(np.mean(vols > LARGEST_VOLATILITY)) if vols.size else 0.0
    if share < _NEARLY_ALL and (share > 0.5 or (share and vols.min() > 1)):
        remedy = "write them as fractions (0.35) or with per cent signs (35%), or put (%) in the header"
        raise InputError(f"{place} runs from {vols.min():g} to {vols.max():g}, which may be points or not; {remedy}")
    return share >= _NEARLY_ALL


def is_near(strikes: Floats, forward: float) -> Flags:
    """Whether each strike seems to be in the units of the forward."""
    return (strikes > forward / _NEAR) & (strikes < forward * _NEAR)
