"""Where independent pieces of work run. This layer runs them in turn; the cluster layer has a way that does not."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Protocol, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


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


def all_results(outcomes: Iterable[Result | Exception]) -> Iterator[Result]:
    """The results, raising the first exception among them."""
    for outcome in outcomes:
        if isinstance(outcome, Exception):
            raise outcome
        yield outcome
