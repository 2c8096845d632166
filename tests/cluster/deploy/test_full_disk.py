"""A disk that really fills. It is mounted where only these tests see it."""

import subprocess

import pytest
import xarray as xr

from asiangrid.grids import Job
from asiangrid.pricing.codes import Status

pytestmark = [pytest.mark.deploy, pytest.mark.usefixtures("isolated")]


@pytest.fixture
def disk(tmp_path):
    (tmp_path / "disk").mkdir()
    subprocess.run(["mount", "--types=tmpfs", "--options=size=400k", "tmpfs", tmp_path / "disk"], check=True)
    yield tmp_path / "disk"
    subprocess.run(["umount", "--lazy", tmp_path / "disk"], check=True)


def test_a_run_that_fills_the_disk_says_so_and_resumes(table, job_file, disk, spawn, assert_complete):
    table["contract"]["strike"] = {"start": 50, "stop": 150, "num": 10_001}
    store = disk / "surface.zarr"
    command = ("run", job_file(table), "--out", store)
    for _ in range(2):  # the second starts on a disk that is full already
        driver = spawn(*command, program="asiangrid")
        assert driver.wait() == 1
        assert "the disk is full" in driver.err.read_text()
        assert "Traceback" not in driver.err.read_text()
    surface = xr.open_zarr(store).load()
    assert (surface.status == Status.PENDING).any()
    assert surface.price.where(surface.status == Status.OK, 0).notnull().all()

    subprocess.run(["mount", "--options=remount,size=10m", disk], check=True)
    assert spawn(*command, program="asiangrid").wait() == 0
    assert_complete(store, Job.from_file(job_file(table)))
