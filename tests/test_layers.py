"""Imports point one way, between the three layers and between the folders of each, and never in a circle."""

import ast
import graphlib
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LABELLED_DATA = ("dask", "distributed", "pandas", "xarray", "zarr")
# From the bottom up. import-linter cannot follow the package map, which installs three folders under one name.
ORDER = {
    "pricing": "codes executor inputs kernels market contracts samplers models affine engines valuation calibration",
    "grids": "job planning dataset store analysis book",
    "cluster": "errors backends runtime runs cli __main__",
}
RANKS = [f"asiangrid.{layer}.{part}" for layer, parts in ORDER.items() for part in (*parts.split(), "")]


def module_name(path):
    return ".".join(("asiangrid", *path.relative_to(ROOT).with_suffix("").parts)).removesuffix(".__init__")


MODULES = {module_name(path): path for layer in ORDER for path in (ROOT / layer).rglob("*.py")}


def imports(path):
    """Every module that a file imports, in functions and for type checking too."""
    package = ".".join(("asiangrid", *path.relative_to(ROOT).parent.parts))
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{it.name}" if f"{module}.{it.name}" in MODULES else module for it in node.names)


IMPORTS = {name: set(imports(path)) for name, path in MODULES.items()}


def rank(module):
    """A layer's own `__init__` stands above its folders."""
    return RANKS.index(".".join([*module.split("."), ""][:3]))


def test_each_folder_imports_only_those_below_it():
    assert [
        (name, used) for name in MODULES for used in IMPORTS[name] & MODULES.keys() if rank(used) > rank(name)
    ] == []


def test_no_modules_import_each_other_in_a_circle():
    graph = {name: used & MODULES.keys() for name, used in IMPORTS.items()}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(MODULES)


def test_few_modules_lie_loose():
    assert sum(len(list((ROOT / layer).glob("*.py"))) for layer in ORDER) <= 12


@pytest.mark.parametrize("library", LABELLED_DATA)
def test_pricing_needs_no_labelled_data(library):
    used = {module for name in MODULES if name.startswith("asiangrid.pricing") for module in IMPORTS[name]}
    assert library not in {module.partition(".")[0] for module in used}


def test_importing_pricing_loads_no_dask_xarray_or_zarr():
    code = "import sys; from asiangrid.pricing import *; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "asiangrid.pricing.models" in loaded
    assert not set(loaded) & set(LABELLED_DATA)
