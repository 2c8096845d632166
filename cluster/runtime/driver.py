"""Feeding a pool with blocks and path chunks until every block is written or has failed."""

import logging
from collections import Counter, deque
from collections.abc import Iterable
from dataclasses import dataclass

from asiangrid.grids.store.ledger import FAILED
from asiangrid.grids.store.paths import discard_paths
from asiangrid.grids.store.store import Store

from ..errors import RunError
from .pool import RESUME, Killed, Pool
from .progress import Progress
from .tasks import Begun, Outcome, Raised, Simulated, Simulation, Task, Unwritable, Written

logger = logging.getLogger("asiangrid")

ATTEMPTS = 3  # of a task that raises, in case the fault was its worker's
_TASK_SECONDS = 0.5
"""Light path chunks are sent several at a time, up to this much work, to keep the cost of a task small."""


@dataclass
class _Paths:
    """A block that is being simulated."""

    simulation: Simulation
    unsent: deque[int]
    unfinished: int
    batch: int = 1


class Driver:
    def __init__(self, pool: Pool[Task, Outcome], store: Store, blocks: Iterable[int], progress: Progress) -> None:
        self._pool, self._store, self._progress = pool, store, progress
        self._blocks = iter(blocks)
        self._ready: deque[Task] = deque()
        self._suspects: deque[Task] = deque()
        self._simulations: dict[int, _Paths] = {}
        self._failures: Counter[tuple[int, tuple[int, ...]]] = Counter()
        self._failed_before = {entry.block for entry in store.ledger.entries(FAILED)}
        self._failed: set[int] = set()

    def run(self) -> None:
        try:
            self._pool.poll()
            while self._fill():
                if finished := self._pool.collect():
                    self._settle(*finished, alone=False)
                while self._suspects and not self._fill():
                    self._try_alone(self._suspects.popleft())
        finally:
            self._pool.cancel()

    def _fill(self) -> bool:
        """Submit what there is room for. False when the pool is left with nothing to do."""
        while len(self._pool) < self._pool.capacity and (task := self._next_task()):
            self._pool.submit(task)
        return len(self._pool) > 0

    def _next_task(self) -> Task | None:
        """Blocks under way come first, so that few are open at a time."""
        if self._ready:
            return self._ready.popleft()
        held = {task.block for task in self._suspects}
        for block, paths in self._simulations.items():
            if paths.unsent and block not in held:
                chunks = tuple(paths.unsent.popleft() for _ in range(min(paths.batch, len(paths.unsent))))
                return Task(block, paths.simulation, chunks)
        fresh = next(self._blocks, None)
        if fresh is None:
            return None
        if fresh in self._failed_before:
            self._store.undo_block(fresh)
        return Task(fresh)

    def _try_alone(self, task: Task) -> None:
        """With nothing else on the cluster, a task that still kills workers is the culprit."""
        if task.block not in self._failed:
            self._pool.submit(task)
            while not (finished := self._pool.collect()):
                pass
            self._settle(*finished, alone=True)

    def _settle(self, task: Task, outcome: Outcome | Killed, alone: bool) -> None:
        if task.block in self._failed:
            return
        match outcome:
            case Written():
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
                affordable = int(_TASK_SECONDS * len(task.chunks) / max(seconds, 1e-3))
                paths.batch = max(1, min(affordable, 2 * paths.batch, len(paths.unsent) // self._pool.capacity))
                self._count_chunks(task.block, len(task.chunks))
            case Killed(reason):
                if alone:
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
