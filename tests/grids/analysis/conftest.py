import functools

import pytest

from asiangrid.grids import Job
from asiangrid.grids.dataset.blocks import price_block
from asiangrid.grids.store.claim import claim

MERTON = {"name": "merton", "sigma": 0.15, "intensity": 0.5, "jump_mean": -0.1, "jump_std": 0.15}
HOSTILE = "=1+1 <script>alert('x')</script> $\\bad{$ \"&"


@pytest.fixture(scope="session")
def hostile():
    """A label that is a formula, a script and bad mathematics."""
    return HOSTILE


@pytest.fixture(scope="session")
def smiles():
    """Two models, one of them swept. A negative intensity is invalid."""
    return Job.from_dict(
        {
            "models": {"flat": {"name": "black_scholes", "sigma": 0.2}, HOSTILE: {**MERTON, "intensity": [-1, 0.5, 1]}},
            "market": {"spot": 100, "rate": 0.05},
            "contract": {
                "average": "geometric",
                "option": ["call", "put"],
                "strike": [80, 90, 100, 110, 120],
                "maturity": ["3M", "1Y"],
                "monitoring": ["monthly", "weekly", "continuous"],
            },
            "output": {"variables": ["delta", "gamma"]},
        }
    )


@pytest.fixture(scope="session")
def priced(tables):
    """The result of a small job, in memory."""
    return lambda **changes: Job.from_dict(tables(**changes)).dataset().compute(scheduler="synchronous")


@pytest.fixture(scope="session")
def stored(tmp_path_factory):
    """Price a job into a store, but for some blocks that stay pending and some that fail."""

    @functools.cache
    def store(job, pending=(), failed=()):
        path = tmp_path_factory.mktemp("store") / "surface.zarr"
        with claim(job, path, False) as held:
            made = held.prepare()
            for block in set(range(job.layout.block_count)) - {*pending, *failed}:
                made.write_block(block, price_block(made.job, block))
            for block in failed:
                made.fail_block(block, "its worker <b>died</b>")
        return path

    return store


@pytest.fixture(scope="session")
def finished(stored, smiles):
    return stored(smiles)


@pytest.fixture(scope="session")
def unfinished(stored, smiles):
    """The first model lacks its first maturity."""
    assert smiles.layout.describe(0).startswith("model flat, intensity -1 to 1")
    return stored(smiles, pending=(0,))


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command in a fresh folder: its status, and what it wrote to standard error."""
    from asiangrid.cluster.cli import main

    monkeypatch.chdir(tmp_path)
    return lambda *words: (main([str(word) for word in words]), capsys.readouterr().err)
