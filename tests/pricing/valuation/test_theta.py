"""Theta is the price that tomorrow's job gives, less today's."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest

from asiangrid.pricing import Asian, BlackFutures, BlackScholes, FourFactor, Heston, Kou, Market, futures_curve, price

CURVE = {"Apr27": 72.4, "May27": 71.9, "Jun27": 71.3, "Jul27": 70.8}
SMILES = [
    (month, strike, vol + skew)
    for month, vol in zip(CURVE, (0.46, 0.42, 0.39, 0.37), strict=True)
    for strike, skew in ((60, 0.05), (72, 0), (85, 0.02))
]
STRIKES = [68, 72, 77]


@pytest.mark.parametrize(
    "model", [BlackFutures(decorrelation=0.3, samuelson=0.5), Kou.example(), Heston.example()], ids=lambda it: it.name
)
@pytest.mark.parametrize(
    ("day", "done", "passing"),
    [(10, 8, 72.4), (12, 10, None), (22, 16, 71.9), (30, 21, 71.9)],
    ids=["midweek", "friday", "roll", "last"],
)
def test_a_passing_fixing_takes_todays_forward(model, day, done, passing):
    today = Market(
        commodity="wti", valuation_date=dt.date(2027, 3, day), rate=0.04, forward_curve=CURVE, volatility=SMILES
    )
    trade = Asian(strike=STRIKES, period="2027-03:2027-04", running_average=73.1)
    quote = price(model, trade, today, variables=["theta", "theta_error"])
    later = replace(trade, running_average=(73.1 * done + passing) / (done + 1) if passing else 73.1)
    expected = price(model, later, replace(today, valuation_date=dt.date(2027, 3, day + 1)))
    np.testing.assert_array_less(abs(quote.theta - (expected.price - quote.price)), quote.theta_error + 1e-12)
    assert quote.theta_error.max() < 2e-3 < abs(quote.theta).max()


def test_without_dates_a_day_is_a_365th_and_a_payment_that_falls_due_is_cash():
    model, market = BlackScholes(sigma=0.3), Market(spot=72, rate=0.05)
    quote = price(model, Asian(strike=STRIKES, maturity=0.5, average="none"), market, variables=["theta"])
    later = price(model, Asian(strike=STRIKES, maturity=0.5 - 1 / 365, average="none"), market)
    np.testing.assert_allclose(quote.theta, later.price - quote.price, atol=2e-6)
    due = Asian(strike=70, maturity=-0.01, fixing_times=[], past_fixings=[75], payment=0.001)
    assert price(model, due, market, variables=["theta"]).theta == pytest.approx(5 * -np.expm1(-0.05 * 0.001))


def test_a_window_gains_a_day_at_the_models_own_forward():
    model, market, day = FourFactor.example(), Market(spot=72), 1 / 365
    terms = {"strike": STRIKES, "monitoring": "continuous", "average": "geometric"}
    quote = price(model, Asian(maturity=0.5, **terms), market, variables=["theta"])
    later = Asian(maturity=0.5 - day, elapsed=day, running_average=futures_curve(model, market, day / 2), **terms)
    np.testing.assert_allclose(quote.theta, price(model, later, market).price - quote.price, atol=3e-6)
