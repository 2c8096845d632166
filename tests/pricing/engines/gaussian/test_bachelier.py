import numpy as np
import pytest
from scipy.stats import norm

from asiangrid.pricing import Asian, Bachelier, BlackScholes, InputError, Kou, Market, Status, price, simulate

MODEL, STRIKES = Bachelier(sigma=8), np.array([-12.0, -3.0, 0.0, 5.0])
CROSSING = Market(spot=-4, rate=0.03, forward_curve=[(0.5, -1), (1, 2)])


@pytest.mark.parametrize("spot", [-37.63, 0, 20])
def test_a_continuous_average_has_a_third_of_the_variance(spot):
    contract = Asian(strike=spot + STRIKES, maturity=2, monitoring="continuous", option="put")
    quote = price(MODEL, contract, Market(spot=spot), variables=["delta", "gamma", "d_sigma", "d_spot", "normal_vol"])
    deviation = 8 * (2 / 3) ** 0.5
    d = STRIKES / deviation
    assert np.all(quote.status == Status.OK)
    np.testing.assert_allclose(quote.price, deviation * (norm.pdf(d) + d * norm.cdf(d)), atol=1e-8)
    np.testing.assert_allclose([quote.delta, quote.d_spot], [-norm.cdf(d)] * 2, atol=1e-8)
    np.testing.assert_allclose(quote.gamma, norm.pdf(d) / deviation, atol=1e-8)
    np.testing.assert_allclose(quote.d_sigma, norm.pdf(d) * deviation / 8, atol=1e-6)
    np.testing.assert_allclose(quote.normal_vol, 8, rtol=1e-7)


@pytest.mark.parametrize("terms", [{}, {"strike_type": "spread"}, {"strike_type": "floating", "strike": [0.5, 1.2]}])
def test_negative_forwards_strikes_and_past_fixings_match_paths(terms):
    contract = Asian(**{"strike": STRIKES, "maturity": 1, "fixings": 4, "past_fixings": [-37.63]} | terms)
    prices = simulate(MODEL, CROSSING, [0.25, 0.5, 0.75, 1], 200_000).price
    np.testing.assert_allclose(prices.mean(axis=0), [-2.5, -1, 0.5, 2], atol=0.06)
    average, final, strikes = (prices.sum(axis=1, keepdims=True) - 37.63) / 5, prices[:, -1:], contract.strike
    gains = {"fixed": average - strikes, "spread": final - average - strikes, "floating": final - strikes * average}
    payoffs = np.exp(-0.03) * np.maximum(gains[contract.strike_type], 0)
    quote = price(MODEL, contract, CROSSING, variables=["normal_vol"])
    np.testing.assert_array_less(abs(quote.price - payoffs.mean(axis=0)), 4 * payoffs.std(axis=0) / 200_000**0.5)
    np.testing.assert_allclose(quote.normal_vol, 8, rtol=1e-8)


@pytest.mark.parametrize(
    "terms", [{"fixings": 12, "maturity": 1, "past_fixings": [66]}, {"period": "Q3-27", "calendar": "us"}]
)
def test_the_normal_volatility_reprices_any_model(terms):
    market = Market(spot=70, rate=0.04, valuation_date="2027-03-10")
    quote = price(Kou.example(), Asian(strike=[55, 70, 85], **terms), market, variables=["normal_vol"])
    for strike, vol, expected in zip([55, 70, 85], quote.normal_vol, quote.price, strict=True):
        assert price(Bachelier(sigma=vol), Asian(strike=strike, **terms), market).price == pytest.approx(
            expected, abs=1e-9
        )


@pytest.mark.parametrize(
    ("model", "average", "market", "message"),
    [
        (MODEL, "geometric", Market(spot=5), "geometric, but bachelier"),
        (MODEL, "arithmetic", Market(spot=5, volatility=[(1, 0.3)]), "bachelier cannot follow it"),
        (BlackScholes(sigma=0.3), "arithmetic", Market(spot=-5), r"market\.spot is -5\.0; .*bachelier"),
        (BlackScholes(sigma=0.3), "arithmetic", CROSSING, r"forward_curve is -1\.0 at 0\.5; .*bachelier"),
    ],
)
def test_what_a_model_cannot_take_is_refused(model, average, market, message):
    with pytest.raises(InputError, match=message):
        price(model, Asian(strike=1, maturity=1, fixings=4, average=average), market)
