"""What can become of a task, other than an outcome of its own."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Unfit:
    """This worker must not write; another may."""

    worker: str
    reason: str


@dataclass(frozen=True)
class Unreachable:
    """This worker met an outage of the store, which may pass."""

    worker: str
    reason: str


@dataclass(frozen=True)
class Killed:
    """Workers kept dying while they held this task, which may only have been waiting behind the culprit."""

    reason: str = "it kills its worker, most likely by running out of memory"


@dataclass(frozen=True)
class Overran(Killed):
    """The task itself ran past its time limit, more than once."""
