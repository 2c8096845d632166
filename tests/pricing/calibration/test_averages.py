"""Fitting to quoted averages. The quotes come from `price`, one at a time, or from published tables."""

from dataclasses import asdict, replace

import numpy as np
import pytest

from asiangrid.pricing import (
    Asian,
    Bachelier,
    BlackFutures,
    BlackScholes,
    FourFactor,
    Heston,
    InputError,
    Market,
    calibrate,
    price,
)
from asiangrid.pricing.calibration.averages import contract_objective
from asiangrid.pricing.calibration.quotes import read_quotes
from asiangrid.pricing.calibration.quotes.terms import Defaults
from asiangrid.pricing.models import ModelSet

CURVE = [(f"{2027 + month // 12}-{month % 12 + 1:02}", 72 - 0.2 * month) for month in range(3, 18)]
WTI = Market(commodity="wti", valuation_date="2027-03-10", rate=0.04, forward_curve=CURVE)
WITH_VOLS = replace(WTI, volatility=[(month, 0.4 - 0.005 * index) for index, (month, _) in enumerate(CURVE)])
HESTON = Heston(v0=0.09, kappa=2.0, theta=0.12, xi=0.7, rho=-0.4)
PLAIN = Market(spot=100, rate=0.03)


def quoted(model, market, *contracts, strikes=(60, 70, 80)):
    rows = [terms | {"strike": k, "option": "put" if k < 75 else "call"} for terms in contracts for k in strikes]
    columns = {key: [row.get(key, "") for row in rows] for row in rows for key in row}
    return columns | {"price": [float(price(model, Asian(**row), market).price) for row in rows]}


@pytest.fixture(scope="module")
def strips():
    return quoted(HESTON, WTI, {"period": "Jun27"}, {"period": "2027-06:2027-07"}, {"period": "Jan28"})


def test_an_average_is_not_fitted_as_a_european():
    quote = {"maturity": 1, "strike": 100, "option": "call", "price": 14.552904, "average": "arithmetic", "fixings": 12}
    assert calibrate(BlackScholes, quote, Market(spot=100), starts=0).model.sigma == pytest.approx(0.6, abs=1e-5)


def test_a_published_continuous_average_gives_back_its_volatility():
    # Case 5 of Linetsky (2004).
    quote = {"maturity": 1, "strike": 2, "option": "call", "price": 0.2464156905, "monitoring": "continuous"}
    fit = calibrate(BlackScholes, quote, Market(spot=2, rate=0.05), starts=0)
    assert (fit.model.sigma, fit.table["market_vol"][0]) == pytest.approx((0.5, 0.5), abs=1e-5)


@pytest.mark.parametrize("loss", ["price", "vol"])
def test_months_and_strips_give_back_a_factor_model(strips, loss):
    start = replace(HESTON, v0=0.05, xi=0.3, rho=0.0)
    fit = calibrate(start, strips, WTI, loss=loss, fixed=["kappa", "theta"], starts=10, polish=1)
    assert asdict(fit.model) == pytest.approx(asdict(HESTON), rel=1e-3)
    assert [title.partition(", ")[2] for title, _ in fit.slices()] == ["2027-06", "2027-06:2027-07", "2028-01"]


def test_the_objective_is_smooth_at_the_step_of_its_differences(strips):
    objective, _ = contract_objective(read_quotes(strips, WTI, Defaults({}), True), HESTON, "vol")
    slopes = np.diff(objective(ModelSet.of(HESTON).with_columns({"xi": 0.7 + 1e-5 * np.arange(8)})), axis=0)
    assert np.ptp(slopes, axis=0).max() < 1e-3 * abs(slopes).max()


def test_the_loss_in_volatility_is_that_of_the_exact_volatilities(strips):
    fit = calibrate(BlackScholes, strips, WTI, loss="vol", starts=0)
    assert fit.model.sigma == pytest.approx(fit.table["market_vol"].mean(), abs=3e-4)
    assert fit.value == pytest.approx(fit.vol_errors @ fit.vol_errors, rel=0.02)
    assert fit.table["model_vol"] == pytest.approx(fit.model.sigma, abs=1e-6)


def test_kinds_of_contract_mix_in_one_table():
    contracts = [
        {"maturity": 1, "average": "none"},
        {"maturity": 1, "fixings": 4, "average": "geometric"},
        {"maturity": 1, "monitoring": "weekly", "start": 0.5, "margining": "futures"},
        {"maturity": 0.5, "monitoring": "continuous", "elapsed": 0.25, "running_average": 90},
    ]
    quotes = quoted(BlackScholes(sigma=0.45), PLAIN, *contracts, strikes=(70, 85, 120))
    fit = calibrate(BlackScholes, quotes, PLAIN, loss="vol", starts=0)
    assert (fit.model.sigma, fit.left_out) == (pytest.approx(0.45, abs=1e-5), ())
    assert fit.table["market_vol"] == pytest.approx(0.45, abs=1e-6)


def test_an_average_may_be_quoted_by_its_volatility():
    fit = calibrate(BlackScholes, {"period": "Q3-27", "strike": [60, 80], "implied_vol": [0.4, 0.3]}, WTI, starts=0)
    put = price(BlackScholes(sigma=0.4), Asian(period="Q3-27", strike=60, option="put"), WTI).price
    assert (fit.model.sigma, fit.table["market_price"][0]) == (pytest.approx(0.35, abs=1e-3), pytest.approx(put))


def test_the_parameters_of_black_futures_come_back():
    model = BlackFutures(decorrelation=0.5, samuelson=0.6)
    quotes = quoted(model, WITH_VOLS, {"period": "Jun27"}, {"period": "Q4-27", "strip": False})
    fit = calibrate(BlackFutures, quotes, WITH_VOLS, starts=0)
    assert asdict(fit.model) == pytest.approx(asdict(model), abs=5e-3)


@pytest.mark.parametrize("loss", ["price", "vol"])
def test_bachelier_is_fitted_below_zero(loss):
    market = Market(spot=-2.0, forward_curve=[(1.0, -1.0)])
    contracts = {"maturity": 1, "fixings": 12}, {"maturity": 0.5, "average": "none"}
    fit = calibrate(Bachelier, quoted(Bachelier(sigma=3.0), market, *contracts, strikes=(-4, 0, 1)), market, loss=loss)
    assert (fit.model.sigma, fit.is_normal, fit.left_out) == (pytest.approx(3.0, rel=1e-5), True, ())
    assert fit.table["market_vol"] == pytest.approx(3.0)


def test_a_period_takes_its_calendar_from_the_terms_given():
    market = Market(spot=70, valuation_date="2027-03-10")
    quotes = quoted(BlackScholes(sigma=0.3), market, {"period": "Jun27", "calendar": "uk"})
    del quotes["calendar"]
    with pytest.raises(InputError, match="needs business days"):
        calibrate(BlackScholes, quotes, market)
    fit = calibrate(BlackScholes, quotes, market, contract={"calendar": "uk"}, starts=0)
    assert fit.model.sigma == pytest.approx(0.3, abs=1e-5)


def test_a_bad_average_is_left_out_and_listed():
    quotes = {"period": ["Jun27", "Jun27", "Jun27", "Jan27", "Cal30"], "strike": [70, 75, 50, 70, 70], "option": "call"}
    fit = calibrate(BlackScholes, quotes | {"price": [4.5, 2.5, 15.0, 1.0, 9.0]}, WTI, starts=0)
    reasons = "below the arbitrage bound 20.", "already paid", "forward_curve has no 2030-02"
    assert [reason in listed for reason, listed in zip(reasons, fit.left_out, strict=True)] == [True] * 3


@pytest.mark.parametrize(
    ("model", "terms", "message"),
    [
        (FourFactor, {}, "forwards of its own.*give market.forward_curve"),
        (BlackFutures, {}, "market.volatility is missing"),
        (Heston, {"strike_type": "spread", "strike": 2}, "only simulation prices"),
        (BlackScholes, {"exercise": "american"}, "early exercise of an average"),
    ],
)
def test_what_cannot_be_fitted_is_refused(model, terms, message):
    with pytest.raises(InputError, match=message):
        calibrate(model, {"maturity": 1, "fixings": 4, "strike": 100, "option": "call", "price": 5.0} | terms, PLAIN)
