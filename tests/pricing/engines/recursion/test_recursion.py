import decimal
import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from asiangrid.pricing import CGMY, NIG, Asian, BlackScholes, Kou, LogStable, Market, Merton, VarianceGamma, price
from asiangrid.pricing.codes import Method, Status
from asiangrid.pricing.engines.numerics import Numerics
from asiangrid.pricing.models import ModelSet
from asiangrid.pricing.valuation.request import Request
from asiangrid.pricing.valuation.results import price_request

LEVY = [kind.example() for kind in (BlackScholes, Merton, Kou, NIG, CGMY, VarianceGamma, LogStable)]
every_model = pytest.mark.parametrize("model", LEVY, ids=lambda model: model.name)
MARKET = Market(spot=100, rate=0.04, dividend=0.01)
STRIKES = np.array([40.0, 85.0, 100.0, 115.0, 250.0])
PUBLISHED = json.loads((Path(__file__).parents[3] / "reference" / "published.json").read_text(encoding="utf-8"))
LINETSKY = [case for case in PUBLISHED if "linetsky" in case["id"].lower()]


def agree(first, second):
    np.testing.assert_array_less(abs(first.price - second.price), first.error + second.error)


def test_the_seven_prices_of_linetsky_match_to_nine_places():
    assert len(LINETSKY) == 7
    for case in LINETSKY:
        job = case["job"]
        model = BlackScholes(sigma=job["model"]["sigma"])
        quote = price(model, Asian(**job["contract"]), Market(**job["market"]), tolerance=1e-10)
        assert quote.status == Status.OK
        assert quote.price == pytest.approx(case["price"][0], abs=1e-9)


@pytest.mark.parametrize("sigma", [0.003, 0.3, 1.5])
def test_two_weighted_fixings_match_a_quadrature_of_black_scholes(sigma):
    first, second, weight = 0.4, 1.3, 0.7
    carry, spread = 0.03, sigma * math.sqrt(second - first)

    def given_the_first(z, strike):
        fixing = 100 * math.exp((carry - sigma**2 / 2) * first + sigma * math.sqrt(first) * z)
        forward, left = (1 - weight) * fixing * math.exp(carry * (second - first)), strike - weight * fixing
        if left <= 0:
            return (forward - left) * norm.pdf(z)
        d = math.log(forward / left) / spread + spread / 2
        return (forward * norm.cdf(d) - left * norm.cdf(d - spread)) * norm.pdf(z)

    strikes = 102 * np.exp(sigma * np.array([-1.0, 0.0, 1.0]))
    exact = [quad(given_the_first, -10, 10, (strike,), epsabs=1e-11, epsrel=0, limit=400)[0] for strike in strikes]
    contract = Asian(strike=strikes, maturity=1.5, fixing_times=[first, second], weights=[weight, 1 - weight])
    quote = price(BlackScholes(sigma=sigma), contract, MARKET, tolerance=1e-11)
    np.testing.assert_array_less(abs(quote.price - math.exp(-0.06) * np.array(exact)), quote.error + 1e-10)


@every_model
def test_one_fixing_matches_the_transform(model):
    contract = Asian(strike=STRIKES, maturity=0.7, average="none")
    agree(price(model, contract, MARKET, method="recursion"), price(model, contract, MARKET, tolerance=1e-11))


@every_model
@pytest.mark.parametrize("strike_type", ["fixed", "floating"])
def test_daily_fixings_reach_the_default_tolerance(model, strike_type):
    strikes = STRIKES / (1 if strike_type == "fixed" else 100)
    contract = Asian(strike=strikes, maturity=1, monitoring="daily", strike_type=strike_type)
    quote = price(model, contract, MARKET)
    assert np.all(quote.status == Status.OK)
    assert np.all(quote.method == Method.RECURSION)
    agree(quote, price(model, contract, MARKET, tolerance=1e-11))


@pytest.mark.parametrize(
    ("sigma", "maturity", "fixings"),
    [(1e-5, 1, 52), (0.01, 1 / 365, 24), (1.2, 30, 120), (50, 1, 12), (0.2, 1, 10_000)],
)
def test_extreme_variances_and_schedules_reach_it_too(sigma, maturity, fixings):
    contract = Asian(strike=[*STRIKES, 101.5], maturity=maturity, fixings=fixings)
    quote = price(BlackScholes(sigma=sigma), contract, MARKET)
    assert np.all(quote.status == Status.OK)
    agree(quote, price(BlackScholes(sigma=sigma), contract, MARKET, tolerance=1e-11))


def test_no_volatility_gives_the_discounted_intrinsic_value():
    quote = price(BlackScholes(sigma=0), Asian(strike=STRIKES, maturity=1, fixings=4), MARKET)
    forward = 100 * np.exp(0.03 * np.arange(1, 5) / 4).mean()
    np.testing.assert_allclose(quote.price, math.exp(-0.04) * np.maximum(forward - STRIKES, 0), atol=1e-12)


def test_a_floating_strike_is_a_fixed_one_with_rate_and_dividend_swapped():
    """Henderson and Wojakowski's symmetry, for fixings that include today and not maturity."""
    model, ratios = BlackScholes(sigma=0.3), np.array([0.8, 1.0, 1.3])
    early = Asian(strike=ratios, maturity=1, fixing_times=np.arange(12) / 12, strike_type="floating")
    floating = price(model, early, MARKET)
    put = Asian(strike=100 / ratios, maturity=1, fixings=12, option="put")
    fixed = price(model, put, Market(spot=100, rate=0.01, dividend=0.04))
    np.testing.assert_allclose(floating.price, ratios * fixed.price, atol=2e-6)


@every_model
def test_the_arithmetic_call_is_worth_at_least_the_geometric_one(model):
    arithmetic, geometric = (
        price(model, Asian(strike=STRIKES, maturity=2, fixings=8, average=average), MARKET)
        for average in ("arithmetic", "geometric")
    )
    assert np.all(arithmetic.price >= geometric.price - arithmetic.error - geometric.error)
    assert arithmetic.price[2] > geometric.price[2] + 0.01


@pytest.mark.parametrize("model", LEVY[:4], ids=lambda model: model.name)
def test_discrete_tends_to_continuous_at_first_order_and_with_trapezoid_weights_at_second(model):
    def value(**schedule):
        return price(model, Asian(strike=100, maturity=1, **schedule), MARKET, tolerance=1e-9).price

    limit = value(monitoring="continuous")
    plain = [value(fixings=n) - limit for n in (40, 80)]
    trapezoid = [value(fixings=n, include_spot=True, weights=[1, *[2] * (n - 1), 1]) - limit for n in (40, 80)]
    assert math.log2(plain[0] / plain[1]) == pytest.approx(1, abs=0.03)
    assert math.log2(trapezoid[0] / trapezoid[1]) == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize("strike_type", ["fixed", "floating"])
def test_maturities_that_share_a_recursion_get_the_prices_they_have_alone(strike_type):
    strikes = STRIKES / (1 if strike_type == "fixed" else 100)
    contracts = tuple(
        Asian(strike=strikes, maturity=maturity, monitoring=monitoring, strike_type=strike_type)
        for maturity in (0.02, 0.1, 0.25, 0.26, 1.0, 3.0)
        for monitoring in (12, 52)
    )
    models = ModelSet.from_table({**NIG.example().table(), "delta": [0.16, 0.6]})
    together = price_request(Request(models, contracts, MARKET, Numerics()))
    assert np.all(together["status"] == Status.OK)
    for number in range(2):
        for index, contract in enumerate(contracts):
            alone = price(models[number], contract, MARKET, tolerance=1e-10)
            gaps = abs(together["price"][number, index, 0] - alone.price)
            np.testing.assert_array_less(gaps, together["error"][number, index, 0] + alone.error)


def test_an_unreachable_tolerance_is_inexact_with_an_error_that_says_how_far():
    quote = price(BlackScholes(sigma=0.2), Asian(strike=100, maturity=1, fixings=12), MARKET, tolerance=1e-17)
    assert quote.status == Status.INEXACT
    assert 1e-15 < quote.error < 1e-10


def test_the_error_covers_a_continuous_average_that_is_nearly_an_atom():
    """Its midpoint schedules converge erratically at first."""
    model, market = Kou(sigma=0.0312, intensity=0.153, p_up=0.635, eta_up=7.35, eta_down=4.1), Market(spot=4500)
    terms = {"maturity": 0.00323, "start": 0.00218994, "monitoring": "continuous", "strike_type": "floating"}
    contract = Asian(strike=[0.9401, 0.9833, 0.9912, 1.0, 1.013, 1.022, 1.046], **terms)
    agree(price(model, contract, market), price(model, contract, market, tolerance=1e-11))


def late_lognormal_call(sigma, start, count, spacing, strikes):
    """E(A − K)⁺ for a mean-one price. Given B = A/S(start) it is Black's formula, which a polynomial in the narrow B
    follows to rounding; and B has exact moments."""
    degree, width = 20, 7 * sigma * math.sqrt(count * spacing / 3)
    with decimal.localcontext(prec=80):
        growth = [decimal.Decimal(sigma**2 * spacing).exp() ** math.comb(m, 2) for m in range(degree + 1)]

        def shifted(raw, shift):
            return [sum(math.comb(m, j) * shift ** (m - j) * raw[j] for j in range(m + 1)) for m in range(degree + 1)]

        total = [1] * (degree + 1)
        for _ in range(count - 1):
            total = shifted([factor * moment for factor, moment in zip(growth, total, strict=True)], 1)
        central = np.array(shifted(total, -count), float) / (count * width) ** np.arange(degree + 1)
    nodes, deviation = (
        np.expm1(width * np.cos(np.pi * np.arange(degree + 1) / degree)) / width,
        sigma * math.sqrt(start),
    )
    forwards = 1 + width * nodes[:, None]
    d = np.log(forwards / strikes) / deviation + deviation / 2
    black = forwards * norm.cdf(d) - strikes * norm.cdf(d - deviation)
    return central @ np.linalg.solve(np.vander(nodes, increasing=True), black)


@pytest.mark.parametrize("tolerance", [1e-6, 1e-8, 1e-10])
def test_the_error_covers_a_short_window_that_starts_late(tolerance):
    random = np.random.default_rng(3)
    for sigma, start in zip(random.uniform(0.05, 0.5, 60), random.uniform(1, 5, 60), strict=True):
        times, strikes = start + np.arange(21) / 252, np.exp(sigma * math.sqrt(start) * np.linspace(-1.5, 1.5, 7))
        contract = Asian(strike=strikes, maturity=times[-1], fixing_times=times)
        quote = price(BlackScholes(sigma=sigma), contract, Market(spot=1), tolerance=tolerance)
        exact = late_lognormal_call(sigma, start, 21, 1 / 252, strikes)
        assert np.all(quote.status == Status.OK)
        np.testing.assert_array_less(abs(quote.price - exact), quote.error + 1e-12)
