"""Programs depend on these names and arguments, so a change here may only add to them."""

import inspect
from importlib import import_module

import pytest
import xarray as xr

from asiangrid.grids import Job

MODELS = """BlackScholes Merton Kou NIG CGMY VarianceGamma LogStable Heston Bates TurboBates BNS OUTimeChanged
CIRTimeChanged Hawkes SquareRootJump FourFactor"""
NAMES = {
    "pricing": f"""{MODELS} Model Levy Interval Rule Asian Market Quote InputError price simulate moments density
    futures_curve calibrate match_levy to_risk_neutral find_jumps""",
    "grids": "Job",
    "cluster": "run price_book calibrate_job RunError",
}
ARGUMENTS = {
    "pricing.price": "model contract market variables numerics",
    "pricing.simulate": "model market times paths seed scheme steps_per_year",
    "pricing.moments": "model contract market orders",
    "pricing.density": "model contract market points",
    "pricing.futures_curve": "model market deliveries",
    "pricing.Asian": """strike maturity average option strike_type monitoring fixings fixing_times include_spot start
    past_fixings weights elapsed running_average payment underlying delivery""",
    "pricing.Market": "spot rate dividend forward_curve forward_interpolation discount_curve valuation_date day_count",
    "pricing.calibrate": "model quotes market loss american fixed bounds starts polish seed",
    "pricing.match_levy": "model target fixed bounds starts polish seed",
    "pricing.to_risk_neutral": "model jump_premium variance_premium yield_premium",
    "pricing.find_jumps": "prices dates column start end threshold simulations seed",
    "cluster.run": "job store client workers scheduler overwrite stall_timeout",
    "cluster.price_book": "trades job out workers scheduler client",
    "cluster.calibrate_job": "quotes job out workers scheduler client",
}


@pytest.mark.parametrize("layer", NAMES)
def test_each_layer_exports_these_names(layer):
    module = import_module(f"asiangrid.{layer}")
    assert sorted(module.__all__) == sorted(NAMES[layer].split())
    assert all(callable(getattr(module, name)) for name in module.__all__)


@pytest.mark.parametrize("name", ARGUMENTS)
def test_arguments_keep_their_names_and_order(name):
    layer, function = name.split(".")
    expected = ARGUMENTS[name].split()
    parameters = inspect.signature(getattr(import_module(f"asiangrid.{layer}"), function)).parameters
    assert list(parameters)[: len(expected)] == expected


def test_a_job_and_the_accessor_have_these_methods():
    assert {"from_file", "from_dict", "dataset"} <= set(dir(Job))
    methods = [name for name in dir(xr.Dataset.asiangrid) if not name.startswith("_")]
    assert methods == ["arbitrage", "compare", "convergence", "export", "implied_vol", "plot", "report", "sensitivity"]
