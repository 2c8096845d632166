"""Scenario files, nested models, and models side by side."""

import pickle

import numpy as np
import pytest

from asiangrid.grids import Job
from asiangrid.grids.dataset.blocks import requests_of
from asiangrid.pricing import InputError
from asiangrid.pricing.models import MODELS

HESTON = {"name": "heston", "v0": 0.04, "kappa": 1.5, "theta": 0.04, "xi": 0.4, "rho": -0.6}
BLACK = {"name": "black_scholes", "sigma": 0.2}


def priced(job):
    return Job.from_dict(job).dataset().compute(scheduler="synchronous")


@pytest.fixture
def with_scenarios(tables, tmp_path):
    def make(text, **model):
        (tmp_path / "sets.csv").write_text(text, encoding="utf-8")
        return Job.from_dict(tables(model={**model, "scenarios": "sets.csv"}), folder=tmp_path)

    return make


def test_scenarios_move_together_and_cross_other_axes(with_scenarios, tables):
    text = "Scenario; RHO ;v0\nStress;-0,9;9%\n007;0;0,01\nbad;-2;0,04\n"
    job = with_scenarios(text, **{**HESTON, "v0": None, "rho": None, "xi": [0.2, 0.4]})
    result = job.dataset().compute()
    assert result.price.dims == ("xi", "scenario")
    assert result.scenario.values.tolist() == ["Stress", "007", "bad"]
    assert (result.rho.dims, result.v0.values.tolist()) == (("scenario",), [0.09, 0.01, 0.04])
    alone = priced(tables(model={**HESTON, "v0": 0.09, "rho": -0.9}))
    assert result.price.sel(scenario="Stress", xi=0.4).item() == pytest.approx(alone.price.item(), abs=2e-6)
    assert result.status.values.tolist() == [[1, 1, 3]] * 2
    assert Job.from_dict(job.spec).dataset().compute().identical(result)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("scenario,sigma\na,0.1\na,0.2\n", "'a' twice"),
        ("scenario,sigma\na,0.1\n,0.2\n", "line 3.*label"),
        ("scenario,sigma\na,0.1\nb,\n", "line 3, column sigma is empty"),
        ("scenario,sigma,sigma2\na,0.1,1\n", "did you mean 'sigma'"),
        ("scenario,sigma,rate\na,0.1,5%\n", "unknown column 'rate'"),
        ("sigma\n0.1\n", "no column 'scenario'"),
        ("scenario\na\n", "no parameter"),
    ],
)
def test_bad_scenario_files(with_scenarios, text, words):
    with pytest.raises(InputError, match=words):
        with_scenarios(text, name="black_scholes")


def test_a_column_of_notes_is_ignored_with_a_warning(with_scenarios, caplog):
    noted = with_scenarios("scenario,Remarks,sigma\na,as in 2008,0.1\nb,,0.2\n", name="black_scholes")
    assert noted == with_scenarios("scenario,sigma\na,0.1\nb,0.2\n", name="black_scholes")
    assert "'remarks' holds notes" in caplog.text


def test_a_parameter_is_given_in_one_place(with_scenarios):
    with pytest.raises(InputError, match="both a key of model and a column"):
        with_scenarios("scenario,sigma\na,0.1\n", **BLACK)


def test_the_graph_holds_many_scenarios_once(with_scenarios):
    rows = 20_000
    text = "scenario,sigma\n" + "".join(f"s{row},{0.1 + row / 1e5}\n" for row in range(rows))
    job = with_scenarios(text, name="black_scholes").with_layout(["scenario"], [20])
    sizes = sorted(len(pickle.dumps(task)) for task in job.dataset().price.data.dask.values())
    assert sizes[-1] < 25 * rows
    assert sizes[-2] < 2000


def test_choices_and_nested_parameters_reach_their_cells(tables):
    model = {**MODELS["ou_time_changed"].example().table(), "driver": ["inverse_gaussian", "Gamma"]}
    job = Job.from_dict(tables(model={**model, "levy": {"Name": "black_scholes", "sigma": [0.1, 0.2, 0.3]}}))
    assert job.layout.dims == ("driver", "levy_sigma")
    assert job.dataset().levy_name.item() == "black_scholes"
    job = job.with_layout(job.layout.dims, job.layout.shape)
    seen = {
        int(row): (request.models[index].driver, request.models[index].levy.sigma)
        for place, request in requests_of(job.grid, job.layout.region(0))
        for index, row in enumerate(place.rows)
    }
    expected = [(driver, sigma) for driver in ("inverse_gaussian", "gamma") for sigma in (0.1, 0.2, 0.3)]
    assert seen == dict(enumerate(expected))


def test_models_side_by_side(tables):
    models = {"Flat": {**BLACK, "sigma": [0.1, 0.2]}, "smile": HESTON}
    job = Job.from_dict(tables(model=None, models=models, output={"variables": ["d_sigma"]}))
    result = job.dataset().compute()
    assert result.price.dims == ("model", "sigma")
    assert result["name"].values.tolist() == ["black_scholes", "heston"]
    np.testing.assert_equal(result.kappa.values, [np.nan, 1.5])
    assert result.price.sel(model="Flat", sigma=0.2).item() == pytest.approx(priced(tables()).price.item(), abs=2e-6)
    heston = priced(tables(model=HESTON)).price.item()
    assert result.price.sel(model="smile").values == pytest.approx([heston] * 2, abs=2e-6)
    assert np.isnan(result.d_sigma).values.tolist() == [[False, False], [True, True]]
    together = job.with_layout(job.layout.dims, job.layout.shape).dataset()
    np.testing.assert_allclose(together.price, result.price, atol=2e-6)


@pytest.mark.parametrize(
    ("other", "dims"),
    [
        ([0.1, 0.2], ("model", "sigma")),
        ([0.1, 0.3], ("model", "a_sigma", "b_2_sigma")),
        (0.3, ("model", "a_sigma")),
    ],
)
def test_an_axis_is_shared_only_if_it_means_the_same_for_every_model(tables, other, dims):
    job = Job.from_dict(
        tables(model=None, models={"a": {**BLACK, "sigma": [0.1, 0.2]}, "B/2": {**BLACK, "sigma": other}})
    )
    result = job.dataset().compute()
    assert result.price.dims == dims
    alone = priced(tables(model={"sigma": np.max(other)})).price.item()
    assert result.price.values[1].flat[-1] == pytest.approx(alone, abs=2e-6)
    assert Job.from_dict(job.spec).layout == job.layout
