import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm, poisson

from asiangrid.pricing import (
    BNS,
    CGMY,
    Asian,
    Bates,
    BlackScholes,
    CIRTimeChanged,
    FourFactor,
    Hawkes,
    Heston,
    Kou,
    LogStable,
    Market,
    Merton,
    SquareRootJump,
    TurboBates,
    VarianceGamma,
    price,
)
from asiangrid.pricing.codes import Status
from asiangrid.pricing.models import MODELS
from benchmarks.stress.cases import PARAMETERS, Dice, random_model

MARKET = Market(spot=100, rate=0.03, dividend=0.01)
STRIKES = np.array([1e-3, 30, 90, 100, 110, 300, 1e5])
GEOMETRIC = Asian(strike=STRIKES, maturity=1.5, fixings=6, average="geometric")


def black(forward, strike, variance):
    d = (np.log(forward / strike) + variance / 2) / np.sqrt(variance)
    return forward * norm.cdf(d) - strike * norm.cdf(d - np.sqrt(variance))


def assert_within(quote, exact, slack=1e-12):
    np.testing.assert_array_less(abs(quote.price - exact), quote.error + slack)


@pytest.mark.parametrize("name", PARAMETERS)
@settings(max_examples=8, derandomize=True, deadline=None, database=None)
@given(
    seed=st.integers(0, 2**32),
    maturity=st.floats(0.05, 5),
    schedule=st.sampled_from([{"fixings": 1}, {"fixings": 5}, {"monitoring": "continuous"}]),
    rate=st.floats(-0.03, 0.1),
)
def test_cos_and_fourier_agree_and_allow_no_arbitrage(name, seed, maturity, schedule, rate):
    model, market = random_model(Dice(seed), name)[1], Market(spot=1, rate=rate)
    strikes, average = np.linspace(0.2, 2.6, 13), "arithmetic" if model.affine_in_price else "geometric"
    contract = Asian(strike=strikes, maturity=maturity, average=average, **schedule)
    call = price(model, contract, market, method="cos", tolerance=1e-6, variables=["forward"])
    put = price(model, replace(contract, option="put"), market, method="fourier", tolerance=1e-7)
    assert np.all(call.status == Status.OK)
    assert np.all(put.status == Status.OK)
    discount, slack = math.exp(-rate * maturity), call.error.max()
    assert_within(call, put.price + discount * (call.forward - strikes), put.error + 1e-11)
    assert np.all(call.price >= np.maximum(discount * (call.forward - strikes) - slack, 0))
    assert np.all(call.price <= discount * call.forward + slack)
    assert np.diff(call.price).max() <= 2 * slack
    assert np.diff(call.price, 2).min() >= -4 * slack


def test_the_property_covers_every_model():
    assert set(PARAMETERS) == {name for name, kind in MODELS.items() if kind.__module__.startswith("asiangrid")} - {
        "black_futures",
        "bachelier",
    }


@pytest.mark.parametrize("method", ["cos", "fourier"])
@pytest.mark.parametrize("maturity", [1 / 365, 1, 30])
@pytest.mark.parametrize("sigma", [1e-4, 0.2, 2])
@pytest.mark.parametrize("rate", [-0.02, 0.01])
def test_continuous_geometric_average_matches_kemna_and_vorst(method, maturity, sigma, rate):
    contract = Asian(strike=STRIKES, maturity=maturity, monitoring="continuous", average="geometric")
    quote = price(BlackScholes(sigma=sigma), contract, replace(MARKET, rate=rate), method=method)
    forward = 100 * math.exp((rate - 0.01) * maturity / 2 - sigma**2 * maturity / 12)
    assert np.all(quote.status == Status.OK)
    assert_within(quote, math.exp(-rate * maturity) * black(forward, STRIKES, sigma**2 * maturity / 3))


@pytest.mark.parametrize("method", ["cos", "fourier", "recursion"])
@pytest.mark.parametrize(("sigma", "jump_std"), [(0.2, 0.1), (0.0, 0.1), (0.01, 0.0), (0.0, 0.0)])
def test_merton_matches_its_series_also_with_atoms(method, sigma, jump_std):
    model = Merton(sigma=sigma, intensity=3, jump_mean=-0.1, jump_std=jump_std)
    counts, growth = np.arange(60)[:, None], -0.1 + jump_std**2 / 2
    forwards = 100 * np.exp(0.02 - 3 * math.expm1(growth) + counts * growth)
    values = black(forwards, STRIKES, sigma**2 + counts * jump_std**2 + 1e-30)
    quote = price(model, Asian(strike=STRIKES, maturity=1, average="none"), MARKET, method=method)
    assert np.all(quote.status == Status.OK)
    assert_within(quote, math.exp(-0.03) * (poisson.pmf(counts, 3) * values).sum(axis=0))


HESTON = {"v0": 0.04, "kappa": 2.0, "theta": 0.09, "xi": 0.5, "rho": -0.6}
JUMPS = {"intensity": 0.7, "jump_mean": -0.1, "jump_std": 0.2}
FLAT = {"v0": 0.04, "kappa": 2.0, "theta": 0.04, "xi": 0.0}
KOU = {"sigma": 0.15, "p_up": 0.4, "eta_up": 12.0, "eta_down": 7.0}
STILL = {"reversion": 0, "yield0": 0, "yield_kappa": 0, "yield_theta": 0, "yield_sigma": 0, "excitation": 0, "decay": 3}
SAME_MODELS = {
    "no vol-of-vol": (Heston(**FLAT, rho=0.5), BlackScholes(sigma=0.2)),
    "bates is merton": (Bates(**FLAT, rho=0, **JUMPS), Merton(sigma=0.2, **JUMPS)),
    "turbo bates": (TurboBates(**HESTON, **JUMPS, intensity_slope=0), Bates(**HESTON, **JUMPS)),
    "bns at rest": (BNS(v0=0.04, kappa=0, a=1, b=20, rho=-1, driver="gamma"), BlackScholes(sigma=0.2)),
    "cir clock": (
        CIRTimeChanged(v0=0.04, kappa=2, theta=0.09, xi=0.5, levy=BlackScholes(sigma=1)),
        Heston(**{**HESTON, "rho": 0}),
    ),
    "hawkes is kou": (Hawkes(**KOU, base_intensity=2, decay=5, excitation=0), Kou(**KOU, intensity=2)),
    "four factors are bates": (
        FourFactor(**HESTON, **STILL, base_intensity=0.7, jump_mean=-0.1, jump_std=0.2),
        Bates(**HESTON, **JUMPS),
    ),
    "stable at two": (LogStable(alpha=2, scale=0.2), BlackScholes(sigma=0.2 * math.sqrt(2))),
    "cgmy at zero": (CGMY(c=5, g=10, m=20, y=0), VarianceGamma(sigma=math.sqrt(0.05), nu=0.2, theta=-0.25)),
}


@pytest.mark.parametrize(("model", "simpler"), SAME_MODELS.values(), ids=SAME_MODELS)
@pytest.mark.parametrize("strike_type", ["fixed", "floating"])
def test_a_model_reduces_to_the_simpler_one_inside_it(model, simpler, strike_type):
    contract = replace(GEOMETRIC, strike_type=strike_type, strike=STRIKES / (1 if strike_type == "fixed" else 100))
    other = price(simpler, contract, MARKET)
    assert_within(price(model, contract, MARKET), other.price, other.error)


@pytest.mark.parametrize(
    ("model", "key", "edge"),
    [
        (CGMY.example(), "y", 1.0),
        (CGMY(c=1, g=5, m=8, y=0.5), "y", 0.0),
        (CGMY(c=1, g=5, m=8, y=0.5), "y", 0.5),
        (FourFactor.example(), "reversion", FourFactor.example().yield_kappa),
        (Heston(v0=0.04, kappa=0.5, theta=0.04, xi=1.5, rho=0), "rho", -1 + 1e-7),
        (Heston.example(), "xi", 1e-7),
    ],
)
def test_prices_are_continuous_where_a_formula_changes(model, key, edge):
    below, at, above = (price(replace(model, **{key: edge + step}), GEOMETRIC, MARKET) for step in (-1e-7, 0, 1e-7))
    assert all(np.all(quote.status == Status.OK) for quote in (below, at, above))
    assert_within(at, (below.price + above.price) / 2, below.error + above.error)
    np.testing.assert_allclose(below.price, above.price, atol=1e-5)


def test_no_volatility_gives_the_discounted_intrinsic_value():
    quote = price(BlackScholes(sigma=0), replace(GEOMETRIC, option="put"), MARKET)
    assert np.all(quote.status == Status.OK)
    assert_within(quote, math.exp(-0.045) * np.maximum(STRIKES - 100 * math.exp(0.02 * 0.875), 0))


def test_a_square_root_model_with_a_negative_drift_at_zero_is_formal_at_any_tolerance():
    model = SquareRootJump(kappa=0.3, theta=0.05, sigma=0.7, intensity=5, jump_mean=0.1)
    for tolerance in (1e-2, 1e-10):
        quote = price(model, Asian(strike=1, maturity=1, fixings=12), Market(spot=1), tolerance=tolerance)
        assert quote.status == Status.FORMAL
        assert 0 < quote.error < 0.1 * quote.price


def test_a_narrow_variance_that_reverts_fast_gets_a_range_to_match():
    model = replace(FourFactor.example(), v0=0.115, kappa=12.3, theta=0.00956, xi=0.0515)
    contract = Asian(strike=[0.002, 0.0096, 0.03], maturity=2.54, average="none", underlying="variance")
    quote, exact = (
        price(model, contract, MARKET),
        price(Heston(**{key: getattr(model, key) for key in HESTON}), contract, MARKET),
    )
    assert np.all(quote.status == Status.OK)
    assert_within(quote, exact.price, exact.error)
