"""Models, contracts and methods: the numbers, on numpy, scipy and numba alone."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .averages import futures_curve, moments
from .contract import Asian
from .densities import density
from .errors import InputError
from .market import Market
from .models import (
    BNS,
    CGMY,
    NIG,
    Bates,
    BlackScholes,
    CIRTimeChanged,
    FourFactor,
    Hawkes,
    Heston,
    Interval,
    Kou,
    Levy,
    LogStable,
    Merton,
    Model,
    OUTimeChanged,
    Rule,
    SquareRootJump,
    TurboBates,
    VarianceGamma,
)
from .quote import Quote, price
from .simulation.paths import simulate

if TYPE_CHECKING:
    from .calibration import calibrate, match_levy, to_risk_neutral
    from .jumps import find_jumps

__all__ = [
    "BNS",
    "CGMY",
    "NIG",
    "Asian",
    "Bates",
    "BlackScholes",
    "CIRTimeChanged",
    "FourFactor",
    "Hawkes",
    "Heston",
    "InputError",
    "Interval",
    "Kou",
    "Levy",
    "LogStable",
    "Market",
    "Merton",
    "Model",
    "OUTimeChanged",
    "Quote",
    "Rule",
    "SquareRootJump",
    "TurboBates",
    "VarianceGamma",
    "calibrate",
    "density",
    "find_jumps",
    "futures_curve",
    "match_levy",
    "moments",
    "price",
    "simulate",
    "to_risk_neutral",
]


def __getattr__(name: str) -> Any:
    # On first use, as these load parts of scipy and the table reader that a price does not need.
    if name in __all__:
        return getattr(import_module(".jumps" if name == "find_jumps" else ".calibration", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
