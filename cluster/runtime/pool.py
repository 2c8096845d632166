"""A Dask cluster as a pool that takes tasks and gives outcomes, and that never waits for ever."""

import logging
import queue
import time
import uuid
from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import dataclass
from typing import Generic, TypeVar

from distributed import Client, Future, KilledWorker

from ..backends.worker import SAME_CODE
from ..errors import RunError
from .progress import duration
from .tasks import Unfit

logger = logging.getLogger("asiangrid")

RESUME = "Finished work is kept: run the same command again to resume."
_LOST = f"the scheduler was lost or restarted. {RESUME}"
_POLL_SECONDS = 1.0  # between counts of the workers
_ANSWER_SECONDS = 10.0  # after which the scheduler or a worker is taken not to answer

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class Killed:
    """Workers kept dying while they held this task, which may only have been waiting behind the culprit."""

    reason: str = "it kills its worker, most likely by running out of memory"


class Pool(Generic[Task, Outcome]):
    def __init__(self, client: Client, perform: Callable[[Task], Outcome | Unfit], stall_timeout: float) -> None:
        self._client, self._perform, self._stall_timeout = client, perform, stall_timeout
        self._tasks: dict[Future, Task] = {}
        self._finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
        self._threads: dict[str, int] = {}
        self._unfit: dict[str, str] = {}
        self._polled = -_POLL_SECONDS
        self._alive = time.monotonic()

    def __len__(self) -> int:
        return len(self._tasks)

    @property
    def capacity(self) -> int:
        """For each thread one task writes, one prices and one waits. More would only burden the scheduler."""
        return 3 * sum(self._threads.values()) + 2

    def submit(self, task: Task) -> None:
        self._check_connection()
        # A preference only, or the task would be stranded when those workers are replaced.
        where = {"workers": list(self._threads), "allow_other_workers": True} if self._unfit and self._threads else {}
        key = f"asiangrid-{uuid.uuid4().hex}"
        future = self._client.submit(self._perform, task, key=key, **where)
        self._tasks[future] = task
        future.add_done_callback(self._finished.put)

    def collect(self) -> tuple[Task, Outcome | Killed] | None:
        """The next outcome, or None after a moment without one."""
        self.poll()
        try:
            future = self._finished.get(timeout=_POLL_SECONDS / 4)
            outcome = self._outcome(future)
        except queue.Empty:
            return None
        except TimeoutError:  # its worker died with the answer, and the scheduler runs it again
            future.add_done_callback(self._finished.put)
            return None
        task = self._tasks.pop(future)
        future.release()
        if isinstance(outcome, Unfit):
            self._shun(outcome)
            self.submit(task)
            return None
        self._alive = time.monotonic()
        return task, outcome

    def poll(self) -> None:
        """Count the workers, and give up when there has been none for too long."""
        if time.monotonic() - self._polled < _POLL_SECONDS:
            return
        self._check_connection()
        try:
            threads = self._client.sync(self._client.scheduler.ncores_running, callback_timeout=_ANSWER_SECONDS)
        except OSError:
            threads = {}
        self._polled = time.monotonic()
        self._threads = {address: count for address, count in threads.items() if address not in self._unfit}
        if self._threads:
            self._alive = self._polled
        elif threads:
            address = next(iter(threads))
            raise RunError(f"the worker at {address} {self._unfit[address]}")
        elif self._polled - self._alive > self._stall_timeout:
            raise RunError(f"the run stalled: there has been no worker for {duration(self._stall_timeout)}. {RESUME}")

    def cancel(self) -> None:
        for future in self._tasks:
            future.release()
        self._tasks.clear()

    def _outcome(self, future: Future) -> Outcome | Unfit | Killed:
        try:
            outcome: Outcome | Unfit = future.result(timeout=_ANSWER_SECONDS)
        except KilledWorker:
            return Killed()
        except TimeoutError:
            raise
        except (CancelledError, OSError):
            raise RunError(_LOST) from None
        except Exception as error:
            self._check_connection()
            cause = error.__cause__ or error
            raise RunError(f"the cluster cannot run a task ({type(cause).__name__}: {cause}); {SAME_CODE}") from None
        return outcome

    def _shun(self, unfit: Unfit) -> None:
        if unfit.worker not in self._unfit:
            self._unfit[unfit.worker] = unfit.reason
            self._polled = -_POLL_SECONDS
            self.poll()
            logger.warning("going on without the worker at %s, which %s", unfit.worker, unfit.reason)

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise RunError(_LOST)
