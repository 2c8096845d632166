"""From market data to model parameters."""

from .fit import Fit, calibrate
from .jumps import find_jumps
from .levy import match_levy
from .measure import to_risk_neutral

__all__ = ["Fit", "calibrate", "find_jumps", "match_levy", "to_risk_neutral"]
