"""Monte Carlo: against QuantLib, against the geometric control, and how the bias falls with the time step."""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from asiangrid.pricing import Asian, FourFactor, Heston, Market, price

from .harness import Row, best_time
from .peers import STRIKES, quantlib_heston

HESTON, MARKET, STANDARD_ERROR = Heston.example(), Market(spot=100, rate=0.05), 1e-3
# At the fitted reversion the bias of even one step is too small to measure.
REVERTING = replace(FourFactor.example(), reversion=3.0)
STEPS, BIAS_PATHS = (2, 4, 8, 16), 8_000_000


@cache
def quantlib_arithmetic(fixings: int) -> tuple[float, float]:
    """The at-the-money price, and the seconds that it took."""
    import QuantLib as ql

    process, dates, exercise = quantlib_heston(HESTON, MARKET, fixings)
    payoff = ql.PlainVanillaPayoff(ql.Option.Call, MARKET.spot)
    option = ql.DiscreteAveragingAsianOption(ql.Average.Arithmetic, 0.0, 0, dates, payoff, exercise)
    settings = {"antitheticVariate": True, "controlVariate": True, "requiredTolerance": STANDARD_ERROR, "seed": 1}
    option.setPricingEngine(ql.MCDiscreteArithmeticAPHestonEngine(process, "pseudorandom", **settings))
    start = time.perf_counter()
    return option.NPV(), time.perf_counter() - start


def _against_quantlib(fixings: int) -> Row:
    contract = Asian(strike=STRIKES, maturity=1, fixings=fixings)
    quotes = [price(HESTON, contract, MARKET, method="monte_carlo", seed=seed) for seed in range(10)]
    if max(quote.error.max() for quote in quotes) > STANDARD_ERROR:
        raise AssertionError(f"our standard error is above {STANDARD_ERROR:g}")
    # The path count depends on the seed, so this is a mean over ten.
    own = (
        best_time(lambda: [price(HESTON, contract, MARKET, method="monte_carlo", seed=seed) for seed in range(10)]) / 10
    )
    value, peer = quantlib_arithmetic(fixings)
    detail = f"{own * 1e3:.3g} ms against {peer:.3g} s; at the money {quotes[0].price[20]:.4f} and {value:.4f}"
    return Row(
        f"Heston arithmetic, {fixings} fixings, 41 strikes", peer / own, 600, "times QuantLib's one", detail=detail
    )


def _variance_ratio(fixings: int) -> Row:
    contract = Asian(strike=STRIKES, maturity=1, fixings=fixings)
    geometric, bound = (
        price(HESTON, contract, MARKET, control=control, paths=10**6).error for control in ("geometric", "lower_bound")
    )
    ratios = (geometric / bound) ** 2
    workload, detail = (
        f"the lower-bound control, {fixings} fixings",
        f"the least of 41 strikes; the most is {ratios.max():.0f}",
    )
    return Row(workload, ratios.min(), 20, "times less variance than the geometric", detail=detail)


def _bias_order(scheme: str, target: float) -> Row:
    contract, market = Asian(average="none", strike=100, maturity=1), Market(spot=100)
    plain = {"method": "monte_carlo", "control": "none"}
    exact = price(REVERTING, contract, market).price
    noise = price(REVERTING, contract, market, paths=BIAS_PATHS // 100, **plain).error / 10
    biases = np.array([
        price(REVERTING, contract, market, scheme=scheme, steps_per_year=steps, paths=BIAS_PATHS, **plain).price - exact
        for steps in STEPS
    ])  # fmt: skip
    # Two steps a year are longer than the time of reversion, so the order shows only from four.
    order = -np.polyfit(np.log(STEPS[1:]), np.log(abs(biases[1:])), 1)[0]
    table = ", ".join(f"{bias:+.4f} at {steps}" for steps, bias in zip(STEPS, biases, strict=True))
    detail = f"{table} steps; price {exact:.4f}, standard error {noise:.4f}"
    return Row(f"`four_factor` bias, scheme `{scheme}`", order, target, "order in the step", detail=detail)


def rows() -> Iterator[Row]:
    for fixings in (12, 52):
        yield _against_quantlib(fixings)
        yield _variance_ratio(fixings)
    yield _bias_order("auto", 1.8)
    yield _bias_order("euler", 0.8)
