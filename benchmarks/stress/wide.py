"""Cases of every model, with wide parameters: the product's methods against each other."""

from collections.abc import Iterator

from asiangrid.pricing import InputError, Levy, Quote, price

from .cases import Case, model_of
from .faults import FAILED, Fault, compare, margin, method_of

PATHS = 4_000


def _affordable(case: Case) -> tuple[float, int]:
    """The tolerance and the paths. At these extremes some kinds of contract would take minutes at the usual ones."""
    contract, finest, paths = case.contract, 0.0, PATHS
    if contract.get("underlying") == "variance":
        finest, paths = 1e-5, PATHS // (16 if contract["average"] == "geometric" else 1)
    elif isinstance(model_of(case.model), Levy) and contract.get("monitoring") == "continuous":
        finest = 1e-5
    elif isinstance(model_of(case.model), Levy) and contract["average"] == "arithmetic":
        finest = 1e-7
    return max(case.tolerance, finest), paths


def check_wide(case: Case) -> Iterator[Fault]:
    terms, (tolerance, paths) = case.built(), _affordable(case)
    quote = price(*terms, tolerance=tolerance, paths=paths)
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
        plain = price(*terms, method="monte_carlo", control="none", paths=paths, seed=1)
    except InputError as error:
        if "the limit of a simulation" in str(error):
            return
        raise
    yield from against("plain paths", plain)
