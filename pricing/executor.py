"""Where independent pieces of work run. This layer runs them in turn; the cluster layer has a way that does not."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Protocol, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
_BATCHES = 256  # enough to feed a cluster, and few enough that the cost of a task does not matter


class Executor(Protocol):
    def __call__(
        self, function: Callable[[Item], Result], items: Sequence[Item], unit: str
    ) -> Iterator[Result | Exception]:
        """Each item's result in order, or the exception that it raised. `unit` names the items, in the plural."""


def attempt(function: Callable[[Item], Result], item: Item) -> Result | Exception:
    try:
        return function(item)
    except Exception as error:  # the caller decides whether one piece stops the rest
        return error


def in_turn(function: Callable[[Item], Result], items: Sequence[Item], unit: str) -> Iterator[Result | Exception]:
    return (attempt(function, item) for item in items)


def in_batches(
    executor: Executor, function: Callable[[Item], Result], items: Sequence[Item], unit: str
) -> Iterator[tuple[Item, Result | Exception]]:
    """Each item with its result, for items too small to be tasks. The order depends on their number alone."""
    batches = [items[first::_BATCHES] for first in range(min(_BATCHES, len(items)))]
    for batch, outcomes in zip(batches, executor(partial(_attempt_each, function), batches, unit), strict=True):
        yield from zip(batch, [outcomes] * len(batch) if isinstance(outcomes, Exception) else outcomes, strict=True)


def _attempt_each(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result | Exception]:
    return [attempt(function, item) for item in items]


def all_results(outcomes: Iterable[Result | Exception]) -> Iterator[Result]:
    """The results, raising the first exception among them."""
    for outcome in outcomes:
        if isinstance(outcome, Exception):
            raise outcome
        yield outcome
