"""What a deterministic method returns for one schedule."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..inputs.values import Floats


class Estimate(NamedTuple):
    """Present values by [parameter set, call or put, strike]. Calls and puts share an error, by [set, strike]."""

    price: Floats
    error: Floats
    delta: Floats | None = None
    """None if it was not asked for, or if the method cannot give it."""
    gamma: Floats | None = None

    @classmethod
    def stacked(cls, estimates: Sequence["Estimate"]) -> "Estimate":
        """Join the estimates of several parameter sets."""
        return cls(*(np.concatenate(parts) for parts in zip(*estimates, strict=True) if parts[0] is not None))
