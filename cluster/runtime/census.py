"""What the scheduler knows of its workers. This runs on the scheduler, so it imports little."""

import logging
from dataclasses import dataclass

from distributed import Scheduler, Status
from distributed.metrics import time
from distributed.scheduler import heartbeat_interval

_MISSED_BEATS = 3  # that load alone can explain


@dataclass(frozen=True)
class Sighting:
    """One worker, as of its last heartbeat."""

    threads: int
    paused: bool
    silent: float
    """For how many seconds its heartbeat has been overdue."""
    tasks: dict[str, float | None]
    """The keys of the tasks that it holds, each with the seconds that it has run, or None if it is waiting."""


@dataclass(frozen=True)
class Census:
    workers: dict[str, Sighting]


def take_census(prefix: str, dask_scheduler: Scheduler) -> Census:
    """Every worker that is neither starting nor leaving, with its tasks whose keys begin with `prefix`."""
    logging.getLogger("distributed.worker").addFilter(_is_news)
    due = time() - _MISSED_BEATS * heartbeat_interval(len(dask_scheduler.workers))
    workers = {}
    for address, worker in dask_scheduler.workers.items():
        if worker.status in (Status.running, Status.paused):
            ours = (task for task in worker.processing if str(task.key).startswith(prefix))
            tasks = {task.key: worker.executing.get(task) for task in ours}
            workers[address] = Sighting(worker.nthreads, worker.status == Status.paused, due - worker.last_seen, tasks)
    return Census(workers)


def _is_news(record: logging.LogRecord) -> bool:
    """Dask logs every function that it is asked to run, which would be a line a second all night."""
    return record.args != (take_census.__name__,)


async def restart_worker(address: str, dask_scheduler: Scheduler) -> None:
    """Have its nanny kill it and start another. Nothing else can end a thread, and one with no nanny is left alone."""
    if getattr(dask_scheduler.workers.get(address), "nanny", None):
        order = {"op": "kill", "reason": "asiangrid-stuck"}
        await dask_scheduler.broadcast(msg=order, workers=[address], nanny=True, on_error="ignore")
