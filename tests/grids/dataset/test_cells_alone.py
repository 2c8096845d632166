"""A law: a cell of a grid, or a row of a book, is what that contract gives when it is priced alone."""

import csv
import itertools

import pytest
import tomli_w

from asiangrid.cluster import price_book
from asiangrid.grids import Job
from asiangrid.grids.job.terms import LISTS, keys_of
from asiangrid.pricing import Asian, FourFactor, Heston, Kou, Market, SquareRootJump, price
from asiangrid.pricing.codes import Method

OUTPUTS = ["delta", "gamma", "implied_vol", "forward", "lower_bound", "d_spot", "d_rate"]
CURVE = {"forward_curve": [[0.1, 1.04], [0.5, 0.95], [1.0, 1.1], [3.0, 1.2]]}
UNDER_WAY = {"fixings": None, "monitoring": "continuous", "elapsed": 0.2, "running_average": 1.02}
DATED = {"valuation_date": "2027-03-01", "maturity": "2027-06-30"}
LISTED = {"valuation_date": "2027-03-10", "commodity": "wti", "maturity": None, "fixings": None, "period": "Q2-27"}
ON_CALENDAR = {**LISTED, "commodity": None, "calendar": "us", "period": "2027-05"}
AXES = {
    "calendar": {**ON_CALENDAR, "calendar": ["us", "uk"]},
    "period": {**LISTED, "period": ["2027-04", "2027-04:2027-05"]},
    "strip": {**LISTED, "period": "2027-04:2027-05", "strip": [True, False]},
    "payment_lag": {**ON_CALENDAR, "payment_lag": [0, 20]},
    "roll_days": {**LISTED, "period": "2027-04", "roll_days": [0, 5]},
    "fixings_done": {**ON_CALENDAR, "period": "2027-03", "running_average": 1.02, "fixings_done": [7, 8]},
    "margining": {"margining": ["upfront", "futures"]},
    "spot": {"spot": [0.97, 1.05], **CURVE},
    "rate": {"rate": [-0.02, 0.08]},
    "dividend": {"dividend": [0.0, 0.06]},
    "forward_interpolation": {"forward_interpolation": ["log_linear", "step"], **CURVE},
    "valuation_date": {**DATED, "valuation_date": ["2027-03-01", "2027-06-28"]},
    "day_count": {**DATED, "day_count": ["ACT/365F", "ACT/360"]},
    "commodity": {**DATED, "commodity": ["wti", "brent"], "dividend": 0.0},
    "strike": {"strike": [0.3, 0.99, 1.0, 4.0]},
    "maturity": {"maturity": [0.02, 0.25, 0.5], "fixings": None, "monitoring": 12, **CURVE},
    "average": {"average": ["arithmetic", "geometric", "none"]},
    "option": {"option": ["call", "put"]},
    "monitoring": {"monitoring": [12, "continuous"], "fixings": None},
    "fixings": {"fixings": [1, 3, 7], "strike_type": "floating", "past_fixings": [0.98]},
    "include_spot": {"include_spot": [False, True]},
    "start": {"start": [0.0, 0.24]},
    "elapsed": {**UNDER_WAY, "elapsed": [0.01, 2.0]},
    "running_average": {**UNDER_WAY, "running_average": [0.95, 1.1]},
    "payment": {"payment": [0.25, 2.0]},
    "underlying": {"underlying": ["spot", "future", "variance"], "delivery": 1.0, **CURVE},
    "delivery": {"underlying": "future", "delivery": [0.5, 1.0], **CURVE},
}
PATHS = {"method": "monte_carlo", "paths": 16_384}
# The model, a parameter, the average and the numerics.
METHODS = {
    "cos": (FourFactor, "v0", "geometric", {}),
    "fourier": (SquareRootJump, "sigma", "arithmetic", {"method": "fourier"}),
    "recursion": (Kou, "sigma", "arithmetic", {"tolerance": 1e-6}),
    "conditional": (FourFactor, "v0", "arithmetic", {}),
    "monte_carlo": (Heston, "v0", "arithmetic", PATHS),
}


def tables_of(method, changes):
    kind, parameter, average, numerics = METHODS[method]
    terms = {"spot": 1.0, "rate": 0.03, "strike": 1.01, "maturity": 0.25, "fixings": 4, "average": average} | changes
    market, contract = ({k: v for k, v in terms.items() if k in keys_of(t) and v is not None} for t in (Market, Asian))
    model = kind.example().table() | ({"theta": 1.0} if kind is SquareRootJump else {})
    output = {"variables": [*OUTPUTS, f"d_{parameter}"]}
    return {"model": model, "market": market, "contract": contract, "numerics": numerics, "output": output}


def in_one_block(tables):
    job = Job.from_dict(tables)
    return job.with_layout(job.layout.dims, job.layout.shape).dataset().compute(scheduler="synchronous")


def alone(tables):
    model = {key: value for key, value in tables["model"].items() if key != "name"}
    kind = next(kind for kind, *_ in METHODS.values() if kind.name == tables["model"]["name"])
    terms = kind(**model), Asian(**tables["contract"]), Market(**tables["market"])
    return vars(price(*terms, variables=tables["output"]["variables"], **tables["numerics"]))


def assert_same(cell, single):
    """Simulated cells share their time grid with their neighbours, and so draw other paths than they do alone."""
    simulated = single["method"] == Method.MONTE_CARLO
    assert (cell["status"], cell["method"]) == (single["status"], single["method"])
    assert abs(cell["price"] - single["price"]) <= (4 if simulated else 1) * (cell["error"] + single["error"])
    for name in single.keys() - {"price", "error", "status", "method"}:
        close = {"rel": 0.03, "abs": 2e-3} if simulated else {"rel": 2e-5, "abs": 2e-6}
        assert float(cell[name]) == pytest.approx(float(single[name]), **close, nan_ok=True), name


def test_every_key_that_can_be_an_axis_is_tried():
    assert set(AXES) == {*keys_of(Market), *keys_of(Asian)} - {*LISTS, "strike_type"}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("key", [*AXES, "parameter"])
def test_a_cell_equals_its_contract_priced_alone(key, method):
    tables = tables_of(method, AXES.get(key, {}))
    if key == "parameter":
        key = tables["output"]["variables"][-1].removeprefix("d_")
        tables["model"][key] = [tables["model"][key] * factor for factor in (0.8, 1.0, 2.0)]
    section = next(name for name in ("model", "market", "contract") if key in tables[name])
    grid = in_one_block(tables)
    priced = [index for index in range(grid.sizes[key]) if grid.method[index] != Method.NONE]
    assert len(priced) > 1 or (key, method) == ("dividend", "fourier")
    for index in priced:
        single = alone({**tables, section: {**tables[section], key: tables[section][key][index]}})
        assert_same({name: grid[name].values[index] for name in single}, single)


def test_models_side_by_side_and_scenarios_equal_each_alone():
    tables = tables_of("cos", {})
    models = {kind.name: kind.example().table() for kind in (Heston, FourFactor)}
    scenarios = {"scenario": ["calm", "wild"], "v0": [1e-4, 0.5]}
    swept = {
        name: {k: v for k, v in model.items() if k != "v0"} | {"scenarios": scenarios} for name, model in models.items()
    }
    grid = in_one_block({"models": swept, **{name: table for name, table in tables.items() if name != "model"}})
    for name, (label, v0) in itertools.product(models, zip(*scenarios.values(), strict=True)):
        single, cell = alone({**tables, "model": models[name] | {"v0": v0}}), grid.sel(model=name, scenario=label)
        assert_same({variable: cell[variable].values for variable in single}, single)


@pytest.mark.parametrize("method", METHODS)
def test_a_row_of_a_book_equals_its_contract_priced_alone(method, tmp_path):
    tables = tables_of(method, {**CURVE, "underlying": "future"})
    columns = {"strike": [0.5, 1.0], "option": ["call", "put"], "delivery": [0.5, 1.0]}
    rows = [dict(zip(columns, values, strict=True)) for values in itertools.product(*columns.values())]
    with (tmp_path / "book.csv").open("w", newline="") as file:
        csv.writer(file).writerows([columns, *(row.values() for row in rows)])
    (tmp_path / "job.toml").write_text(tomli_w.dumps(tables))
    book = price_book(tmp_path / "book.csv", tmp_path / "job.toml").values
    for index, row in enumerate(rows):
        single = alone({**tables, "contract": tables["contract"] | row})
        assert_same({name: book[name][index] for name in single}, single)
