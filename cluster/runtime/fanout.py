"""Running a book or a calibration on a cluster, which starts only when it is asked for or worth its cost."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING

from asiangrid.pricing.executor import Item, Result, attempt

from ..backends.fingerprint import fingerprint
from ..errors import RESUME, RunError
from .progress import Progress
from .verdicts import Killed, Unfit

if TYPE_CHECKING:
    from distributed import Client

_WORTH_A_CLUSTER = 8.0  # seconds of work left; starting workers and loading their kernels takes about three
_LONG_ITEM_SECONDS = 360.0  # nothing plans how long a fit or a trade takes, so allow for a long one


class Fanout(ExitStack):
    """An `Executor`. Given no choice of cluster, it works in this process until much work is seen to be left."""

    def __init__(
        self,
        cluster_table: Mapping[str, object],
        workers: int | None = None,
        scheduler: str | None = None,
        client: "Client | None" = None,
    ) -> None:
        super().__init__()
        self._table, self._workers, self._scheduler, self._given = cluster_table, workers, scheduler, client
        self._wanted = bool(cluster_table) or (workers, scheduler, client) != (None, None, None)
        self._client: Client | None = None

    def __call__(
        self, function: Callable[[Item], Result], items: Sequence[Item], unit: str
    ) -> Iterator[Result | Exception]:
        if not items:
            return
        with Progress(len(items), unit) as progress:
            seconds: list[float] = []
            while len(seconds) < len(items) and not self._wanted:
                started = time.monotonic()
                result = attempt(function, items[len(seconds)])
                seconds.append(time.monotonic() - started)
                # The slowest item is left out of the estimate, as it may have compiled a kernel.
                usual = (sum(seconds) - max(seconds)) / max(len(seconds) - 1, 1)
                self._wanted = usual * (len(items) - len(seconds)) > _WORTH_A_CLUSTER
                progress.advance()
                yield result
            if len(seconds) < len(items):
                yield from self._on_cluster(function, items[len(seconds) :], progress)

    def _on_cluster(
        self, function: Callable[[Item], Result], items: Sequence[Item], progress: Progress
    ) -> Iterator[Result | Exception]:
        from ..backends.connect import connect
        from ..backends.settings import Settings
        from .pool import Pool

        if self._client is None:
            self._client = self.enter_context(connect(self._table, self._workers, self._scheduler, self._given))
        patience = Settings.from_table(self._table, self._workers).patience
        pool: Pool[tuple[int, Item], Result | Exception]
        pool = Pool(self._client, partial(_perform, fingerprint(), function), patience)
        finished: dict[int, Result | Exception] = {}
        sent = 0
        try:
            for due in range(len(items)):
                while due not in finished:
                    while sent < len(items) and len(pool) < pool.capacity:
                        pool.submit((sent, items[sent]), _LONG_ITEM_SECONDS)
                        sent += 1
                    if collected := pool.collect():
                        (index, _), outcome = collected
                        finished[index] = RunError(outcome.reason) if isinstance(outcome, Killed) else outcome
                        progress.advance()
                yield finished.pop(due)
        except RunError as error:  # unlike a run, this work has no store to resume from
            raise RunError(str(error).replace(RESUME, "Nothing was written: run the command again.")) from None
        finally:
            pool.cancel()


def _perform(code: str, function: Callable[[Item], Result], task: tuple[int, Item]) -> Result | Exception | Unfit:
    from distributed import get_worker

    from ..backends.worker import other_code

    if fingerprint() != code:
        return Unfit(get_worker().address, other_code(fingerprint(), code))
    return attempt(function, task[1])
