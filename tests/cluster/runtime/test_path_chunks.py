"""A long simulation is cut into path chunks, which are shared among workers and kept through faults."""

import os
import signal

import pytest

from asiangrid.cluster import run
from asiangrid.grids import Job
from asiangrid.grids.dataset.blocks import begin_block
from asiangrid.pricing.codes import Status


@pytest.fixture
def simulated_table(table):
    """One block of several path chunks."""
    table["contract"] |= {"average": "arithmetic", "maturity": 1, "fixings": 50}
    table["numerics"] = {"method": "monte_carlo", "paths": 4_000_000}
    assert begin_block(Job.from_dict(table), 0).chunks > 4
    return table


def test_one_simulation_keeps_every_worker_busy_and_gives_the_same_bits(
    simulated_table, store, client, sabotage, background, wait_until, assert_complete
):
    job = Job.from_dict(simulated_table)
    sabotage.ask("hold-chunk-0")
    running = background(run, job, store, client=client)
    wait_until(lambda: len({pid for _, pid in sabotage.started()}) == 2)
    sabotage.lift("hold-chunk-0")
    running.result()
    assert sabotage.numbers() == list(range(begin_block(job, 0).chunks))
    assert_complete(store, job)
    assert not (store / "_asiangrid/paths").exists()


def test_a_failing_path_chunk_fails_its_block_and_the_other_chunks_are_kept(
    simulated_table, store, client, sabotage, assert_complete
):
    job = Job.from_dict(simulated_table)
    sabotage.ask("raise-chunk-1")
    assert (run(job, store, client=client).status == Status.FAILED).all()
    sabotage.reset()
    run(job, store, client=client)
    assert 0 not in sabotage.numbers()
    assert_complete(store, job)


def test_a_killed_simulation_keeps_its_path_chunks(simulated_table, store, start, client, sabotage, assert_complete):
    job = Job.from_dict(simulated_table)
    sabotage.ask("hold-chunk-3")
    driver = start(simulated_table)
    sabotage.wait_for("chunk-3")
    finished = set(sabotage.numbers()) - {3}
    os.killpg(driver.pid, signal.SIGKILL)
    driver.wait()

    sabotage.reset()
    run(job, store, client=client)
    assert finished
    assert sabotage.numbers() == sorted(set(range(begin_block(job, 0).chunks)) - finished)
    assert_complete(store, job)
