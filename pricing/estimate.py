"""What a deterministic method returns for one schedule."""

from typing import NamedTuple

from .values import Floats


class Estimate(NamedTuple):
    """Present values by [parameter set, call or put, strike]. Calls and puts share an error, by [set, strike]."""

    price: Floats
    error: Floats
    delta: Floats | None = None
    """None if it was not asked for, or if the method cannot give it."""
    gamma: Floats | None = None
