import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtr

from asiangrid.pricing import (
    NIG,
    Asian,
    BlackScholes,
    FourFactor,
    Heston,
    Kou,
    Market,
    SquareRootJump,
    VarianceGamma,
    price,
)

STRIKES = np.array([0.85, 1.0, 1.2])
CURVE = [(0.5, 1.03), (2.0, 0.98)]
SEASONED = {"fixings": 6, "include_spot": True, "past_fixings": [0.9, 1.15]}
CASES = {
    "recursion": (Kou.example(), {"fixings": 12}),
    "recursion, seasoned": (NIG.example(), SEASONED),
    "recursion, continuous": (Kou.example(), {"monitoring": "continuous"}),
    "recursion, floating": (Kou.example(), {"fixings": 12, "strike_type": "floating"}),
    "recursion, floating and seasoned": (Kou.example(), {**SEASONED, "strike_type": "floating"}),
    "recursion, floating, seasoned and continuous": (
        Kou.example(),
        {"monitoring": "continuous", "elapsed": 0.7, "running_average": 1.1, "strike_type": "floating"},
    ),
    "geometric": (Heston.example(), {**SEASONED, "average": "geometric"}),
    "geometric, floating": (Heston.example(), {**SEASONED, "average": "geometric", "strike_type": "floating"}),
    "future": (Heston.example(), {"average": "none", "underlying": "future", "delivery": 1.5}),
    "square root": (SquareRootJump.example(), SEASONED),
    "square root, floating": (SquareRootJump.example(), {"fixings": 6, "strike_type": "floating"}),
}


def test_the_greeks_of_the_base_contract():
    cases = json.loads((Path(__file__).parents[2] / "reference" / "contracts.json").read_text(encoding="utf-8"))
    job = next(case["job"] for case in cases if case["id"] == "base")
    model, contract = BlackScholes(sigma=job["model"]["sigma"]), Asian(**job["contract"])
    quote = price(model, contract, Market(**job["market"]), variables=["delta", "gamma", "d_sigma"])
    assert quote.delta == pytest.approx(0.593854, abs=1e-6)
    assert quote.gamma == pytest.approx(0.030578, abs=1e-6)
    assert quote.d_sigma == pytest.approx(23.0342, abs=1e-4)


@pytest.mark.parametrize("curve", [None, CURVE], ids=["carry", "curve"])
@pytest.mark.parametrize("option", ["call", "put"])
@pytest.mark.parametrize(("model", "terms"), CASES.values(), ids=CASES)
def test_delta_and_gamma_match_finite_differences(model, terms, option, curve):
    contract, step = Asian(strike=STRIKES, maturity=1, option=option, **terms), 5e-4

    def market(scale):
        return Market(spot=scale, rate=0.03, forward_curve=curve and [(time, scale * value) for time, value in curve])

    quote = price(model, contract, market(1.0), variables=["delta", "gamma"])
    down, middle, up = (price(model, contract, market(1 + side * step), tolerance=1e-12).price for side in (-1, 0, 1))
    np.testing.assert_allclose(quote.delta, (up - down) / (2 * step), atol=2e-5)
    np.testing.assert_allclose(quote.gamma, (up - 2 * middle + down) / step**2, rtol=3e-4, atol=1e-4)


def test_delta_holds_the_level_that_the_price_reverts_to():
    """A spot higher by ε with the level held is the same as a yield that is higher by reversion·ε for ever."""
    model, step = replace(FourFactor.example(), reversion=1.3), 1e-4
    contract = Asian(strike=STRIKES, maturity=1, fixings=4, average="geometric")

    def moved(change):
        pull = model.reversion * np.log1p(change)
        held = replace(model, yield0=model.yield0 + pull, yield_theta=model.yield_theta + pull)
        return price(held, contract, Market(spot=1 + change), tolerance=1e-12).price

    delta = price(model, contract, Market(spot=1), variables=["delta"]).delta
    np.testing.assert_allclose(delta, (moved(step) - moved(-step)) / (2 * step), atol=1e-6)


@pytest.mark.parametrize(
    ("model", "average", "key"),
    [(Kou.example(), "arithmetic", "eta_down"), (Heston.example(), "geometric", "rho")],
)
def test_a_derivative_by_a_parameter_or_the_rate_matches_finite_differences(model, average, key):
    contract, market = Asian(strike=STRIKES, maturity=1, fixings=12, average=average), Market(spot=1, rate=0.03)
    quote = price(model, contract, market, variables=[f"d_{key}", "d_rate"])
    value, step = getattr(model, key), 1e-3
    by_key = [price(replace(model, **{key: value + h}), contract, market, tolerance=1e-12).price for h in (-step, step)]
    by_rate = [price(model, contract, replace(market, rate=0.03 + h), tolerance=1e-12).price for h in (-step, step)]
    np.testing.assert_allclose(getattr(quote, f"d_{key}"), (by_key[1] - by_key[0]) / (2 * step), atol=1e-7)
    np.testing.assert_allclose(quote.d_rate, (by_rate[1] - by_rate[0]) / (2 * step), atol=1e-5)


def test_a_derivative_at_the_edge_of_the_domain_is_one_sided():
    model = replace(Kou.example(), intensity=0)
    contract, market = Asian(strike=STRIKES, maturity=1, fixings=4), Market(spot=1)
    quote = price(model, contract, market, variables=["d_intensity"], tolerance=1e-12)
    nearby = price(replace(model, intensity=1e-5), contract, market, tolerance=1e-12)
    np.testing.assert_allclose(quote.d_intensity, (nearby.price - quote.price) / 1e-5, atol=2e-6)


def test_an_inexact_strike_does_not_set_the_step_of_its_neighbour():
    """The strike 100.25 lies on the pole of the density. A curve at the spot's level makes `d_spot` a difference."""
    model, contract = VarianceGamma(sigma=0.12, nu=0.2, theta=-0.14), {"maturity": "1W", "average": "none"}
    quote = price(model, Asian(strike=[100, 100.25], **contract), Market(spot=100), variables=["d_spot", "d_dividend"])
    assert quote.d_spot[0] == pytest.approx(0.805445, abs=2e-6)
    assert quote.d_dividend[0] == pytest.approx(-0.805445 * 100 * 7 / 365, rel=1e-5)


@pytest.mark.parametrize("spot", [1e-4, 100, 5e4])
@pytest.mark.parametrize("maturity", [1 / 8760, 1 / 365, 10])
@pytest.mark.parametrize("sigma", [1e-4, 0.01, 1.5])
def test_differences_match_black_scholes_at_any_scale(sigma, maturity, spot):
    """The curve's one pillar is twice as far off as maturity, so the forward moves with the root of the spot."""
    deviation, d = sigma * maturity**0.5, np.array([-1.5, 0.0, 0.4, 2.0])
    strikes = spot * np.exp(deviation**2 / 2 - d * deviation)
    contract, model = Asian(strike=strikes, maturity=maturity, average="none"), BlackScholes(sigma=sigma)
    quote = price(model, contract, Market(spot=spot), variables=["d_sigma", "d_rate"])
    vega = spot * maturity**0.5 * np.exp(-d * d / 2) / (2 * np.pi) ** 0.5
    np.testing.assert_allclose(quote.d_sigma, vega, rtol=1e-4)
    np.testing.assert_allclose(quote.d_rate, maturity * strikes * ndtr(d - deviation), rtol=1e-4)
    on_curve = price(model, contract, Market(spot=spot, forward_curve=[(2 * maturity, spot)]), variables=["d_spot"])
    np.testing.assert_allclose(on_curve.d_spot, ndtr(d) / 2, rtol=1e-4)


@pytest.mark.parametrize("sigma", [0.0, 0.01, 0.6])
@pytest.mark.parametrize("option", ["call", "put"])
def test_a_floating_strike_on_its_last_day_has_the_greeks_of_a_european(sigma, option):
    """With weight w on the last fixing, S − k·A is (1 − k·w)·(S − K), where K = k·(the past)/(1 − k·w)."""
    ratios, weight = np.array([0.97, 0.9996, 1.0003, 1.02]), 1 / 22
    terms, greeks = {"maturity": "1D", "option": option}, ["delta", "gamma"]
    floating = Asian(strike=ratios, strike_type="floating", fixing_times=["1D"], past_fixings=[100] * 21, **terms)
    european = Asian(strike=ratios * 100 * (1 - weight) / (1 - ratios * weight), average="none", **terms)
    ours, theirs = (
        price(BlackScholes(sigma=sigma), c, Market(spot=100), variables=greeks) for c in (floating, european)
    )
    np.testing.assert_allclose(ours.delta, (1 - ratios * weight) * theirs.delta, atol=1e-7)
    np.testing.assert_allclose(ours.gamma, (1 - ratios * weight) * theirs.gamma, rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("method", ["cos", "fourier", "recursion"])
@pytest.mark.parametrize("tolerance", [1e-3, 1e-8])
@pytest.mark.parametrize(("sigma", "maturity"), [(0.01, 1 / 365), (0.3, 1.0), (1.5, 5.0)])
def test_a_greeks_error_covers_it(sigma, maturity, tolerance, method):
    deviation, d = sigma * maturity**0.5, np.linspace(-3, 3, 9)
    contract = Asian(strike=70 * np.exp(deviation**2 / 2 - d * deviation), maturity=maturity, average="none")
    density = np.exp(-d * d / 2) / (2 * np.pi) ** 0.5
    exact = {"delta": ndtr(d), "gamma": density / (70 * deviation), "d_sigma": 70 * density * maturity**0.5}
    variables = [*exact, *(f"{name}_error" for name in exact)]
    quote = price(
        BlackScholes(sigma=sigma), contract, Market(spot=70), variables=variables, tolerance=tolerance, method=method
    )
    for name, value in exact.items():
        error = getattr(quote, f"{name}_error")
        np.testing.assert_array_less(abs(getattr(quote, name) - value), error + 1e-11 * value.max())
        assert tolerance > 1e-8 or error.max() < 1e-3 * value.max()


@pytest.mark.parametrize("control", ["auto", "none"])
def test_a_simulated_greeks_error_is_its_standard_error(control):
    model, contract, market = BlackScholes(sigma=0.3), Asian(strike=[90, 110], maturity=1, fixings=4), Market(spot=100)
    exact = price(model, contract, market, variables=["delta", "d_sigma"])
    settings = {"method": "monte_carlo", "paths": 8192, "control": control}
    names = ["delta", "delta_error", "d_sigma", "d_sigma_error"]
    quotes = [vars(price(model, contract, market, variables=names, seed=seed, **settings)) for seed in range(20)]
    for name in ("delta", "d_sigma"):
        z = np.array([(quote[name] - getattr(exact, name)) / quote[f"{name}_error"] for quote in quotes])
        assert 0.2 < np.sqrt(np.mean(z**2)) < 1.5


def test_a_delta_that_cannot_be_resolved_makes_its_cell_inexact():
    """The second strike is 1e-5 from the pole of a law that is nearly an atom."""
    model, market = VarianceGamma(sigma=0.108, nu=0.244, theta=-0.254), Market(spot=13800, rate=0.0976, dividend=0.0496)
    contract = Asian(strike=[13635.508, 13822.036], maturity="2D", average="none", option="put")
    quote = price(model, contract, market, variables=["delta", "delta_error"], tolerance=1e-6)
    assert quote.status.tolist() == [1, 2]
    assert abs(quote.delta[1] + 0.87024) < quote.delta_error[1]
