"""One trade's price and Greeks against a reference."""

from collections.abc import Iterator

import numpy as np

from asiangrid.pricing import Asian, Market, Quote, price

from .cases import model_of
from .faults import GREEK_SHARE, INEXACT, OK, STANDARD_ERRORS, Fault, Floats, compare, margin, method_of
from .laws import Law
from .references import ACCURACY, Reference, reference_for, simulated
from .trades import Trade

_STEP = 0.02  # of the width over which a value is smooth; five points then leave about its fourth power
_TOLERANCES = (1e-4, 1e-5, 1e-6, 1e-7, 1e-9)
_REFINED = ("cos", "recursion")
_FIRST_PATHS = 4096  # the fewest that a simulation to a tolerance takes
_FEW_PATHS = 10  # a count that is smaller is far from normal


def quote_of(trade: Trade) -> Quote:
    terms = model_of(trade.model), Asian(**trade.contract), Market(**trade.market)
    return price(*terms, variables=trade.variables, **trade.numerics)


def size_of(trade: Trade) -> Floats:
    """The larger leg, roughly, at each strike."""
    level, strikes = trade.forwards(trade.times).max(), np.array(trade.contract["strike"])
    return np.asarray(np.maximum(level, strikes * (level if trade.contract.get("strike_type") == "floating" else 1)))


def delta_noise(trade: Trade, delta: Floats) -> Floats:
    """The margin of a simulated delta, which reports no error.

    A path that pays adds about the delta of the forward, so the noise is binomial, plus that of the leg itself.
    """
    paths, maturity = trade.numerics.get("paths", _FIRST_PATHS), np.array([trade.contract["maturity"]])
    forward = trade.weights[1] @ trade.forwards(trade.times)
    if trade.contract.get("strike_type") == "floating":
        forward = trade.forwards(maturity) - np.array(trade.contract["strike"]) * forward
    full, delta = trade.discount * abs(forward) / trade.market["spot"], abs(delta)
    binomial = np.sqrt(delta * abs(full - delta) + _FEW_PATHS / paths * full**2)
    leg = min(Law(trade.model).deviation(maturity[0]), 1.0) * size_of(trade) / trade.market["spot"]
    return np.asarray(STANDARD_ERRORS * (binomial + leg) / paths**0.5)


def greek_unit(trade: Trade, variable: str, width: float) -> float:
    """The change of a Greek's input that moves the law by about `width`, in the log-price."""
    key = variable.removeprefix("d_")
    if variable in ("delta", "gamma", "d_spot"):
        return float(min(width, 0.3) * trade.market["spot"])
    if key == "rate":
        return float(min(width, 0.3) / trade.contract.get("delivery", trade.contract["maturity"]))
    return float(0.2 * trade.model[key])


def greek_floor(trade: Trade, variable: str, unit: float) -> float:
    """What a price's tolerance leaves open in its derivative."""
    return float(trade.numerics["tolerance"] * trade.market["spot"] / unit ** (1 + (variable == "gamma")))


def _moved(trade: Trade, variable: str, change: float) -> Trade:
    market, key = dict(trade.market), variable.removeprefix("d_")
    if key in ("delta", "gamma"):
        key, factor = "spot", 1 + change / market["spot"]
        if "forward_curve" in market:
            market["forward_curve"] = [[time, factor * forward] for time, forward in market["forward_curve"]]
    if key in market:
        return trade._replace(market={**market, key: market[key] + change})
    return trade._replace(model={**trade.model, key: trade.model[key] + change})


def _greeks(
    trade: Trade, reference: Reference, centre: Floats, names: list[str]
) -> Iterator[tuple[str, Floats, Floats]]:
    """Each by five points, with what the product may differ by."""
    values: dict[str, list[Floats]] = {}
    for name in names:
        unit, shared = greek_unit(trade, name, reference.width), "delta" if name == "gamma" else name
        step = _STEP * unit
        if shared not in values:
            values[shared] = [reference.value(_moved(trade, name, times * step)) for times in (-2, -1, 1, 2)]
        far_down, down, up, far_up = values[shared]
        if name == "gamma":
            near, far = (up + down - 2 * centre) / step**2, (far_up + far_down - 2 * centre) / (2 * step) ** 2
        else:
            near, far = (up - down) / (2 * step), (far_up - far_down) / (4 * step)
        rounding = 1e-14 * size_of(trade) / step ** (1 + (name == "gamma"))
        allowed = GREEK_SHARE * abs(near).max() + abs(near - far) + rounding + greek_floor(trade, name, unit)
        yield name, near + (near - far) / 3, allowed


def _at_other_tolerances(trade: Trade, expected: Floats, allowed: Floats, finest: float) -> Iterator[Fault]:
    """An error estimate fails only where two of a method's runs agree by chance, so give it many chances."""
    for tolerance in (tolerance for tolerance in _TOLERANCES if tolerance >= finest):
        quote = quote_of(trade._replace(numerics={"tolerance": tolerance}, variables=()))
        for fault in compare(f"price by {method_of(quote)}", quote.price, expected, margin(quote) + allowed):
            yield fault._replace(detail=f"{fault.detail} at a tolerance of {tolerance:g}")


def check_alone(trade: Trade) -> Iterator[Fault]:
    quote = quote_of(trade)
    method = method_of(quote)
    by_paths, ok = method == "monte_carlo", quote.status == OK
    if not np.isin(quote.status, (OK, INEXACT)).all():
        yield Fault(f"no usable price by {method}", str(quote.status))
        return
    # With no curve to stay behind, `d_spot` is delta.
    deltas = [name for name in trade.variables if name == "delta" or (name == "d_spot" and "dividend" in trade.market)]
    if reference := reference_for(trade):
        value = reference.value(trade)
        yield from compare(f"price by {method}", quote.price, value, margin(quote) + ACCURACY * size_of(trade))
        if method in _REFINED:
            yield from _at_other_tolerances(trade, value, ACCURACY * size_of(trade), finest=0.0)
        for name, expected, allowed in _greeks(trade, reference, value, deltas if by_paths else [*trade.variables]):
            allowed = allowed + by_paths * delta_noise(trade, expected)
            yield from compare(f"{name} by {method}", np.where(ok, getattr(quote, name), expected), expected, allowed)
        return
    if method in _REFINED:
        yield from _at_other_tolerances(trade, quote.price, margin(quote), finest=10 * trade.numerics["tolerance"])
    if paths := simulated(trade, trade.numerics["seed"]):
        yield from compare(f"price by {method}", quote.price, paths.price, margin(quote) + paths.price_margin)
        allowed = np.hypot(paths.delta_margin, by_paths * delta_noise(trade, paths.delta))
        for name in deltas:
            found = np.where(ok, getattr(quote, name), paths.delta)
            yield from compare(f"{name} by {method}", found, paths.delta, allowed)
