from pathlib import Path

import pytest

from asiangrid.grids import Job
from asiangrid.grids.dataset.blocks import price_block
from asiangrid.grids.store.claim import claim
from asiangrid.grids.store.store import Store


@pytest.fixture
def table():
    return {
        "model": {"name": "black_scholes", "sigma": [0.2, 0.3]},
        "market": {"spot": 100, "rate": 0.05},
        "contract": {
            "average": "geometric",
            "option": ["call", "put"],
            "strike": [90, 100, 110],
            "maturity": [0.5, 1.0, 2.0],
            "monitoring": ["monthly", "continuous"],
        },
    }


@pytest.fixture
def job(table):
    """Four blocks, of which three reach past an edge of the grid."""
    job = Job.from_dict(table)
    chunks = dict(zip(job.layout.dims, job.layout.shape, strict=True)) | {"strike": 2, "maturity": 2}
    return job.with_layout(job.layout.dims, list(chunks.values()))


@pytest.fixture
def fill():
    """Price some blocks of a job into a store, or all that it lacks, with no cluster."""

    def fill(job, path, blocks=None, overwrite=False):
        with claim(job, path, overwrite) as held:
            store = held.prepare()
            for block in (
                set(range(store.header.layout.block_count)) - store.survey().done if blocks is None else blocks
            ):
                store.write_block(block, price_block(store.job, block))
        return Store.open(path)

    return fill


@pytest.fixture
def path(tmp_path):
    return tmp_path / "surface.zarr"


@pytest.fixture
def snapshot():
    """Everything in a folder, with each file's content."""
    return lambda folder: {
        str(path.relative_to(folder)): path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")
    }
