"""A book's trades as legs: single months, each priced once for all the strips and strikes that hold it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from asiangrid.pricing.contracts.asian import Asian
from asiangrid.pricing.contracts.strips import months_of
from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.market.market import Market
from asiangrid.pricing.valuation.strips import terms_but_strike

from ..trades import Book, Group

_MOST_STRIKES = 2000  # in one leg, which bounds its memory and lets workers share a crowded month


class Legs(NamedTuple):
    groups: list[Group]
    """A row is in one for each of its unpaid months."""
    reasons: dict[int, str]
    """Why each row that is in none has no value."""


def legs_of(book: Book, market: Market) -> Legs:
    reasons = dict(book.reasons)
    holders: dict[object, list[tuple[Asian, Group]]] = defaultdict(list)
    for place, group in enumerate(book.groups):
        try:
            for month in months_of(group.contract, market):
                key = (terms_but_strike(month), *group.changes.items()) if month.period else place
                holders[key].append((month, group))
        except InputError as error:
            reasons |= dict.fromkeys(group.rows.tolist(), str(error))
    return Legs([leg for alike in holders.values() for leg in _merged(alike)], reasons)


def _merged(alike: Sequence[tuple[Asian, Group]]) -> Iterator[Group]:
    month, first = alike[0]
    if len(alike) == 1 and first.rows.size <= _MOST_STRIKES:
        yield first._replace(contract=month)
        return
    groups = [group for _, group in alike]
    rows, sides = np.concatenate([it.rows for it in groups]), np.concatenate([it.sides for it in groups])
    struck = np.concatenate([np.ravel(np.asarray(it.contract.strike))[it.strikes] for it in groups])
    strikes, places = np.unique(struck, return_inverse=True)
    for start in range(0, strikes.size, _MOST_STRIKES):
        inside = places // _MOST_STRIKES == start // _MOST_STRIKES
        contract = replace(month, strike=strikes[start : start + _MOST_STRIKES])
        yield Group(contract, rows[inside], sides[inside], places[inside] - start, first.changes)
