"""A store on S3, which moto serves on loopback."""

import gc
import os

import pytest
import xarray as xr
from moto.server import ThreadedMotoServer
from s3fs import S3FileSystem

from asiangrid.cluster import run
from asiangrid.grids import Job
from asiangrid.grids.store import open_surface
from asiangrid.grids.store.files import Files


@pytest.fixture(scope="module")
def aws():
    server = ThreadedMotoServer(ip_address="127.0.0.1", port=0, verbose=False)
    server.start()
    environment = {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.get_host_and_port()[1]}",
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "NO_PROXY": "127.0.0.1",
        "no_proxy": "127.0.0.1",
    }
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        for name, value in environment.items():
            patch.setenv(name, value)
        S3FileSystem().mkdir("surfaces")
        yield environment
    S3FileSystem.clear_instance_cache()
    gc.collect()  # now, or its unclosed sessions warn in a later test that forbids warnings
    server.stop()


@pytest.fixture
def client(client, aws):
    def use(environment):
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            del os.environ[name]
        os.environ.update(environment)

    client.run(use, aws)
    return client


def test_a_store_on_s3_resumes_verifies_repairs_and_is_overwritten(
    table, job, job_file, client, sabotage, cli, assert_complete
):
    store = "s3://surfaces/night/a.zarr"
    command = ("run", job_file(table), "--out", store, "--scheduler", client.scheduler.address)
    sabotage.ask("raise-block-4")
    assert cli(*command).status == 1

    Files.at(store).write("price/c.0.0", b"rubbish")
    assert "damaged      block 0 (" in cli("verify", store).out
    assert cli("verify", store, "--repair").status == 0
    sabotage.reset()
    assert cli(*command).status == 0
    assert sabotage.numbers() == [0, 4]
    assert cli("verify", store).status == 0
    assert_complete(store, job)

    table["contract"]["maturity"] = 1
    other = Job.from_dict(table)
    xr.testing.assert_identical(run(other, store, client=client, overwrite=True).load(), other.dataset().compute())
    assert sorted(Files.at(store).names("price")) == ["c.0", "zarr.json"]
    assert open_surface(store).sizes == {"strike": 3}


def test_a_missing_bucket_and_a_prefix_of_other_files_are_refused(table, job_file, aws, cli):
    missing = cli("run", job_file(table), "--out", "s3://no-such-bucket/a.zarr")
    assert missing.status == 2
    assert "s3://no-such-bucket/a.zarr" in missing.err
    Files.at("s3://surfaces/papers").write("thesis.pdf", b"mine")
    foreign = cli("run", job_file(table), "--out", "s3://surfaces/papers", "--overwrite")
    assert foreign.status == 2
    assert Files.at("s3://surfaces/papers").names() == ["thesis.pdf"]
