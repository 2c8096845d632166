"""Feeding a pool with blocks and path chunks until every block is written or has failed."""

import logging
from collections import Counter, deque
from collections.abc import Collection
from dataclasses import dataclass
from itertools import islice

from asiangrid.grids.store.ledger import FAILED
from asiangrid.grids.store.paths import discard_paths
from asiangrid.grids.store.store import Store

from ..errors import RESUME, RunError
from .pool import Pool
from .progress import Progress
from .tasks import Begun, Bundle, Outcome, Raised, Report, Simulated, Simulation, Task, Unwritable, Written
from .verdicts import Killed, Overran

logger = logging.getLogger("asiangrid")

ATTEMPTS = 3  # of a task that raises, in case the fault was its worker's
_TASK_SECONDS = 0.5
"""Light path chunks are sent several at a time, up to this much work, to keep the cost of a task small."""
_BUNDLES_A_SECOND = 40  # at about 5 ms each, they keep the driver and the scheduler a fifth busy
_MOST_SHRINKAGE = 3  # which leaves them three fifths busy
_MOST_IN_A_BUNDLE = 64  # in case dear blocks follow cheap ones
_SMOOTHING = 0.1  # the weight of the latest bundle in the usual time of a block


@dataclass
class _Paths:
    """A block that is being simulated."""

    simulation: Simulation
    unsent: deque[int]
    unfinished: int
    batch: int = 1


class Driver:
    def __init__(
        self, pool: Pool[Bundle, Report], store: Store, done: Collection[int], progress: Progress, planned: float
    ) -> None:
        """`planned` is how many seconds the dearest block is expected to take."""
        self._pool, self._store, self._progress, self._planned = pool, store, progress, planned
        total = store.header.layout.block_count
        self._blocks = (block for block in range(total) if block not in done)
        self._wanted = self._unsent = total - len(done)
        self._block_seconds = planned
        self._ready: deque[Task] = deque()
        self._suspects: deque[Task] = deque()
        self._simulations: dict[int, _Paths] = {}
        self._failures: Counter[tuple[int, tuple[int, ...]]] = Counter()
        self._failed_before = {entry.block for entry in store.ledger.entries(FAILED)}
        self._failed: set[int] = set()
        self.reused = 0
        """Cells that were copied from an earlier store."""
        self.met_damage = False

    def run(self) -> None:
        try:
            self._pool.poll()
            while self._fill():
                if finished := self._pool.collect():
                    self._receive(*finished, alone=False)
                while self._suspects and not self._fill():
                    self._try_alone(self._suspects.popleft())
        finally:
            self._pool.cancel()

    def _fill(self) -> bool:
        """Submit what there is room for. False when the pool is left with nothing to do."""
        while len(self._pool) < self._pool.capacity and (bundle := self._next_bundle()):
            self._submit(bundle)
        return len(self._pool) > 0

    def _submit(self, bundle: Bundle) -> None:
        first = bundle[0]
        blocks = len(first.chunks) / first.simulation.chunks if first.simulation and first.chunks else len(bundle)
        self._pool.submit(bundle, blocks * self._planned)

    def _next_bundle(self) -> Bundle:
        """Blocks under way come first, so that few are open at a time."""
        if self._ready:
            return (self._ready.popleft(),)
        held = {task.block for task in self._suspects}
        for block, paths in self._simulations.items():
            if paths.unsent and block not in held:
                chunks = tuple(paths.unsent.popleft() for _ in range(min(paths.batch, len(paths.unsent))))
                return (Task(block, paths.simulation, chunks),)
        fresh = list(islice(self._blocks, self._bundle_size()))
        self._unsent -= len(fresh)
        for block in self._failed_before.intersection(fresh):
            self._store.undo_block(block)
        return tuple(map(Task, fresh))

    def _bundle_size(self) -> int:
        """Bundles shrink towards the end, so that workers finish together, but not until the driver holds them up."""
        usual = min(int(self._bundle_seconds / max(self._block_seconds, 1e-3)), _MOST_IN_A_BUNDLE)
        least = min(usual // _MOST_SHRINKAGE, self._wanted // self._pool.capacity)
        return max(1, least, min(usual, self._unsent // self._pool.capacity))

    @property
    def _bundle_seconds(self) -> float:
        return self._pool.threads / _BUNDLES_A_SECOND

    def _try_alone(self, task: Task) -> None:
        """With nothing else on the cluster, a task that still kills workers is the culprit."""
        if task.block not in self._failed:
            self._submit((task,))
            while not (finished := self._pool.collect()):
                pass
            self._receive(*finished, alone=True)

    def _receive(self, bundle: Bundle, report: Report | Killed, alone: bool) -> None:
        if isinstance(report, Report):
            if bundle[0].simulation is None:
                self._block_seconds += _SMOOTHING * (report.seconds / len(bundle) - self._block_seconds)
            for task, outcome in zip(bundle, report.outcomes, strict=True):
                self._settle(task, outcome, alone)
        elif len(bundle) > 1:
            self._ready.extend(bundle)  # one by one, to find which is at fault
        else:
            self._settle(bundle[0], report, alone)

    def _settle(self, task: Task, outcome: Outcome | Killed, alone: bool) -> None:
        if task.block in self._failed:
            return
        match outcome:
            case Written(reused, met_damage):
                self.reused += reused
                self.met_damage |= met_damage
                if self._simulations.pop(task.block, None):
                    discard_paths(self._store.files, task.block)
                else:
                    self._progress.advance(1)
            case Begun(simulation, missing):
                self._simulations[task.block] = _Paths(simulation, deque(missing), simulation.chunks)
                if kept := simulation.chunks - len(missing):
                    logger.info("block %d: keeping %d of %d path chunks", task.block, kept, simulation.chunks)
                self._count_chunks(task.block, kept)
            case Simulated(seconds):
                paths = self._simulations[task.block]
                affordable = int(max(_TASK_SECONDS, self._bundle_seconds) * len(task.chunks) / max(seconds, 1e-3))
                paths.batch = max(1, min(affordable, 2 * paths.batch, len(paths.unsent) // self._pool.capacity))
                self._count_chunks(task.block, len(task.chunks))
            case Killed(reason):
                if alone or isinstance(outcome, Overran):
                    self._give_up(task.block, reason)
                else:
                    self._suspects.append(task)
            case Raised(reason):
                if not self._retry(task):
                    self._give_up(task.block, reason)
            case Unwritable(reason, full):
                if full or not self._retry(task):
                    raise unwritable(self._store.files.location, reason, full)

    def _count_chunks(self, block: int, count: int) -> None:
        paths = self._simulations[block]
        paths.unfinished -= count
        self._progress.advance(count / paths.simulation.chunks)
        if paths.unfinished == 0:
            self._ready.append(Task(block, paths.simulation))

    def _retry(self, task: Task) -> bool:
        key = (task.block, task.chunks)
        self._failures[key] += 1
        if self._failures[key] < ATTEMPTS:
            self._ready.append(task)
        return self._failures[key] < ATTEMPTS

    def _give_up(self, block: int, reason: str) -> None:
        logger.warning("%s failed: %s", self._store.describe(block), reason)
        self._failed.add(block)
        paths = self._simulations.pop(block, None)
        self._store.fail_block(block, reason)
        self._progress.advance(paths.unfinished / paths.simulation.chunks if paths else 1)


def unwritable(location: str, reason: str, full: bool) -> RunError:
    problem = "the disk is full; free some space" if full else "check the disk and its permissions"
    return RunError(f"cannot write to {location} ({reason}): {problem}. {RESUME}")
