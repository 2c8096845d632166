import numpy as np
import pytest

from asiangrid.pricing.black import black_price
from asiangrid.pricing.calibration.american import american_implied_vol, american_price


def terms(spot, strike, years, vol, is_call, rate, dividend):
    forward = np.multiply(spot, np.exp((rate - dividend) * years))
    return np.broadcast_arrays(np.multiply(spot, 1.0), forward, strike, years, vol, is_call, np.exp(-rate * years))


# QuantLib's BaroneAdesiWhaleyApproximationEngine: strike 100, half a year, volatility 0.25, rate 0.1.
@pytest.mark.parametrize(
    ("is_call", "dividend", "expected"),
    [
        (True, 0.1, [2.7436, 6.8013, 13.0167]),
        (False, 0.1, [12.4416, 6.8013, 3.3226]),
        (False, 0.0, [10.7901, 5.2295, 2.3024]),
        (True, 0.14, [2.3304, 6.0366, 12.0383]),
    ],
)
def test_prices_match_an_independent_implementation(is_call, dividend, expected):
    assert american_price(*terms([90, 100, 110], 100, 0.5, 0.25, is_call, 0.1, dividend)) == pytest.approx(
        expected, abs=2e-4
    )


@pytest.mark.parametrize(("is_call", "rate", "dividend"), [(True, 0.05, 0.0), (False, 0.0, 0.0), (False, -0.01, -0.01)])
def test_an_option_never_exercised_early_is_european(is_call, rate, dividend):
    columns = terms([80, 100, 120], 100, 1.0, 0.3, is_call, rate, dividend)
    assert american_price(*columns) == pytest.approx(black_price(*columns[1:]), rel=1e-14)


def test_volatilities_come_back_unless_exercise_is_due():
    random = np.random.default_rng(0)
    low, high = np.array([(50, 200), (0.02, 4), (0.03, 1.2), (-1, 1), (0, 0.12), (0, 0.12)]).T
    strike, years, vol, side, rate, dividend = random.uniform(low, high, (500, 6)).T
    columns = terms(100, strike, years, vol, side > 0, rate, dividend)
    price = american_price(*columns)
    assert np.all(price >= black_price(*columns[1:]))
    implied = american_implied_vol(price, *columns[:4], *columns[5:])
    time_value = price - np.maximum(np.sign(side) * (100 - strike), 0)
    clear = (time_value > 1e-4) & (price - black_price(*columns[1:4], 0, *columns[5:]) > 1e-4)
    assert implied[clear] == pytest.approx(vol[clear], rel=1e-7)
    assert np.isnan(implied[(time_value == 0) & (price > 0)]).all()
