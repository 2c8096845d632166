import numpy as np
import pytest
from scipy.special import ndtr

from asiangrid.pricing.valuation.black import black_implied_vol, black_price, black_vega


def test_prices_match_the_textbook_formula():
    strike, deviation = np.array([60.0, 100.0, 150.0]), 0.3 * np.sqrt(2)
    d1 = np.log(100 / strike) / deviation + deviation / 2
    call = 0.9 * (100 * ndtr(d1) - strike * ndtr(d1 - deviation))
    assert black_price(100, strike, 2, 0.3, True, 0.9) == pytest.approx(call, rel=1e-13)
    assert black_price(100, strike, 2, 0.3, False, 0.9) == pytest.approx(call - 0.9 * (100 - strike), rel=1e-13)
    bumped = black_price(100, strike, 2, [[0.3 - 1e-6], [0.3 + 1e-6]], True, 0.9)
    assert black_vega(100, strike, 2, 0.3, 0.9) == pytest.approx((bumped[1] - bumped[0]) / 2e-6, rel=1e-7)


def test_volatilities_come_back_far_into_the_wings():
    random = np.random.default_rng(0)
    strike = np.exp(random.normal(size=20_000) * 10 ** random.uniform(-8, 0.5, 20_000))
    vol = 10 ** random.uniform(-4, 0.9, 20_000)
    price = black_price(1, strike, 1, vol, strike > 1)
    kept = price > 1e-300
    assert price[kept].min() < 1e-250
    np.testing.assert_allclose(black_implied_vol(price, 1, strike, 1, strike > 1)[kept], vol[kept], rtol=1e-9)


def test_the_bounds():
    assert black_price(100, [90, 100], 1, [[0], [1e3]], True) == pytest.approx(np.array([[10, 0], [100, 100]]))
    vols = black_implied_vol([9.9, 10, 100.1, np.nan], 100, 90, 1, True)
    np.testing.assert_array_equal(vols, [np.nan, 0, np.nan, np.nan])
