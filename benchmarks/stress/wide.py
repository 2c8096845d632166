"""Cases of every model, with wide parameters: the product's methods against each other."""

from collections.abc import Iterator

from asiangrid.pricing import InputError, Levy, Quote, price

from .cases import Case
from .faults import FAILED, Fault, compare, margin, method_of

PATHS = 4_000
_FINEST_RECURSION = 1e-7  # at these extremes, finer ones can take minutes


def check_wide(case: Case) -> Iterator[Fault]:
    model, contract, _ = terms = case.built()
    tolerance = case.tolerance
    if isinstance(model, Levy) and contract.average == "arithmetic":
        tolerance = max(tolerance, _FINEST_RECURSION * (100 if contract.monitoring == float("inf") else 1))
    quote = price(*terms, tolerance=tolerance, paths=PATHS)
    method = method_of(quote)

    def against(label: str, other: Quote) -> Iterator[Fault]:
        return compare(f"price by {method} against {label}", quote.price, other.price, margin(quote) + margin(other))

    if FAILED in quote.status or not (quote.price >= 0).all():
        yield Fault(f"no usable price by {method}", str(quote.price))
        return
    if method == "closed_form":
        return
    if method == "cos":
        yield from against("fourier", price(*terms, tolerance=max(tolerance / 100, 1e-12), method="fourier"))
    if method == "recursion":
        yield from against("a tighter one", price(*terms, tolerance=tolerance / 30))
    try:  # with no control, the paths owe nothing to the transform
        plain = price(*terms, method="monte_carlo", control="none", paths=PATHS, seed=1)
    except InputError as error:
        if "the limit of a simulation" in str(error):
            return
        raise
    yield from against("plain paths", plain)
