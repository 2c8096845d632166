"""The `asiangrid run` command as a process of its own: finishing, killed and interrupted."""

import os
import signal

import psutil
import pytest
import xarray as xr

from asiangrid.cluster import run
from asiangrid.grids.store.store import Store
from asiangrid.pricing.codes import Status


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_run_prints_its_summary_and_logs_its_progress(table, job, store, start, assert_complete):
    driver = start(table)
    assert driver.wait() == 0
    lines = dict(line.split("  ", 1) for line in driver.out.read_text().splitlines())
    assert list(lines) == ["store", "blocks", "cells", "worst error", "time", "open with"]
    assert lines["cells"].strip() == "18: 18 ok"
    logs = driver.err.read_text().splitlines()
    assert logs[-1].startswith("6 of 6 blocks (100%)")
    assert all(line.startswith("compiling") or " of 6 blocks" in line for line in logs)
    assert_complete(store, job)


def test_a_live_driver_excludes_another_and_a_killed_one_is_resumed(
    table, job, job_file, store, start, client, sabotage, cli, wait_until, assert_complete
):
    sabotage.ask("hold-block-3")
    driver = start(table)
    sabotage.wait_for("block-3")
    wait_until(lambda: Store.open(store).survey().done)
    for command in (("run", job_file(table), "--out", store, "--overwrite"), ("verify", store, "--repair")):
        refused = cli(*command)
        assert refused.status == 2
        assert f"in use by process {driver.pid}" in refused.err
    assert f"claimed by process {driver.pid}" in cli("status", store).out

    children = driver.process.children(recursive=True)
    driver.process.kill()
    wait_until(lambda: all(map(is_gone, children)))
    done = Store.open(store).survey().done
    assert 0 < len(done) < 6
    surface = xr.open_zarr(store).load()
    assert surface.status[:, 0].values.tolist() == [Status.OK if n in done else Status.PENDING for n in range(6)]
    assert (surface.price.notnull() == (surface.status == Status.OK)).all()
    assert "stopped" in cli("status", store).out

    sabotage.reset()
    run(job, store, client=client)
    assert sabotage.numbers() == sorted(set(range(6)) - done)
    assert_complete(store, job)


def test_a_driver_killed_while_creating_the_store_is_resumed(
    table, job, job_file, store, spawn, client, assert_complete
):
    script = """
import os, signal, sys
from asiangrid.cluster.cli import main
sys.addaudithook(lambda event, args: event == "os.rename" and "strike" in str(args[1]) and os.kill(os.getpid(), 9))
main(sys.argv[1:])
"""
    driver = spawn("-c", script, "run", job_file(table), "--out", store, "--scheduler", client.scheduler.address)
    assert driver.wait() == -signal.SIGKILL
    assert not (store / "zarr.json").exists()
    run(job, store, client=client)
    assert_complete(store, job)
    assert not any((store / "_asiangrid/scratch").iterdir())


@pytest.mark.parametrize(
    ("send", "number", "status"),
    [(os.killpg, signal.SIGINT, 130), (os.kill, signal.SIGTERM, 143), (os.killpg, signal.SIGTERM, 143)],
    ids=["^C", "TERM", "TERM to all"],
)
def test_a_signal_stops_a_busy_run_and_leaves_no_worker_and_no_claim(
    table, store, start, sabotage, wait_until, send, number, status
):
    sabotage.ask("hold-block-1")
    # A shell starts a background job, as these tests may be, with Ctrl-C ignored. The driver would inherit that.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    driver = start(table)
    signal.signal(signal.SIGINT, previous)
    worker = psutil.Process(sabotage.wait_for("block-1"))
    children = driver.process.children(recursive=True)
    send(driver.pid, number)
    assert driver.wait() == status
    assert is_gone(worker)
    wait_until(lambda: all(map(is_gone, children)))
    logs = driver.err.read_text()
    assert logs.endswith(f"stopped by {number.name}\n")
    assert "Traceback" not in logs
    assert not any((store / "_asiangrid/claims").iterdir())


def test_a_script_with_no_main_guard_is_told_what_to_do(table, job_file, store, spawn, tmp_path):
    (tmp_path / "script.py").write_text(f"""
from asiangrid.cluster import run
from asiangrid.grids import Job
run(Job.from_file({str(job_file(table))!r}), {str(store)!r}, workers=1)
""")
    script = spawn("script.py")
    assert script.wait() == 1
    assert 'if __name__ == "__main__":' in script.err.read_text().rpartition("RunError")[2]
    assert not store.exists()
