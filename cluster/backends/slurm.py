"""Workers as SLURM jobs, through dask-jobqueue. A job that leaves the queue is replaced."""

import getpass
import logging
import os
import shutil
import subprocess
import tempfile
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Any

import dask
from dask.utils import parse_bytes
from distributed import Security, SpecCluster, Status

from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.values import count, shown

from ..errors import RunError
from .settings import Settings

logger = logging.getLogger("asiangrid")

_CHECK_SECONDS = 10.0  # between looks at the queue
_LONGEST_CHECK_SECONDS = 300.0  # to which that grows while every job dies
_LEAST_BYTES = 250e6  # a worker's libraries and kernels take this much, so with less it is killed as it starts


@contextmanager
def slurm_cluster(settings: Settings) -> Iterator[SpecCluster]:
    try:
        from dask_jobqueue import SLURMCluster
        from dask_jobqueue.core import Job
        from dask_jobqueue.slurm import SLURMJob
    except ImportError:
        raise InputError('a slurm cluster needs dask-jobqueue; in the checkout, run: pip install ".[slurm]"') from None
    settings.check_options(SLURMCluster, SLURMJob, Job)
    if shutil.which("sbatch") is None:
        raise InputError("cluster.kind is 'slurm', but there is no sbatch here; run this on a node that has it")

    class ClosingJob(SLURMJob):  # type: ignore[misc]
        """A closing cluster asserts that its jobs say they are closed, which those of dask-jobqueue never do."""

        async def close(self) -> None:
            await super().close()
            self.status = Status.closed

    options = slurm_options(settings)
    with _security(options.pop("security", True), options["shared_temp_directory"]) as security:
        try:
            cluster = SLURMCluster(**options, security=security, job_cls=ClosingJob)
        except (ValueError, TypeError, RuntimeError) as error:
            raise InputError(f"[cluster] cannot start a slurm cluster: {error}") from None
        with cluster, _kept(cluster, settings.workers or 1):
            yield cluster


@contextmanager
def _kept(cluster: SpecCluster, jobs: int) -> Iterator[None]:
    stop = threading.Event()
    keeper = threading.Thread(target=_keep, args=(cluster, jobs, stop), name="asiangrid-slurm", daemon=True)
    try:
        _top_up(cluster, jobs)
        keeper.start()
        yield
    finally:
        stop.set()
        if keeper.is_alive():
            keeper.join(_CHECK_SECONDS)


@contextmanager
def _security(wanted: object, shared_folder: str) -> Iterator[Security | None]:
    """Compute nodes must reach the scheduler, and whoever reaches an unsecured one can run code on it."""
    if not wanted or isinstance(wanted, Security):
        yield wanted or None
    elif (configured := Security()).tls_ca_file:
        yield configured
    else:
        # dask-jobqueue would write such files too, but leaves their removal to the garbage collector.
        parent = Path(os.path.expandvars(shared_folder)).expanduser().absolute()
        with tempfile.TemporaryDirectory(prefix=".asiangrid-keys-", dir=parent) as folder:
            temporary, cert, key = Security.temporary(), Path(folder, "cert.pem"), Path(folder, "key.pem")
            cert.write_text(temporary.tls_client_cert)
            key.write_text(temporary.tls_client_key)
            roles = product(("client", "scheduler", "worker"), (cert, key))
            files = {f"tls_{role}_{file.stem}": str(file) for role, file in roles}
            yield Security(require_encryption=True, tls_ca_file=str(cert), **files)


def slurm_options(settings: Settings) -> dict[str, Any]:
    """The job's keys, over the user's Dask configuration, over our defaults."""
    options: dict[str, Any] = {"cores": 1, "memory": None, "shared_temp_directory": str(Path.cwd())}
    options |= {"scheduler_options": {}, "worker_extra_args": []}
    options = {key: dask.config.get(f"jobqueue.slurm.{key}", None) or value for key, value in options.items()}
    options |= settings.options
    options.setdefault("processes", count("cluster.cores", options["cores"], 1, 10_000))
    options["memory"] = _memory(options["memory"], count("cluster.processes", options["processes"], 1, 10_000))
    options["scheduler_options"] = {"dashboard_address": "127.0.0.1:0", **options["scheduler_options"]}
    options["worker_extra_args"] = ["--dashboard-address", "127.0.0.1:0", *options["worker_extra_args"]]
    return options


def _memory(given: object, workers: int) -> object:
    """For one job, whose workers share it equally."""
    if given is None:
        return f"{max(workers, 2)}GB"
    try:
        each = parse_bytes(given) / workers
    except (ValueError, TypeError, AttributeError):
        raise InputError(f'cluster.memory is {shown(given)}; give a size for each job, such as "16GB"') from None
    if each < _LEAST_BYTES:
        problem = (
            f"cluster.memory is {shown(given)} for a job, which leaves {each / 1e6:.0f} MB for each of its workers"
        )
        raise InputError(f'{problem}; give about 1GB for each, as in "{workers}GB"')
    return given


def _keep(cluster: SpecCluster, jobs: int, stop: threading.Event) -> None:
    """Dask's own `adapt` misses a job that ends before its worker connects, so the queue itself is asked."""
    pause = _CHECK_SECONDS
    while not stop.wait(pause):
        try:
            replaced = _top_up(cluster, jobs)
        except (RunError, OSError, subprocess.SubprocessError) as error:
            logger.warning("%s", error)
            replaced = True
        # Jobs that die as they start must not flood the queue.
        hopeless = replaced and not cluster.scheduler.workers
        pause = min(2 * pause, _LONGEST_CHECK_SECONDS) if hopeless else _CHECK_SECONDS


def _top_up(cluster: SpecCluster, jobs: int) -> bool:
    """Forget the jobs that have left the queue and submit others. True if any had left."""
    submitted = {name: job.job_id for name, job in list(cluster.workers.items())}
    queued = _queued() if submitted else set()
    gone = [name for name in list(cluster.worker_spec) if submitted.get(name, "") not in queued]
    if gone:
        logger.warning("%d of %d SLURM jobs ended; submitting others", len(gone), jobs)
    try:
        cluster.sync(_replace, cluster, gone, jobs)
    except RuntimeError as error:
        raise RunError(f"SLURM refused a job: {str(error).rpartition('stderr:')[2].strip()}") from None
    return bool(gone)


async def _replace(cluster: SpecCluster, gone: list[str], jobs: int) -> None:
    for name in gone:
        del cluster.worker_spec[name]
    while len(cluster.worker_spec) < jobs:
        # Under a name that was used before, Dask would take the job that has gone for this one.
        cluster.worker_spec[f"asiangrid-{uuid.uuid4().hex[:8]}"] = cluster.new_spec
    await cluster  # unlike `scale`, this waits for sbatch and raises what it said


def _queued() -> set[str]:
    command = ["squeue", "--noheader", "--all", "--format=%i", f"--user={getpass.getuser()}"]
    return set(subprocess.run(command, capture_output=True, text=True, check=True, timeout=60).stdout.split())
