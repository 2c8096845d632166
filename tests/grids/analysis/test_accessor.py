"""Implied volatility, sensitivities, convergence and model risk, from a result."""

import subprocess
import sys

import dask
import numpy as np
import pytest
import xarray as xr

from asiangrid.grids import Job
from asiangrid.grids.analysis import pieces
from asiangrid.pricing import InputError


def test_importing_grids_registers_the_accessor_and_loads_no_plotting():
    code = "import sys, xarray, asiangrid.grids; xarray.Dataset().asiangrid; assert 'matplotlib' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_arrays_stay_lazy(finished):
    def refuse(*_, **__):
        raise AssertionError("something was computed")

    surface = xr.open_zarr(finished)
    with dask.config.set(scheduler=refuse):
        tools = surface.asiangrid
        results = [tools.implied_vol(), tools.sensitivity("intensity").slope, tools.convergence().gap]
        assert all(result.chunks for result in (*results, tools.compare().delta))


@pytest.mark.parametrize("average", ["geometric", "arithmetic"])
def test_a_store_implies_the_volatility_that_the_output_does(tables, stored, average):
    contract = {"average": average, "option": ["put", "call"], "strike": [110, 90, 100], "maturity": [0.5, 2]}
    model = {"name": "kou", "sigma": [0.1, 0.3], "intensity": 1, "p_up": 0.3, "eta_up": 20, "eta_down": [8, 12]}
    job = Job.from_dict(
        tables(model=model, market={"spot": [95, 100]}, contract=contract, output={"variables": ["implied_vol"]})
    )
    surface = xr.open_zarr(stored(job))
    assert surface.implied_vol.notnull().all()
    for part in (surface, surface.sel(option="put", spot=95), surface.isel(strike=[2, 0], sigma=1).load().transpose()):
        np.testing.assert_allclose(part.asiangrid.implied_vol(), part.implied_vol, atol=1e-6)
    one = surface.isel(dict.fromkeys(surface.dims, 1))
    assert one.asiangrid.implied_vol().values == pytest.approx(one.implied_vol.values, abs=1e-6)


def test_cells_without_a_price_imply_nothing(unfinished):
    surface = xr.open_zarr(unfinished)
    vols = surface.asiangrid.implied_vol().compute()
    assert set(np.unique(surface.status)) == {0, 1, 3}
    assert vols.where(surface.status != 1).isnull().all()
    np.testing.assert_allclose(vols.sel(model="flat", maturity=1), 0.2, atol=1e-6)


def test_a_sensitivity_matches_the_derivative_within_its_error(priced):
    sigmas = [0.3, 0.1, 0.12, 0.2, 0.15, 0.25]
    surface = priced(model={"sigma": sigmas}, contract={"strike": [95, 100, 110]}, output={"variables": ["d_sigma"]})
    found = surface.asiangrid.sensitivity("Sigma")
    assert found.sigma.values.tolist() == sigmas
    assert (abs(found.slope - surface.d_sigma) <= found.error).all()
    assert (found.error < 0.2 * surface.d_sigma).all()
    np.testing.assert_allclose(surface.asiangrid.sensitivity("sigma", "implied_vol").slope, 1, atol=1e-4)


def test_discrete_monitoring_converges_at_the_first_order(priced):
    contract = {"fixings": None, "monitoring": [48, "continuous", 12, 192], "strike": [95, 105]}
    surface = priced(contract=contract)
    found = surface.asiangrid.convergence()
    np.testing.assert_array_equal(found.limit, surface.price.sel(monitoring=np.inf))
    np.testing.assert_allclose(found.order.sel(monitoring=[48, 192]), 1, atol=0.02)
    extrapolated = surface.sel(monitoring=[12, 48, 192]).asiangrid.convergence()
    assert (abs(extrapolated.gap - found.gap) <= extrapolated.error).all()
    assert extrapolated.error.max() < 0.1 * found.gap.sel(monitoring=192).min()


def test_models_are_compared_with_the_benchmark(finished, hostile):
    surface = xr.open_zarr(finished).sel(intensity=0.5).load()
    flat, jumps = surface.sel(model="flat"), surface.sel(model=hostile)
    found = surface.asiangrid.compare()
    for name in ("price", "delta", "gamma"):
        np.testing.assert_array_equal(found[name].sel(model=hostile), jumps[name] - flat[name])
        assert not found[name].sel(model="flat").any()
    np.testing.assert_array_equal(found.error.sel(model=hostile), jumps.error + flat.error)
    np.testing.assert_array_equal(surface.asiangrid.compare(hostile).price.sel(model="flat"), flat.price - jumps.price)
    parity = surface.asiangrid.compare("put", along="option").price.sel(option="call")
    np.testing.assert_allclose(parity.diff("strike").sel(maturity=1), -10 * np.exp(-0.05), atol=1e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda it: it.asiangrid.sensitivity("intensty"), "intensity"),
        (lambda it: it.asiangrid.sensitivity("model"), "use compare"),
        (lambda it: it.asiangrid.sensitivity("strike", "d_sigma"), "add it to output.variables"),
        (lambda it: it.asiangrid.compare("heston"), "not on the axis model"),
        (lambda it: it.isel(monitoring=0).asiangrid.convergence(), "needs the axis 'monitoring'"),
        (lambda it: it[["price"]].asiangrid.arbitrage(), "has no 'error'"),
        (lambda it: it.drop_attrs().asiangrid.implied_vol(), "no job in its attributes"),
        (lambda it: it.isel(strike=0, drop=True).asiangrid.implied_vol(), "lost the labels of 'strike'"),
        (lambda it: it.assign_coords(strike=it.strike / 100).asiangrid.implied_vol(), "strike = 0.8"),
    ],
)
def test_a_question_that_cannot_be_answered_says_why(finished, call, message):
    with pytest.raises(InputError, match=message):
        call(xr.open_zarr(finished))


def test_pieces_are_small_and_cover_each_cell_once(finished, monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_CELLS", 100)
    surface = xr.open_zarr(finished)
    seen = np.zeros(surface.price.shape, int)
    for region, cells in pieces.pieces(surface):
        seen[tuple(region.values())] += 1
        assert cells.price.size <= 100
        xr.testing.assert_equal(cells, surface.isel(region))
    assert (seen == 1).all()
