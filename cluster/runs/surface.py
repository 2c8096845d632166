"""Pricing a job into a store, or finishing what an earlier run left."""

import errno
import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial

import xarray as xr
from distributed import Client

from asiangrid.grids.dataset.job import Job
from asiangrid.grids.planning.costs import block_seconds
from asiangrid.grids.store import open_surface
from asiangrid.grids.store.claim import Claim, claim
from asiangrid.grids.store.files import Files
from asiangrid.grids.store.lease import ClaimLost, held_by
from asiangrid.grids.store.ledger import Survey
from asiangrid.grids.store.outages import Outage, outlast
from asiangrid.grids.store.paths import discard_paths
from asiangrid.grids.store.reuse import Source
from asiangrid.grids.store.store import Store
from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.values import shown

from ..backends.connect import check_choice, connect
from ..backends.fingerprint import fingerprint
from ..backends.local import refuse_unguarded_script
from ..backends.settings import Patience, Settings
from ..errors import RESUME, RunError
from ..runtime.driver import Driver, unwritable
from ..runtime.pool import Pool
from ..runtime.progress import Progress, duration
from ..runtime.tasks import Bundle, Report, Ticket, perform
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
    reuse: str | os.PathLike[str] | None = None,
) -> xr.Dataset:
    """Price `job` into `store`, a folder or an s3:// address, and return the surface as a lazy Dataset.

    A store of the same job is resumed; one of another job is refused, unless `overwrite` is set. The work goes to
    `client`, or to the `scheduler` at that address, or else to a cluster of `workers` processes that is started
    as the job's `[cluster]` table says. A block that keeps failing gets the status `failed` and a logged warning.
    `reuse` names an earlier store, which is only read: cells that it holds for the same inputs are copied, not priced.

    Raises InputError for bad input. Raises RunError, leaving a store that can be resumed, when the disk fills,
    the scheduler is lost, or there has been no usable worker, or no answer from S3, for `stall_timeout` seconds.

    >>> run(Job.from_file("job.toml"), "surface.zarr", client=client).price.shape
    (3, 2)
    """
    written, _ = fill_store(job, store, client, workers, scheduler, overwrite, stall_timeout, reuse)
    return open_surface(written.files.location)


def fill_store(
    job: Job,
    path: str | os.PathLike[str],
    client: Client | None,
    workers: int | None,
    scheduler: str | None,
    overwrite: bool,
    stall_timeout: float | str | None,
    reuse: str | os.PathLike[str] | None = None,
) -> tuple[Store, Survey]:
    refuse_unguarded_script()
    if not isinstance(job, Job):
        raise InputError(f"job is {shown(job)}; give a Job, from Job.from_file(path) or Job.from_dict(table)")
    check_choice(workers, scheduler, client)
    patience = Settings.from_table(job.cluster, workers, stall_timeout).patience
    with _explaining_the_store(path, patience), ExitStack() as stack:
        earlier = None if reuse is None else _earlier_store(reuse, job, path, patience)
        held = stack.enter_context(claim(job, path, overwrite, patience.stall))
        done = held.resumed.survey().done if held.resumed else frozenset()
        left = (held.resumed.header.layout if held.resumed else job.layout).block_count - len(done)
        if not left:
            logger.info("every block is priced already")
            store = held.prepare()
        else:
            most_tasks = None if job.simulated else left
            with connect(job.cluster, workers, scheduler, client, most_tasks, stall_timeout) as connected:
                store = held.prepare()  # only now, so that --overwrite with a bad cluster destroys nothing
                _price(held, store, done, connected, patience, earlier)
        survey = store.survey()
        if not survey.failed:
            discard_paths(store.files)
    warn_of_statuses(store, survey)
    return store, survey


def _earlier_store(reuse: object, job: Job, out: str | os.PathLike[str], patience: Patience) -> Store | None:
    """The store to copy from, unless it is plain that it has nothing to give."""
    if not isinstance(reuse, str | os.PathLike):
        raise InputError(f"reuse is {shown(reuse)}; give the folder or the s3:// address of an earlier store")
    if Files.at(reuse).location == Files.at(out).location:
        raise InputError(f"{out} cannot be both written and reused; give --out a new store")
    source = outlast(lambda: Source(reuse, job), patience.stall)
    if source.caveat:
        logger.warning("%s", source.caveat)
    return source.store if source.is_of_use else None


def _price(
    held: Claim, store: Store, done: frozenset[int], client: Client, patience: Patience, earlier: Store | None
) -> None:
    job, layout = held.job, store.header.layout
    if done:
        logger.info("resuming: %s of %s blocks are done", f"{len(done):,}", f"{layout.block_count:,}")
    models = [*job.grid.models.values(), *(earlier.job.grid.models.values() if earlier else ())]
    kinds = (kind for model in models for kind in (model.kind, model.inner) if kind)
    modules = tuple(sorted({kind.__module__ for kind in kinds}))
    ticket = Ticket(
        store.files.location, held.token, fingerprint(), modules, earlier.files.location if earlier else None
    )
    sizes = dict(zip(layout.dims, layout.chunks, strict=True))
    planned = max(block_seconds(job.grid, family, sizes) for family in job.families)
    pool: Pool[Bundle, Report] = Pool(client, partial(perform, ticket), patience, partial(_describe, store))
    try:
        with Progress(layout.block_count, "blocks", len(done)) as progress:
            driver = Driver(pool, store, done, progress, planned)
            driver.run()
    except RunError:
        with suppress(Outage):
            held_by(store.files.patient(0), held.token).check_fence()  # a lost claim explains why workers refuse
        raise
    if earlier:
        logger.info("reused %s cells of %s", f"{driver.reused:,}", earlier.files.location)
        if driver.met_damage:
            logger.warning("some blocks of %s are damaged, so their cells were priced again", earlier.files.location)


def _describe(store: Store, bundle: Bundle) -> str:
    return store.describe(bundle[0].block) + f" with {len(bundle) - 1} more" * (len(bundle) > 1)


@contextmanager
def _explaining_the_store(path: str | os.PathLike[str], patience: Patience) -> Iterator[None]:
    try:
        yield
    except ClaimLost as error:
        raise RunError(str(error)) from None
    except Outage as error:
        raise RunError(f"{error}. Gave up after {duration(patience.stall)}. {RESUME}") from None
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise unwritable(os.fspath(path), str(error), full=True) from None
        raise
