"""The conditional method against the recursion, against paths, and against its own laws."""

from dataclasses import replace

import numpy as np
import pytest

from asiangrid.pricing import (
    Asian,
    BlackScholes,
    CIRTimeChanged,
    FourFactor,
    Hawkes,
    Heston,
    Kou,
    LogStable,
    Market,
    Merton,
    Method,
    Status,
    VarianceGamma,
    density,
    price,
)

STRIKES = np.array([70, 85, 95, 100, 105, 120, 150.0])
MARKET, MONTHLY = Market(spot=100, rate=0.04), Asian(strike=STRIKES, maturity=1, fixings=12)
JUMPS = Kou(sigma=0.2, intensity=2, p_up=0.3, eta_up=20, eta_down=12)
STEPS = Market(spot=100, forward_curve=[(0.3, 96), (0.6, 110), (1.5, 101)], forward_interpolation="step")
CONTINUOUS = {"fixings": None, "monitoring": "continuous"}
ONE_HEAVY_FIXING = {
    "fixings": None,
    "maturity": 0.365,
    "fixing_times": [0.003, 0.085, 0.088, 0.107, 0.115, 0.364],
    "weights": [65, 78, 37, 32, 681, 53],
    "strike": np.linspace(60, 170, 12),
}
NEAR_A_MONTH = {"maturity": 0.0874, "fixings": 6, "strike": np.linspace(96, 101, 11)}
FLOATING = {"strike_type": "floating", "strike": STRIKES / 100}
TERMS = {
    "two fixings": {"fixings": 2},
    "seven, with today's": {"fixings": 7, "include_spot": True},
    "daily": {"fixings": 252},
    "a late month": {"fixings": 21, "start": 11 / 12},
    "two clusters": {"fixings": None, "fixing_times": [*np.linspace(0.02, 0.1, 13), *np.linspace(0.9, 1, 22)]},
    "one heavy weight": {"fixings": 30, "weights": [1] * 10 + [40] + [1] * 19},
    "seasoned": {"past_fixings": [90, 120]},
    "continuous": CONTINUOUS,
    "floating": FLOATING,
    "floating, mostly fixed": {**FLOATING, "fixings": 30, "past_fixings": [97] * 200},
    "floating, continuous": {**FLOATING, **CONTINUOUS},
}


@pytest.mark.parametrize("market", [MARKET, STEPS], ids=["flat", "steps"])
@pytest.mark.parametrize("terms", TERMS)
def test_errors_cover_the_distance_to_the_recursion(terms, market):
    contract, greeks = replace(MONTHLY, **TERMS[terms]), ["delta", "gamma", "d_sigma"]
    variables = [*greeks, *(f"{name}_error" for name in greeks)]
    found = price(JUMPS, contract, market, method="conditional", variables=variables)
    exact = price(JUMPS, contract, market, tolerance=1e-7, variables=["delta", "gamma"])
    up, down = (price(replace(JUMPS, sigma=sigma), contract, market).price for sigma in (0.201, 0.199))
    assert np.all(found.status == Status.OK)
    assert np.all(abs(found.price - exact.price) <= found.error + exact.error)
    for name, expected in zip(greeks, (exact.delta, exact.gamma, (up - down) / 0.002), strict=True):
        error = getattr(found, f"{name}_error")
        assert np.all(abs(getattr(found, name) - expected) <= error + 2e-5 * abs(expected).max() + 1e-9), name
        assert error.max() <= 0.02 * abs(expected).max() + 1e-4, name


def test_stepped_equations_give_the_recursions_price_when_their_factor_is_idle():
    model = Hawkes(sigma=0.2, base_intensity=2, decay=3, excitation=0, p_up=0.3, eta_up=20, eta_down=12)
    found, exact = price(model, MONTHLY, MARKET), price(JUMPS, MONTHLY, MARKET)
    assert np.all(found.method == Method.CONDITIONAL)
    assert np.all(abs(found.price - exact.price) <= found.error)


def test_a_short_first_interval_with_most_of_the_weight_gets_steps_of_its_own():
    variance = {"v0": 0.026, "kappa": 0.2, "theta": 0.0315, "xi": 2.31, "rho": 0.99}
    jumps = {"intensity0": 0.143, "base_intensity": 5.79, "decay": 13.3, "excitation": 2.06, "jump_mean": 0.00258}
    model = replace(FourFactor.example(), reversion=0.0931, jump_std=0.02, **variance, **jumps)
    contract = Asian(strike=[98, 100, 104], maturity=0.00856, fixing_times=[0.002046, 0.00856], weights=[822, 211])
    found, paths = price(model, contract, MARKET), price(model, contract, MARKET, paths=100_000)
    assert np.all(abs(found.price - paths.price) <= found.error + 4 * paths.error)


def test_a_hundred_thousand_fixings_are_a_continuous_average():
    many, smooth = (price(Heston.example(), replace(MONTHLY, **t), MARKET) for t in ({"fixings": 10**5}, CONTINUOUS))
    # Fixings that end at maturity lie half a spacing late, which is worth about 1e-5 of the price.
    assert np.all(abs(many.price - smooth.price) <= 2e-4)


@pytest.mark.parametrize(
    ("terms", "market"),
    [
        ({"maturity": 0.5, "fixings": 26, "underlying": "future", "delivery": 0.8}, {"spot": 100}),
        ({"maturity": 0.5, "fixings": 26, "strike_type": "floating", "past_fixings": [99]}, {"spot": 100}),
        (
            {"period": "Q2-27", "strip": False},
            {
                "commodity": "wti",
                "valuation_date": "2027-03-10",
                "forward_curve": [(f"2027-{month:02}", 104.0 - month) for month in range(4, 10)],
            },
        ),
    ],
    ids=["future", "floating", "rolls"],
)
def test_reverting_prices_agree_with_paths(terms, market):
    model, strikes = replace(FourFactor.example(), reversion=2), np.array([93, 98, 104])
    contract = Asian(strike=strikes / (100 if "strike_type" in terms else 1), **terms)
    found = price(model, contract, Market(**market), variables=["delta"])
    paths = price(model, contract, Market(**market), variables=["delta", "delta_error"], paths=50_000)
    assert np.all(found.method == Method.CONDITIONAL)
    assert np.all(abs(found.price - paths.price) <= found.error + 4 * paths.error)
    assert np.all(abs(found.delta - paths.delta) <= 1e-4 + 5 * paths.delta_error)


def test_a_derivative_at_the_edge_sees_the_tail_that_the_first_jumps_bring():
    model = Merton(sigma=0.15, intensity=0, jump_mean=-0.3, jump_std=0.3)
    found, exact = (
        price(model, MONTHLY, MARKET, variables=["d_intensity"], method=method) for method in ("conditional", "auto")
    )
    assert found.d_intensity == pytest.approx(exact.d_intensity, abs=0.01 * exact.d_intensity.max())


def test_a_derivative_is_smooth_along_a_parameter():
    models = [replace(Hawkes.example(), excitation=value) for value in np.linspace(100, 300, 21)]
    slopes = [price(model, MONTHLY, MARKET, variables=["d_excitation"]).d_excitation[3] for model in models]
    assert abs(np.diff(slopes, 4)).max() < 1e-3 * max(slopes)


def test_the_density_is_the_recursions_when_the_clock_is_steady():
    steady, levels = CIRTimeChanged(v0=1, theta=1, kappa=1, xi=0, levy=JUMPS), np.linspace(60, 160, 26)
    assert density(steady, MONTHLY, MARKET, levels) == pytest.approx(density(JUMPS, MONTHLY, MARKET, levels), abs=1e-5)


@pytest.mark.parametrize("sigma", [0.0, 1e-7, 1e-4, 3e-3])
def test_a_nearly_certain_average_is_priced(sigma):
    contract = replace(MONTHLY, strike=100 + 100 * sigma * np.array([-1, 0, 0.5]))
    found, exact = (
        price(BlackScholes(sigma=sigma), contract, Market(spot=100), method=m) for m in ("conditional", "auto")
    )
    assert np.all(found.status == Status.OK)
    assert np.all(abs(found.price - exact.price) <= found.error + exact.error)


def test_a_strike_owes_nothing_to_its_neighbours_the_seed_or_the_greeks():
    whole = price(Heston.example(), MONTHLY, MARKET, variables=["gamma"])
    alone = price(Heston.example(), replace(MONTHLY, strike=120), MARKET, seed=7)
    assert (alone.price, alone.error) == pytest.approx((whole.price[5], whole.error[5]), rel=1e-10)


def test_calls_and_puts_are_in_parity_and_the_smile_is_smooth():
    contract = Asian(strike=np.arange(80, 121), maturity=0.25, monitoring="weekly")
    call, put = (
        price(FourFactor.example(), replace(contract, option=side), MARKET, variables=["forward", "implied_vol"])
        for side in ("call", "put")
    )
    assert call.price - put.price == pytest.approx(np.exp(-0.01) * (call.forward - contract.strike), abs=1e-10)
    assert np.isfinite(call.implied_vol).all()
    assert abs(np.diff(call.implied_vol, 3)).max() < 3e-4


@pytest.mark.parametrize(
    ("model", "terms"),
    [
        (VarianceGamma(sigma=0.0919, nu=0.312, theta=-0.414), {"maturity": 0.186, "fixings": 2, **FLOATING}),
        (Merton(sigma=0.0245, intensity=0.963, jump_mean=0.299, jump_std=0), {"fixings": 2}),
        (LogStable(alpha=1.48, scale=0.064), {"maturity": 3.33, "fixings": 4, "strike": [20, 40, 100]}),
        (Merton(sigma=0.0726, intensity=0.613, jump_mean=-0.239, jump_std=0.0451), NEAR_A_MONTH),
        (BlackScholes(sigma=1.1), ONE_HEAVY_FIXING),
    ],
    ids=["a pole", "several modes", "a heavy left tail", "the edge of a narrow core", "a heavy fixing"],
)
def test_the_error_covers_laws_that_suit_the_method_badly(model, terms):
    found, exact = (price(model, replace(MONTHLY, **terms), MARKET, method=m) for m in ("conditional", "recursion"))
    assert np.all(abs(found.price - exact.price) <= found.error + exact.error)
