"""`characteristic_function` and `cumulants`, against formulas, prices and paths."""

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import stats

from asiangrid.pricing import (
    CGMY,
    Asian,
    Bachelier,
    BlackFutures,
    BlackScholes,
    CIRTimeChanged,
    FourFactor,
    Heston,
    InputError,
    Interval,
    Kou,
    Levy,
    LogStable,
    Market,
    Merton,
    SquareRootJump,
    characteristic_function,
    cumulants,
    price,
    simulate,
)
from asiangrid.pricing.models import MODELS

BUILT_IN = [kind for kind in MODELS.values() if kind.__module__.startswith("asiangrid.")]
MARKET = Market(spot=100, rate=0.04)
VOLS = replace(MARKET, volatility=[(0.4, 0.35), (1.5, 0.28)])
EUROPEAN = Asian(strike=100, maturity=1, average="none")
GEOMETRIC = Asian(strike=100, maturity=1, fixings=12, average="geometric")
TERMS = {
    "seasoned": {"fixings": 4, "past_fixings": [104, 97], "weights": [1, 1, 2, 1, 3, 1]},
    "window": {"monitoring": "continuous", "start": 0.25},
    "future": {"fixings": 3, "include_spot": True, "underlying": "future", "delivery": 1.5},
}


def call_from_transform(model, contract, market, linear):
    """The damped Fourier integral, by the midpoint rule."""
    strike = float(contract.strike)
    if linear:
        s = 0.02 + 1j * (np.arange(600) + 0.5) * 0.004
        moments = characteristic_function(model, contract, market, -1j * s)
        return 0.004 / np.pi * (moments * np.exp(-s * strike) / s**2).real.sum()
    z = 0.5 + 1j * (np.arange(2500) + 0.5) * 0.12
    mean, *moments = characteristic_function(model, contract, market, -1j * np.append(1, z))
    return mean.real - 0.12 / np.pi * (strike ** (1 - z) * moments / (z * (1 - z))).real.sum()


@pytest.mark.parametrize("terms", TERMS)
@pytest.mark.parametrize("kind", BUILT_IN, ids=lambda kind: kind.name)
def test_the_transform_of_every_model_gives_its_price_and_its_cumulants(kind, terms):
    linear = kind in (SquareRootJump, Bachelier)
    model = kind.example()
    if kind is SquareRootJump:
        model = kind(kappa=1.5, theta=105, sigma=3, intensity=2, jump_mean=5)
    contract = Asian(strike=98, maturity=1, average="arithmetic" if linear else "geometric", **TERMS[terms])
    market = VOLS if kind is BlackFutures else MARKET
    found = call_from_transform(model, contract, market, linear) * math.exp(-0.04)
    assert found == pytest.approx(price(model, contract, market).price, abs=1e-5)
    if kind is not LogStable:
        series, u = cumulants(model, contract, market, 12), 0.005 if linear else 0.02
        logarithm = series @ np.cumprod(1j * u / np.arange(1, 13))
        assert np.exp(logarithm) == pytest.approx(characteristic_function(model, contract, market, u), abs=1e-11)


@pytest.mark.parametrize("terms", TERMS)
@pytest.mark.parametrize("kind", [Merton, FourFactor])
def test_on_a_clock_the_transform_gives_the_price(kind, terms):
    model, contract = kind.example(), Asian(strike=98, maturity=1, average="geometric", **TERMS[terms])
    found = call_from_transform(model, contract, VOLS, False) * math.exp(-0.04)
    assert found == pytest.approx(price(model, contract, VOLS).price, abs=2e-6)


@pytest.mark.parametrize("model", [BlackScholes(sigma=0.1), BlackFutures()], ids=lambda model: model.name)
def test_a_window_at_the_markets_volatility_is_kemna_and_vorsts(model):
    contract = Asian(strike=1, maturity=2, average="geometric", monitoring="continuous")
    found = cumulants(model, contract, replace(MARKET, volatility=[(0.7, 0.3), (3, 0.3)]))
    np.testing.assert_allclose(found[:2], [math.log(100) + 0.04 - 0.045, 0.06], rtol=1e-8)
    assert found[2:].tolist() == [0, 0]


@pytest.mark.parametrize("years", [1e-4, 1, 30])
@pytest.mark.parametrize("g", [0.0765, 1e-6, 20])
def test_the_cumulants_of_cgmy_are_the_moments_of_its_jumps(g, years):
    model, n = CGMY(c=0.0244, g=g, m=7.5515, y=1.2945), np.arange(2, 9)
    gammas = np.array([math.gamma(each - model.y) for each in n])
    wanted = years * model.c * gammas * (model.m ** (model.y - n) + (-1) ** n * g ** (model.y - n))
    np.testing.assert_allclose(cumulants(model, replace(EUROPEAN, maturity=years), MARKET, 8)[1:], wanted, rtol=1e-7)


def test_a_square_root_price_and_a_variance_are_noncentral_chi_square():
    scale = 0.25 * (1 - math.exp(-2)) / 8
    law = stats.ncx2(4 * 2 * 0.05 / 0.25, 0.04 * math.exp(-2) / scale, scale=scale)
    mean, variance, skewness, excess = law.stats("mvsk")
    wanted = mean, variance, skewness * variance**1.5, excess * variance**2
    root = SquareRootJump(kappa=2, theta=0.05, sigma=0.5, intensity=0, jump_mean=0)
    heston = Heston(v0=0.04, kappa=2, theta=0.05, xi=0.5, rho=-0.5)
    np.testing.assert_allclose(cumulants(root, EUROPEAN, Market(spot=0.04)), wanted, rtol=1e-11)
    np.testing.assert_allclose(cumulants(heston, replace(EUROPEAN, underlying="variance"), MARKET), wanted, rtol=1e-11)


def test_paths_have_the_cumulants():
    model = Heston.example()
    logs = np.log(simulate(model, MARKET, np.arange(1, 13) / 12, 200_000).price).mean(axis=1)
    batches = np.array([stats.kstat(logs.reshape(50, -1), n, axis=1) for n in (1, 2, 3, 4)])
    assert np.all(abs(batches.mean(axis=1) - cumulants(model, GEOMETRIC, MARKET)) < 4 * stats.sem(batches, axis=1))


@pytest.mark.parametrize("alpha", [1.01, 1.6, 1.999])
def test_a_stable_law_has_a_mean_and_no_more(alpha):
    model, mean = LogStable(alpha=alpha, scale=0.1), 0.1**alpha / math.cos(math.pi * alpha / 2)
    on_clock = CIRTimeChanged(v0=2, kappa=1, theta=2, xi=0.5, levy=model)
    for each, speed in ((model, 1), (on_clock, 2)):
        wanted = [math.log(100) + (0.04 + speed * mean) * 13 / 24, np.nan, np.nan]
        np.testing.assert_allclose(cumulants(each, GEOMETRIC, MARKET, 3), wanted, rtol=1e-9)
    assert cumulants(LogStable(alpha=2, scale=0.1), EUROPEAN, MARKET)[1:] == pytest.approx([0.02, 0, 0])


def test_a_variance_that_cannot_be_found_is_not_called_infinite():
    @dataclass(frozen=True, kw_only=True)
    class PowerTail(Levy):
        """As if falls had a tail of the power 2.5, as far as small p can tell."""

        size: float

        domain = {"size": Interval(0)}  # noqa: RUF012
        name = "power_tail"

        def exponent(parameters, p):
            return parameters[0] * (2 * p * p - p - p * p * cmath.sqrt(p)) + (math.nan if p.real < 0 else 0.0)

    assert cumulants(PowerTail(size=0.1), EUROPEAN, Market(spot=1), 1) == pytest.approx([-0.1])
    with pytest.raises(InputError, match="give order=1"):
        cumulants(PowerTail(size=0.1), EUROPEAN, MARKET)


def test_only_the_points_outside_the_strip_are_nan():
    found = characteristic_function(Kou.example(), EUROPEAN, MARKET, [[3, 3 - 9.6j, 3 - 9.7j], [0, 3.1j, 5 + 3.2j]])
    assert np.isnan(found).tolist() == [[False, False, True]] * 2
    # Heston's formula goes on past an explosion. The fourth moment's equation is ψ' = 6 + ψ + ψ²/2.
    model = Heston(v0=0.04, kappa=1, theta=0.04, xi=1, rho=0.5)
    explosion = 2 / math.sqrt(11) * math.atan(math.sqrt(11))
    for factor, infinite in ((0.99, False), (1.01, True), (3, True)):
        found = characteristic_function(model, replace(EUROPEAN, maturity=factor * explosion), MARKET, [2 - 4j, 2])
        assert np.isnan(found).tolist() == [infinite, False]


def test_a_stiff_model_keeps_its_moments():
    model, window = (
        Heston(v0=0.04, kappa=2000, theta=0.04, xi=0.01, rho=0),
        replace(EUROPEAN, average="geometric", monitoring="continuous"),
    )
    assert cumulants(model, window, MARKET)[1] == pytest.approx(0.04 / 3, rel=1e-6)
    wanted = characteristic_function(BlackScholes(sigma=0.2), window, MARKET, -5j)
    assert characteristic_function(model, window, MARKET, -5j) == pytest.approx(wanted, rel=1e-6)


def test_a_known_average_is_a_constant():
    known = Asian(strike=1, maturity=0, fixing_times=[-0.1, 0], past_fixings=[81], average="geometric")
    for model, market in ((Heston.example(), MARKET), (Heston.example(), VOLS), (BlackFutures(), VOLS)):
        assert cumulants(model, known, market) == pytest.approx([math.log(90), 0, 0, 0])
    spread = replace(known, average="arithmetic")
    assert characteristic_function(Bachelier(sigma=5), spread, Market(spot=-1), 2) == pytest.approx(cmath.exp(80j))
    assert characteristic_function(Heston.example(), GEOMETRIC, MARKET, []).shape == (0,)


@pytest.mark.parametrize(
    ("model", "contract", "market", "message"),
    [
        (Heston.example(), replace(GEOMETRIC, average="arithmetic"), MARKET, 'set contract.average to "geometric"'),
        (BlackFutures(), replace(GEOMETRIC, average="arithmetic"), VOLS, 'set contract.average to "geometric"'),
        (SquareRootJump.example(), GEOMETRIC, MARKET, 'set contract.average to "arithmetic"'),
        (Bachelier.example(), GEOMETRIC, MARKET, "use arithmetic"),
        (BlackFutures(), GEOMETRIC, MARKET, "market.volatility is missing"),
        (Heston.example(), replace(GEOMETRIC, maturity=2), VOLS, "volatility"),
        (Heston.example(), MARKET, GEOMETRIC, "give an Asian"),
    ],
)
def test_a_case_with_no_such_law_is_refused(model, contract, market, message):
    with pytest.raises(InputError, match=message):
        cumulants(model, contract, market)
    with pytest.raises(InputError, match=message):
        characteristic_function(model, contract, market, 1.0)


@pytest.mark.parametrize("wrong", ["one", None, [1, math.nan], [[1], [1, 2]]], ids=str)
def test_what_is_no_number_is_refused(wrong):
    with pytest.raises(InputError, match="u is"):
        characteristic_function(Kou.example(), EUROPEAN, MARKET, wrong)
    with pytest.raises(InputError, match="order is"):
        cumulants(Kou.example(), EUROPEAN, MARKET, wrong)
