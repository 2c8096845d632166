from dataclasses import replace

import numpy as np
import pytest

from asiangrid.grids import Job
from asiangrid.pricing import (
    NIG,
    Asian,
    BlackFutures,
    BlackScholes,
    FourFactor,
    Hawkes,
    Heston,
    InputError,
    Kou,
    Market,
    SquareRootJump,
    Status,
    futures_curve,
    moments,
    price,
    simulate,
)  # fmt: skip

VOLS = [(0.25, 0.42), (0.5, 0.37), (1.0, 0.31)]
MARKET = Market(spot=100, rate=0.03, volatility=VOLS)
WTI = Market(
    commodity="wti",
    valuation_date="2027-03-10",
    forward_curve={"Apr27": 72.4, "May27": 71.9, "Jun27": 71.3, "Jul27": 70.8},
    volatility={"May27": 0.42, "Jun27": 0.39, "Jul27": 0.37},
)
STRIKES = [85, 100, 120]
every_model = pytest.mark.parametrize(
    "model", [kind.example() for kind in (NIG, Heston, Hawkes, FourFactor)], ids=lambda model: model.name
)


@every_model
def test_each_pillar_is_repriced_at_the_money_and_the_forwards_stay(model):
    for years, vol in VOLS:
        forward = futures_curve(model, replace(MARKET, volatility=None), years)
        quote = price(
            model, Asian(strike=forward, maturity=years, average="none"), MARKET, variables=["implied_vol", "forward"]
        )
        np.testing.assert_allclose([quote.implied_vol, quote.forward], [vol, forward], rtol=1e-7)


@every_model
def test_a_contract_month_is_repriced_as_the_option_on_its_future(model):
    option = Asian(strike=70.8, maturity="2027-06-16", average="none", underlying="future", delivery="2027-06-22")
    assert price(model, option, WTI, variables=["implied_vol"]).implied_vol == pytest.approx(0.37, rel=1e-7)


@pytest.mark.parametrize(
    "terms",
    [
        {"fixings": 12, "past_fixings": [95]},
        {"monitoring": "continuous"},
        {"monitoring": "continuous", "average": "geometric", "start": 0.1},
        {"fixings": 6, "strike_type": "floating", "strike": [0.9, 1.1]},
    ],
    ids=str,
)
def test_under_black_scholes_it_is_the_usual_term_structure(terms):
    contract = Asian(**{"strike": STRIKES, "maturity": 0.9} | terms)
    names = ["delta", "gamma", "vega", "theta", "d_rate", "forward", "turnbull_wakeman"]
    clocked, direct = (
        price(model, contract, MARKET, variables=names) for model in (BlackScholes(sigma=0.1), BlackFutures())
    )
    assert np.all(clocked.status == Status.OK)
    np.testing.assert_array_less(abs(clocked.price - direct.price), clocked.error + direct.error)
    for name in names:
        np.testing.assert_allclose(getattr(clocked, name), getattr(direct, name), rtol=3e-4, atol=2e-5, err_msg=name)
    assert abs(price(BlackScholes(sigma=0.1), contract, MARKET, variables=["d_sigma"]).d_sigma).max() < 1e-4


@every_model
def test_paths_agree_with_the_other_methods(model):
    contract = Asian(strike=[65, 71, 78], period="2027-05")
    quote = price(model, contract, WTI, variables=["delta"])
    simulated = price(model, contract, WTI, method="monte_carlo", paths=20_000, variables=["delta"])
    np.testing.assert_array_less(abs(quote.price - simulated.price), 4 * (quote.error + simulated.error))
    np.testing.assert_allclose(quote.delta, simulated.delta, atol=3e-3)


def test_simulate_and_moments_follow_it():
    model, times = Kou.example(), [0.25, 1.0]
    prices = simulate(model, MARKET, times, 100_000).price
    contract = Asian(strike=100, maturity=1, fixing_times=times)
    assert np.exp(-0.03) * np.maximum(prices.mean(axis=1) - 100, 0).mean() == pytest.approx(
        price(model, contract, MARKET).price, rel=0.015
    )
    assert (prices.mean(axis=1) ** 2).mean() == pytest.approx(moments(model, contract, MARKET, 2), rel=0.005)


def test_a_sweep_keeps_the_at_the_money_price_and_a_set_without_a_clock_is_invalid():
    model = Heston.example().table() | {"xi": [0.2, 1.5], "theta": [0.0, 0.3], "v0": 0.0}
    contract = {"average": "none", "maturity": 0.5, "strike": [70, 100]}
    result = (
        Job.from_dict({"model": model, "market": {"spot": 100, "volatility": VOLS}, "contract": contract})
        .dataset()
        .compute(scheduler="synchronous")
    )
    assert (result.status.sel(theta=0) == Status.INVALID).all()
    moves = result.price.sel(theta=0.3).diff("xi").squeeze()
    assert abs(moves.sel(strike=100)) < 2e-6
    assert moves.sel(strike=70) > 0.1


@pytest.mark.parametrize(
    ("model", "vols", "message"),
    [
        (Kou.example(), [(0.5, 0.6), (1, 0.3)], r'falls from 0\.18 at 0\.5 to 0\.09 at 1.*"black_futures"'),
        (Kou.example(), [(0.5, 0.3)], "not extrapolated"),
        (BlackScholes(sigma=0), VOLS, "no clock gives black_scholes the volatility 0.42"),
        (SquareRootJump.example(), VOLS, "square_root_jump cannot follow it"),
    ],
)
def test_volatilities_that_have_no_clock_are_refused(model, vols, message):
    with pytest.raises(InputError, match=message):
        price(model, Asian(strike=1, maturity=1, fixings=4), Market(spot=1, volatility=vols))
