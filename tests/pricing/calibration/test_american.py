import numpy as np
import pytest

from asiangrid.pricing import BlackScholes, InputError, Market, calibrate
from asiangrid.pricing.calibration.american import american_implied_vol, american_price
from asiangrid.pricing.valuation.black import black_price


def terms(spot, strike, years, vol, is_call, rate, dividend):
    forward = np.multiply(spot, np.exp((rate - dividend) * years))
    return np.broadcast_arrays(np.multiply(spot, 1.0), forward, strike, years, vol, is_call, np.exp(-rate * years))


def binomial(spot, strike, years, vol, is_call, rate, dividend, steps=3000):
    """A plain tree with even chances: no smoothing, no extrapolation, and no symmetry between calls and puts."""
    move, sign = vol * (years / steps) ** 0.5, 1 if is_call else -1
    down, up = np.exp((rate - dividend) * years / steps + np.array([-move, move])) / np.cosh(move)
    levels = spot * down**steps * (up / down) ** np.arange(steps + 1)
    values = np.maximum(sign * (levels - strike), 0)
    for _ in range(steps):
        levels = levels[:-1] / down
        held = np.exp(-rate * years / steps) * (values[1:] + values[:-1]) / 2
        values = np.maximum(held, sign * (levels - strike))
    return values[0]


@pytest.mark.parametrize(
    ("strike", "years", "vol", "is_call", "rate", "dividend"),
    [
        (90, 2, 0.1, True, -0.0075, 0.0),  # a negative rate makes a call worth exercising
        (90, 2, 0.1, True, -0.02, -0.005),  # between two boundaries
        (108, 5, 0.08, False, -0.005, -0.03),  # a put's two boundaries, from above the upper one
        (700, 5, 0.08, False, -0.005, -0.03),  # and from below the lower one
        (110, 3, 0.15, False, 0.0, -0.04),
        (100, 10, 0.3, False, 0.08, 0.0),
        (140, 5, 1.2, False, 0.1, 0.02),
        (70, 4, 0.9, True, 0.02, 0.12),
        (100, 3, 0.04, False, 0.06, 0.0),  # the drift outruns the volatility
        (118, 1, 0.2, False, 0.05, 0.0),  # next to the boundary
        (103, 2 / 365, 0.4, False, 0.05, 0.05),
    ],
)
def test_the_volatility_of_an_independent_tree_comes_back(strike, years, vol, is_call, rate, dividend):
    price = binomial(100, strike, years, vol, is_call, rate, dividend)
    columns = terms([100], strike, years, vol, is_call, rate, dividend)
    assert price > black_price(*columns[1:])
    assert american_price(*columns) == pytest.approx(price, rel=2e-3)
    assert american_implied_vol(np.array([price]), *columns[:4], *columns[5:]) == pytest.approx(vol, abs=5e-4)


def test_a_quote_at_a_negative_rate_keeps_its_early_exercise():
    quotes = {"maturity": ["2Y"], "strike": [90], "option": ["call"], "price": [11.0907], "exercise": ["american"]}
    assert calibrate(BlackScholes, quotes, Market(spot=100, rate=-0.0075)).model.sigma == pytest.approx(0.1, abs=1e-4)


def test_at_a_negative_rate_a_put_is_bounded_by_more_than_its_strike():
    quotes = {"maturity": [10], "strike": [100], "option": ["put"], "price": [125]}
    with pytest.raises(InputError, match=r"above the arbitrage bound 122\.14"):
        calibrate(BlackScholes, quotes, Market(spot=100, rate=-0.02, dividend=-0.03), american=True)


@pytest.mark.parametrize(
    ("is_call", "rate", "dividend"), [(True, 0.05, 0.0), (False, 0.0, 0.0), (False, -0.01, -0.01), (True, -0.01, -0.02)]
)
def test_an_option_never_exercised_early_is_european(is_call, rate, dividend):
    columns = terms([80, 100, 120], 100, 1.0, 0.3, is_call, rate, dividend)
    assert american_price(*columns) == pytest.approx(black_price(*columns[1:]), rel=1e-14)


def test_volatilities_come_back_unless_exercise_is_due():
    random = np.random.default_rng(0)
    low, high = np.array([(50, 200), (0.02, 4), (0.03, 1.2), (-1, 1), (-0.04, 0.12), (-0.04, 0.12)]).T
    strike, years, vol, side, rate, dividend = random.uniform(low, high, (300, 6)).T
    columns = terms(100, strike, years, vol, side > 0, rate, dividend)
    price = american_price(*columns, steps=12_288)
    assert np.all(price >= black_price(*columns[1:]))
    implied = american_implied_vol(price, *columns[:4], *columns[5:])
    time_value = price - np.maximum(np.sign(side) * (100 - strike), 0)
    clear = price - american_price(*columns[:4], np.full(300, 1e-3), *columns[5:]) > 1e-4
    assert clear.sum() > 250
    assert implied[clear] == pytest.approx(vol[clear], abs=2e-4)
    assert np.isnan(implied[(time_value == 0) & (price > 0)]).all()
