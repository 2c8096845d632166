"""What every benchmark shares: a row of the report, and a way to time."""

import time
from collections.abc import Callable
from typing import NamedTuple


class Row(NamedTuple):
    workload: str
    measured: float
    target: float | None
    unit: str
    at_most: bool = False
    detail: str = ""

    @property
    def met(self) -> bool:
        return self.target is None or (self.measured <= self.target if self.at_most else self.measured >= self.target)


def best_time(work: Callable[[], object], seconds: float = 0.5) -> float:
    """The shortest of the runs that fit in `seconds`. There are at least two, so compiling is not counted."""
    times: list[float] = []
    while len(times) < 2 or sum(times[1:]) < seconds:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)
