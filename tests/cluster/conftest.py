import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import dask
import psutil
import pytest
import tomli_w
import xarray as xr

from asiangrid.cluster.backends.connect import connect
from asiangrid.cluster.cli import main
from asiangrid.grids import Job

SABOTEUR = str(Path(__file__).with_name("saboteur.py"))
PATIENCE = 240  # seconds; generous, since a worker may have to compile on a busy machine


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.05)
    return value


@pytest.fixture(name="wait_until", scope="session")
def wait_until_fixture():
    return wait_until


@pytest.fixture(autouse=True)
def no_false_alarms(monkeypatch):
    """A worker that is merely slow on a busy machine must not have its blocks repeated, since tests count them."""
    monkeypatch.setattr("asiangrid.cluster.runtime.roster.SILENT_SECONDS", PATIENCE)
    monkeypatch.setattr("asiangrid.cluster.backends.settings.OVERDUE_SECONDS", PATIENCE)
    monkeypatch.setattr("asiangrid.cluster.backends.worker.ANSWER_SECONDS", PATIENCE)


@pytest.fixture
def table():
    """Six blocks: one for each maturity."""
    return {
        "model": {"name": "black_scholes", "sigma": 0.2},
        "market": {"spot": 100, "rate": 0.05},
        "contract": {"average": "geometric", "maturity": [1, 2, 3, 4, 5, 6], "strike": [90, 100, 110], "fixings": 4},
    }


@pytest.fixture
def job(table):
    return Job.from_dict(table)


@pytest.fixture
def job_file(tmp_path):
    def write(table, **cluster):
        (tmp_path / "job.toml").write_text(tomli_w.dumps(table | {"cluster": cluster}))
        return tmp_path / "job.toml"

    return write


@pytest.fixture
def store(tmp_path):
    return tmp_path / "surface.zarr"


@pytest.fixture
def assert_complete():
    """That a store holds, bit for bit, what its job gives with no cluster and no fault."""
    return lambda store, job: xr.testing.assert_identical(
        xr.open_zarr(store).load(), job.dataset().compute(scheduler="synchronous")
    )


@pytest.fixture
def cli(capsys):
    """Run a command in this process."""

    def cli(*arguments):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        return SimpleNamespace(status=status, **capsys.readouterr()._asdict())

    return cli


class Sabotage:
    """The test's side of saboteur.py."""

    def __init__(self, folder):
        self.folder = folder
        self.cluster_keys = {"preload": [SABOTEUR], "preload_argv": [[str(folder)]]}
        self.worker_arguments = ["--preload", SABOTEUR, str(folder)]

    def ask(self, *faults):
        for fault in faults:
            (self.folder / fault).touch()

    def lift(self, *faults):
        for fault in faults:
            (self.folder / fault).unlink()

    def reset(self):
        self.lift(*(file.name for file in self.folder.iterdir()))

    def started(self):
        """What workers have begun, such as `block-2`, each with the process that began it."""
        lines = (self.folder / "log").read_text().splitlines() if (self.folder / "log").exists() else []
        return [(what, int(pid)) for what, pid in map(str.split, lines)]

    def numbers(self):
        return sorted(int(what.partition("-")[2]) for what, _ in self.started())

    def wait_for(self, wanted):
        return wait_until(lambda: dict(self.started()).get(wanted))


@pytest.fixture(scope="session")
def shared_sabotage(tmp_path_factory):
    return Sabotage(tmp_path_factory.mktemp("sabotage"))


@pytest.fixture
def sabotage(shared_sabotage):
    yield shared_sabotage
    shared_sabotage.reset()


@pytest.fixture(scope="package")
def shared_client(shared_sabotage):
    # A task is blamed for its first dead worker, not its fourth, which saves the tests many restarts.
    keys = {"memory_limit": "900MB", "scheduler_kwargs": {"allowed_failures": 0}, **shared_sabotage.cluster_keys}
    keys["silence_logs"] = False  # or Dask silences the handler that pytest lends its logger, and caplog with it
    with dask.config.set({"distributed.deploy.lost-worker-timeout": PATIENCE}), connect(keys, workers=2) as client:
        yield client


@pytest.fixture
def client(shared_client, sabotage):
    """Two worker processes, shared by all tests because starting one is dear."""
    shared_client.wait_for_workers(2, PATIENCE)
    return shared_client


@pytest.fixture
def background(sabotage):
    """Call a function in another thread."""
    with ThreadPoolExecutor(1) as pool:
        yield pool.submit
        sabotage.reset()  # lets held tasks go, so that the thread can end


@pytest.fixture
def spawn(tmp_path):
    """Start a program in a session of its own. What it prints goes to the files `process.out` and `process.err`."""
    processes = []

    def spawn(*arguments, program=sys.executable, env=None):
        out, err = (tmp_path / f"{len(processes)}.{stream}" for stream in ("out", "err"))
        with out.open("w") as stdout, err.open("w") as stderr:
            command = [program, *map(str, arguments)]
            options = {"env": os.environ | (env or {}), "cwd": tmp_path, "start_new_session": True}
            process = psutil.Popen(command, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr, **options)
        processes.append(process)
        return SimpleNamespace(process=process, pid=process.pid, wait=lambda: process.wait(PATIENCE), out=out, err=err)

    yield spawn
    for process in processes:
        if process.is_running():
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


@pytest.fixture
def start(spawn, job_file, store, sabotage):
    """Start `asiangrid run` on one worker, as a process of its own."""

    def start(table):
        job = job_file(table, **sabotage.cluster_keys)
        return spawn("-m", "asiangrid.cluster", "run", job, "--out", store, "--workers", 1)

    return start
