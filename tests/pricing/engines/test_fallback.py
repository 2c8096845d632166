"""`auto` prefers the conditional method, and simulates the cells in which it misses the tolerance."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from asiangrid.grids import Job
from asiangrid.pricing import Asian, Heston, Market, Method, Status, price
from asiangrid.pricing.engines.numerics import Numerics
from asiangrid.pricing.models import ModelSet
from asiangrid.pricing.valuation.dispatch import begin
from asiangrid.pricing.valuation.request import Request
from asiangrid.pricing.valuation.results import finish, price_request

MARKET, MONTHLY = Market(spot=100, rate=0.03), Asian(strike=[80, 100, 130, 400], maturity=1, fixings=12)
WILD = Heston(v0=0.45, kappa=0.6, theta=0.4, xi=1.1, rho=-0.15)


@pytest.mark.parametrize(
    ("numerics", "method"),
    [
        ({}, Method.CONDITIONAL),
        ({"seed": 3, "max_paths": 10**6, "mc_tolerance": 1e-4}, Method.CONDITIONAL),
        ({"paths": 512}, Method.MONTE_CARLO),
        ({"steps_per_year": 12}, Method.MONTE_CARLO),
        ({"control": "lower_bound"}, Method.MONTE_CARLO),
        ({"scheme": "euler", "max_paths": 512}, Method.MONTE_CARLO),
    ],
)
def test_a_job_that_asks_for_paths_gets_them(numerics, method, caplog):
    assert np.all(price(Heston.example(), MONTHLY, MARKET, **numerics).method == method)
    assert "no effect" not in caplog.text


def test_only_the_cells_that_miss_are_simulated_in_chunks():
    models = ModelSet.from_table(Heston.example().table() | {"theta": [0.01, -1.0, 0.348], "v0": [0.01, 0.09, 0.09]})
    request = Request(models, (MONTHLY,), MARKET, Numerics(mc_tolerance=1e-6), ("delta",))
    alone = price_request(replace(request, numerics=replace(request.numerics, method="conditional")))
    pending = pickle.loads(pickle.dumps(begin(request)))
    values = finish(pending, [pending.chunk(index) for index in range(pending.chunks)])
    missed = alone["status"] == Status.INEXACT
    assert pending.chunks > 1
    assert missed[2, 0, 0].tolist() == [True, True, True, False]
    assert np.array_equal(values["method"] == Method.MONTE_CARLO, missed)
    assert np.all(values["status"][[0, 2]] == Status.OK)
    for name in alone:
        assert np.array_equal(values[name][~missed], alone[name][~missed], equal_nan=True)
    assert np.all(abs(values["price"] - alone["price"])[missed] < (alone["error"] + 4 * values["error"])[missed])


@pytest.mark.parametrize("max_paths", [256, 5000])
def test_a_simulation_with_the_larger_error_is_not_kept(max_paths):
    quote = price(Heston.example(), replace(MONTHLY, strike=100), MARKET, mc_tolerance=1e-8, max_paths=max_paths)
    assert (quote.method, quote.status) == (Method.CONDITIONAL, Status.INEXACT)


def test_without_a_third_moment_the_lower_bound_stands_in_with_an_error_that_covers():
    contract = Asian(strike=100, start=0.5, maturity=2.5, fixings=8)
    quote, exact = price(WILD, contract, MARKET, method="conditional"), 27.506059  # `wild` in conditional.json
    assert quote.status == Status.INEXACT
    assert quote.price < exact < quote.price + quote.error


def test_a_lazy_dataset_spreads_the_paths_that_a_block_may_need():
    tables = {"model": WILD.table(), "market": {"spot": 100}, "contract": {"strike": 100, "maturity": 2, "fixings": 8}}
    assert Job.from_dict(tables).simulated
    assert not Job.from_dict({**tables, "numerics": {"method": "conditional"}}).simulated
