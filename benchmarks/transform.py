"""Geometric and European prices against QuantLib, foureng and scipy. We are given only a tolerance."""

from collections.abc import Iterator

import numpy as np

from asiangrid.pricing import Asian, FourFactor, Hawkes, Heston, Market, price
from asiangrid.pricing.engines.numerics import Numerics
from asiangrid.pricing.models import ModelSet
from asiangrid.pricing.valuation.request import Request
from asiangrid.pricing.valuation.results import price_request

from . import peers
from .harness import Row

MARKET = Market(spot=100, rate=0.05)
SWEEP = 1000


def _geometric(fixings: int | None) -> tuple[str, Asian]:
    schedule = {"fixings": fixings} if fixings else {"monitoring": "continuous"}
    label = f"{fixings} fixings" if fixings else "continuous"
    return label, Asian(strike=peers.STRIKES, maturity=1, average="geometric", **schedule)


def _against_quantlib(fixings: int | None, target: float) -> Row:
    model, (label, contract) = Heston.example(), _geometric(fixings)
    exact = price(model, contract, MARKET, tolerance=1e-12).price
    theirs = peers.quantlib_geometric(model, MARKET, fixings)
    ratio, detail = peers.race(lambda: price(model, contract, MARKET, tolerance=1e-8).price, theirs, exact, 1e-6)
    return Row(f"Heston geometric, {label}", ratio, target, "times QuantLib", detail=detail)


def _against_foureng() -> Iterator[Row]:
    model, contract = Heston.example(), Asian(strike=peers.STRIKES, maturity=1, average="none")
    exact, theirs = price(model, contract, MARKET, tolerance=1e-12).price, peers.foureng_european(model, MARKET)
    table = {**model.table(), "xi": model.xi + np.linspace(0, 0.1, SWEEP)}

    def sweep() -> np.ndarray:
        request = Request(ModelSet.from_table(table), (contract,), MARKET, Numerics(tolerance=1e-10))
        return price_request(request)["price"][0, 0, 0]

    ratio, detail = peers.race(sweep, theirs, exact, 1e-8, SWEEP)
    yield Row(f"Heston European, per set in a sweep of {SWEEP:,}", ratio, 3, "times foureng", detail=detail)
    ratio, detail = peers.race(lambda: price(model, contract, MARKET, tolerance=1e-10).price, theirs, exact, 1e-8)
    yield Row("Heston European, one set", ratio, None, "times foureng", detail=detail)


def _against_scipy(model: Hawkes | FourFactor, fixings: int | None) -> Row:
    market, (label, contract) = Market(spot=100), _geometric(fixings)
    exact = price(model, contract, market, tolerance=1e-12).price
    theirs = peers.scipy_geometric(model, fixings, exact, 1e-6)
    ratio, detail = peers.race(lambda: price(model, contract, market, tolerance=1e-8).price, theirs, exact, 1e-6)
    return Row(f"`{model.name}` geometric, {label}", ratio, 100, "times `solve_ivp`", detail=detail)


def rows() -> Iterator[Row]:
    for fixings, target in ((None, 50), (12, 300), (52, 600)):
        yield _against_quantlib(fixings, target)
    yield from _against_foureng()
    for model in (Hawkes.example(), FourFactor.example()):
        for fixings in (None, 12, 252):
            yield _against_scipy(model, fixings)
