"""Simulated Greeks against those of the deterministic methods."""

import numpy as np
import pytest

from asiangrid.pricing import Asian, FourFactor, Heston, Market, Merton, SquareRootJump, price

MARKET = Market(spot=100, rate=0.05)
MONTHLY = Asian(strike=[85, 100, 115], maturity=1.0, fixings=12)


def compare(model, contract, market, names, share, **numerics):
    exact = price(model, contract, market, variables=names)
    simulated = price(model, contract, market, variables=names, method="monte_carlo", **numerics)
    for name in names:
        want = getattr(exact, name)
        assert getattr(simulated, name) == pytest.approx(want, abs=share * abs(want).max() + 1e-12), name


@pytest.mark.parametrize(
    "terms",
    [
        {"strike": [85, 100, 115], "fixings": 12},
        {"strike": [95, 100], "fixings": 4, "past_fixings": [90, 105], "option": "put"},
        {"strike": [0.95, 1.0], "strike_type": "floating", "fixings": 6, "past_fixings": [90]},
    ],
)
def test_controlled_greeks_agree_with_the_recursion(terms):
    names = ["delta", "gamma", "d_sigma", "d_jump_mean", "d_rate", "d_dividend"]
    compare(Merton.example(), Asian(maturity=1.0, **terms), MARKET, names, 0.02)


@pytest.mark.parametrize(("control", "share"), [("auto", 2e-3), ("none", 0.06)])
def test_delta_holds_the_level_of_reversion(control, share):
    model = FourFactor(**FourFactor.typical | {"reversion": 1.0})
    contract = Asian(average="geometric", strike=[90, 100], maturity=0.5, fixings=3)
    compare(model, contract, MARKET, ["delta", "gamma", "d_spot", "d_yield0"], share, control=control, paths=100_000)


def test_a_parameter_at_the_edge_of_its_domain_has_a_one_sided_derivative():
    model = Heston(**Heston.typical | {"rho": -1.0})
    compare(model, Asian(average="geometric", strike=[100], maturity=1.0, fixings=4), MARKET, ["d_rho"], 0.01)


def test_greeks_where_the_paths_start_from_the_spot():
    contract = Asian(strike=[0.9, 1.1], maturity=1.0, fixings=4)
    terms = SquareRootJump.example(), contract, Market(spot=1.0), ["delta", "gamma", "d_theta"]
    compare(*terms, 0.08, paths=200_000, control="none")
    compare(*terms, 0.005)


def test_the_twin_option_controls_derivatives_too():
    compare(Merton.example(), MONTHLY, MARKET, ["d_sigma", "d_rate"], 0.005, control="geometric", paths=20_000)


def test_the_variance_has_no_delta():
    contract = Asian(underlying="variance", average="geometric", strike=0.1, maturity=1.0, fixings=4)
    quote = price(Heston.example(), contract, MARKET, variables=["delta", "d_v0"], paths=5000)
    assert quote.delta == 0
    assert 0.3 < quote.d_v0 < 0.8


def test_asking_for_greeks_changes_no_price():
    for numerics in ({}, {"mc_tolerance": 1.5e-6}):
        bare = price(Heston.example(), MONTHLY, MARKET, **numerics)
        full = price(Heston.example(), MONTHLY, MARKET, variables=["gamma", "lower_bound"], **numerics)
        assert np.array_equal(bare.price, full.price)
