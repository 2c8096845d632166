"""A Dask cluster as a pool that takes tasks and gives outcomes, and that never waits on one worker or for ever.

While every worker is sound, Dask places the tasks. Once one is not, the pool names a sound worker for each task, and
takes back what the others hold. A task may therefore run twice; the first outcome counts.
"""

import logging
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from distributed import Client

from ..backends.settings import Patience
from ..errors import RESUME, RunError, Stalled
from .link import Link, Timed
from .progress import duration
from .roster import Roster, Trouble
from .verdicts import Killed, Overran, Unfit, Unreachable

logger = logging.getLogger("asiangrid")

POLL_SECONDS = 1.0  # between looks at the workers
_LONGEST_STEP_SECONDS = 15.0  # that one look adds to a wait, so that a driver which was suspended blames nobody
_OVERDUE_FACTOR, _LIMIT_FACTOR = 3, 10  # times the longest task so far
_RESTART_SHARE = 0.5  # of a stall, after which frozen workers are restarted. The rest is for their successors to start
_MOST_LOSSES = 3  # of workers that hold a task, as Dask allows
_MOST_OVERRUNS = 2  # the first may have been the worker's fault

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


@dataclass(eq=False)
class _Work(Generic[Task]):
    task: Task
    expected: float
    keys: set[str] = field(default_factory=set)
    """Of its attempts."""
    losses: int = 0
    overruns: int = 0
    warned: bool = False


@dataclass
class _Attempt(Generic[Task]):
    work: _Work[Task]
    bound: bool
    """Whether only `worker` may run it."""
    worker: str | None = None
    waited: float = 0.0
    """Seconds on that worker without starting."""
    running: float | None = None


class Pool(Generic[Task, Outcome]):
    def __init__(
        self,
        client: Client,
        perform: Callable[[Task], Outcome | Unfit | Unreachable],
        patience: Patience,
        describe: Callable[[Task], str] = lambda _: "a task",
    ) -> None:
        self._link: Link[Outcome | Unfit | Unreachable] = Link(client)
        self._perform, self._patience, self._describe = perform, patience, describe
        self._roster = Roster()
        self._open: set[_Work[Task]] = set()
        self._attempts: dict[str, _Attempt[Task]] = {}
        self._unplaced: deque[_Work[Task]] = deque()
        self._outcomes: deque[tuple[Task, Outcome | Killed]] = deque()
        self._probes: dict[str, str] = {}
        """By key, the workers that are blocked until they have run a task that does nothing."""
        self._longest = 0.0
        self._polled = time.monotonic() - POLL_SECONDS
        self._stalled = 0.0
        self._outage: float | None = None
        """For how many seconds every task has met an outage."""

    def __len__(self) -> int:
        return len(self._open) + len(self._outcomes)

    @property
    def threads(self) -> int:
        return self._roster.threads

    @property
    def capacity(self) -> int:
        """For each thread one task writes, one prices and one waits. More would only burden the scheduler."""
        return 3 * self.threads + 2

    def submit(self, task: Task, expected: float = 0.0) -> None:
        """Add a task. If it is `expected` to take many seconds, its default time limit grows to suit."""
        work = _Work(task, expected)
        self._open.add(work)
        self._place(work)

    def collect(self) -> tuple[Task, Outcome | Killed] | None:
        """The next outcome, or None after a moment without one."""
        self.poll()
        if not self._outcomes and (finished := self._link.finished(POLL_SECONDS / 4)):
            self._receive(*finished)
        return self._outcomes.popleft() if self._outcomes else None

    def cancel(self) -> None:
        self._link.release_all()
        for held in (self._open, self._attempts, self._unplaced, self._outcomes, self._probes):
            held.clear()

    def poll(self, now: bool = False) -> None:
        """Look at the workers, move what they hold up, and give up when none has been of use for too long."""
        if time.monotonic() - self._polled < POLL_SECONDS and not now:
            return
        census = self._link.census()
        step = min(time.monotonic() - self._polled, _LONGEST_STEP_SECONDS)
        self._polled = time.monotonic()
        if census is None:
            self._check_stall(step, "the scheduler does not answer")
            return
        for attempt in self._attempts.values():
            attempt.running = None
        held = {}
        for address, worker in census.workers.items():
            for key, running in worker.tasks.items():
                if seen := self._attempts.get(key):
                    seen.waited = seen.waited + step if seen.worker == address and running is None else 0.0
                    seen.worker, seen.running, held[key] = address, running, address
                    if seen.waited > self._overdue:  # behind somebody else's task, or one that an earlier run left
                        self._probe(address)
        for key in [key for key, address in self._probes.items() if address not in census.workers]:
            self._link.release(key)
            del self._probes[key]
        late = (attempt.worker for attempt in self._attempts.values() if self._is_overdue(attempt))
        self._roster.update(census.workers, {*filter(None, late), *self._probes.values()})

        for key, attempt in list(self._attempts.items()):
            if key in self._attempts:
                self._review(key, attempt, held.get(key))
        for _ in range(len(self._unplaced)):
            self._place(self._unplaced.popleft())
        if self._outage is not None:
            self._outage += step
        self._check_workers(step)

    @property
    def _overdue(self) -> float:
        return max(self._patience.overdue, 0 if self._patience.block_is_given else _OVERDUE_FACTOR * self._longest)

    def _is_overdue(self, attempt: _Attempt[Task]) -> bool:
        return (attempt.running or 0) > self._overdue

    def _limit(self, work: _Work[Task]) -> float:
        usual = 0 if self._patience.block_is_given else max(self._longest, work.expected)
        return max(self._patience.block, _LIMIT_FACTOR * usual)

    def _review(self, key: str, attempt: _Attempt[Task], address: str | None) -> None:
        """Decide on one attempt, which the worker at `address` holds, if any does."""
        work, roster = attempt.work, self._roster
        trouble = roster.troubles.get(address or "")
        if address and (attempt.running or 0) > self._limit(work):
            self._overrun(key, address)
        elif work not in self._open:
            if not self._is_overdue(attempt):  # it was kept only to have its worker restarted if it never ends
                self._drop(key)
        elif attempt.bound and attempt.worker not in roster.workers:
            self._lose(key)
        elif address and trouble and roster.threads and (trouble is Trouble.SILENT or attempt.running is None):
            roster.announce(address, trouble)
            if trouble is Trouble.SILENT:
                self._lose(key, "it freezes its worker")
            else:
                self._move(key)
        elif self._is_overdue(attempt) and len(work.keys) == 1:
            late = f"{self._describe(work.task)} has run for {duration(attempt.running or 0)} at {address}"
            if roster.has_idle_thread:
                logger.warning("%s, so another worker tries it too", late)
                self._start(work, roster.assign())
            elif (attempt.running or 0) > self._limit(work) / 2 and not work.warned:
                logger.warning("%s, and will be stopped after %s", late, duration(self._limit(work)))
                work.warned = True

    def _overrun(self, key: str, address: str) -> None:
        work = self._attempts[key].work
        limit = duration(self._limit(work))
        logger.warning("%s has run past %s; restarting the worker at %s", self._describe(work.task), limit, address)
        self._restart(address)
        work.overruns += 1
        if work.overruns < _MOST_OVERRUNS:
            self._move(key)
        else:
            self._drop(key)
            self._finish(work, Overran(f"it did not end within {limit}; if it needs longer, raise block_timeout"))

    def _restart(self, address: str) -> None:
        self._link.restart(address)
        self._probe(address)
        self._roster.update(self._roster.workers, {address, *self._roster.having(Trouble.BLOCKED)})

    def _probe(self, address: str) -> None:
        if address not in self._probes.values():
            self._probes[self._link.probe(address)] = address

    def _check_workers(self, step: float) -> None:
        roster = self._roster
        if roster.workers and roster.workers.keys() <= roster.unfit.keys():
            address = next(iter(roster.workers))
            raise RunError(f"the worker at {address} {roster.unfit[address]}")
        silent = roster.having(Trouble.SILENT)
        working = (it.running is not None and it.worker not in silent for it in self._attempts.values())
        if roster.threads or roster.having(Trouble.RESTING) or any(working):
            self._stalled = 0.0
            return
        if self._stalled <= _RESTART_SHARE * self._patience.stall < self._stalled + step:
            for address in silent:
                logger.warning("no worker is left, so the one at %s, which does not answer, is restarted", address)
                self._restart(address)
                for key in [key for key, attempt in self._attempts.items() if attempt.worker == address]:
                    self._lose(key, "it freezes its worker")
        self._check_stall(step, roster.describe())

    def _check_stall(self, step: float, why: str) -> None:
        self._stalled += step
        if self._stalled > self._patience.stall:
            missing = f"no usable worker for {duration(self._patience.stall)} ({why})"
            missing = missing if why else f"no worker for {duration(self._patience.stall)}"
            raise Stalled(f"the run stalled: there has been {missing}. {RESUME}")

    def _receive(self, key: str, answer: Timed[Outcome | Unfit | Unreachable] | Killed | None) -> None:
        if self._probes.pop(key, None):
            self._link.release(key)
            return
        work = self._attempts[key].work
        if answer is None:  # its worker died or froze with the answer
            self._lose(key)
            return
        self._drop(key)
        outcome = answer if isinstance(answer, Killed) else answer.outcome
        if isinstance(outcome, Unfit | Unreachable):
            self._set_aside(outcome)
            self._place(work)
            return
        if isinstance(answer, Timed):
            self._stalled, self._outage = 0.0, None
            if work in self._open:
                self._longest = max(self._longest, answer.seconds)
        self._finish(work, outcome)

    def _set_aside(self, verdict: Unfit | Unreachable) -> None:
        if isinstance(verdict, Unfit):
            if verdict.worker not in self._roster.unfit:
                self._roster.unfit[verdict.worker] = verdict.reason
                self.poll(now=True)
                logger.warning("going on without the worker at %s, which %s", verdict.worker, verdict.reason)
            return
        patience = duration(self._patience.stall)
        if self._outage is None:
            self._outage = 0.0
            if self._roster.is_new_to_outages(verdict.worker):
                logger.warning("%s; trying again for up to %s", verdict.reason, patience)
        elif self._outage > self._patience.stall:
            raise RunError(f"{verdict.reason}. Gave up after {patience}. {RESUME}")
        self._roster.rest(verdict.worker)
        self._roster.update(self._roster.workers, self._roster.having(Trouble.BLOCKED))

    def _place(self, work: _Work[Task]) -> None:
        if work.keys or work not in self._open:
            return
        if not self._roster.troubles:
            self._start(work, None)
        elif self._roster.threads:
            self._start(work, self._roster.assign())
        else:
            self._unplaced.append(work)

    def _start(self, work: _Work[Task], address: str | None) -> None:
        key = self._link.submit(self._perform, work.task, address)
        self._attempts[key] = _Attempt(work, bound=address is not None, worker=address)
        work.keys.add(key)

    def _drop(self, key: str) -> _Work[Task]:
        work = self._attempts.pop(key).work
        work.keys.remove(key)
        self._link.release(key)
        return work

    def _move(self, key: str) -> None:
        self._place(self._drop(key))

    def _lose(self, key: str, reason: str = Killed.reason) -> None:
        work = self._drop(key)
        work.losses += 1
        if work.losses > _MOST_LOSSES:
            self._finish(work, Killed(reason))
        self._place(work)

    def _finish(self, work: _Work[Task], outcome: Outcome | Killed) -> None:
        if work in self._open:
            self._open.remove(work)
            self._outcomes.append((work.task, outcome))
            for key in [key for key in work.keys if not self._is_overdue(self._attempts[key])]:
                self._drop(key)
