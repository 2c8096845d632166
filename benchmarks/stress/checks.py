"""Price a case in independent ways, and say where they disagree by more than their errors allow."""

import time
import traceback
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from asiangrid.pricing import InputError, Quote, price
from asiangrid.pricing.codes import Method, Status

from .cases import Case, draw

PATHS = 20_000
STANDARD_ERRORS = 5.0  # a true price is this far off once in two million times


class Outcome(NamedTuple):
    number: int
    method: str
    status: str
    seconds: float
    """Of the price by the default method alone."""
    faults: list[str]


def _compare(label: str, first: Quote, second: Quote) -> Iterator[str]:
    if Status.FAILED in second.status:
        yield f"{label}: failed"
        return
    simulated = [one.method == Method.MONTE_CARLO for one in (first, second)]
    margins = [
        np.where(paths, STANDARD_ERRORS, 1) * one.error for paths, one in zip(simulated, (first, second), strict=True)
    ]
    gaps, allowed = abs(first.price - second.price), margins[0] + margins[1]
    if not np.all(gaps <= allowed):
        at = np.argmax(gaps / (allowed + 1e-300))
        sides = " against ".join(f"{one.price[at]:.12g} ± {one.error[at]:.2g}" for one in (first, second))
        yield f"{label}: strike {at} is {sides}"


def faults(case: Case, quote: Quote) -> Iterator[str]:
    """What is wrong with `quote`, the case's price by the default method."""
    terms = case.built()
    if Status.FAILED in quote.status or not np.all(quote.price >= 0):
        yield f"no usable price: {quote.price}"
        return
    method = quote.method[0]
    if method == Method.COS:
        tight = max(1e-3 * case.tolerance, 1e-12)
        yield from _compare("fourier", quote, price(*terms, tolerance=tight, method="fourier"))
    if method == Method.RECURSION:
        yield from _compare("tighter", quote, price(*terms, tolerance=max(1e-3 * case.tolerance, 1e-12)))
    if method == Method.COS and terms[1].average == "none" and hasattr(terms[0], "exponent"):
        yield from _compare("recursion", price(*terms, tolerance=case.tolerance, method="recursion"), quote)
    if method == Method.CLOSED_FORM:
        return
    try:  # with no control, the paths owe nothing to the transform
        plain = price(*terms, method="monte_carlo", control="none", paths=PATHS, seed=1)
    except InputError as error:
        if "the limit of a simulation" in str(error):
            return
        raise
    yield from _compare("plain paths", quote, plain)
    if method == Method.RECURSION:
        yield from _compare("controlled paths", quote, price(*terms, method="monte_carlo", paths=PATHS))
    if method == Method.MONTE_CARLO:
        yield from _compare("more paths", quote, price(*terms, paths=5 * PATHS, seed=2))


def check(number: int) -> Outcome:
    case = draw(number)
    started = time.process_time()
    try:
        quote = price(*case.built(), tolerance=case.tolerance, paths=PATHS)
        seconds = time.process_time() - started
        method, status = Method(quote.method[0]).name, Status(quote.status.max()).name
        return Outcome(number, method.lower(), status.lower(), seconds, list(faults(case, quote)))
    except InputError as error:
        return Outcome(number, "none", "invalid", 0.0, [f"refused: {error}"])
    except Exception:
        return Outcome(number, "none", "failed", 0.0, [traceback.format_exc(-3)])
