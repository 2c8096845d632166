import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import lognorm, ncx2

from asiangrid.pricing import (
    CGMY,
    NIG,
    Asian,
    BlackScholes,
    FourFactor,
    Hawkes,
    Heston,
    InputError,
    Kou,
    LogStable,
    Market,
    Merton,
    SquareRootJump,
    density,
    futures_curve,
    moments,
    price,
)

MARKET = Market(spot=1, rate=0.04)
SEASONED = {"fixings": 5, "include_spot": True, "past_fixings": [0.9]}
CASES = {
    "black_scholes": (BlackScholes.example(), {"fixings": 12}),
    "merton, continuous": (Merton.example(), {"monitoring": "continuous"}),
    "kou, seasoned": (Kou.example(), SEASONED),
    "nig, daily": (NIG.example(), {"monitoring": "daily"}),
    "heston, geometric": (Heston.example(), {"fixings": 12, "average": "geometric"}),
    "hawkes, final price": (Hawkes.example(), {"average": "none"}),
    "four_factor, geometric": (FourFactor.example(), {"monitoring": "continuous", "average": "geometric"}),
    "square_root_jump": (SquareRootJump.example(), SEASONED),
    "variance": (Heston.example(), {"monitoring": "continuous", "underlying": "variance"}),
}


@pytest.mark.parametrize(("model", "terms"), CASES.values(), ids=CASES)
def test_the_density_has_the_exact_moments(model, terms):
    contract, logs = Asian(strike=1, maturity=1, **terms), np.linspace(-6, 3, 1500)
    points = np.exp(logs)
    masses = density(model, contract, MARKET, points) * points * (logs[1] - logs[0])
    exact = moments(model, contract, MARKET, [0, 1, 2, 3])
    np.testing.assert_allclose([masses @ points**order for order in range(4)], exact, rtol=3e-6)


def test_the_final_price_is_lognormal_under_black_scholes():
    points = np.array([[-1.0, 0.0, 0.3], [0.9, 1.4, 50.0]])
    values = density(BlackScholes(sigma=0.3), Asian(strike=1, maturity=2, average="none"), MARKET, points)
    np.testing.assert_allclose(values, lognorm.pdf(points, 0.3 * math.sqrt(2), scale=math.exp(-0.01)), atol=1e-8)


def test_the_variance_is_noncentral_chi_square_under_heston():
    model, points = Heston.example(), np.linspace(0.05, 0.8, 9)
    scale = model.xi**2 * -math.expm1(-model.kappa) / (4 * model.kappa)
    shape = 4 * model.kappa * model.theta / model.xi**2, model.v0 * math.exp(-model.kappa) / scale
    values = density(model, Asian(strike=1, maturity=1, average="none", underlying="variance"), MARKET, points)
    np.testing.assert_allclose(values, ncx2.pdf(points, *shape, scale=scale), atol=1e-6)


def test_the_second_moment_is_the_double_sum_under_black_scholes():
    times = np.arange(1, 7) / 3
    exact = np.exp(0.04 * np.add.outer(times, times) + 0.09 * np.minimum.outer(times, times)).mean()
    assert moments(BlackScholes(sigma=0.3), Asian(strike=1, maturity=2, fixings=6), MARKET, 2) == pytest.approx(exact)


@pytest.mark.parametrize("terms", [{"fixings": 4}, {"monitoring": "continuous"}, {"average": "none"}])
def test_a_moment_that_does_not_exist_is_infinite(terms):
    contract = Asian(strike=1, maturity=1, **terms)
    values = moments(CGMY(c=0.1, g=2, m=2.5, y=0.7), contract, MARKET)
    assert np.isfinite(values[:2]).all()
    assert np.all(values[2:] == np.inf)
    assert np.isfinite(moments(LogStable.example(), contract, MARKET)).all()


def test_a_moment_that_explodes_under_heston_is_infinite():
    model = Heston(v0=0.04, kappa=0.5, theta=0.04, xi=1.5, rho=0.3)
    values = moments(model, Asian(strike=1, maturity=10, average="none"), MARKET, [1, 2])
    assert values.tolist() == [pytest.approx(math.exp(0.4)), np.inf]


def test_what_needs_paths_says_so():
    contract = Asian(strike=1, maturity=1, fixings=4)
    with pytest.raises(InputError, match="no exact density under heston; use simulate"):
        density(Heston.example(), replace(contract, underlying="variance", average="geometric"), MARKET, [1.0])
    with pytest.raises(InputError, match="no exact moments under heston; use simulate"):
        moments(Heston.example(), contract, MARKET)


@pytest.mark.parametrize("model", [FourFactor.example(), SquareRootJump.example()], ids=lambda model: model.name)
def test_the_futures_curve_gives_parity(model):
    call, put = (
        price(model, Asian(strike=1, maturity=2, average="none", option=option), MARKET, variables=["forward"])
        for option in ("call", "put")
    )
    forward = futures_curve(model, MARKET, [0, "2Y"])
    assert forward == pytest.approx([1, float(call.forward)])
    assert call.price - put.price == pytest.approx(math.exp(-0.08) * (forward[1] - 1), abs=1e-8)
