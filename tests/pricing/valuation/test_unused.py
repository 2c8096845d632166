import pytest

from asiangrid.grids import Job
from asiangrid.pricing import Asian, BlackScholes, Heston, Market, price

AVERAGE = {"strike": 100, "maturity": 1, "fixings": 4}


@pytest.mark.parametrize(
    ("model", "contract", "market", "numerics", "expected"),
    [
        (BlackScholes, {}, {}, {"scheme": "euler", "seed": 3}, "numerics.seed, numerics.scheme have no effect"),
        (Heston, {}, {}, {"paths": 512, "tolerance": 1e-10}, "numerics.tolerance has no effect"),
        (Heston, {}, {}, {"paths": 512, "mc_tolerance": 1e-3}, "numerics.mc_tolerance has no effect"),
        (Heston, {}, {}, {"mc_tolerance": 1e-4, "tolerance": 1e-10}, "numerics.tolerance has no effect"),
        (Heston, {}, {}, {"method": "conditional", "mc_tolerance": 1e-4, "seed": 1}, "numerics.seed has no effect"),
        (BlackScholes, {"average": "none"}, {}, {}, "contract.fixings has no effect"),
        (BlackScholes, {"underlying": "spot", "delivery": 2}, {}, {}, "contract.delivery has no effect"),
        (BlackScholes, {}, {"rate": 0.03, "discount_curve": [(1, 0.9)]}, {}, "market.rate has no effect"),
        (BlackScholes, {}, {"forward_interpolation": "step"}, {}, "market.forward_interpolation has no effect"),
    ],
)
def test_a_setting_without_effect_draws_one_warning(caplog, model, contract, market, numerics, expected):
    price(model.example(), Asian(**AVERAGE, **contract), Market(spot=100, **market), **numerics)
    (warning,) = (record.getMessage() for record in caplog.records if record.levelname == "WARNING")
    assert warning.startswith(expected)


@pytest.mark.parametrize(("averages", "warns"), [(["arithmetic", "none"], False), (["geometric", "none"], True)])
def test_a_setting_that_serves_any_cell_of_a_job_is_in_use(caplog, averages, warns):
    contract = {**AVERAGE, "average": averages}
    tables = {"model": Heston.example().table(), "market": {"spot": 100}, "contract": contract}
    Job.from_dict({**tables, "numerics": {"scheme": "euler"}})
    assert ("numerics.scheme has no effect" in caplog.text) == warns
    assert "contract." not in caplog.text
