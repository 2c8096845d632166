"""Faults in real worker processes, under a driver that lives."""

import os
import shutil
import signal

import pytest
import xarray as xr

from asiangrid.cluster import RunError, run
from asiangrid.grids import Job
from asiangrid.grids.store.store import Store
from asiangrid.pricing.codes import Status


def test_a_killed_worker_costs_nothing(job, store, client, sabotage, background, assert_complete):
    sabotage.ask("hold-block-2")
    running = background(run, job, store, client=client)
    os.kill(sabotage.wait_for("block-2"), signal.SIGKILL)
    sabotage.lift("hold-block-2")
    running.result()
    assert_complete(store, job)


def test_a_worker_that_runs_out_of_memory_costs_nothing(job, store, client, sabotage, assert_complete):
    sabotage.ask("once-hog-block-1")
    run(job, store, client=client)
    assert len({pid for what, pid in sabotage.started() if what == "block-1"}) == 2
    assert_complete(store, job)


def test_a_passing_error_is_retried(job, store, client, sabotage, assert_complete):
    sabotage.ask("once-raise-block-4")
    run(job, store, client=client)
    assert_complete(store, job)


@pytest.mark.parametrize(("fault", "reason"), [("raise", "ZeroDivisionError: sabotage"), ("die", "kills its worker")])
def test_a_block_that_keeps_failing_is_marked_and_the_next_run_retries_it_alone(
    table, job, job_file, store, client, sabotage, cli, assert_complete, fault, reason
):
    command = ("run", job_file(table), "--out", store, "--scheduler", client.scheduler.address)
    sabotage.ask(f"{fault}-block-1")
    for result in (cli(*command), cli("status", store)):
        assert result.status == 1
        assert "15 ok, 3 failed" in result.out
        assert "block 1 (maturity 2, strike 90 to 110)" in result.out
        assert reason in result.out
    failed = xr.open_zarr(store).sel(maturity=2)
    assert (failed.status == Status.FAILED).all()
    assert failed.price.isnull().all()

    sabotage.reset()
    assert cli(*command).status == 0
    assert sabotage.numbers() == [1]
    assert_complete(store, job)
    assert cli("verify", store).status == 0


def test_a_full_disk_ends_the_run_clearly_and_it_resumes(
    table, job, job_file, store, client, sabotage, cli, assert_complete
):
    command = ("run", job_file(table), "--out", store, "--scheduler", client.scheduler.address)
    sabotage.ask("full-price-c.5.0")
    result = cli(*command)
    assert result.status == 1
    assert "the disk is full" in result.err
    assert (xr.open_zarr(store).status.sel(maturity=6) == Status.PENDING).all()
    sabotage.reset()
    assert cli(*command).status == 0
    assert_complete(store, job)


def test_workers_that_cannot_see_the_store_write_nothing(job, store, client, sabotage):
    sabotage.ask(*(f"blind-{pid}" for pid in client.run(os.getpid).values()))
    with pytest.raises(RunError, match="cannot see this run's store"):
        run(job, store, client=client)
    assert not sabotage.started()
    assert not list(store.glob("price/c*"))


def test_the_run_goes_on_without_one_unfit_worker(job, store, client, sabotage, caplog, assert_complete):
    (address, blind), (_, sighted) = client.run(os.getpid).items()
    sabotage.ask(f"blind-{blind}")
    run(job, store, client=client)
    assert f"going on without the worker at {address}" in caplog.text
    assert {pid for _, pid in sabotage.started()} == {sighted}
    assert_complete(store, job)


def test_a_worker_does_not_write_once_its_run_has_lost_the_store(
    table, store, client, sabotage, background, monkeypatch
):
    monkeypatch.setattr("asiangrid.grids.store.lease.HEARTBEAT_SECONDS", 3600)  # a driver that has been suspended
    table["contract"]["maturity"] = 1
    sabotage.ask("hold-block-0")
    running = background(run, Job.from_dict(table), store, client=client)
    sabotage.wait_for("block-0")
    shutil.rmtree(store / "_asiangrid/claims")
    sabotage.lift("hold-block-0")
    with pytest.raises(RunError, match="taken over by another run"):
        running.result()
    assert not Store.open(store).survey().done
