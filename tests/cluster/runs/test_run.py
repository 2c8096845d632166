"""Runs that nothing disturbs, on real worker processes."""

import ipaddress
import logging
import pickle

import psutil
import pytest
import threadpoolctl
from distributed import Client

from asiangrid.cluster import run
from asiangrid.cluster.runtime import tasks
from asiangrid.grids import Job
from asiangrid.pricing import InputError


def test_each_block_is_priced_once_and_a_second_run_does_nothing(job, store, client, sabotage, assert_complete):
    surface = run(job, store, client=client)
    assert surface.price.chunks is not None
    assert_complete(store, job)
    run(job, store, client=client)
    assert sabotage.numbers() == [0, 1, 2, 3, 4, 5]


def test_overwrite_prices_another_job(table, job, store, client, assert_complete):
    run(job, store, client=client)
    other = Job.from_dict(table | {"market": {"spot": 90}})
    with pytest.raises(InputError, match=r"market\.spot"):
        run(other, store, client=client)
    run(other, store, client=client, overwrite=True)
    assert_complete(store, other)


def test_the_callers_client_stays_open_and_keeps_nothing(job, store, client, wait_until):
    run(job, store, client=client)
    assert client.submit(abs, -1).result() == 1
    wait_until(lambda: not client.cluster.scheduler.tasks)


def test_workers_in_threads_will_do(job, store, assert_complete):
    options = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    options |= {"protocol": "tcp", "host": "127.0.0.1"}
    with Client(processes=False, n_workers=1, set_as_default=False, **options) as client:
        run(job, store, client=client)
    assert_complete(store, job)


def test_a_worker_loads_the_job_once_and_no_task_carries_it(table, store, client, monkeypatch):
    table["contract"]["strike"] = {"start": 50, "stop": 150, "num": 2001}
    sizes, submit = [], client.submit

    def measured(*arguments, **options):
        sizes.append(len(pickle.dumps(arguments)))
        return submit(*arguments, **options)

    def loads():
        return sum(client.run(lambda: tasks._open.cache_info().misses).values())

    monkeypatch.setattr(client, "submit", measured)
    before = loads()
    run(Job.from_dict(table), store, client=client)
    assert len(sizes) == 6
    assert max(sizes) < 1000
    assert loads() - before <= 2


def test_what_a_worker_logs_reaches_the_user(table, job_file, store, client, sabotage, cli):
    sabotage.ask("say-block-0")
    result = cli("run", job_file(table), "--out", store, "--scheduler", client.scheduler.address)
    assert "compiling a kernel\n" in result.err


def test_workers_have_one_thread_and_so_has_their_blas(client):
    assert set(client.nthreads().values()) == {1}
    pools = client.run(threadpoolctl.threadpool_info).values()
    assert {pool["num_threads"] for found in pools for pool in found} == {1}


def test_nothing_listens_beyond_loopback(client):
    workers = [psutil.Process(nanny.pid) for nanny in client.cluster.workers.values()]
    sockets = [socket for process in (psutil.Process(), *workers) for socket in process.net_connections()]
    addresses = [socket.laddr.ip for socket in sockets if socket.status == psutil.CONN_LISTEN]
    assert len(addresses) >= 5
    assert all(ipaddress.ip_address(address).is_loopback for address in addresses)


def test_invalid_cells_stop_nothing_and_draw_a_warning(table, store, client, caplog):
    table["model"]["sigma"] = [0.2, -0.2]
    with caplog.at_level(logging.WARNING, "asiangrid"):
        surface = run(Job.from_dict(table), store, client=client)
    assert surface.price.notnull().sum() == 18
    assert "18 cells are invalid" in caplog.text


@pytest.mark.parametrize(
    ("cluster", "arguments", "words"),
    [
        ({}, {"workers": 0}, "workers is 0"),
        ({}, {"workers": 2, "scheduler": "tcp://127.0.0.1:1"}, "workers and scheduler exclude each other"),
        ({}, {"client": "tcp://127.0.0.1:1"}, "give a distributed.Client"),
        ({}, {"stall_timeout": "soon"}, "stall_timeout is 'soon'"),
        ({}, {"scheduler": "pigeon://127.0.0.1:1"}, "cannot use the scheduler address"),
        ({"kind": "slurn"}, {}, "did you mean 'slurm'"),
        ({"workers": 1.5}, {}, "cluster.workers is 1.5"),
        ({"memory_limt": "1GB"}, {}, "did you mean 'memory_limit'"),
        ({"memory_limit": "plenty"}, {}, r"\[cluster\] cannot start a local cluster"),
        ({"kind": "slurm", "wall_time": "1:00:00"}, {}, "did you mean 'walltime'"),
        ({"block_timeout": 0}, {}, "block_timeout is 0"),
        ({"kind": "kubernetes", "custom_cluster_spec": "absent.yaml"}, {}, "cannot read cluster.custom_cluster_spec"),
        ({"kind": "kubernetes"}, {}, "cluster.image is missing"),
    ],
)
def test_bad_cluster_settings_are_refused_and_leave_no_store(table, store, cluster, arguments, words):
    with pytest.raises(InputError, match=words):
        run(Job.from_dict(table | {"cluster": cluster}), store, **arguments)
    assert not store.exists()
