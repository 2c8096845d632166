"""Paths against the laws that they should have. No control is used, so they owe nothing to the transforms."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import stats

from asiangrid.pricing import (
    BNS,
    CGMY,
    Asian,
    BlackScholes,
    CIRTimeChanged,
    FourFactor,
    Hawkes,
    Heston,
    InputError,
    Market,
    Merton,
    SquareRootJump,
    futures_curve,
    price,
    simulate,
)
from asiangrid.pricing.codes import Method, Status
from asiangrid.pricing.models import MODELS, Levy

MARKET = Market(spot=100, rate=0.05)
WILD_HESTON = Heston(v0=0.04, kappa=0.5, theta=0.04, xi=1.0, rho=-0.9)
EXAMPLES = {name: MODELS[name].example() for name in list(MODELS)[:16]}
EDGES = {
    "broken Feller condition": WILD_HESTON,
    "no vol of vol": replace(Heston.example(), xi=0.0),
    "no variance today": replace(Heston.example(), v0=0.0),
    "no reversion": replace(Heston.example(), kappa=0.0, rho=-1.0),
    "many jumps": Merton(sigma=0.0, intensity=500.0, jump_mean=-0.002, jump_std=0.01),
    "compound Poisson cgmy": CGMY(c=5.0, g=6.0, m=9.0, y=-0.7),
    "cgmy at y = 0": CGMY(c=2.0, g=6.0, m=9.0, y=0.0),
    "cgmy near y = 2": CGMY(c=0.005, g=2.0, m=9.0, y=1.9),
    "cgmy on a clock": replace(CIRTimeChanged.example(), levy=CGMY(c=0.3, g=5.0, m=9.0, y=0.8)),
    "inverse Gaussian driver": replace(BNS.example(), driver="inverse_gaussian", b=12.0),
    "intensity below its base": replace(Hawkes.example(), intensity0=0.0, decay=6.0),
    "fast reversion": replace(FourFactor.example(), reversion=3.0),
}


def plain_against_exact(model, contract, market, paths=100_000, **numerics):
    exact = price(model, contract, market, tolerance=1e-6)
    plain = price(model, contract, market, method="monte_carlo", control="none", paths=paths, **numerics)
    assert Method.MONTE_CARLO not in exact.method
    assert np.all(abs(plain.price - exact.price) <= 4 * plain.error + exact.error), (plain, exact)
    assert np.all(plain.error < 2.5e-3 * market.spot)


@pytest.mark.parametrize("model", [pytest.param(model, id=name) for name, model in (EXAMPLES | EDGES).items()])
@pytest.mark.parametrize("european", [True, False], ids=["european", "average"])
def test_paths_agree_with_the_transform(model, european):
    spot, average = (1, "arithmetic") if model.affine_in_price else (100, "geometric")
    terms = {"average": "none", "option": "put"} if european else {"average": average, "fixings": 4}
    contract = Asian(strike=spot * np.array([0.75, 1.0, 1.25]), maturity=1.0, **terms)
    plain_against_exact(model, contract, Market(spot=spot, rate=0.05))


@pytest.mark.parametrize("name", [name for name, model in EXAMPLES.items() if isinstance(model, Levy)])
@pytest.mark.parametrize("terms", [{"strike": [80, 100, 120]}, {"strike_type": "floating", "strike": [0.9, 1, 1.1]}])
def test_arithmetic_prices_agree_with_the_recursion(name, terms):
    model, contract = EXAMPLES[name], Asian(maturity=1.0, fixings=12, **terms)
    plain_against_exact(model, contract, MARKET)
    exact = price(model, contract, MARKET, tolerance=1e-7)
    controlled = price(model, contract, MARKET, method="monte_carlo")
    assert np.all(controlled.status == Status.OK)
    assert np.all(abs(controlled.price - exact.price) <= 4 * controlled.error + exact.error)


def test_yearly_fixings_under_a_broken_feller_condition():
    contract = Asian(average="geometric", strike=[70, 100, 140], maturity=5.0, fixings=5)
    plain_against_exact(WILD_HESTON, contract, MARKET, paths=200_000)


def test_a_wide_tempered_stable_law_gets_the_steps_that_it_needs():
    model, contract = (
        CGMY(c=0.3, g=0.8, m=12.0, y=1.77),
        Asian(average="none", option="put", strike=1e-3, maturity=10.0),
    )
    quote = price(model, contract, MARKET, method="monte_carlo", control="none", paths=30_000)
    assert abs(quote.price - price(model, contract, MARKET, tolerance=1e-11).price) < 4 * quote.error


@pytest.mark.parametrize("model", [Heston.example(), FourFactor.example()], ids=lambda model: model.name)
def test_euler_converges_and_a_coarse_step_shows_in_the_error(model):
    contract = Asian(average="geometric", strike=[90, 100, 110], maturity=1.0, fixings=2)
    plain_against_exact(model, contract, MARKET, paths=30_000, scheme="euler")
    coarse = {"method": "monte_carlo", "control": "none", "scheme": "euler", "steps_per_year": 2, "paths": 100_000}
    quote = price(model, contract, MARKET, **coarse)
    bias = abs(quote.price - price(model, contract, MARKET).price)
    assert bias.max() > 0.2
    assert np.all(bias <= quote.error)


def test_simulated_returns_are_independent_normals():
    times, prices, factors = simulate(BlackScholes(sigma=0.2), MARKET, [0, "3M", 0.5, 1.5], 50_001)
    assert (prices.shape, factors) == ((50_001, 4), {})
    assert prices[:, 0] == pytest.approx(100)
    spans = np.diff(times)
    draws = (np.diff(np.log(prices)) - 0.03 * spans) / (0.2 * np.sqrt(spans))
    assert stats.kstest(draws.ravel(), "norm").pvalue > 1e-3
    # Paths 128 apart take the two normals of one pair.
    series = np.vstack([draws[128:].T, draws[127:-1].T, draws[:-128].T, draws[128:].T ** 2, draws[:-128].T ** 2])
    assert abs(np.corrcoef(series) - np.eye(len(series))).max() < 0.03


def test_the_variance_has_its_noncentral_chi_square_law():
    variance = simulate(WILD_HESTON, MARKET, [0.3, 1.0], 30_000, seed=3).factors["variance"][:, 1]
    scale = -np.expm1(-0.5) / 2
    assert stats.kstest(variance, stats.ncx2(0.08, 0.04 * np.exp(-0.5) / scale, scale=scale).cdf).pvalue > 1e-3


@pytest.mark.parametrize("model", [FourFactor.example(), SquareRootJump.example()], ids=lambda model: model.name)
@pytest.mark.parametrize("curve", [None, [(0.5, 1.1), (1.0, 0.9)]], ids=["model", "curve"])
def test_simulated_prices_average_to_the_futures_curve(model, curve):
    market = Market(spot=1.0, rate=0.05, forward_curve=curve)
    paths = simulate(model, market, [0.25, 1.0], 40_000, seed=1)
    gaps = paths.price.mean(axis=0) - futures_curve(model, market, paths.times)
    assert np.all(abs(gaps) < 4 * paths.price.std(axis=0) / 200)


def test_factors_are_named_and_start_from_today():
    factors = simulate(FourFactor.example(), MARKET, [0.0, 1.0], 3).factors
    assert {name: values[2, 0] for name, values in factors.items()} == {
        "variance": 0.0242,
        "yield": 0.1103,
        "intensity": 7.2448,
    }


def test_a_seed_fixes_the_paths():
    first, again, other = (simulate(Heston.example(), MARKET, [1.0], 300, seed).price for seed in (0, 0, 1))
    assert np.array_equal(first, again)
    assert not np.isin(first, other).any()


@pytest.mark.parametrize(
    ("times", "paths", "message"),
    [
        ([], 10, "give a list of 1 to"),
        ([1.0, 0.5], 10, "times has 0.5 after 1.0"),
        ([-1.0, 1.0], 10, "an entry of times is -1.0"),
        ([1.0], 0, "paths is 0"),
        ([1.0], 10**10, "draw them in parts"),
    ],
)
def test_bad_input_to_simulate_is_refused(times, paths, message):
    with pytest.raises(InputError, match=message):
        simulate(Heston.example(), MARKET, times, paths)


def test_what_cannot_be_simulated_is_refused():
    @dataclass(frozen=True, kw_only=True)
    class Pathless(Heston):
        rates = Heston.rates

    contract = Asian(strike=100, maturity=1.0, fixings=4)
    with pytest.raises(InputError, match="has no path_step"):
        price(Pathless(**Heston.typical), contract, MARKET, method="monte_carlo")
    with pytest.raises(InputError, match="lower the rate of jumps"):
        price(replace(Hawkes.example(), base_intensity=1e9), contract, MARKET, method="monte_carlo")
    with pytest.raises(InputError, match="steps_per_year is 1000000 over 30 years"):
        price(Heston.example(), replace(contract, maturity=30), MARKET, steps_per_year=10**6)
    with pytest.raises(InputError, match="goes below zero"):
        price(
            replace(SquareRootJump.example(), kappa=0.1),
            replace(contract, average="geometric"),
            Market(spot=1),
            method="monte_carlo",
        )
