import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

from asiangrid.pricing import (
    Asian,
    BlackFutures,
    BlackScholes,
    InputError,
    Market,
    Method,
    Status,
    density,
    moments,
    price,
)

STRIKES = np.array([55.0, 70.0, 90.0])
FLAT = Market(spot=70, rate=0.04, dividend=0.01, volatility=[(3, 0.4)])
CURVE = [(0.1, 72.0), (0.3, 71.0), (0.6, 66.0), (1.2, 69.0)]
ROLLING = Market(
    spot=72,
    forward_curve=CURVE,
    forward_interpolation="step",
    volatility=[(0.1, 0.9), (0.3, 0.45), (0.6, 0.6), (1.2, 0.3)],
)
TERMS = {
    "european": {"average": "none"},
    "arithmetic": {"fixings": 12},
    "seasoned": {"fixings": 5, "past_fixings": [60, 75], "include_spot": True},
    "continuous": {"monitoring": "continuous", "start": 0.2},
    "many fixings": {"fixings": 3000},
    "geometric": {"fixings": 12, "average": "geometric", "past_fixings": [66]},
    "geometric window": {"monitoring": "continuous", "average": "geometric"},
    "floating": {"fixings": 12, "strike_type": "floating", "strike": STRIKES / 70, "past_fixings": [66]},
    "floating geometric": {"fixings": 4, "strike_type": "floating", "strike": STRIKES / 70, "average": "geometric"},
    "future": {"fixings": 6, "underlying": "future", "delivery": 2},
}


def contract_of(terms):
    return Asian(**{"strike": STRIKES, "maturity": 1} | terms)


@pytest.mark.parametrize("option", ["call", "put"])
@pytest.mark.parametrize("terms", TERMS.values(), ids=TERMS)
def test_at_one_volatility_it_is_black_scholes(terms, option):
    contract, greeks = contract_of(terms | {"option": option}), ["delta", "gamma", "forward", "turnbull_wakeman"]
    ours = price(BlackFutures(), contract, FLAT, variables=[*greeks, "vega", "theta"])
    exact = price(
        BlackScholes(sigma=0.4), contract, replace(FLAT, volatility=None), variables=[*greeks, "d_sigma", "theta"]
    )
    assert np.all(ours.status == Status.OK)
    np.testing.assert_array_less(abs(ours.price - exact.price), ours.error + exact.error)
    for name in (*greeks, "theta"):
        np.testing.assert_allclose(getattr(ours, name), getattr(exact, name), rtol=2e-4, atol=2e-5, err_msg=name)
    np.testing.assert_allclose(ours.vega, exact.d_sigma / 100, rtol=3e-4)


def sobol_call(amounts, covariance, strike):
    """The main direction exactly, and the rest by scrambled Sobol points. Returns the price and its standard error."""
    main = covariance @ amounts / math.sqrt(amounts @ covariance @ amounts)
    values, vectors = np.linalg.eigh(covariance - np.outer(main, main))
    root, prices = (vectors * np.sqrt(values.clip(0)))[:, ::-1], []
    for seed in range(5):
        draws = ndtri(qmc.Sobol(amounts.size, seed=seed).random_base2(11))
        scattered, y = amounts * np.exp(draws @ root.T - (root**2).sum(axis=1) / 2), np.zeros(len(draws))
        for _ in range(8):
            terms = scattered * np.exp(main * y[:, None] - main**2 / 2)
            y += np.log(strike / terms.sum(axis=1)) * terms.sum(axis=1) / (terms @ main)
        calls = (scattered * ndtr(main - y[:, None])).sum(axis=1) - strike * ndtr(-y)
        prices.append(np.mean(calls - (scattered - amounts) @ ndtr(main - y.mean())))
    return np.mean(prices), np.std(prices) / 2


@pytest.mark.parametrize(("decorrelation", "samuelson"), [(0, 0), (0.3, 0), (1.5, 0.8)])
def test_the_error_covers_futures_at_their_own_volatilities(decorrelation, samuelson):
    times, which = np.arange(1, 9) / 8, np.array([1, 1, 2, 2, 3, 3, 3, 3])
    (ends, forwards), vols = np.array(CURVE).T[:, which], np.array([0.9, 0.45, 0.6, 0.3])[which]

    def clock(t):
        return np.expm1(2 * samuelson * t) / (2 * samuelson) if samuelson else t

    scales, correlation = vols * np.sqrt(ends / clock(ends)), np.exp(-decorrelation * abs(ends[:, None] - ends))
    covariance = correlation * np.outer(scales, scales) * clock(np.minimum.outer(times, times))
    model = BlackFutures(decorrelation=decorrelation, samuelson=samuelson)
    quote = price(model, contract_of({"fixings": 8, "underlying": "front_month"}), ROLLING, method="conditional")
    for strike, found, error in zip(STRIKES, quote.price, quote.error, strict=True):
        expected, noise = sobol_call(forwards / 8, covariance, strike)
        assert abs(found - expected) < error + 4 * noise < 5e-3


@pytest.mark.parametrize("control", ["auto", "none"])
@pytest.mark.parametrize("name", ["arithmetic", "seasoned", "floating", "geometric", "spread"])
def test_simulation_agrees(name, control):
    terms = TERMS.get(name, {"fixings": 6, "strike_type": "spread", "strike": [-6, 0.5, 8]})
    model, contract = BlackFutures(decorrelation=0.5, samuelson=0.4), contract_of(terms | {"underlying": "front_month"})
    exact = price(model, contract, ROLLING, mc_tolerance=1e-2)
    simulated = price(model, contract, ROLLING, method="monte_carlo", paths=100_000, control=control)
    assert np.all(exact.method != Method.MONTE_CARLO)
    assert np.all(simulated.method == Method.MONTE_CARLO)
    np.testing.assert_array_less(abs(simulated.price - exact.price), 4 * simulated.error + exact.error)
    assert simulated.error.max() < 0.1


def test_a_future_reprices_its_own_option_at_each_strike_of_its_smile():
    smile = [(0.5, 55, 0.5), (0.5, 70, 0.4), (0.5, 90, 0.45)]
    european = Asian(strike=[40, *STRIKES], maturity=0.5, average="none", underlying="future", delivery=0.5)
    quote = price(BlackFutures(samuelson=1.0), european, Market(spot=70, volatility=smile), variables=["implied_vol"])
    np.testing.assert_allclose(quote.implied_vol, [0.5, 0.5, 0.4, 0.45], rtol=1e-9)


def test_its_density_and_moments_are_those_of_black_scholes():
    contract, plain = contract_of({"fixings": 12}), (BlackScholes(sigma=0.4), replace(FLAT, volatility=None))
    expected = density(plain[0], contract, plain[1], STRIKES)
    np.testing.assert_allclose(density(BlackFutures(), contract, FLAT, STRIKES), expected, rtol=1e-3)
    np.testing.assert_allclose(
        moments(BlackFutures(), contract, FLAT, [1, 2]), moments(plain[0], contract, plain[1], [1, 2])
    )


@pytest.mark.parametrize(
    ("volatility", "message"),
    [
        (None, "market.volatility is missing, and black_futures needs it"),
        ([(0.5, 0.3)], r"ends at 0\.5.* needed at 1; add a later row"),
        ([(0.5, 0.6), (1, 0.3)], r"falls from 0\.18 at 0\.5 to 0\.09 at 1.*front_month"),
    ],
)
def test_nothing_is_extrapolated_or_mended_in_silence(volatility, message):
    with pytest.raises(InputError, match=message):
        price(BlackFutures(), contract_of({"fixings": 4}), Market(spot=70, volatility=volatility))
