"""Cases of every model, with wide parameters: the product's methods against each other."""

from collections.abc import Iterator
from contextlib import suppress

from asiangrid.pricing import InputError, Levy, Quote, price

from .cases import Case, model_of
from .faults import FAILED, Fault, compare, margin, method_of

PATHS = 4_000


def _finest_tolerance(case: Case) -> float:
    """At these extremes, some kinds of contract would take minutes at a finer one."""
    if case.contract.get("underlying") == "variance":
        return 1e-5
    if not isinstance(model_of(case.model), Levy):
        return 0.0
    if case.contract.get("monitoring") == "continuous":
        return 1e-5
    return 1e-7 if case.contract["average"] == "arithmetic" else 0.0


def check_wide(case: Case) -> Iterator[Fault]:
    terms, tolerance = case.built(), max(case.tolerance, _finest_tolerance(case))
    # The control of a geometric average of the variance is an inversion that can take a minute.
    slow_control = terms[1].underlying == "variance" and terms[1].average == "geometric"
    quote = price(*terms, tolerance=tolerance, paths=PATHS, control="none" if slow_control else "auto")
    method = method_of(quote)

    def against(label: str, other: Quote) -> Iterator[Fault]:
        return compare(f"price by {method} against {label}", quote.price, other.price, margin(quote) + margin(other))

    if FAILED in quote.status or not (quote.price >= 0).all():
        yield Fault(f"no usable price by {method}", str(quote.price))
        return
    if method == "closed_form":
        return
    if method == "cos":
        yield from against("fourier", price(*terms, tolerance=tolerance / 10, method="fourier"))
    if method == "recursion":
        yield from against("a tighter one", price(*terms, tolerance=tolerance / 30))
    if terms[1].average == "arithmetic":
        with suppress(InputError):  # the method does not take every contract
            other = price(*terms, method="conditional")
            if FAILED not in other.status:  # which says that the moments do not exist
                yield from against("conditional", other)
    try:  # with no control, the paths owe nothing to the transform
        plain = price(*terms, method="monte_carlo", control="none", paths=PATHS, seed=1)
    except InputError as error:
        if "the limit of a simulation" in str(error):
            return
        raise
    yield from against("plain paths", plain)
