"""`help()` on a public name explains each argument, and shows an example that runs."""

import doctest
import inspect
import re
import shutil
from enum import Enum
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import pytest
import xarray as xr
from distributed import Client

from asiangrid.grids import Job

LAYERS = [import_module(f"asiangrid.{layer}") for layer in ("pricing", "grids", "cluster")]
EXPORTED = {name: getattr(layer, name) for layer in LAYERS for name in layer.__all__}
METHODS = {
    f"{owner.__name__}.{name}": method
    for owner in (Job, xr.Dataset.asiangrid)
    for name, method in inspect.getmembers(owner, inspect.isroutine)
    if not name.startswith("_")
}
PUBLIC = EXPORTED | METHODS

JOB = """
model = { name = "black_scholes", sigma = 0.2 }
market = { spot = 100, rate = 0.05 }
contract = { average = "geometric", strike = [90, 100, 110], maturity = 1, fixings = [4, 12] }
"""


@pytest.fixture
def scene(tmp_path, monkeypatch, request):
    """What an example may take for granted: the public names, four files, a `surface` and a `client`."""
    monkeypatch.chdir(tmp_path)
    Path("job.toml").write_text(JOB)
    Path("trades.csv").write_text("option,strike,fixings\ncall,100,12\nput,90,4\n")
    Path("positions.csv").write_text("option,strike,fixings,quantity\ncall,100,12,1000\nput,90,4,-500\n")
    shutil.copy(Path(__file__).parents[1] / "examples" / "price_history.csv", tmp_path)

    def names_for(example):
        names = dict(EXPORTED)
        if "surface." in example.replace("surface.zarr", ""):
            names["surface"] = Job.from_file("job.toml").dataset().compute(scheduler="synchronous")
        if "client=client" in example:
            names["client"] = request.getfixturevalue("client")
        return names

    return names_for


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0", "host": "127.0.0.1"}
    with Client(processes=False, protocol="tcp://", set_as_default=False, **options) as opened:
        yield opened


@pytest.mark.parametrize("name", PUBLIC)
def test_each_argument_is_explained(name):
    found = PUBLIC[name]
    is_result = inspect.isclass(found) and issubclass(found, Exception | Enum | SimpleNamespace)
    arguments = set() if is_result else set(inspect.signature(found).parameters) - {"self"}
    prose = "".join(part for part in doctest.DocTestParser().parse(found.__doc__) if isinstance(part, str))
    assert prose.strip()
    assert arguments - set(re.findall(r"(?<=`)\w+|(?<=    )\w+(?=: )", prose)) == set()


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name, scene):
    text = PUBLIC[name].__doc__
    example = doctest.DocTestParser().get_doctest(text, scene(text), name, None, None)
    assert example.examples
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(example, out=report.append).failed, "".join(report)
