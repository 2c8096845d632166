"""Reading a job: its axes, its identity, and what is refused."""

import datetime as dt
import json
import math
import pickle

import numpy as np
import pytest

from asiangrid.grids import Job
from asiangrid.pricing import InputError
from asiangrid.pricing.models import MODELS

NIG = {"name": "nig", "alpha": 6.0, "beta": -3.0, "delta": 0.2}


def span(start, stop, num):
    return {"start": start, "stop": stop, "num": num}


def test_axes_keep_their_order_and_single_values_are_scalar_coordinates():
    result = Job.from_dict(
        {
            "contract": {"monitoring": ["weekly", "continuous", 3], "maturity": ["6M", "10D", 2], "strike": [100]},
            "model": {"name": "black_scholes", "sigma": span(0.3, 0.1, 3)},
            "market": {"spot": 100, "rate": np.array([0.02, -0.01])},
        }
    ).dataset()
    assert result.price.dims == ("monitoring", "maturity", "strike", "sigma", "rate")
    assert result.monitoring.values.tolist() == [52, math.inf, 3]
    assert result.maturity.values.tolist() == [0.5, 10 / 365, 2]
    assert result.sigma.values.tolist() == [0.3, 0.2, 0.1]
    scalars = {"name": "black_scholes", "spot": 100, "dividend": 0, "option": "call", "average": "arithmetic"}
    assert {key: result[key].item() for key in scalars} == scalars


def test_dates_become_years_unless_today_is_an_axis(tables):
    contract = {"maturity": [dt.date(2027, 4, 1), "2028-01-01", 2]}
    job = Job.from_dict(tables(market={"valuation_date": "2027-01-01", "day_count": "act/360"}, contract=contract))
    assert job.dataset().maturity.values.tolist() == [90 / 360, 365 / 360, 2]
    job = Job.from_dict(tables(market={"valuation_date": ["2027-01-01", "2027-01-02"]}, contract=contract))
    assert job.dataset().maturity.values.tolist() == ["2027-04-01", "2028-01-01", "2.0"]
    assert job.dataset().valuation_date.values.tolist() == ["2027-01-01", "2027-01-02"]


def test_spelling_defaults_and_the_cluster_are_no_part_of_a_jobs_identity(tables):
    plain = Job.from_dict(tables(contract={"strike": list(range(1, 201))}))
    other = Job.from_dict(
        {
            " MARKET": {"Rate ": 0.05, "spot": 100, "dividend": 0},
            "Model": {"SIGMA": 0.2, "name": " Black_Scholes "},
            "contract": {"average": "Geometric", "strike": span(1, 200, 200), "maturity": "12m", "fixings": 4.0},
            "numerics": {"Seed": 0},
            "cluster": {"Kind": "slurm"},
        }
    )
    assert other == plain
    assert other.cluster == {"kind": "slurm"}
    assert Job.from_dict(tables(contract={"strike": list(range(1, 201))}, numerics={"seed": 1})) != plain


@pytest.mark.parametrize("name", MODELS)
def test_every_models_job_survives_json_and_pickle(tables, name):
    model = MODELS[name].example().table()
    first = MODELS[name].parameters()[0]
    contract = {"average": "none", "fixings": None, "monitoring": [12, math.inf], "include_spot": [True, False]}
    market = {"volatility": [["1Y", 90, 0.3], [2, 110, 0.4]]} if name == "black_futures" else {}
    job = Job.from_dict(
        tables(model={**model, first: [model[first], 1.01 * model[first]]}, contract=contract, market=market)
    )
    result = job.dataset()
    again = Job.from_dict(json.loads(result.attrs["job"], parse_constant=pytest.fail))
    assert (again, again.layout) == (job, job.layout)
    assert pickle.loads(pickle.dumps(job)) == job
    assert all(variable.attrs["long_name"] and variable.attrs["units"] for variable in result.variables.values())


def test_the_results_types_and_attributes(tables):
    result = Job.from_dict(tables(output={"variables": [" Delta", "d_sigma"]})).dataset()
    types = {"price": "f8", "error": "f8", "status": "u1", "method": "u1", "delta": "f8", "d_sigma": "f8"}
    assert {name: values.dtype for name, values in result.items()} == types
    assert result.status.flag_meanings == "pending ok inexact invalid failed formal"
    assert result.method.flag_meanings == "none cos fourier recursion monte_carlo closed_form conditional"
    assert (list(result.status.flag_values), list(result.method.flag_values)) == (list(range(6)), list(range(7)))
    assert result.attrs["format_version"] == 2
    assert result.attrs["asiangrid_version"][0].isdigit()


@pytest.mark.parametrize("value", [0.2, [0.2, 0.3]])
def test_a_parameter_gives_way_to_a_greek_of_its_name(tables, value):
    job = tables(model={**NIG, "delta": value})
    assert Job.from_dict(job).dataset().coords["delta"].values.tolist() == value
    result = Job.from_dict({**job, "output": {"variables": ["delta", "d_delta"]}}).dataset()
    assert result.coords["model_delta"].values.tolist() == value
    assert {"delta", "d_delta"} <= set(result.data_vars)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"contarct": {}}, "did you mean 'contract'"),
        ({"model": {"sigam": 1}}, "did you mean 'sigma'"),
        ({"market": {"divident": 1}}, "did you mean 'dividend'"),
        ({"contract": {"strikes": 1}}, "did you mean 'strike'"),
        ({"numerics": {"tolerence": 1}}, "did you mean 'tolerance'"),
        ({"output": {"variables": ["detla"]}}, "did you mean 'delta'"),
        ({"model": {"name": "hesten"}}, "did you mean 'heston'"),
        ({"contract": {"option": ["call", "putt"]}}, "did you mean 'put'"),
        ({"market": {"Spot": 1}}, "spot twice"),
        ({"model": None}, r"no \[model\]"),
        ({"market": None}, "spot is missing"),
        ({"contract": None}, "strike is missing"),
        ({"model": {"name": "nig", "alpha": 5}}, "lacks beta, delta"),
        ({"model": {"name": ["nig", "kou"]}}, r"\[models.<label>\]"),
        ({"models": {"a": NIG}}, "keep one form"),
        ({"contract": {"strike_type": ["fixed", "floating"]}}, "cannot be an axis"),
        ({"numerics": {"seed": [1, 2]}}, "cannot be an axis"),
        ({"contract": {"strike": []}}, "is empty"),
        ({"contract": {"strike": [[90, 100]]}}, "flat list"),
        ({"contract": {"strike": [90, True]}}, "finite number"),
        ({"model": {"sigma": [0.2, True]}}, "finite number"),
        ({"model": {"sigma": [0.2, math.nan]}}, "finite number"),
        ({"model": {"sigma": "0,2"}}, "finite number, with a point"),
        ({"market": {"spot": [100, 0, 50]}}, "positive price"),
        ({"contract": {"fixings": [1, 2.5, 4]}}, "whole number"),
        ({"contract": {"include_spot": [0, 1]}}, "true or false"),
        ({"contract": {"strike": [90, 100, 90.0]}}, "90.0 twice"),
        ({"contract": {"maturity": ["1Y", 1]}}, "1.0 twice"),
        ({"contract": {"option": ["call", " CALL"]}}, "'call' twice"),
        ({"contract": {"maturity": ["2028-01-01", 1]}, "market": {"valuation_date": "2027-01-01"}}, "1.0 twice"),
        ({"contract": {"maturity": "2028-01-01"}}, "valuation_date"),
        ({"market": {"dividend": [0, 0.01], "forward_curve": [[1, 100]]}}, "beside a forward_curve"),
        ({"model": {"sigma": [-0.2, -0.1]}}, "no valid cell.*sigma is -0.2"),
        ({"model": {**NIG, "alpha": span(1, 2, 500), "beta": span(2, 3, 500)}}, r"no valid cell.*\|beta\| < alpha"),
        ({"contract": {"start": span(2, 3, 30)}}, "no valid cell.*after the maturity"),
        ({"contract": {"underlying": "variance"}}, "no valid cell.*variance"),
        ({"contract": {"fixings": None, "monitoring": 1e9}}, "limit is 100,000"),
        ({"contract": {"strike": range(1, 10**9)}}, "limit for an axis is 1,000,000"),
        ({"model": {"sigma": span(0, 1, 10**6)}, "market": {"spot": span(1, 2, 10**5)}}, "limit is 10,000,000,000"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_jobs(tables, changes, words):
    with pytest.raises(InputError, match=words):
        Job.from_dict(tables(**changes))


def test_one_valid_cell_among_many_is_enough(tables):
    model = {**NIG, "alpha": span(1, 3.001, 500), "beta": span(2, 3, 500)}
    job = Job.from_dict(tables(model=model, contract={"start": span(50, 1, 50), "maturity": 1.5}))
    assert job.layout.cells == 500 * 500 * 50
