"""The `[cluster]` table, checked before anything starts."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self

from dask.utils import parse_timedelta

from asiangrid.pricing.inputs.errors import InputError, suggest
from asiangrid.pricing.inputs.values import choice, count, number, shown

Kind = Literal["local", "slurm", "kubernetes"]
# Seconds without a worker after which a run gives up. A batch queue may take hours to start a job.
_STALL_TIMEOUTS: dict[Kind, float] = {"local": 120.0, "slurm": 6 * 3600.0, "kubernetes": 1800.0}
_OWN_KEYS = ("kind", "workers", "stall_timeout", "block_timeout")
# Unless it is given, a task's time limit is some multiple of the stall timeout, within these bounds. Blocks are planned
# to take 30 s at most, and the first also waits for its kernels to compile.
_BLOCK_FACTOR, _SHORTEST_BLOCK_TIMEOUT, _LONGEST_BLOCK_TIMEOUT = 5, 120.0, 3600.0
OVERDUE_SECONDS = 60.0


@dataclass(frozen=True)
class Patience:
    """How many seconds a run waits."""

    stall: float
    """With no usable worker, or no store."""
    block: float
    """For one task."""
    block_is_given: bool = False
    """If not, the limit grows when tasks are seen or expected to be long."""

    @property
    def overdue(self) -> float:
        """For one task, before another worker tries it too."""
        return min(OVERDUE_SECONDS, self.block / 4)


@dataclass(frozen=True)
class Settings:
    kind: Kind
    workers: int | None
    patience: Patience
    options: Mapping[str, Any]
    """The other keys, which go to the cluster's own class."""

    @classmethod
    def from_table(cls, table: Mapping[str, object], workers: int | None = None, stall_timeout: object = None) -> Self:
        """The arguments override the table."""
        options = {str(key).strip().lower().replace("-", "_"): value for key, value in table.items()}
        kind = choice("cluster.kind", options.pop("kind", "local"), _STALL_TIMEOUTS)
        if "workers" in options and "n_workers" in options:
            raise InputError("cluster.workers and cluster.n_workers mean the same; give one of them")
        wanted = options.pop("workers", options.pop("n_workers", None))
        if workers is not None or wanted is not None:
            place, value = ("cluster.workers", wanted) if workers is None else ("workers", workers)
            workers = count(place, value, 1, 10_000)
        in_table = options.pop("stall_timeout", _STALL_TIMEOUTS[kind])
        stall = _seconds("stall_timeout", in_table if stall_timeout is None else stall_timeout)
        if "block_timeout" in options:
            patience = Patience(stall, _seconds("block_timeout", options.pop("block_timeout")), block_is_given=True)
        else:
            patience = Patience(stall, min(max(_BLOCK_FACTOR * stall, _SHORTEST_BLOCK_TIMEOUT), _LONGEST_BLOCK_TIMEOUT))
        return cls(kind, workers, patience, options)

    def check_options(self, *takers: Callable[..., object]) -> None:
        """Refuse a key that none of these classes or functions takes."""
        parameters = (parameter for taker in takers for parameter in inspect.signature(taker).parameters.values())
        valid = {parameter.name for parameter in parameters if parameter.default is not parameter.empty}
        for key in self.options:
            if key not in valid:
                remedy = suggest(key, [*_OWN_KEYS, *sorted(valid)])
                raise InputError(f"cluster.{key} is not a key of a {self.kind} cluster; {remedy}")


def _seconds(key: str, value: object) -> float:
    try:
        seconds = number(key, parse_timedelta(value) if isinstance(value, str) else value)
    except (ValueError, LookupError):
        seconds = 0
    if seconds <= 0:
        raise InputError(f"{key} is {shown(value)}; give seconds (300), or a time such as 10m or 2h")
    return seconds
