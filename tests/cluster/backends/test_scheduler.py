"""Separate `dask scheduler` and `dask worker` processes, reached by address."""

import json
import os
import shutil
import signal
import socket
from importlib.util import find_spec
from pathlib import Path

import dask
import pytest
from distributed import Client, Security

from asiangrid.cluster import RunError, run
from asiangrid.grids.store.store import Store
from asiangrid.pricing import InputError

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def start_scheduler(spawn, tmp_path, wait_until):
    def start(*arguments, env=None):
        file = tmp_path / "scheduler.json"
        process = spawn(
            "-m", "dask", "scheduler", "--port", 0, "--scheduler-file", file, *LOOPBACK, *arguments, env=env
        )
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("\n}"))
        return process, json.loads(file.read_text())["address"]

    return start


@pytest.fixture
def start_worker(spawn, sabotage):
    return lambda address, env=None: spawn(
        "-m", "dask", "worker", address, "--nthreads", 1, "--no-nanny", *LOOPBACK, *sabotage.worker_arguments, env=env
    )


def test_a_run_outlasts_no_workers_lost_workers_and_a_lost_scheduler(
    table,
    job,
    job_file,
    store,
    start_scheduler,
    start_worker,
    client,
    sabotage,
    background,
    cli,
    wait_until,
    assert_complete,
):
    scheduler, address = start_scheduler()
    never = cli("run", job_file(table), "--out", store, "--scheduler", address, "--stall-timeout", 0.5)
    assert never.status == 1
    assert "the run stalled" in never.err

    sabotage.ask("hold-block-2")
    first = start_worker(address)
    with Client(address, set_as_default=False) as watcher:
        watcher.wait_for_workers(1)
    running = background(run, job, store, scheduler=address, stall_timeout=2)
    sabotage.wait_for("block-2")
    first.process.kill()
    with pytest.raises(RunError, match="the run stalled"):
        running.result()

    sabotage.reset()
    sabotage.ask("hold-block-4")
    running = background(run, job, store, scheduler=address)
    second = start_worker(address)
    sabotage.wait_for("block-4")
    wait_until(lambda: Store.open(store).survey().done)
    scheduler.process.kill()
    with pytest.raises(RunError, match="the scheduler was lost"):
        running.result()
    os.killpg(second.pid, signal.SIGKILL)
    second.wait()

    done = Store.open(store).survey().done
    sabotage.reset()
    run(job, store, client=client)
    assert sabotage.numbers() == sorted(set(range(6)) - done)
    assert_complete(store, job)


def test_a_worker_with_other_code_is_found_out_whenever_it_joins(
    job, store, tmp_path, start_scheduler, start_worker, sabotage, background, wait_until
):
    copy = tmp_path / "edited" / "asiangrid"
    for package in ("pricing", "grids", "cluster"):
        shutil.copytree(Path(find_spec(f"asiangrid.{package}").origin).parent, copy / package)
    (copy / "__init__.py").touch()
    with (copy / "grids/blocks.py").open("a") as source:
        source.write("# edited\n")

    _, address = start_scheduler()
    running = background(run, job, store, scheduler=address)
    wait_until((store / "zarr.json").exists)
    start_worker(address, env={"PYTHONPATH": str(copy.parent)})
    with pytest.raises(RunError, match="runs other code than the driver"):
        running.result()
    with pytest.raises(RunError, match="runs other code than the driver"):
        run(job, tmp_path / "second.zarr", scheduler=address)
    assert not sabotage.started()
    assert not (tmp_path / "second.zarr").exists()


def test_tls_comes_from_dasks_own_configuration(job, store, tmp_path, start_scheduler, start_worker, assert_complete):
    credentials = Security.temporary()
    (tmp_path / "cert.pem").write_text(credentials.tls_ca_file)
    (tmp_path / "key.pem").write_text(credentials.tls_client_key)
    pair = {"cert": str(tmp_path / "cert.pem"), "key": str(tmp_path / "key.pem")}
    tls = {"ca-file": pair["cert"], "scheduler": pair, "worker": pair, "client": pair}
    (tmp_path / "dask.yaml").write_text(json.dumps({"distributed": {"comm": {"require-encryption": True, "tls": tls}}}))
    env = {"DASK_CONFIG": str(tmp_path / "dask.yaml")}

    _, address = start_scheduler("--protocol", "tls", env=env)
    start_worker(address, env=env)
    assert address.startswith("tls://")
    with pytest.raises(InputError, match="certificates in Dask's configuration"):
        run(job, store, scheduler=address)
    with dask.config.set({f"distributed.comm.tls.{key}": value for key, value in tls.items()}):
        run(job, store, scheduler=address)
    assert_complete(store, job)


def test_an_address_where_nothing_answers_is_named_and_overwrites_nothing(job, store, client, assert_complete):
    run(job, store, client=client)
    with socket.socket() as reserved, dask.config.set({"distributed.comm.timeouts.connect": "0.3s"}):
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(RunError, match=f"cannot reach a scheduler at {address}"):
            run(job, store, scheduler=address, overwrite=True)
    assert_complete(store, job)
