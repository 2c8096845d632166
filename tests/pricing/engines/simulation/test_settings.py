"""Every setting is honoured or named, and users' own models are simulated as they are written."""

import math
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np
import pytest

from asiangrid.pricing import (
    BNS,
    Asian,
    BlackScholes,
    FourFactor,
    Hawkes,
    Heston,
    Market,
    OUTimeChanged,
    SquareRootJump,
    price,
    samplers,
    simulate,
)
from asiangrid.pricing.engines.simulation.settings import _warn_once
from asiangrid.pricing.kernels.compile import routine
from asiangrid.pricing.models import Levy
from asiangrid.pricing.models.domain import ANY, POSITIVE
from asiangrid.pricing.samplers.stage import BATCH, LOG_PRICE

MARKET, QUARTERLY = Market(spot=100, rate=0.03), Asian(strike=[90, 100, 110], maturity=1.0, fixings=4)
HAWKES = replace(Hawkes.example(), sigma=0.0, intensity0=100.0, decay=3.0, excitation=40.0)
PLAIN = {"method": "monte_carlo", "control": "none"}


@pytest.mark.parametrize(
    ("model", "factor", "start", "pull", "speed"),
    [
        (HAWKES, "intensity", 100.0, 3.0 * 4.68, 3.0 - HAWKES.mean_kick()),
        (replace(FourFactor.example(), intensity0=60.0, decay=3.0, excitation=1.0), "intensity", 60.0, 3 * 3.8283, 2.0),
        (replace(BNS.example(), v0=0.5), "variance", 0.5, 1.6787 * 1.0071 / 25, 1.6787),
        (replace(OUTimeChanged.example(), v0=9.0, driver="inverse_gaussian"), "variance", 9.0, 1.2, 1.2),
        (SquareRootJump.example(), None, 8.0, 1.5 * 1.05, 1.5),
    ],
    ids=["hawkes", "four_factor", "gamma driver", "inverse Gaussian driver", "square_root_jump"],
)
def test_the_mean_of_a_factor_follows_eulers_recursion(model, factor, start, pull, speed):
    """Its mean m solves m' = pull − speed·m, and n steps turn exp(−speed) into (1 − speed/n)ⁿ."""
    paths = simulate(model, Market(spot=8.0), [1.0], 100_000, scheme="euler", steps_per_year=4)
    ends = (paths.factors[factor] if factor else paths.price)[:, 0]
    euler, exact = (pull / speed + (start - pull / speed) * left for left in ((1 - speed / 4) ** 4, math.exp(-speed)))
    assert abs(ends.mean() - euler) < 4 * ends.std() / math.sqrt(ends.size) < 0.1 * abs(euler - exact)


@pytest.mark.parametrize(
    ("model", "spot"),
    [(HAWKES, 100), (replace(BNS.example(), v0=0.0, rho=0.0), 100), (replace(SquareRootJump.example(), sigma=0.0), 1)],
    ids=["hawkes", "bns", "square_root_jump"],
)
def test_eulers_bias_is_of_first_order_and_within_the_error(model, spot):
    contract, market = Asian(average="none", option="put", strike=spot, maturity=0.5), Market(spot=spot)
    quotes = [price(model, contract, market, scheme="euler", steps_per_year=n, paths=10**6, **PLAIN) for n in (4, 8)]
    coarse, fine = (quote.price - price(model, contract, market, tolerance=1e-6).price for quote in quotes)
    assert 1.6 < coarse / fine < 2.8
    assert abs(coarse) < quotes[0].error
    assert abs(fine) < quotes[1].error


def test_eulers_intensity_survives_steps_longer_than_its_memory():
    paths = simulate(Hawkes.example(), MARKET, [30.0], 2000, scheme="euler", steps_per_year=1)
    assert 4.68 <= paths.factors["intensity"].min() <= paths.factors["intensity"].max() < 50


@dataclass(frozen=True, kw_only=True)
class WithoutEuler(Heston):
    def path_step(self):
        return tuple(stage._replace(euler=None) for stage in super().path_step())


@pytest.mark.parametrize(
    ("model", "terms", "numerics", "message"),
    [
        (WithoutEuler.example(), {}, {"scheme": "euler"}, "has an Euler step"),
        (Heston.example(), {"strike_type": "spread"}, {"control": "geometric"}, "takes the known mean of the gain"),
        (
            Heston.example(),
            {"underlying": "variance", "average": "geometric"},
            {"control": "lower_bound"},
            "other average",
        ),
        (Heston.example(), {}, {"control": "lower_bound", "scheme": "euler"}, None),
        (BlackScholes(sigma=0.2), {}, {"control": "geometric", "scheme": "euler"}, None),
    ],
)
def test_a_setting_that_cannot_be_honoured_is_named_once(model, terms, numerics, message, caplog):
    _warn_once.cache_clear()
    for _ in range(2):
        price(model, replace(QUARTERLY, **terms), MARKET, method="monte_carlo", paths=500, **numerics)
    assert [message in text for text in caplog.messages] == ([True] if message else [])


@routine
def _drift(c, state, span, _key):
    for path in range(BATCH):
        state[LOG_PRICE + path] += c[0] * span


@dataclass(frozen=True, kw_only=True)
class Drifting(Levy):
    sigma: float
    growth: float

    domain: ClassVar = {"sigma": POSITIVE, "growth": ANY}
    martingale = False

    def exponent(parameters, p):
        sigma, growth = parameters
        return 0.5 * sigma**2 * p * (p - 1) + growth * p

    def path_step(self):
        return samplers.brownian(self.sigma), samplers.Stage(_drift, (self.growth,))


Drifting.name = "drifting"  # only now, which keeps it out of the registry


@dataclass(frozen=True, kw_only=True)
class DriftingHeston(Heston):
    """Heston's model, with a forward that grows by 10% a year more."""

    martingale, step = False, None

    def rates(parameters, p, psi):
        kappa, pull, curvature, leverage = parameters
        return pull * psi[0] + 0.1 * p, 0.5 * p * (p - 1) + (leverage * p - kappa + curvature * psi[0]) * psi[0]

    def path_step(self):
        return *Heston.path_step(self), samplers.Stage(_drift, (0.1,))


@pytest.mark.parametrize("control", ["auto", "geometric", "none"])
@pytest.mark.parametrize(
    ("terms", "market"),
    [
        ({}, MARKET),
        ({"strike_type": "floating", "strike": [1.0], "past_fixings": [95]}, MARKET),
        ({"underlying": "future", "delivery": 2.0}, MARKET),
        ({}, Market(spot=100, forward_curve=[(0.5, 104), (1, 97)])),
    ],
    ids=["fixed", "floating", "future", "curve"],
)
def test_a_model_that_is_no_martingale_has_the_price_of_its_transform(terms, market, control):
    for model in (Drifting(sigma=0.2, growth=0.1), DriftingHeston.example()):
        contract = replace(QUARTERLY, average="geometric", **terms)
        exact = price(model, contract, market)
        quote = price(model, contract, market, method="monte_carlo", control=control, paths=50_000)
        assert np.all(abs(quote.price - exact.price) < 4 * quote.error + exact.error)


@pytest.mark.parametrize("terms", [{}, {"strike_type": "floating", "strike": [1.0]}])
def test_a_drift_in_the_model_is_a_negative_dividend(terms):
    contract = replace(QUARTERLY, **terms)
    exact = price(BlackScholes(sigma=0.2), contract, replace(MARKET, dividend=-0.1))
    quote = price(Drifting(sigma=0.2, growth=0.1), contract, MARKET, method="monte_carlo")
    assert np.all(abs(quote.price - exact.price) < 4 * quote.error)


def test_models_that_compare_equal_keep_their_own_paths():
    @dataclass(frozen=True, kw_only=True)
    class Geared(BlackScholes):
        gearing: float = field(default=1.0, compare=False)

        def path_step(self):
            return (samplers.brownian(self.gearing * self.sigma),)

    models = BlackScholes(sigma=0.1), Geared(sigma=0.1, gearing=2.0), Geared(sigma=0.1, gearing=3.0)
    deviations = [np.log(simulate(model, MARKET, [1.0], 5000).price).std() for model in models]
    assert deviations == pytest.approx([0.1, 0.2, 0.3], rel=0.05)
