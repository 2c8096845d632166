"""Every contract term by simulation, under stochastic volatility."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from asiangrid.pricing import Asian, FourFactor, Heston, Market, SquareRootJump, price, simulate
from asiangrid.pricing.codes import Method, Status
from asiangrid.pricing.models import ModelSet

HESTON, CRUDE = Heston(v0=0.05, kappa=2.0, theta=0.07, xi=0.7, rho=-0.6), FourFactor.example()
REFERENCES = json.loads((Path(__file__).parents[3] / "reference" / "contracts.json").read_text(encoding="utf-8"))
CURVES = {"forward_curve": [(0.3, 104.0), (0.7, 93.0), (2.0, 98.0)], "discount_curve": [(0.5, 0.98), (2.0, 0.9)]}
MORE_TERMS = {
    "spread": ({"strike_type": "spread", "strike": [-5, 0, 5], "fixings": 6}, {}),
    "continuous floating": ({"strike_type": "floating", "strike": [0.9, 1], "monitoring": "continuous"}, {}),
    "seasoned floating": ({"strike_type": "floating", "fixings": 3, "past_fixings": [90, 95], "option": "put"}, {}),
    "continuous forward start": ({"strike": [95, 105], "monitoring": "continuous", "start": 0.6}, {}),
    "curves": ({"strike": [90, 100], "fixings": 6, "include_spot": True}, CURVES),
    "continuous roll": ({"strike": [90, 100], "monitoring": "continuous"}, CURVES | {"forward_interpolation": "step"}),
    "future": ({"strike": [85, 100], "fixings": 4, "underlying": "future", "delivery": 1.5}, {}),
    "floating future": ({"strike_type": "floating", "fixings": 4, "underlying": "future", "delivery": 1.5}, CURVES),
}
TERMS = [pytest.param(case["job"]["contract"], case["job"]["market"], id=case["id"]) for case in REFERENCES] + [
    pytest.param({"maturity": 1.0} | contract, {"spot": 100, "rate": 0.03} | market, id=name)
    for name, (contract, market) in MORE_TERMS.items()
]


def agree(first, second):
    assert np.all(abs(first.price - second.price) <= 4 * np.hypot(first.error, second.error)), (first, second)


@pytest.mark.parametrize("case", REFERENCES, ids=lambda case: case["id"])
def test_simulation_reproduces_the_reference(case):
    """Heston's model with no vol of vol is Black and Scholes's."""
    table, contract = case["job"]["model"], Asian(**case["job"]["contract"])
    model = ModelSet.from_table(table)[0]
    if model.name == "black_scholes":
        model = Heston(v0=model.sigma**2, kappa=1.0, theta=model.sigma**2, xi=0.0, rho=-0.5)
    quote = price(model, contract, Market(**case["job"]["market"]), method="monte_carlo")
    assert np.all(quote.status == Status.OK)
    assert np.all(abs(quote.price - case["price"]) <= 4 * quote.error + case["accuracy"])


@pytest.mark.parametrize("model", [HESTON, CRUDE], ids=lambda model: model.name)
@pytest.mark.parametrize(("terms", "market"), TERMS)
def test_paths_and_controls_agree_on_every_term(model, terms, market):
    contract, market = Asian(**terms), Market(**market)
    plain = {"method": "monte_carlo", "control": "none", "paths": 20_000, "seed": 1}
    for average in {contract.average, "geometric"} if contract.average != "none" else {"none"}:
        one = replace(contract, average=average)
        best = price(model, one, market, variables=["lower_bound"], tolerance=1e-6, mc_tolerance=3e-5)
        assert np.all(best.status == Status.OK)
        assert np.all(best.lower_bound <= best.price + 4 * best.error)
        agree(best, price(model, one, market, **plain))
        if best.method.max() == Method.CONDITIONAL:
            agree(best, price(model, one, market, method="monte_carlo", mc_tolerance=3e-5))
        if best.method.max() in (Method.MONTE_CARLO, Method.CONDITIONAL):
            agree(best, price(model, one, market, **plain | {"control": "geometric"}))


@pytest.mark.parametrize("strike_type", ["fixed", "floating", "spread"])
def test_a_payoff_worked_out_from_public_paths_has_the_same_price(strike_type):
    market, strike = Market(spot=100, rate=0.05, dividend=0.01), {"fixed": 99, "floating": 1.02, "spread": 3}
    terms = {"fixing_times": [0.0, 0.2, 0.7], "past_fixings": [90.0], "weights": [1, 2, 3, 4], "payment": 1.1}
    contract = Asian(maturity=1.0, strike_type=strike_type, strike=strike[strike_type], option="put", **terms)
    paths = simulate(HESTON, market, [0.0, 0.2, 0.7, 1.0], 100_000, seed=5).price
    average, final = (90 + paths[:, :3] @ [2, 3, 4]) / 10, paths[:, 3]
    gains = {"fixed": 99 - average, "floating": 1.02 * average - final, "spread": 3 + average - final}
    payoffs = np.exp(-0.055) * np.maximum(gains[strike_type], 0)
    assert price(HESTON, contract, market, method="monte_carlo").price == pytest.approx(
        payoffs.mean(), abs=4 * payoffs.std() / 316
    )


@pytest.mark.parametrize(
    ("model", "terms", "market"),
    [
        (HESTON, {"underlying": "variance", "strike": [0.03, 0.06]}, {}),
        (replace(HESTON, v0=0.0, xi=0.3), {"underlying": "variance", "strike": [0.03], "monitoring": "continuous"}, {}),
        (SquareRootJump.example(), {"strike": [0.9, 1.1], "past_fixings": [0.8]}, {}),
        (SquareRootJump.example(), {"strike_type": "floating"}, {"forward_curve": [(0.5, 1.2), (1.0, 0.9)]}),
        (SquareRootJump.example(), {"strike": [1.0], "underlying": "future", "delivery": 1.2}, {}),
    ],
)
def test_averages_of_a_factor(model, terms, market):
    contract = Asian(maturity=1.0, **({} if "monitoring" in terms else {"fixings": 6}) | terms)
    market = Market(spot=1.0, rate=0.02, **market)
    plain = {"method": "monte_carlo", "control": "none", "paths": 40_000, "seed": 1}
    agree(price(model, contract, market), price(model, contract, market, **plain))
    geometric = replace(contract, average="geometric")
    controlled = price(model, geometric, market, paths=20_000, variables=["forward", "lower_bound"])
    agree(controlled, price(model, geometric, market, **plain))
    assert np.all(controlled.lower_bound <= controlled.price)
    assert np.all(controlled.forward < price(model, contract, market, variables=["forward"]).forward)
    if geometric.strike_type == "fixed":  # the forward is the undiscounted call at a strike of zero
        at_zero = price(model, replace(geometric, strike=0 * contract.strike), market, paths=20_000)
        assert controlled.forward * np.exp(-0.02) == pytest.approx(at_zero.price, abs=4 * at_zero.error[0])


@pytest.mark.parametrize("changes", [{"xi": 0.8}, {"v0": 0.0, "xi": 0.3}, {"v0": 0.0, "xi": 0.0}], ids=str)
def test_the_error_covers_the_step_of_a_continuous_geometric_variance(changes):
    contract = Asian(strike=0.0, maturity=1.0, monitoring="continuous", average="geometric", underlying="variance")
    coarse, fine = (
        price(replace(HESTON, **changes), contract, Market(spot=1.0), paths=40_000, steps_per_year=steps)
        for steps in (16, 256)
    )
    assert abs(coarse.price - fine.price) < coarse.error + 4 * fine.error


@pytest.mark.parametrize("control", ["auto", "geometric"])
@pytest.mark.parametrize("model", [HESTON, replace(SquareRootJump.example(), theta=100.0)], ids=lambda m: m.name)
@pytest.mark.parametrize("past", [-300.0, -190.0])
def test_a_floating_strike_whose_average_may_be_negative(model, control, past):
    terms = {"strike_type": "floating", "fixing_times": [0.0, 0.5], "past_fixings": [past]}
    contract, market = Asian(strike=[0, 1, 30], maturity=1.0, **terms), Market(spot=100, rate=0.05)
    paths = {"method": "monte_carlo", "paths": 10_000}
    agree(*(price(model, contract, market, control=name, **paths) for name in (control, "none")))


def test_a_model_with_no_true_process_is_formal():
    formal, contract = replace(SquareRootJump.example(), kappa=0.3), Asian(strike=1.0, maturity=1.0, fixings=4)
    quote = price(formal, contract, Market(spot=1.0), method="monte_carlo", paths=50_000)
    assert quote.status == Status.FORMAL
    agree(quote, price(formal, contract, Market(spot=1.0)))
