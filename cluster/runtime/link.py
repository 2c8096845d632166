"""The pool's dealings with Dask. None of them waits on a worker, which may be frozen."""

import asyncio
import itertools
import queue
import time
import uuid
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass
from typing import Generic, TypeVar

from distributed import Client, Future, KilledWorker

from ..backends.worker import SAME_CODE
from ..errors import RESUME, RunError
from .census import Census, restart_worker, take_census
from .verdicts import Killed

_LOST = f"the scheduler was lost or restarted. {RESUME}"
_ANSWER_SECONDS = 10.0  # after which the scheduler is taken not to answer
_FETCH_SECONDS = 15.0  # after which a task whose outcome has not arrived is run again

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class Timed(Generic[Outcome]):
    outcome: Outcome
    seconds: float


def _timed(perform: Callable[[Task], Outcome], task: Task) -> Timed[Outcome]:
    started = time.monotonic()
    return Timed(perform(task), time.monotonic() - started)


class Link(Generic[Outcome]):
    def __init__(self, client: Client) -> None:
        self._client = client
        self._prefix = f"asiangrid-{uuid.uuid4().hex}"
        self._numbers = itertools.count()
        self._futures: dict[str, Future] = {}
        self._answers: queue.SimpleQueue[tuple[str, Timed[Outcome] | Exception | None]] = queue.SimpleQueue()

    def submit(self, perform: Callable[[Task], object], task: Task, address: str | None, priority: int = 0) -> str:
        """Start a task on the worker at `address`, or on any, and return its key."""
        self._check_connection()
        key = f"{self._prefix}-{next(self._numbers)}"
        where = None if address is None else [address]
        future = self._futures[key] = self._client.submit(
            _timed, perform, task, key=key, workers=where, priority=priority
        )
        future.add_done_callback(self._on_done)
        return key

    def probe(self, address: str) -> str:
        """Start a task that ends as soon as that worker has a thread free."""
        return self.submit(abs, 0, address, priority=1)

    def release(self, key: str) -> None:
        self._futures.pop(key).release()

    def release_all(self) -> None:
        for key in list(self._futures):
            self.release(key)

    def finished(self, timeout: float) -> tuple[str, Timed[Outcome] | Killed | None] | None:
        """A task's key and its answer, which is None if it was lost on the way."""
        try:
            key, answer = self._answers.get(timeout=timeout)
        except queue.Empty:
            return None
        if key not in self._futures:
            return None
        future = self._futures[key]
        if future.status == "cancelled":
            raise RunError(_LOST)
        error = future.exception() if future.status == "error" else answer
        if isinstance(error, KilledWorker):
            return key, Killed()
        if isinstance(error, BaseException):
            raise self._explained(error)
        return key, error

    def census(self) -> Census | None:
        """None if the scheduler does not answer."""
        self._check_connection()
        try:
            found: Census = self._client.run_on_scheduler(take_census, self._prefix, callback_timeout=_ANSWER_SECONDS)
        except OSError:
            return None
        except Exception as error:
            raise self._explained(error) from None
        return found

    def restart(self, address: str) -> None:
        async def restart() -> None:
            with suppress(Exception):  # a worker that stays is left out all the same
                await self._client.run_on_scheduler(restart_worker, address)

        self._client.loop.add_callback(restart)

    def _on_done(self, future: Future) -> None:
        if future.status == "finished":
            self._client.loop.add_callback(self._fetch, future.key)
        else:
            self._answers.put((future.key, None))

    async def _fetch(self, key: str) -> None:
        """One key at a time. The client would fetch several together, and wait for the slowest worker among them."""
        try:
            answer = await asyncio.wait_for(self._client.scheduler.gather(keys=[key]), _FETCH_SECONDS)
            self._answers.put((key, answer.get("data", {}).get(key)))
        except OSError:
            self._answers.put((key, None))
        except Exception as error:
            self._answers.put((key, error))

    def _explained(self, error: BaseException) -> RunError:
        if isinstance(error, CancelledError | OSError) or self._client.status != "running":
            return RunError(_LOST)
        cause = error.__cause__ or error
        return RunError(f"the cluster cannot run a task ({type(cause).__name__}: {cause}); {SAME_CODE}")

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise RunError(_LOST)
