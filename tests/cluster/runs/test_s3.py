"""A store on S3, which moto serves on loopback."""

import gc
import itertools
import os
import threading
from contextlib import suppress
from types import SimpleNamespace

import pytest
import xarray as xr
from moto.server import DomainDispatcherApplication, create_backend_app
from s3fs import S3FileSystem
from werkzeug.serving import WSGIRequestHandler, make_server
from werkzeug.wrappers import Request, Response

from asiangrid.cluster import RunError, run
from asiangrid.grids import Job
from asiangrid.grids.dataset.blocks import price_block
from asiangrid.grids.store import open_surface, outages
from asiangrid.grids.store.claim import claim
from asiangrid.grids.store.files import Files
from asiangrid.grids.store.lease import CLAIMS, ClaimLost
from asiangrid.grids.store.store import Store
from asiangrid.grids.store.verify import find_damage


class Quiet(WSGIRequestHandler):
    def log(self, *_):
        pass


def refusal(status, code):
    return Response(f"<Error><Code>{code}</Code><Message>scripted</Message></Error>", status)


@pytest.fixture(scope="module")
def gateway():
    """Stands before moto. Its `intercept` sees each request, and may answer in moto's place."""
    return SimpleNamespace(intercept=lambda request: None)


@pytest.fixture
def intercept(gateway, aws, monkeypatch):
    return lambda function: monkeypatch.setattr(gateway, "intercept", function)


@pytest.fixture(scope="module")
def aws(gateway):
    moto = DomainDispatcherApplication(create_backend_app)

    def application(environ, start_response):
        request = Request(environ)
        if (answer := gateway.intercept(request)) is None:
            return moto(environ, start_response)
        request.get_data()
        return answer(environ, start_response)

    server = make_server("127.0.0.1", 0, application, threaded=True, request_handler=Quiet)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    environment = {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.port}",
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
    server.shutdown()
    server.server_close()


@pytest.fixture
def client(client, aws):
    def use(environment):
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            del os.environ[name]
        os.environ.update(environment)
        outages.BRIEF_SECONDS = 0.1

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


@pytest.fixture
def small(table):
    table["contract"]["maturity"] = 1
    return Job.from_dict(table)


def test_a_run_waits_for_an_outage_to_pass(small, client, intercept, background, caplog, wait_until, assert_complete):
    down = threading.Event()

    def fail_from_the_first_price(request):
        if "price/c" in request.path and "trying again" not in caplog.text:
            down.set()
        return refusal(503, "ServiceUnavailable") if down.is_set() else None

    intercept(fail_from_the_first_price)
    running = background(run, small, "s3://surfaces/outage.zarr", client=client)
    wait_until(lambda: "cannot reach s3://surfaces/outage.zarr: the service is unavailable" in caplog.text)
    down.clear()
    running.result()
    assert_complete("s3://surfaces/outage.zarr", small)


@pytest.mark.parametrize(
    ("where", "status", "code", "cause"),
    [("price/c", 400, "ExpiredToken", "token has expired"), ("", 503, "SlowDown", "service is unavailable")],
    ids=["for the workers", "for the driver"],
)
def test_an_outage_that_lasts_names_the_store_the_cause_and_the_remedy(
    small, client, intercept, where, status, code, cause
):
    intercept(lambda request: refusal(status, code) if where in request.path else None)
    with pytest.raises(RunError, match=rf"cannot reach s3://surfaces/{code}: .*{cause}.*run the same command again"):
        run(small, f"s3://surfaces/{code}", client=client, stall_timeout=1)


def test_a_renewed_token_is_picked_up(intercept, monkeypatch, tmp_path):
    keys = tmp_path / "credentials"
    keys.write_text("[default]\naws_access_key_id = stale\naws_secret_access_key = dummy\n")
    monkeypatch.setenv("AWS_SHARED_CREDENTIALS_FILE", str(keys))
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    S3FileSystem.clear_instance_cache()

    def expire(request):
        if "stale" in request.headers["Authorization"]:
            keys.write_text(keys.read_text().replace("stale", "fresh"))
            return refusal(400, "ExpiredToken")

    intercept(expire)
    files = Files.at("s3://surfaces/renewed").patient(60)
    files.write("note", b"kept")
    assert files.read("note") == b"kept"
    assert "fresh" in keys.read_text()


@pytest.mark.parametrize("key", ["price/c.0", "/done/"])
def test_a_write_that_arrives_after_another_job_changes_nothing(table, small, intercept, monkeypatch, key):
    monkeypatch.setattr("asiangrid.grids.store.lease.HEARTBEAT_SECONDS", 3600)
    path, other = "s3://surfaces/stale.zarr", Job.from_dict(table | {"market": {"spot": 90}})
    arrivals = itertools.count()

    def overtake(request):
        if request.method == "PUT" and key in request.path and next(arrivals) == 0:
            Files.at(path).delete_folder(CLAIMS)  # as when the claim has expired
            with claim(other, path, overwrite=True) as later:
                later.prepare().write_block(0, price_block(other, 0))

    with claim(small, path, overwrite=True) as held:
        store = held.prepare()
        intercept(overtake)
        with suppress(ClaimLost):  # a marker has a name of its own, so it lands, and is not seen
            store.write_block(0, price_block(small, 0))
    assert next(arrivals) > 1
    assert not find_damage(Store.open(path))
    assert Store.open(path).survey().tally.counts[1] == 3
    assert open_surface(path).price.values.tolist() == price_block(other, 0)["price"].tolist()


def test_a_service_without_conditional_writes_will_do(small, intercept):
    intercept(lambda request: refusal(501, "NotImplemented") if "If-None-Match" in request.headers else None)
    with claim(small, "s3://surfaces/plain.zarr") as held:
        held.prepare().write_block(0, price_block(small, 0))
    assert Store.open("s3://surfaces/plain.zarr").survey().done == {0}
