"""From market data to model parameters."""

from .fit import Fit, calibrate
from .levy import match_levy
from .measure import to_risk_neutral

__all__ = ["Fit", "calibrate", "match_levy", "to_risk_neutral"]
