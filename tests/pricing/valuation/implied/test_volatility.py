from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from asiangrid.pricing import (
    Asian,
    BlackScholes,
    FourFactor,
    Heston,
    Market,
    SquareRootJump,
    futures_curve,
    price,
)

MARKET = Market(spot=100, rate=0.05, dividend=0.01)
STRIKES = np.array([50, 70, 85, 95, 100, 105, 120, 150, 200.0])
CONTRACTS = {
    "monthly": {"fixings": 12},
    "continuous": {"monitoring": "continuous"},
    "with spot": {"fixings": 4, "include_spot": True},
    "forward start": {"fixings": 6, "start": 0.5, "payment": 1.25},
    "seasoned": {"fixing_times": [0.25, 0.5, 1.0], "past_fixings": [96, 103], "weights": [1, 1, 2, 1, 3]},
    "under way": {"monitoring": "continuous", "elapsed": 0.5, "running_average": 98},
    "future": {"fixings": 6, "underlying": "future", "delivery": 1.5},
    "floating": {"fixings": 12, "strike_type": "floating", "strike": [0.8, 0.95, 1.0, 1.05, 1.2]},
}


def assert_gives_back(sigma, contract, market=MARKET):
    """To 1e-6, wherever the price's error over its vega allows that. Returns how many strikes it does."""
    model = BlackScholes(sigma=sigma)
    quote = price(model, contract, market, variables=["implied_vol"])
    call, put = (price(model, replace(contract, option=it), market, variables=["d_sigma"]) for it in ("call", "put"))
    allowed = quote.error < 5e-7 * abs(np.where(call.price < put.price, call.d_sigma, put.d_sigma))
    np.testing.assert_allclose(quote.implied_vol[allowed], sigma, atol=1e-6, rtol=0)
    return allowed.sum()


@pytest.mark.parametrize("average", ["geometric", "arithmetic"])
@pytest.mark.parametrize("terms", CONTRACTS)
def test_black_scholes_prices_give_back_their_volatility(average, terms):
    contract = Asian(**{"strike": STRIKES, "maturity": 1, "average": average, **CONTRACTS[terms]})
    assert assert_gives_back(0.27, contract) >= 3


def test_a_huge_total_variance_comes_back():
    assert assert_gives_back(1.4, Asian(strike=STRIKES * 10, maturity=15, fixings=12)) == STRIKES.size


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    sigma=st.floats(0.02, 1.2),
    maturity=st.floats(0.02, 4),
    average=st.sampled_from(["none", "geometric", "arithmetic"]),
    fixings=st.integers(1, 12),
    option=st.sampled_from(["call", "put"]),
)
def test_any_volatility_comes_back(sigma, maturity, average, fixings, option):
    strikes = 100 * np.exp(0.04 * maturity / 2 + sigma * np.sqrt(maturity) * np.linspace(-2, 2, 9))
    assert_gives_back(sigma, Asian(strike=strikes, maturity=maturity, average=average, fixings=fixings, option=option))


@pytest.mark.parametrize(
    ("model", "average"),
    [
        (Heston.example(), "none"),
        (Heston.example(), "geometric"),
        (FourFactor.example(), "geometric"),
        (SquareRootJump(kappa=1.5, theta=115, sigma=3, intensity=2, jump_mean=5), "arithmetic"),
    ],
    ids=lambda it: getattr(it, "name", it),
)
def test_the_volatility_reprices_the_same_contract_on_the_models_forwards(model, average):
    market, times = Market(spot=100, rate=0.03), [0.25, 0.5, 0.75, 1.0]
    curve = Market(
        spot=100, rate=0.03, forward_curve=list(zip(times, futures_curve(model, market, times), strict=True))
    )
    for strike, option in ((80, "put"), (125, "call")):
        contract = Asian(strike=strike, maturity=1, fixings=4, average=average, option=option)
        quote = price(model, contract, market, variables=["implied_vol"], tolerance=1e-11)

        def gap(sigma, contract=contract, quote=quote):
            return price(BlackScholes(sigma=sigma), contract, curve, tolerance=1e-11).price - quote.price

        assert quote.implied_vol == pytest.approx(brentq(gap, 0.03, 0.8, xtol=1e-10), abs=1e-6)


def test_a_continuous_average_is_implied_on_the_whole_curve_of_forwards():
    model = SquareRootJump(kappa=3, theta=140, sigma=3, intensity=2, jump_mean=5)
    contract, times = Asian(strike=135, maturity=1, monitoring="continuous"), np.arange(1, 401) / 400
    quote = price(model, contract, Market(spot=100), variables=["implied_vol"])
    curve = list(zip(times, futures_curve(model, Market(spot=100), times), strict=True))
    flat = price(BlackScholes(sigma=float(quote.implied_vol)), contract, Market(spot=100, forward_curve=curve))
    assert flat.price == pytest.approx(quote.price, abs=1e-4)  # the 400 straight pieces miss the mean by 1e-4


def test_a_call_and_its_put_have_one_volatility():
    terms = {"strike": STRIKES, "maturity": 1, "fixings": 12, "average": "geometric"}
    call, put = (
        price(Heston.example(), Asian(**terms, option=it), MARKET, variables=["implied_vol"]) for it in ("call", "put")
    )
    np.testing.assert_array_equal(call.implied_vol, put.implied_vol)
    assert np.isfinite(call.implied_vol[1:-2]).all()


@pytest.mark.parametrize(
    "terms",
    [
        {"strike": [1e-3, 1e4], "fixings": 4, "average": "geometric"},  # no time value
        {"strike": [1e-3, 1e4], "fixings": 4},
        {"strike": [20, 40], "fixing_times": [1.0], "past_fixings": [100]},  # sure to be exercised
        {"strike": [90, 110], "fixing_times": [], "past_fixings": [100]},  # already fixed
    ],
)
def test_a_price_that_volatility_does_not_move_implies_none(terms):
    quote = price(BlackScholes(sigma=0.2), Asian(maturity=1, **terms), MARKET, variables=["implied_vol"])
    assert np.isfinite(quote.price).all()
    assert np.isnan(quote.implied_vol).all()
