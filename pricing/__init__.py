"""Models, contracts and methods: the numbers, on numpy, scipy and numba alone."""

from importlib import import_module
from typing import TYPE_CHECKING

from .codes import Method, Status
from .contracts.asian import Asian
from .inputs.errors import InputError
from .market.market import Market
from .models import (
    BNS,
    CGMY,
    NIG,
    Bachelier,
    Bates,
    BlackFutures,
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
from .valuation.characteristic import characteristic_function, cumulants
from .valuation.densities import density
from .valuation.moments import futures_curve, moments
from .valuation.paths import simulate
from .valuation.quote import Quote, price

if TYPE_CHECKING:
    from .calibration import calibrate, find_jumps, match_levy, to_risk_neutral

__all__ = [
    "BNS",
    "CGMY",
    "NIG",
    "Asian",
    "Bachelier",
    "Bates",
    "BlackFutures",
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
    "Method",
    "Model",
    "OUTimeChanged",
    "Quote",
    "Rule",
    "SquareRootJump",
    "Status",
    "TurboBates",
    "VarianceGamma",
    "calibrate",
    "characteristic_function",
    "cumulants",
    "density",
    "find_jumps",
    "futures_curve",
    "match_levy",
    "moments",
    "price",
    "simulate",
    "to_risk_neutral",
]


def __getattr__(name: str) -> object:
    # On first use, as these load parts of scipy and the table reader that a price does not need.
    if name in __all__:
        return getattr(import_module(".calibration", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
