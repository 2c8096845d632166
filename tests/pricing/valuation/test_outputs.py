import numpy as np

from asiangrid.pricing import Asian, Market
from asiangrid.pricing.engines.numerics import Numerics
from asiangrid.pricing.models import ModelSet
from asiangrid.pricing.valuation.outputs import VARIABLES, Output
from asiangrid.pricing.valuation.request import Request
from asiangrid.pricing.valuation.results import price_request


def test_an_output_may_have_a_dimension_of_its_own(monkeypatch):
    def pillar_forwards(process, schedule, numerics, given):
        return process.mean(process.market.kinks()[1:])[:, None, None]

    by_pillar = Output(
        "forward", compute=pillar_forwards, labels=lambda market: [str(t) for t, _ in market.forward_curve]
    )
    monkeypatch.setitem(VARIABLES, "by_pillar", by_pillar)
    models = ModelSet.from_table({"name": "black_scholes", "sigma": [-1.0, 0.2]})
    market = Market(spot=70, forward_curve=[(0.5, 71), (1, 73), (2, 74)])
    contract = Asian(strike=[60, 70], maturity=1, fixings=4)
    values = price_request(Request(models, (contract,), market, Numerics(), ("by_pillar",)))["by_pillar"]
    assert values.shape == (2, 1, 2, 2, 3)
    assert np.isnan(values[0]).all()
    np.testing.assert_allclose(values[1, 0, 1, 1], [71, 73, 74])
