"""What a worker does for a run. A task carries a block number, writes its own files and returns no prices."""

import errno
import hashlib
import io
import pickle
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache, partial
from importlib import import_module
from typing import TypeVar

from distributed import get_worker, secede

from asiangrid.grids.dataset.blocks import (
    Block,
    PendingBlock,
    begin_block,
    finish_block,
    may_simulate,
    price_block,
    simulate_block_chunk,
)
from asiangrid.grids.store.files import Files
from asiangrid.grids.store.gaps import Gaps
from asiangrid.grids.store.lease import ClaimLost, held_by
from asiangrid.grids.store.outages import Outage
from asiangrid.grids.store.paths import SavedPaths
from asiangrid.grids.store.reuse import Copied, Source
from asiangrid.grids.store.store import Store
from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.values import Floats

from ..backends.fingerprint import fingerprint
from ..backends.worker import other_code
from .verdicts import Unfit, Unreachable


@dataclass(frozen=True)
class Ticket:
    """What every task of a run carries. The job is not in it: each worker reads that from the store, once."""

    location: str
    token: str
    fingerprint: str
    modules: tuple[str, ...]
    """Those that define the job's models. Importing one from outside the package registers its model."""
    reuse: str | None = None
    """The location of an earlier store, whose cells are copied where they fit."""


@dataclass(frozen=True)
class Simulation:
    """A block whose pilot has run."""

    pending: bytes
    """Pickled, so that only workers pay for unpacking it."""
    digest: str
    chunks: int


@dataclass(frozen=True)
class Task:
    """Begins a block; or, given its simulation, runs some path chunks; or, given none of those, merges them."""

    block: int
    simulation: Simulation | None = None
    chunks: tuple[int, ...] = ()


@dataclass(frozen=True)
class Written:
    reused: int = 0
    """How many of its cells were copied."""
    met_damage: bool = False


@dataclass(frozen=True)
class Begun:
    simulation: Simulation
    missing: tuple[int, ...]


@dataclass(frozen=True)
class Simulated:
    seconds: float


@dataclass(frozen=True)
class Unwritable:
    """The trouble is with the disk or the bucket, not with the block."""

    reason: str
    full: bool


@dataclass(frozen=True)
class Raised:
    reason: str


Outcome = Written | Begun | Simulated | Unwritable | Raised
Bundle = tuple[Task, ...]
"""Tasks that go to a worker together, so that a driver with many workers has few to keep track of."""
T = TypeVar("T")


@dataclass(frozen=True)
class Report:
    outcomes: tuple[Outcome, ...]
    """For each task of a bundle."""
    seconds: float


@dataclass(frozen=True)
class _Priced:
    values: Block
    receipt: Written


class _UnfitError(Exception):
    pass


def perform(ticket: Ticket, bundle: Bundle) -> Report | Unfit | Unreachable:
    """Trouble is returned, not raised, so that whatever the driver catches is trouble with the cluster itself."""
    started = time.monotonic()
    try:
        if ticket.fingerprint != fingerprint():
            raise _UnfitError(other_code(fingerprint(), ticket.fingerprint))
        with ThreadPoolExecutor(1) as writer:  # each block is written while the next is priced
            writes: list[Future[Outcome]] = []
            for task in bundle:
                priced = _guarded(partial(_price, ticket, task))
                if writes:
                    writes[-1].result()  # so that at most one block waits in memory
                writes.append(writer.submit(_guarded, partial(_write, ticket, task.block, priced)))
            seconds = time.monotonic() - started
            if isinstance(priced, _Priced):
                secede()  # the worker begins its next task while this thread waits for the disk
            return Report(tuple(write.result() for write in writes), seconds)
    except _UnfitError as error:
        return Unfit(get_worker().address, str(error))
    except ClaimLost:
        remedy = "put the store on a disk that every worker mounts at the same path, or on S3"
        return Unfit(get_worker().address, f"cannot see this run's store at {ticket.location}; {remedy}")
    except Outage as error:
        return Unreachable(get_worker().address, str(error))


def _guarded(step: Callable[[], T]) -> T | Unwritable | Raised:
    """Catch what concerns one task, and let through what concerns the worker."""
    try:
        return step()
    except (_UnfitError, ClaimLost, Outage):
        raise
    except OSError as error:
        return Unwritable(str(error), full=error.errno in (errno.ENOSPC, errno.EDQUOT))
    except Exception as error:
        return Raised(f"{type(error).__name__}: {error}")


def _price(ticket: Ticket, task: Task) -> _Priced | Outcome:
    store, source = _open(ticket)
    if task.simulation is None:
        return _begin(store, source, task.block)
    if task.chunks:
        return _simulate(store, task.block, task.simulation, task.chunks)
    return _merge(store, source, task.block, task.simulation)


def _write(ticket: Ticket, block: int, priced: _Priced | Outcome) -> Outcome:
    if not isinstance(priced, _Priced):
        return priced
    store, _ = _open(ticket)
    store.write_block(block, priced.values)
    return priced.receipt


@lru_cache(maxsize=2)
def _open(ticket: Ticket) -> tuple[Store, Source | None]:
    try:
        files = held_by(Files.at(ticket.location), ticket.token)
        files.check_fence()
        for module in ticket.modules:
            import_module(module)
        store = Store.of(files)
        job = store.job  # read now, while its failure says that this worker is unfit
        return store, None if ticket.reuse is None else Source(ticket.reuse, job)
    except (InputError, ImportError, PermissionError) as error:
        raise _UnfitError(f"cannot load the job: {error}") from None


def _begin(store: Store, source: Source | None, block: int) -> _Priced | Begun:
    job, region = store.job, store.header.layout.region(block)
    copied = None if source is None else source.copy(region)
    pending: PendingBlock | Gaps
    if copied is not None and copied.found.any():
        pending = Gaps.begin(job.grid, region, ~copied.found)
    elif may_simulate(job, block):
        pending = begin_block(job, block)
    else:
        return _Priced(price_block(job, block), Written(0, copied is not None and copied.damaged))
    if pending.chunks <= 1:
        return _finish(store, block, pending, _all_chunks(pending), copied)
    simulation = Simulation(pickle.dumps(pending), _digest(pending), pending.chunks)
    return Begun(simulation, tuple(SavedPaths(store.files, block, simulation.digest).missing(pending.chunks)))


def _simulate(store: Store, block: int, simulation: Simulation, chunks: tuple[int, ...]) -> Outcome:
    started = time.monotonic()
    pending = pickle.loads(simulation.pending)
    saved = SavedPaths(store.files, block, simulation.digest)
    for index in chunks:
        if saved.load(index) is None:  # a worker that died may have got this far
            moments = _chunk(pending, index)
            store.files.check_fence()
            saved.save(index, moments)
    return Simulated(time.monotonic() - started)


def _merge(store: Store, source: Source | None, block: int, simulation: Simulation) -> _Priced:
    pending = pickle.loads(simulation.pending)
    saved = SavedPaths(store.files, block, simulation.digest)
    loaded = (saved.load(index) for index in range(simulation.chunks))
    moments = [_chunk(pending, index) if found is None else found for index, found in enumerate(loaded)]
    copied = None if source is None else source.copy(store.header.layout.region(block))
    return _finish(store, block, pending, moments, copied)


def _chunk(pending: PendingBlock | Gaps, index: int) -> Floats:
    return simulate_block_chunk(*(pending.locate(index) if isinstance(pending, Gaps) else (pending, index)))


def _all_chunks(pending: PendingBlock | Gaps) -> list[Floats]:
    return [_chunk(pending, index) for index in range(pending.chunks)]


def _finish(
    store: Store, block: int, pending: PendingBlock | Gaps, moments: list[Floats], copied: Copied | None
) -> _Priced:
    if isinstance(pending, PendingBlock):
        return _Priced(finish_block(pending, moments), Written(0, copied is not None and copied.damaged))
    assert copied is not None
    priced = pending.fill(copied.values, moments)
    # The earlier store may have lost cells since the block was begun.
    lost = Gaps.begin(store.job.grid, store.header.layout.region(block), ~(priced | copied.found))
    lost.fill(copied.values, _all_chunks(lost))
    return _Priced(copied.values, Written(int((copied.found & ~priced).sum()), copied.damaged))


def _digest(pending: object) -> str:
    """A pilot on another kind of CPU, or under other code, may choose other settings, whose chunks must not mix."""
    buffer = io.BytesIO()
    pickler = pickle.Pickler(buffer)
    pickler.fast = True  # by value, whichever objects happen to be shared
    pickler.dump((fingerprint(), pending))
    return hashlib.sha256(buffer.getvalue()).hexdigest()[:16]
