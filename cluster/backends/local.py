"""Worker processes on this machine, listening on loopback only."""

import logging
import multiprocessing
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import dask
import psutil
from dask.system import CPU_COUNT
from distributed import LocalCluster, Nanny, Worker

from asiangrid.pricing.inputs.errors import InputError

from ..errors import RunError
from .forks import deaf_to_ctrl_c, has_fork_server
from .settings import Settings

_GUARD = """\
Each worker imports the script that started it, so a script must start workers under a guard:

    if __name__ == "__main__":
        run(job, "surface.zarr")
"""
_CONFIG = {
    # Workers keep no results, so there is nothing to spill, and a paused one would never resume.
    "distributed.worker.memory.target": False,
    "distributed.worker.memory.spill": False,
    "distributed.worker.memory.pause": False,
    # After this long Dask would give up on a worker that is still restarting, and never replace it.
    "distributed.deploy.lost-worker-timeout": "10m",
    # Nobody reads the profile, and sampling it takes the GIL from the pricing thread.
    "distributed.worker.profile.enabled": False,
    # With this set, malloc maps and unmaps every large array afresh.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
}


def refuse_unguarded_script() -> None:
    """End a starting worker that finds itself running the user's script again, before it touches anything."""
    if getattr(multiprocessing.current_process(), "_inheriting", False):
        raise SystemExit(1)


@contextmanager
def local_cluster(settings: Settings) -> Iterator[LocalCluster]:
    refuse_unguarded_script()
    settings.check_options(LocalCluster, Nanny, Worker)
    options = {
        "n_workers": settings.workers,
        "threads_per_worker": 1,  # a task that kills its worker then takes no other with it
        "dashboard_address": None,
        "silence_logs": logging.CRITICAL,
        **settings.options,
    }
    # The scheduler opens an HTTP port even with no dashboard, and by default on every interface.
    http = {"dashboard_address": options["dashboard_address"] or "127.0.0.1:0"}
    options["scheduler_kwargs"] = http | options.get("scheduler_kwargs", {})
    forking = {"distributed.worker.multiprocessing-method": "forkserver"} if has_fork_server() else {}
    with dask.config.set(_CONFIG | forking), ExitStack() as stack:
        with deaf_to_ctrl_c():
            cluster = _start(options)
            stack.callback(_stop, cluster)
        yield cluster


def usable_cores() -> int:
    """Inside a SLURM job, its share of the node. Dask counts every core unless SLURM binds the job to some."""
    cores = os.environ.get("SLURM_CPUS_PER_TASK", "")
    return int(cores) if cores.isdecimal() else int(CPU_COUNT)


def _start(options: dict[str, Any]) -> LocalCluster:
    try:
        return LocalCluster(**options)
    except (ValueError, TypeError, RuntimeError, OSError) as error:
        cause = error.__cause__ or error
        if isinstance(error, ValueError | TypeError) or isinstance(cause, ValueError | TypeError):
            raise InputError(f"[cluster] cannot start a local cluster: {error}") from None
        advice = f". {_GUARD}" if "Nanny failed to start" in str(error) else f": {cause}"
        raise RunError(f"the workers could not start{advice}") from None


def _stop(cluster: LocalCluster) -> None:
    """Kill the workers: they hold nothing of value, and asked politely they would wait for their tasks."""
    for nanny in list(cluster.workers.values()):
        if isinstance(nanny, Nanny) and nanny.pid is not None:
            nanny.close_gracefully()  # only tells it not to start another
            with suppress(psutil.Error):
                psutil.Process(nanny.pid).kill()
    cluster.close()
