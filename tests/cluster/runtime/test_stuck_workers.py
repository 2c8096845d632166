"""Workers that live and do no work: paused, frozen, or held by a task that never ends."""

import os
import signal
import time
from contextlib import contextmanager

import psutil
import pytest
import xarray as xr
from distributed import Status as WorkerStatus

from asiangrid.cluster import RunError, run
from asiangrid.grids import Job
from asiangrid.grids.store.store import Store
from asiangrid.pricing.codes import Status


@pytest.fixture(autouse=True)
def hasty(monkeypatch, job, client, sabotage, wait_until):
    """Short time-outs, on workers that have loaded their kernels. One that fires early only repeats a block."""
    client.run(lambda: job.dataset().isel(maturity=0).compute(scheduler="synchronous") and None)
    monkeypatch.setattr("asiangrid.cluster.runtime.pool.POLL_SECONDS", 0.1)
    monkeypatch.setattr("asiangrid.cluster.runtime.pool._OVERDUE_FACTOR", 0)
    yield
    sabotage.reset()  # and let woken workers finish, or their blocks would show in the next test's log
    wait_until(
        lambda: not any(client.run(lambda dask_worker: len(dask_worker.state.tasks), on_error="ignore").values())
    )


@contextmanager
def paused(client, addresses):
    """As Dask pauses a worker: by its own watch on memory, with a threshold that any process is above."""

    def set_threshold(fraction, dask_worker):
        dask_worker.memory_manager.memory_pause_fraction = fraction
        dask_worker.memory_manager._maybe_pause_or_unpause(dask_worker, dask_worker.monitor.get_process_memory())
        return dask_worker.status

    assert set(client.run(set_threshold, 1e-6, workers=addresses).values()) == {WorkerStatus.paused}
    try:
        yield
    finally:
        client.run(set_threshold, 10.0, workers=addresses)


@contextmanager
def frozen(pid):
    os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        os.kill(pid, signal.SIGCONT)


def test_the_blocks_of_a_paused_worker_go_to_another(
    job, store, client, sabotage, background, caplog, wait_until, assert_complete
):
    holds = [f"hold-block-{block}" for block in range(6)]
    sabotage.ask(*holds)
    running = background(run, job, store, client=client)
    wait_until(lambda: len(sabotage.started()) == 2)
    (address, *_) = wait_until(lambda: [worker for worker, keys in client.processing().items() if len(keys) > 1])
    with paused(client, [address]):
        wait_until(lambda: f"the worker at {address} is paused for lack of memory" in caplog.text)
        sabotage.lift(*holds)
        running.result()
    assert_complete(store, job)


def test_a_run_whose_workers_are_all_paused_ends_and_says_so(job, store, client):
    with (
        paused(client, list(client.nthreads())),
        pytest.raises(RunError, match=r"stalled.*\(and 1 more\) is paused for lack of memory.*run the same command"),
    ):
        run(job, store, client=client, stall_timeout=0.5)


def test_the_blocks_of_a_frozen_worker_go_to_another(
    job, store, client, sabotage, background, caplog, monkeypatch, assert_complete
):
    monkeypatch.setattr("asiangrid.cluster.runtime.roster.SILENT_SECONDS", 1.0)
    monkeypatch.setattr("asiangrid.cluster.backends.worker.ANSWER_SECONDS", 0.5)
    sabotage.ask("hold-block-0")
    running = background(run, job, store, client=client)
    with frozen(sabotage.wait_for("block-0")):
        sabotage.lift("hold-block-0")
        running.result()
        assert "does not answer, so its work goes to others" in caplog.text
        assert_complete(store, job)
        run(job, store, client=client, overwrite=True)  # nor does it hold up the start of a run
    assert_complete(store, job)


def test_an_overdue_block_is_handed_to_another_worker(
    job, store, client, sabotage, background, caplog, monkeypatch, assert_complete
):
    monkeypatch.setattr("asiangrid.cluster.backends.settings.OVERDUE_SECONDS", 1.0)
    slow = next(iter(client.run(os.getpid).values()))
    sabotage.ask(f"hold-{slow}")
    run(job, store, client=client)
    assert "so another worker tries it too" in caplog.text
    assert_complete(store, job)


def test_a_run_whose_workers_other_tasks_hold_ends_and_says_so(job, store, client, sabotage, monkeypatch, wait_until):
    monkeypatch.setattr("asiangrid.cluster.backends.settings.OVERDUE_SECONDS", 0.5)
    sabotage.ask("hold-others")
    flag = sabotage.folder / "hold-others"

    def occupy():
        while flag.exists():
            time.sleep(0.05)

    others = [client.submit(occupy, workers=[address], pure=False) for address in client.nthreads()]
    wait_until(lambda: all(client.run(lambda dask_worker: dask_worker.state.executing_count).values()))
    with pytest.raises(RunError, match=r"stalled.*is held by a task that does not end"):
        run(job, store, client=client, stall_timeout=0.5)
    sabotage.lift("hold-others")
    client.gather(others)


def test_a_block_that_never_returns_fails_in_bounded_time_and_frees_its_workers(
    table, store, client, sabotage, caplog, wait_until
):
    sabotage.ask("hang-block-0")
    table["contract"]["maturity"] = 1
    run(Job.from_dict(table | {"cluster": {"block_timeout": 2}}), store, client=client)
    assert (xr.open_zarr(store).status == Status.FAILED).all()
    assert "it did not end within 2.0 s" in Store.open(store).survey().failed[0].reason
    assert caplog.text.count("restarting the worker") == 2
    wait_until(lambda: not any(psutil.pid_exists(pid) for _, pid in sabotage.started()))


def test_bundled_blocks_give_the_same_store_and_only_the_culprit_fails(
    table, store, client, sabotage, monkeypatch, assert_complete
):
    monkeypatch.setattr("asiangrid.cluster.runtime.driver._BUNDLES_A_SECOND", 1e-3)  # as with very many workers
    table["contract"]["maturity"] = list(range(1, 41))
    job, sizes, submit = Job.from_dict(table), [], client.submit
    monkeypatch.setattr(client, "submit", lambda *given, **keys: sizes.append(len(given[2])) or submit(*given, **keys))
    sabotage.ask("raise-block-2")
    run(job, store, client=client)
    assert max(sizes) == 5
    assert list(Store.open(store).survey().failed) == [2]
    sabotage.reset()
    run(job, store, client=client)
    assert_complete(store, job)


def test_the_only_worker_is_restarted_if_it_freezes(
    job, store, client, sabotage, background, caplog, monkeypatch, wait_until, assert_complete
):
    monkeypatch.setattr("asiangrid.cluster.runtime.roster.SILENT_SECONDS", 1.0)
    monkeypatch.setattr("asiangrid.cluster.runtime.pool._RESTART_SHARE", 1e-3)
    (spare, _), (_, only) = client.run(os.getpid).items()
    sabotage.ask(f"hold-{only}")
    with paused(client, [spare]):
        running = background(run, job, store, client=client, stall_timeout=240)
        wait_until(sabotage.started)
        os.kill(only, signal.SIGSTOP)
        running.result()
    assert "which does not answer, is restarted" in caplog.text
    assert_complete(store, job)
