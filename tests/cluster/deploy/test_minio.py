"""A store on a real MinIO."""

import signal

import pytest

from asiangrid.grids import Job
from asiangrid.grids.store.store import Store

pytestmark = [pytest.mark.servers, pytest.mark.usefixtures("minio")]


@pytest.fixture
def store(request):
    return f"s3://surfaces/{request.node.originalname}.zarr"


@pytest.fixture
def start(spawn, job_file, store, sabotage):
    def start(table, *arguments):
        job = job_file(table, workers=1, **sabotage.cluster_keys)
        return spawn("run", job, "--out", store, *arguments, program="asiangrid")

    return start


def test_a_run_outlasts_a_restart_of_the_server_and_is_reused(
    table, job, store, start, minio, sabotage, cli, wait_until, assert_complete, tmp_path, spawn, job_file
):
    sabotage.ask("hold-block-2")
    driver = start(table)
    sabotage.wait_for("block-2")
    minio.process.kill()
    sabotage.lift("hold-block-2")
    wait_until(lambda: f"cannot reach {store}" in driver.err.read_text())
    minio.start()
    assert driver.wait() == 0, driver.err.read_text()
    assert_complete(store, job)
    assert cli("verify", store).status == 0

    table["contract"]["strike"].append(120)
    wider = spawn("run", job_file(table, workers=1), "--out", f"{store}.2", "--reuse", store, program="asiangrid")
    assert wider.wait() == 0
    assert "reused 18 cells" in wider.err.read_text()


def test_a_server_that_stays_down_ends_the_run_which_then_resumes(
    table, job, store, start, minio, sabotage, wait_until, assert_complete
):
    sabotage.ask("hold-block-2")
    driver = start(table, "--stall-timeout", 10)
    sabotage.wait_for("block-2")
    wait_until(lambda: Store.open(store).survey().done)
    minio.process.kill()
    sabotage.lift("hold-block-2")
    status = driver.wait()
    minio.start()
    assert status == 1
    last = driver.err.read_text().splitlines()[-1]
    assert last.startswith(f"asiangrid: error: cannot reach {store}: the service does not answer")
    assert last.endswith("run the same command again to resume.")

    done = Store.open(store).survey().done
    sabotage.reset()
    assert start(table).wait() == 0
    assert sabotage.numbers() == sorted(set(range(6)) - done)
    assert_complete(store, job)


def test_a_worker_frozen_in_mid_write_cannot_spoil_the_next_job(
    table, store, start, sabotage, cli, wait_until, assert_complete
):
    sabotage.ask("once-freeze-price-c.1.0")
    first = start(table)
    frozen = sabotage.wait_for("frozen-0")
    family = first.process.children(recursive=True)
    (worker,) = (process for process in family if process.pid == frozen)
    first.process.send_signal(signal.SIGSTOP)
    Store.open(store).files.delete_folder("_asiangrid/claims")  # as a driver on another machine does after 20 s

    table["market"]["spot"] = 90
    assert start(table, "--overwrite").wait() == 0
    for process in (worker, first.process):
        process.send_signal(signal.SIGCONT)
    wait_until((sabotage.folder / "woken").exists)
    assert first.wait() == 1
    assert "taken over by another run" in first.err.read_text()
    assert_complete(store, Job.from_dict(table))
    assert cli("verify", store).status == 0
