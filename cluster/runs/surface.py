"""Pricing a job into a store, or finishing what an earlier run left."""

import errno
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import xarray as xr
from distributed import Client

from asiangrid.grids.dataset.job import Job
from asiangrid.grids.store import open_surface
from asiangrid.grids.store.claim import PATHS, Claim, claim
from asiangrid.grids.store.lease import is_held
from asiangrid.grids.store.ledger import Survey
from asiangrid.grids.store.store import Store
from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.values import shown

from ..backends.connect import check_choice, connect
from ..backends.fingerprint import fingerprint
from ..backends.local import refuse_unguarded_script
from ..backends.settings import Settings
from ..errors import RunError
from ..runtime.driver import Driver, unwritable
from ..runtime.pool import Pool
from ..runtime.progress import Progress
from ..runtime.tasks import Ticket, perform
from .summary import warn_of_statuses

logger = logging.getLogger("asiangrid")


def run(
    job: Job,
    store: str | os.PathLike[str],
    *,
    client: Client | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    stall_timeout: float | str | None = None,
) -> xr.Dataset:
    """Price `job` into `store`, a folder or an s3:// address, and return the surface as a lazy Dataset.

    A store of the same job is resumed; one of another job is refused, unless `overwrite` is set. The work goes to
    `client`, or to the `scheduler` at that address, or else to a cluster of `workers` processes that is started
    as the job's `[cluster]` table says. A block that keeps failing gets the status `failed` and a logged warning.

    Raises InputError for bad input. Raises RunError, leaving a store that can be resumed, when the disk fills,
    the scheduler is lost, or there has been no worker for `stall_timeout` seconds.

    >>> run(Job.from_file("job.toml"), "surface.zarr", client=client).price.shape
    (3, 2)
    """
    written, _ = fill_store(job, store, client, workers, scheduler, overwrite, stall_timeout)
    return open_surface(written.files.location)


def fill_store(
    job: Job,
    path: str | os.PathLike[str],
    client: Client | None,
    workers: int | None,
    scheduler: str | None,
    overwrite: bool,
    stall_timeout: float | str | None,
) -> tuple[Store, Survey]:
    refuse_unguarded_script()
    if not isinstance(job, Job):
        raise InputError(f"job is {shown(job)}; give a Job, from Job.from_file(path) or Job.from_dict(table)")
    check_choice(workers, scheduler, client)
    settings = Settings.from_table(job.cluster, workers, stall_timeout)
    with _explaining_a_full_disk(path), claim(job, path, overwrite) as held:
        done = held.resumed.survey().done if held.resumed else frozenset()
        left = (held.resumed.header.layout if held.resumed else job.layout).block_count - len(done)
        if not left:
            logger.info("every block is priced already")
            store = held.prepare()
        else:
            with connect(job.cluster, workers, scheduler, client, None if job.simulated else left) as connected:
                store = held.prepare()  # only now, so that --overwrite with a bad cluster destroys nothing
                _price(held, store, done, connected, settings.stall_timeout)
        survey = store.survey()
        if not survey.failed:
            store.files.delete_folder(PATHS)
    warn_of_statuses(store, survey)
    return store, survey


def _price(held: Claim, store: Store, done: frozenset[int], client: Client, stall_timeout: float) -> None:
    total = store.header.layout.block_count
    if done:
        logger.info("resuming: %s of %s blocks are done", f"{len(done):,}", f"{total:,}")
    kinds = (kind for model in held.job.grid.models.values() for kind in (model.kind, model.inner) if kind)
    modules = tuple(sorted({kind.__module__ for kind in kinds}))
    ticket = Ticket(store.files.location, held.token, fingerprint(), modules)
    blocks = (block for block in range(total) if block not in done)
    try:
        with Progress(total, "blocks", len(done)) as progress:
            Driver(Pool(client, partial(perform, ticket), stall_timeout), store, blocks, progress).run()
    except RunError:
        if not is_held(store.files, held.token):
            raise RunError(f"{store.files.location} was removed, or taken over by another run") from None
        raise


@contextmanager
def _explaining_a_full_disk(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise unwritable(os.fspath(path), str(error), full=True) from None
        raise
