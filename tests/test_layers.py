"""Imports point one way: cluster, then grids, then pricing."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LABELLED_DATA = ("dask", "distributed", "pandas", "xarray", "zarr")
FORBIDDEN = {
    "pricing": ("asiangrid.grids", "asiangrid.cluster", *LABELLED_DATA),
    "grids": ("asiangrid.cluster",),
}


def imports(path):
    """Every name that a file imports, in functions too."""
    package = ".".join(("asiangrid", *path.relative_to(ROOT).parent.parts))
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", FORBIDDEN)
def test_no_layer_imports_one_above_it(layer):
    found = [(path.name, name) for path in (ROOT / layer).rglob("*.py") for name in imports(path)]
    assert found
    above = tuple(f"{name}." for name in FORBIDDEN[layer])
    assert [(file, name) for file, name in found if f"{name}.".startswith(above)] == []


def test_importing_pricing_loads_no_dask_xarray_or_zarr():
    code = "import sys; from asiangrid.pricing import *; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "asiangrid.pricing.models" in loaded
    assert not set(loaded) & set(LABELLED_DATA)
