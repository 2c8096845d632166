"""Programs depend on the names, arguments and flags in released.json, so a later release may only add to them."""

import inspect
import json
import re
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest
import xarray as xr

import asiangrid.grids  # noqa: F401  (registers the accessor)
from asiangrid.cluster.cli import main

RELEASED = json.loads(Path(__file__).with_name("released.json").read_text(encoding="utf-8"))
ADDED = {
    "pricing": {"Bachelier", "BlackFutures", "Method", "Status", "characteristic_function", "cumulants"},
    "grids": set(),
    "cluster": {"book_risk"},
}
RELEASED_NUMERICS = "tolerance mc_tolerance paths max_paths seed method control scheme steps_per_year".split()  # noqa: SIM905


def assert_accepts(function, released):
    """Every released call is still valid: the same positions, names and defaults, and nothing new that is required."""
    parameters = inspect.signature(function).parameters
    for position, old in enumerate(released):
        if old["kind"] == "VAR_KEYWORD":
            kinds = {parameter.kind.name for parameter in parameters.values()}
            assert "VAR_KEYWORD" in kinds or set(RELEASED_NUMERICS) <= set(parameters)
            continue
        new = parameters[old["name"]]
        if old["kind"] == "POSITIONAL_OR_KEYWORD":
            assert (new.kind.name, list(parameters).index(new.name)) == (old["kind"], position)
        if "default" in old:
            assert (getattr(new.default, "__name__", None) or repr(new.default)) == old["default"], new.name
    for name in parameters.keys() - {old["name"] for old in released}:
        assert parameters[name].default is not inspect.Parameter.empty or "VAR" in parameters[name].kind.name, name


@pytest.mark.parametrize("path", RELEASED["names"])
def test_a_released_name_takes_its_released_arguments(path):
    module, name = path.split(":")
    found = reduce(getattr, name.split("."), import_module(f"asiangrid.{module}"))
    if RELEASED["names"][path]:
        assert_accepts(found, RELEASED["names"][path])


@pytest.mark.parametrize("name", RELEASED["accessor"])
def test_the_accessor_keeps_its_methods(name):
    assert_accepts(getattr(xr.Dataset.asiangrid, name), RELEASED["accessor"][name])


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_a_command_keeps_its_flags(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert set(RELEASED["commands"][command]) <= set(re.findall(r"-[-\w]+", capsys.readouterr().out))


@pytest.mark.parametrize("layer", ADDED)
def test_no_name_is_exported_by_accident(layer):
    released = {path.split(":")[1] for path in RELEASED["names"] if re.fullmatch(rf"{layer}:\w+", path)}
    assert set(import_module(f"asiangrid.{layer}").__all__) == released | ADDED[layer]
