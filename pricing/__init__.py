"""Models, contracts and methods: the numbers, on numpy, scipy and numba alone."""

from .averages import futures_curve, moments
from .contract import Asian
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
    Kou,
    LogStable,
    Merton,
    OUTimeChanged,
    SquareRootJump,
    TurboBates,
    VarianceGamma,
)
from .quote import Quote, price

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
    "Kou",
    "LogStable",
    "Market",
    "Merton",
    "OUTimeChanged",
    "Quote",
    "SquareRootJump",
    "TurboBates",
    "VarianceGamma",
    "futures_curve",
    "moments",
    "price",
]
