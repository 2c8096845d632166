"""Two stores of one job that the first release wrote; the second run was stopped half way. Neither is written again."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from asiangrid.cluster import run
from asiangrid.cluster.cli import main
from asiangrid.grids import Job

HERE = Path(__file__).parent


@pytest.fixture
def stores(tmp_path):
    for name in ("finished", "half_finished"):
        shutil.unpack_archive(HERE / f"{name}.zarr.zip", tmp_path)
    return tmp_path / "finished.zarr", tmp_path / "half_finished.zarr"


def test_the_finished_store_is_whole_and_needs_no_more_work(stores, capsys):
    before = xr.open_zarr(stores[0]).load()
    assert main(["verify", str(stores[0])]) == 0
    assert "48 ok" in capsys.readouterr().out
    xr.testing.assert_identical(run(Job.from_file(HERE / "job.toml"), stores[0]).load(), before)
    assert before.asiangrid.implied_vol().notnull().all()


def test_the_half_finished_store_resumes_by_the_methods_that_it_began_with(stores):
    finished, half = (xr.open_zarr(store).load() for store in stores)
    done = half.status == 1
    assert done.sum() == 24
    resumed = run(Job.from_file(HERE / "job.toml"), stores[1], workers=1).load()
    xr.testing.assert_equal(resumed.where(done), half.where(done))
    xr.testing.assert_equal(resumed[["status", "method"]], finished[["status", "method"]])
    assert (abs(resumed.price - finished.price) <= 4 * (resumed.error + finished.error)).all()
    np.testing.assert_allclose(resumed.delta, finished.delta, atol=2e-3)
    assert main(["verify", str(stores[1])]) == 0
