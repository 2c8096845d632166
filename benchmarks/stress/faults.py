"""What counts as a fault."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from asiangrid.pricing import Quote

Floats = NDArray[np.float64]

OK, INEXACT, INVALID, FAILED = 1, 2, 3, 4
METHODS = ("none", "cos", "fourier", "recursion", "monte_carlo", "closed_form", "conditional")

STANDARD_ERRORS = 6.0
"""A normal error is this large twice in a billion times, and a run makes some 100,000 comparisons with paths."""
GREEK_SHARE = 1e-3
"""A deterministic Greek of an `ok` cell may be off by this share of its largest size over the strikes."""


class Fault(NamedTuple):
    kind: str
    detail: str


def method_of(quote: Quote) -> str:
    """A quote with any simulated cell counts as simulated."""
    return "monte_carlo" if METHODS.index("monte_carlo") in quote.method else METHODS[quote.method.max()]


def margin(quote: Quote) -> Floats:
    """How far each price may be from the truth."""
    return np.where(quote.method == METHODS.index("monte_carlo"), STANDARD_ERRORS, 1.0) * quote.error


def compare(kind: str, found: ArrayLike, expected: ArrayLike, allowed: ArrayLike) -> Iterator[Fault]:
    """The worst strike, if any is too far off or is NaN."""
    found, expected, allowed = np.broadcast_arrays(found, expected, allowed)
    excess = np.nan_to_num(abs(found - expected) / (allowed + 1e-300), nan=np.inf)
    if excess.max() > 1:
        at = excess.argmax()
        yield Fault(kind, f"strike {at} has {found[at]:.12g} for {expected[at]:.12g} ± {allowed[at]:.2g}")
