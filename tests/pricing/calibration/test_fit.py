from dataclasses import asdict, replace

import numpy as np
import pytest

from asiangrid.pricing import (
    NIG,
    Asian,
    BlackScholes,
    FourFactor,
    Heston,
    InputError,
    Market,
    Merton,
    calibrate,
    futures_curve,
    match_levy,
    price,
)
from asiangrid.pricing.calibration.american import american_price
from asiangrid.pricing.models import MODELS, ModelSet
from asiangrid.pricing.valuation.black import black_implied_vol

MARKET = Market(spot=100, rate=0.04, dividend=0.01)
HESTON = Heston(v0=0.05, kappa=2.5, theta=0.08, xi=0.7, rho=-0.6)
QUICK = {"starts": 100, "polish": 2}


def generated(model, market=MARKET, lag=0.0):
    """Out-of-the-money quotes in every form; with a `lag`, on futures."""
    parts = []
    for years in (0.25, 0.5, 1.5):
        forward, discount = futures_curve(model, market, [years + lag])[0], market.discount(years)
        strike = forward * np.exp(np.linspace(-0.3, 0.3, 8) * years**0.5)
        future = {"underlying": "future", "delivery": years + lag} if lag else {}
        call = price(model, Asian(strike=strike, maturity=years, average="none", **future), market).price
        vol = black_implied_vol(call, forward, strike, years, True, discount)
        is_call = strike > forward
        terms = np.broadcast_arrays(forward if lag else market.spot, forward, strike, years, vol, is_call, discount)
        parts.append(
            {
                "maturity": terms[3],
                "delivery": terms[3] + lag,
                "strike": strike,
                "forward": terms[1],
                "option": np.where(is_call, "C", "P"),
                "implied_vol": vol,
                "price": np.where(is_call, call, call - discount * (forward - strike)),
                "american_price": american_price(*terms),
            }
        )
    return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}


def only(quotes, *keys, **renamed):
    return {key: quotes[key] for key in ("maturity", "strike", *keys)} | {
        new: quotes[old] for new, old in renamed.items()
    }


@pytest.fixture(scope="module")
def quotes():
    return generated(HESTON)


@pytest.mark.parametrize("name", list(MODELS)[:16])
def test_every_model_is_fitted_back_from_elsewhere(name):
    kind = MODELS[name]
    model, market = kind.example(), Market(spot=1.0, rate=0.03)
    start = ModelSet.of(model)
    start = start.with_columns({key: 0.7 * column for key, column in start.columns.items() if key != "alpha"})[0]
    fit = calibrate(start, only(generated(model, market), "implied_vol"), market, starts=0)
    assert np.abs(fit.vol_errors).max() < 0.01


@pytest.mark.parametrize(
    ("form", "options", "loss"),
    [
        (lambda q: only(q, "implied_vol"), {}, "vol"),
        (lambda q: only(q, "implied_vol"), {"loss": "price"}, "price"),
        (lambda q: only(q, "option", "price"), {}, "price"),
        (lambda q: only(q, "option", "price"), {"loss": "vol"}, "vol"),
        (lambda q: only(q, "option") | {"bid": 0.9 * q["price"], "ask": 1.1 * q["price"]}, {}, "price"),
        (lambda q: only(q) | {"bid_vol": q["implied_vol"] - 0.01, "ask_vol": q["implied_vol"] + 0.01}, {}, "vol"),
        (lambda q: only(q, "option", price="american_price"), {"american": True}, "price"),
        (lambda q: only(q, "option", price="american_price") | {"exercise": "American"}, {}, "price"),
    ],
)
def test_every_form_of_quote_gives_back_the_parameters(quotes, form, options, loss):
    fit = calibrate(Heston, form(quotes), MARKET, **QUICK, **options)
    assert asdict(fit.model) == pytest.approx(asdict(HESTON), rel=2e-3)
    assert (fit.loss, fit.left_out, fit.warnings) == (loss, (), ())
    assert not any(estimate.remark for estimate in fit.parameters.values())


def test_the_losses_are_the_stated_ones(quotes):
    by_vol = calibrate(BlackScholes, only(quotes, "implied_vol"), MARKET, starts=0)
    assert by_vol.model.sigma == pytest.approx(quotes["implied_vol"].mean(), rel=1e-4)
    assert by_vol.value == pytest.approx(24 * np.var(100 * quotes["implied_vol"]), rel=1e-6)
    assert by_vol.parameters["sigma"].standard_error == pytest.approx(
        quotes["implied_vol"].std(ddof=1) / 24**0.5, rel=1e-3
    )
    by_price = calibrate(BlackScholes, only(quotes, "option", "price"), MARKET, starts=0)
    assert by_price.value == pytest.approx(
        np.mean((quotes["price"] - by_price.table["model_price"]) ** 2 / quotes["price"])
    )


@pytest.mark.parametrize("forward", [("forward",), ()])
def test_american_quotes_on_futures_with_and_without_their_prices(forward):
    model, market = FourFactor.example(), Market(spot=100, rate=0.05)
    quotes = only(generated(model, market, lag=0.1), "delivery", "option", *forward, price="american_price")
    free = {"v0": 0.05, "yield0": 0.0, "yield_sigma": 0.3}
    held = [key for key in model.parameters() if key not in free]
    fit = calibrate(replace(model, **free), quotes, market, american=True, fixed=held, starts=20, polish=1)
    assert np.abs(fit.vol_errors).max() < 0.001
    assert fit.model.yield_sigma == pytest.approx(model.yield_sigma, rel=1e-3)
    # A forward curve overrides the drift, so the yield's level has no effect and keeps its value.
    assert fit.model.yield0 == pytest.approx(0.0 if forward else model.yield0, abs=1e-4)
    assert fit.parameters["yield0"].remark == ("poorly determined" if forward else "")


def test_fixed_and_bounded_parameters(quotes):
    fit = calibrate(
        Heston, only(quotes, "implied_vol"), MARKET, fixed={"Kappa": 1.0}, bounds={"xi": (None, 0.3)}, **QUICK
    )
    assert (fit.model.kappa, fit.parameters["kappa"].remark) == (1.0, "fixed")
    assert 0.2999 < fit.model.xi <= 0.3
    assert fit.parameters["xi"].remark == "on its upper bound 0.3"


def test_one_maturity_leaves_the_term_structure_open(quotes):
    first = {key: column[:8] for key, column in only(quotes, "implied_vol").items()}
    fit = calibrate(Heston, first, MARKET, **QUICK)
    assert "poorly determined" in fit.parameters["kappa"].remark


def test_quotes_that_break_a_bound_are_listed_and_left_out(quotes):
    bad = [(1, 50, "C", 40.0), (1, 100, "C", 120.0), (1, 100, "P", 99.0), (1, 100, "P", -1.0), (-0.1, 100, "C", 5.0)]
    columns = only(quotes, "option", "price")
    columns = {
        key: [*extra, *column] for (key, column), extra in zip(columns.items(), zip(*bad, strict=True), strict=True)
    }
    fit = calibrate(Heston, columns, MARKET, **QUICK)
    assert asdict(fit.model) == pytest.approx(asdict(HESTON), rel=2e-3)
    reasons = (
        "below the arbitrage bound 50.96",
        "above the arbitrage bound 99.0",
        "bound 96.07",
        "bound of 0",
        "expired",
    )
    for line, (listed, reason) in enumerate(zip(fit.left_out, reasons, strict=True), 1):
        assert listed.startswith(f"quotes, line {line}: ")
        assert reason in listed


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"implied_vol": np.linspace(3, 7, 24)}, {}, "runs from 3 to 7, which may be points or not"),
        ({"implied_vol": None, "price": 3.0}, {}, "no column 'option'"),
        ({"implied_vol": None}, {}, "no quote can be used"),
        ({"maturity": 365}, {}, "days or years"),
        ({"maturity": "2027-01-20"}, {}, "valuation_date"),
        ({"delivery": 0.3}, {}, "line 9: contract.delivery is 0.3, before maturity"),
        ({"strike": "100%"}, {}, "units of the spot"),
        ({"forward": np.arange(100, 124)}, {}, "line 2, column forward"),
        ({}, {"fixed": ["kapa"]}, "did you mean 'kappa'"),
        ({}, {"fixed": {"rho": 2}}, "rho is fixed at 2"),
        ({}, {"fixed": Heston.parameters()}, "every parameter"),
        ({}, {"bounds": {"rho": (1.5, 2)}}, "leave no room"),
        ({}, {"starts": 10**9}, "starts is"),
    ],
)
def test_bad_input(quotes, change, options, message):
    with pytest.raises(InputError, match=message):
        calibrate(Heston, only(quotes, "implied_vol") | change, MARKET, **options)


@pytest.mark.parametrize(
    "target", [NIG(alpha=12.0, beta=-5.0, delta=0.4), Merton(sigma=0.15, intensity=0.8, jump_mean=-0.2, jump_std=0.1)]
)
def test_a_levy_model_is_recovered_from_its_characteristic_function(target):
    assert asdict(match_levy(type(target), target).model) == pytest.approx(asdict(target), rel=1e-3)


def test_the_distance_between_levy_models_is_the_stated_integral():
    match = match_levy(BlackScholes, Merton(sigma=0.2, intensity=1.0, jump_mean=-0.1, jump_std=0.0))
    u, years = np.linspace(0, 250, 100_001), np.array([[0.25], [0.5], [1.0]])

    def distance(sigma):
        jumps = np.exp(-0.1j * u) - 1 - 1j * u * np.expm1(-0.1)
        ours, theirs = (
            np.exp(years * (-(s**2) * (u * u + 1j * u) / 2 + j)).real for s, j in ((sigma, 0), (0.2, jumps))
        )
        return np.trapezoid((ours - theirs) ** 2, u).sum()

    assert match.distance == pytest.approx(distance(match.model.sigma), rel=1e-6)
    assert match.distance < min(distance(match.model.sigma + step) for step in (-1e-3, 1e-3))
