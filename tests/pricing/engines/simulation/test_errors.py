"""Errors are honest, controls are worth having, and the tolerance decides the path count."""

from dataclasses import replace

import numpy as np
import pytest

from asiangrid.pricing import (
    Asian,
    BlackScholes,
    FourFactor,
    Hawkes,
    Heston,
    LogStable,
    Market,
    Merton,
    VarianceGamma,
    price,
)
from asiangrid.pricing.codes import Status
from benchmarks.coverage import scores, skewed_put

MARKET, HESTON = Market(spot=100, rate=0.05), Heston.example()
MONTHLY = Asian(strike=[90, 100, 110], maturity=1.0, fixings=12)


@pytest.mark.parametrize("numerics", [{}, {"paths": 8000}, {"paths": 500}, {"paths": 8000, "control": "none"}], ids=str)
def test_the_95_percent_interval_holds_the_price(numerics):
    model, contract = Merton.example(), replace(MONTHLY, strike=[50, 100, 160, 200])
    truth = price(model, contract, MARKET).price
    quotes = [price(model, contract, MARKET, method="monte_carlo", seed=seed, **numerics) for seed in range(200)]
    misses, errors = np.array([abs(quote.price - truth) for quote in quotes]), np.array([q.error for q in quotes])
    assert np.all((misses <= 1.96 * errors).sum(axis=0) >= 180)
    assert errors.min() > 0
    assert np.median(errors[:, 1]) < 4 * np.sqrt(np.mean(misses[:, 1] ** 2))  # and not by being far too wide


@pytest.mark.parametrize(
    ("model", "terms", "control"),
    [
        (Merton(sigma=0.0, intensity=1e-4, jump_mean=0.5, jump_std=0.1), {"strike": [110]}, "none"),
        (Merton.example(), {"strike": [90, 100, 110], "maturity": 0.001}, "geometric"),
        (BlackScholes(sigma=1.5), {"strike": [100, 1e4], "maturity": 20.0}, "none"),
        (BlackScholes(sigma=1.5), {"strike": [100, 1e4], "maturity": 20.0}, "geometric"),
        (BlackScholes(sigma=1.5), {"strike": [100, 1e4], "maturity": 20.0}, "auto"),
        (VarianceGamma.example(), {"strike": [98, 100, 102], "maturity": 0.02}, "auto"),
        (Merton(sigma=0.0, intensity=3.0, jump_mean=-0.2, jump_std=0.0), {"strike": [80, 100]}, "auto"),
        (Merton(sigma=0.01, intensity=20.0, jump_mean=-0.1, jump_std=0.002), {"strike": [80, 100]}, "auto"),
    ],
)
def test_the_error_covers_laws_that_a_sample_misjudges(model, terms, control):
    contract = Asian(**{"maturity": 1.0, "fixings": 3} | terms)
    truth = price(model, contract, MARKET, tolerance=1e-5)
    for seed in range(5):
        quote = price(model, contract, MARKET, method="monte_carlo", control=control, paths=4000, seed=seed)
        assert np.all(abs(quote.price - truth.price) <= 4 * quote.error + truth.error)


def test_the_noise_of_a_smoothed_control_is_independent_of_the_paths():
    contract = Asian(average="geometric", strike_type="floating", maturity=0.004, fixings=3)
    model = replace(Hawkes.example(), sigma=0.03, eta_down=5.0, excitation=20.0)
    quote = price(model, contract, MARKET, method="monte_carlo", paths=50_000, seed=0)
    assert abs(quote.price - price(model, contract, MARKET).price) < 4 * quote.error


def test_a_certain_payoff_is_exact():
    quote = price(
        HESTON, replace(MONTHLY, strike=[-5.0, 20.0], past_fixings=[100.0] * 12), MARKET, method="monte_carlo"
    )
    forward = (1200 + 100 * np.exp(0.05 * np.arange(1, 13) / 12).sum()) / 24
    assert quote.price == pytest.approx(np.exp(-0.05) * (forward - np.array([-5, 20])), abs=1e-9)
    assert quote.error.max() < 1e-8


def test_the_tolerance_is_met_or_the_status_says_not():
    for tolerance in (1e-4, 3e-6):
        quote = price(HESTON, MONTHLY, MARKET, mc_tolerance=tolerance, method="monte_carlo")
        assert np.all((quote.status == Status.OK) & (quote.error <= 100 * tolerance))
    assert quote.error.max() > 0.5 * 100 * tolerance
    capped = price(HESTON, MONTHLY, MARKET, mc_tolerance=1e-7, max_paths=5001, method="monte_carlo")
    assert np.all((capped.status == Status.INEXACT) & (abs(capped.price - quote.price) < 4 * capped.error))
    assert np.all(price(HESTON, MONTHLY, MARKET, mc_tolerance=1e-7, paths=2).status == Status.OK)


def test_a_step_too_coarse_for_the_tolerance_is_inexact():
    contract = Asian(strike=100, maturity=1.0, monitoring="continuous")
    coarse, fine = (
        price(HESTON, contract, MARKET, steps_per_year=2),
        price(HESTON, contract, MARKET, method="monte_carlo"),
    )
    assert (coarse.status, fine.status) == (Status.INEXACT, Status.OK)
    assert abs(coarse.price - fine.price) < coarse.error


def test_each_control_beats_the_one_before():
    none, geometric, bound = (
        price(HESTON, MONTHLY, MARKET, control=control, paths=100_000).error ** 2
        for control in ("none", "geometric", "lower_bound")
    )
    assert np.all(none > 50 * geometric)
    assert np.all(geometric > 20 * bound)


def test_the_lower_bound_is_the_independently_computed_one():
    bound = price(HESTON, MONTHLY, MARKET, variables=["lower_bound"], paths=2).lower_bound
    assert bound == pytest.approx([16.167677, 10.435989, 6.265047], abs=2e-6)


@pytest.mark.parametrize("model", [Merton.example(), LogStable.example()], ids=lambda model: model.name)
@pytest.mark.parametrize("option", ["call", "put"])
@pytest.mark.parametrize(
    "terms",
    [
        {"strike": [1, 80, 100, 130, 1000], "monitoring": "weekly"},
        {"strike": [90, 110], "fixing_times": np.flatnonzero(np.arange(1, 90) % 7 < 5) / 365 + 0.5},
        {"strike_type": "floating", "strike": [0.9, 1.0], "fixings": 12},
        {"average": "geometric", "strike": [100], "fixings": 12},
    ],
)
def test_the_lower_bound_is_close_below_a_deterministic_price(model, option, terms):
    contract = Asian(maturity=1.0, option=option, **terms)
    quote = price(model, contract, MARKET, variables=["lower_bound"], tolerance=1e-7)
    assert np.all(quote.lower_bound <= quote.price + quote.error)
    assert np.all(quote.price - quote.lower_bound < 0.05)


def test_calls_and_puts_are_in_parity():
    model = FourFactor.example()
    call, put = (
        price(model, replace(MONTHLY, option=side), MARKET, variables=["forward"], method="monte_carlo")
        for side in ("call", "put")
    )
    assert call.price - put.price == pytest.approx(np.exp(-0.05) * (call.forward - MONTHLY.strike), abs=1e-9)


def test_a_parameter_axis_is_smoother_than_its_errors():
    quotes = [price(replace(HESTON, xi=xi), MONTHLY, MARKET, paths=10_000) for xi in np.linspace(0.38, 0.4, 7)]
    assert abs(np.diff([quote.price for quote in quotes], 2, axis=0)).mean() < 0.3 * quotes[0].error.min()


@pytest.mark.parametrize("paths", [None, 8192])
def test_the_error_of_a_skewed_payoff_does_not_shrink_with_a_low_sample(paths):
    z = scores(skewed_put(), 400, paths)
    assert abs(z.mean()) < 0.1
    assert (abs(z) > 2).mean() <= 0.06
    assert z.std() > 0.25  # and not by being far too wide
