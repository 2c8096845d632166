"""Arithmetic averages under Lévy models: against foureng, across models, and as maturities and fixings are added."""

import math
from collections.abc import Iterator

from asiangrid.pricing import CGMY, NIG, Asian, BlackScholes, Kou, Market, Merton, price
from asiangrid.pricing.engines.numerics import Numerics
from asiangrid.pricing.models import Model, ModelSet
from asiangrid.pricing.valuation.request import Request
from asiangrid.pricing.valuation.results import price_request

from . import peers
from .harness import Row, best_time

MARKET = Market(spot=100, rate=0.0367)
GAUSSIAN = BlackScholes.example()


def _contract(fixings: int) -> Asian:
    return Asian(strike=peers.STRIKES, maturity=1, fixings=fixings)


def _seconds(model: Model, contracts: list[Asian], tolerance: float = 1e-8) -> float:
    terms = ModelSet.of(model), tuple(contracts), MARKET, Numerics(tolerance=tolerance)
    if price_request(Request(*terms))["error"].max() > tolerance * MARKET.spot:
        raise AssertionError(f"{model.name} missed the tolerance {tolerance:g}")
    return best_time(lambda: price_request(Request(*terms)))


def _relative(workload: str, seconds: float, base: float, target: float, unit: str) -> Row:
    return Row(workload, seconds / base, target, unit, True, f"{seconds * 1e3:.3g} ms against {base * 1e3:.3g} ms")


def _against_foureng(fixings: int, target: float) -> Row:
    contract, theirs = _contract(fixings), peers.foureng_arithmetic(GAUSSIAN.sigma, MARKET, fixings)
    exact = price(GAUSSIAN, contract, MARKET, tolerance=1e-12).price
    ratio, detail = peers.race(lambda: price(GAUSSIAN, contract, MARKET, tolerance=1e-8).price, theirs, exact, 1e-6)
    return Row(f"Black-Scholes arithmetic, {fixings} fixings", ratio, target, "times foureng", detail=detail)


def rows() -> Iterator[Row]:
    yield _against_foureng(12, 150)
    yield _against_foureng(250, 600)

    base = _seconds(GAUSSIAN, [_contract(250)], 1e-7)
    for kind, target in ((Merton, 6), (Kou, 6), (NIG, 6), (CGMY, 12)):
        seconds = _seconds(kind.example(), [_contract(250)], 1e-7)
        yield _relative(f"`{kind.name}`, 250 fixings, 1e-5", seconds, base, target, "times Black-Scholes")

    for model, monitoring in ((GAUSSIAN, "daily"), (GAUSSIAN, "monthly"), (NIG.example(), "daily")):
        axis = [Asian(strike=peers.STRIKES, maturity=months / 12, monitoring=monitoring) for months in range(1, 13)]
        workload = f"`{model.name}`, 12 maturities, {monitoring} fixings"
        yield _relative(workload, _seconds(model, axis), _seconds(model, axis[-1:]), 3, "times the longest")

    growth = round(10 * math.log(2500) / math.log(250), 1)
    many, few = (_seconds(GAUSSIAN, [_contract(fixings)]) for fixings in (2500, 250))
    yield _relative("Black-Scholes, 2,500 fixings", many, few, growth, "times 250 fixings")
