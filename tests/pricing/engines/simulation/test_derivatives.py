"""Simulated Greeks against those of the deterministic methods."""

import numpy as np
import pytest

from asiangrid.pricing import (
    NIG,
    Asian,
    BlackScholes,
    CIRTimeChanged,
    FourFactor,
    Heston,
    Market,
    Merton,
    SquareRootJump,
    price,
)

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
        bare = price(Heston.example(), MONTHLY, MARKET, **numerics, method="monte_carlo")
        full = price(
            Heston.example(), MONTHLY, MARKET, variables=["gamma", "lower_bound"], **numerics, method="monte_carlo"
        )
        assert np.array_equal(bare.price, full.price)


@pytest.mark.parametrize(("numerics", "share"), [({}, 0.003), ({"control": "none", "paths": 400_000}, 0.015)], ids=str)
def test_delta_under_pure_jumps_over_a_month(numerics, share):
    """The values are those of the Lévy limit by recursion."""
    model = CIRTimeChanged(v0=1, theta=1, kappa=1, xi=0, levy=NIG(alpha=6.1882, beta=-3.8941, delta=0.1622))
    contract = Asian(strike=[100.5, 101, 101.5], maturity="1M", fixings=21)
    quote = price(model, contract, Market(spot=100), variables=["delta", "d_spot"], **numerics, method="monte_carlo")
    for value in (quote.delta, quote.d_spot):
        assert value == pytest.approx([0.44739, 0.25044, 0.14727], rel=share)


def test_d_spot_two_deviations_out_at_five_days():
    model = Heston(v0=0.0036, theta=0.0036, kappa=2, xi=0, rho=0)
    quote = price(
        model, Asian(strike=101, maturity="5D", fixings=5), Market(spot=100), variables=["d_spot"], method="monte_carlo"
    )
    assert quote.d_spot == pytest.approx(0.016468, rel=0.003)


@pytest.mark.parametrize(("control", "share"), [("auto", 1e-3), ("geometric", 1e-3), ("none", 0.02)])
@pytest.mark.parametrize(
    ("sigma", "spot", "terms"),
    [
        (0.002, 1e-4, {"strike": [0.9999e-4, 1.0001e-4], "maturity": "2D", "fixings": 2}),
        (0.2, 5e4, {"strike_type": "floating", "maturity": "1D", "fixings": 1, "past_fixings": [5e4] * 20}),
        (0.01, 100, {"strike": [99.998, 100.003], "maturity": "2D", "fixings": 2, "past_fixings": [100] * 20}),
    ],
    ids=["tiny", "floating on its last day", "seasoned"],
)
def test_steps_follow_the_scale_of_the_contract(sigma, spot, terms, control, share):
    model, contract, market = BlackScholes(sigma=sigma), Asian(**terms), Market(spot=spot, rate=0.03)
    exact = price(model, contract, market, variables=["delta", "gamma"], tolerance=1e-11)
    numerics = {"method": "monte_carlo", "control": control, "paths": 200_000}
    quote = price(model, contract, market, variables=["delta", "gamma", "d_spot"], **numerics)
    for value, want in ((quote.delta, exact.delta), (quote.d_spot, exact.delta), (quote.gamma, exact.gamma)):
        assert value == pytest.approx(want, abs=share * abs(want).max())


@pytest.mark.parametrize("variance", [1e-4, 1e-7])
@pytest.mark.parametrize(("control", "share"), [("auto", 1e-3), ("none", 0.02)])
def test_a_tiny_variance_takes_a_step_of_its_own_size(variance, control, share):
    """At the money the price is in proportion to the volatility."""
    model, contract = (
        Heston(v0=variance, theta=variance, kappa=1, xi=0, rho=0),
        Asian(strike=100, maturity="5D", fixings=5),
    )
    quote = price(model, contract, Market(spot=100), variables=["d_v0", "d_theta"], control=control, paths=100_000)
    want = price(model, contract, Market(spot=100)).price / (2 * variance)
    assert quote.d_v0 + quote.d_theta == pytest.approx(want, rel=share)


def test_gamma_of_a_wide_law_is_not_drowned_by_the_jump_of_its_control():
    contract = Asian(strike=[50, 100, 300], maturity=2, fixings=6)
    compare(BlackScholes(sigma=1.5), contract, MARKET, ["delta", "gamma"], 0.015, paths=400_000)
