"""Which workers can be given work, and what ails the others."""

import logging
import math
import time
from collections import Counter
from collections.abc import Collection
from enum import Enum

from asiangrid.grids.store.outages import pause_after

from .census import Sighting

logger = logging.getLogger("asiangrid")

SILENT_SECONDS = 10.0  # beyond its heartbeat, after which a worker is taken to be frozen
_QUIET_SECONDS = 600.0  # without an outage, after which the next is another one


class Trouble(Enum):
    UNFIT = "is unfit"
    SILENT = "does not answer"
    PAUSED = "is paused for lack of memory"
    BLOCKED = "is held by a task that does not end"
    RESTING = "cannot reach the store"


class Roster:
    def __init__(self) -> None:
        self.workers: dict[str, Sighting] = {}
        self.troubles: dict[str, Trouble] = {}
        self.unfit: dict[str, str] = {}
        """Workers that are never used again, each with the reason."""
        self.threads = 0
        """Of the workers that have no trouble."""
        self._loads: dict[str, float] = {}
        self._outages: Counter[str] = Counter()
        self._resting_until: dict[str, float] = {}
        self._announced: set[tuple[str, Trouble]] = set()

    def update(self, workers: dict[str, Sighting], blocked: Collection[str]) -> None:
        self.workers = workers
        self.troubles = {address: trouble for address in workers if (trouble := self._trouble(address, blocked))}
        sound = {address: worker for address, worker in workers.items() if address not in self.troubles}
        self._loads = {address: len(worker.tasks) / worker.threads for address, worker in sound.items()}
        self.threads = sum(worker.threads for worker in sound.values())

    def _trouble(self, address: str, blocked: Collection[str]) -> Trouble | None:
        worker = self.workers[address]
        signs = {
            Trouble.UNFIT: address in self.unfit,
            Trouble.SILENT: worker.silent > SILENT_SECONDS,
            Trouble.PAUSED: worker.paused,
            Trouble.BLOCKED: address in blocked,
            Trouble.RESTING: time.monotonic() < self._resting_until.get(address, 0),
        }
        return next((trouble for trouble, seen in signs.items() if seen), None)

    def having(self, trouble: Trouble) -> list[str]:
        return [address for address, found in self.troubles.items() if found is trouble]

    @property
    def has_idle_thread(self) -> bool:
        return min(self._loads.values(), default=1) < 1

    def assign(self) -> str:
        """The sound worker with the least to do, which now has one task more."""
        address = min(self._loads, key=self._loads.__getitem__)
        self._loads[address] += 1 / self.workers[address].threads
        return address

    def is_new_to_outages(self, address: str) -> bool:
        """So that one worker with a stale token is not announced each time that it is tried."""
        return time.monotonic() > self._resting_until.get(address, -math.inf) + _QUIET_SECONDS

    def rest(self, address: str) -> None:
        """Leave a worker alone after it met an outage, for longer each time."""
        self._outages[address] = 1 if self.is_new_to_outages(address) else self._outages[address] + 1
        self._resting_until[address] = time.monotonic() + pause_after(self._outages[address])

    def announce(self, address: str, trouble: Trouble) -> None:
        if trouble not in (Trouble.UNFIT, Trouble.RESTING) and (address, trouble) not in self._announced:
            self._announced.add((address, trouble))
            logger.warning("the worker at %s %s, so its work goes to others", address, trouble.value)

    def describe(self) -> str:
        """Why no worker can be used."""
        first = {trouble: address for address, trouble in self.troubles.items()}
        counts = Counter(self.troubles.values())
        more = {trouble: f" (and {count - 1:,} more)" * (count > 1) for trouble, count in counts.items()}
        return "; ".join(f"the worker at {first[trouble]}{more[trouble]} {trouble.value}" for trouble in first)
