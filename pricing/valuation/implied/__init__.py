"""Implied volatility: the Black-Scholes volatility that gives the same contract its price, on the model's forwards."""

from .normal import normal_vols
from .volatility import implied_vols

__all__ = ["implied_vols", "normal_vols"]
