"""A request in stages, and many contracts and parameter sets in one."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from asiangrid.pricing import Asian, BlackScholes, FourFactor, Heston, Market, SquareRootJump, price
from asiangrid.pricing.codes import Status
from asiangrid.pricing.engines.numerics import Numerics
from asiangrid.pricing.models import ModelSet
from asiangrid.pricing.valuation.dispatch import begin
from asiangrid.pricing.valuation.request import Request
from asiangrid.pricing.valuation.results import finish, price_request

MARKET = Market(spot=100, rate=0.05)
MONTHLY = Asian(strike=[90, 100, 110], maturity=1.0, fixings=12)


@pytest.mark.parametrize("numerics", [Numerics(mc_tolerance=7e-7), Numerics(paths=1_000_001)], ids=["pilot", "count"])
def test_chunks_give_the_same_bits_in_any_order_and_after_pickling(numerics):
    models = ModelSet.from_table(Heston.example().table() | {"xi": [0.39, -1.0, 0.6]})
    request = Request(models, (MONTHLY,), MARKET, replace(numerics, method="monte_carlo"))
    pending = begin(request)
    packed = pickle.dumps(pending)
    assert pending.chunks >= 4
    assert len(packed) < 20_000
    chunks = [pickle.loads(packed).chunk(index) for index in reversed(range(pending.chunks))]
    staged, whole = finish(pickle.loads(packed), chunks[::-1]), price_request(request)
    assert all(np.array_equal(staged[name], whole[name], equal_nan=True) for name in whole)
    assert whole["status"][:, 0, 0, 0].tolist() == [Status.OK, Status.INVALID, Status.OK]
    assert np.all(abs(whole["price"][0, 0, 0] - [16.174686, 10.441491, 6.270513]) < 4 * whole["error"][0, 0, 0])


def test_merged_chunks_equal_one_pass():
    request = Request(ModelSet.of(Heston.example()), (MONTHLY,), MARKET, Numerics(paths=10**7, control="geometric"))
    simulation = replace(begin(request).parts[0][1], paths=3000)
    cut = replace(simulation, chunk_paths=512)
    (one,), (many,) = (each.finish([each.chunk(index) for index in range(each.chunks)]) for each in (simulation, cut))
    assert (simulation.chunks, cut.chunks) == (1, 6)
    assert all(many[name] == pytest.approx(one[name], rel=1e-10) for name in one)


def test_contracts_that_share_paths_agree_with_each_alone():
    model = FourFactor.example()
    contracts = (
        replace(MONTHLY, maturity=0.02),
        replace(MONTHLY, underlying="future", delivery=1.5),
        replace(MONTHLY, underlying="future", delivery=2.0),
        Asian(strike=[0.01, 0.02, 0.03], maturity=0.5, fixings=3, average="geometric", underlying="variance"),
        *(Asian(strike=MONTHLY.strike, maturity=end, monitoring=f) for end in (0.3, 1.0) for f in (52, "continuous")),
    )
    values = price_request(Request(ModelSet.of(model), contracts, MARKET, Numerics(paths=10_000)))
    for index, contract in enumerate(contracts):
        alone = price(model, contract, MARKET, paths=10_000, seed=1)
        together, error = (values[name][0, index, 0] for name in ("price", "error"))
        assert np.all(abs(together - alone.price) <= 4 * np.hypot(error, alone.error))


def test_a_set_with_no_geometric_average_is_invalid_alone():
    models = ModelSet.from_table(SquareRootJump.example().table() | {"kappa": [0.1, 1.5]})
    contract = Asian(average="geometric", strike=[1.0], maturity=1.0, fixings=4)
    values = price_request(Request(models, (contract,), Market(spot=1.0), Numerics(paths=1000)))
    assert values["status"][:, 0, 0, 0].tolist() == [Status.INVALID, Status.OK]
    assert np.isnan(values["price"][0]).all()


@pytest.mark.parametrize(
    "schedule", [{"fixings": 12}, {"monitoring": "continuous"}, {"fixings": 4, "strike_type": "spread"}]
)
@pytest.mark.parametrize("control", ["auto", "geometric", "none"])
def test_futures_that_share_paths_keep_their_own_forwards(schedule, control):
    market = Market(spot=100, rate=0.02, forward_curve=[(0.5, 100), (1, 110)])
    terms = {"strike": [2 if "strike_type" in schedule else 105], "maturity": 0.25, "underlying": "future"} | schedule
    contracts = tuple(Asian(delivery=delivery, **terms) for delivery in (0.5, 1))
    model, names = BlackScholes(sigma=0.4), ("delta", "gamma", "d_sigma", "d_rate", "forward", "lower_bound")
    numerics = {"method": "monte_carlo", "control": control, "paths": 2000}
    values = price_request(Request(ModelSet.of(model), contracts, market, Numerics(**numerics), names))
    for index, contract in enumerate(contracts):
        alone = price(model, contract, market, variables=names, **numerics)
        for name in ("price", "error", *names):
            assert values[name][0, index, 0] == pytest.approx(getattr(alone, name), rel=1e-9), name


def test_a_delivery_axis_has_the_prices_of_the_recursion():
    model = Heston(v0=0.16, theta=0.16, kappa=1, xi=0, rho=0)
    market = Market(spot=100, forward_curve=[(0.5, 100), (1, 110)])
    terms = {"strike": [105], "maturity": 0.25, "fixings": 12, "underlying": "future"}
    contracts = tuple(Asian(delivery=delivery, **terms) for delivery in (0.5, 1))
    values = price_request(Request(ModelSet.of(model), contracts, market, Numerics(method="monte_carlo")))
    assert np.all(abs(values["price"][0, :, 0, 0] - [2.9194369, 8.1109009]) < 4 * values["error"][0, :, 0, 0])
