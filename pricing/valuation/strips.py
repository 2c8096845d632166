"""Strips are priced month by month. This finds the distinct months of some contracts, and joins their results."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..codes import Method, Status
from ..contracts.asian import Asian
from ..contracts.strips import months_of
from ..inputs.errors import InputError
from ..market.market import Market

_BEST_TO_WORST = np.array([Status.OK, Status.INEXACT, Status.FORMAL, Status.FAILED, Status.INVALID, Status.PENDING])
_SEVERITY = np.argsort(_BEST_TO_WORST)  # by code


class Strip(NamedTuple):
    """What one contract consists of. A contract that is no strip is one month."""

    months: tuple[int, ...]
    """Their places among the distinct months. There are none if it has a problem."""
    problem: str | None = None


def terms_but_strike(month: Asian) -> tuple[object, ...]:
    """Equal for months that differ in strike alone. A default underlying is not the same as a stated one."""
    return type(month.underlying), *(value for key, value in vars(month).items() if key != "strike")


def distinct_months(contracts: Sequence[Asian], market: Market) -> tuple[tuple[Asian, ...], tuple[Strip, ...]]:
    """The unpaid months of all contracts, each once, and which of them make each contract."""
    places: dict[object, int] = {}
    months: list[Asian] = []

    def place(month: Asian) -> int:
        key = (terms_but_strike(month), np.asarray(month.strike).tobytes()) if month.period else len(months)
        if places.setdefault(key, len(months)) == len(months):
            months.append(month)
        return places[key]

    strips = []
    for contract in contracts:
        try:
            strips.append(Strip(tuple(map(place, months_of(contract, market)))))
        except InputError as error:
            strips.append(Strip((), str(error)))
    return tuple(months), tuple(strips)


def worse_status(first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
    return np.where(_SEVERITY[first] < _SEVERITY[second], second, first)


def join_months(months: Mapping[str, NDArray[Any]], strips: Sequence[Strip], values: dict[str, NDArray[Any]]) -> None:
    """Fill in `values`, by [set, contract, …], from those of the months: means, and the codes of the worst month."""
    for index, strip in enumerate(strips):
        if not (places := list(strip.months)):
            continue
        for name in values.keys() - {"status", "method"}:
            values[name][:, index] = months[name][:, places].mean(axis=1)
        status = _BEST_TO_WORST[_SEVERITY[months["status"][:, places]].max(axis=1)]
        largest = months["error"][:, places].argmax(axis=1, keepdims=True)  # a month without a price comes first
        method = np.take_along_axis(months["method"][:, places], largest, axis=1)[:, 0]
        values["status"][:, index] = status
        values["method"][:, index] = np.where(status == Status.INVALID, Method.NONE, method)
