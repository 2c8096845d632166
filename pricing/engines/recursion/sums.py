"""The law of weighted sums of e^X, with one recursion for all those that continue each other."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from asiangrid.pricing.inputs.values import Floats, largest
from asiangrid.pricing.models.sets import Dynamics

from .refine import recurse

_SAME = 1e-13
_LONGEST_OVER_SHORTEST = 40  # beyond it, the range of the one and the bandwidth of the other make sharing dear


class Sum(NamedTuple):
    """A mean-one sum of prices, from the innermost fixing outwards, and what is wanted of it."""

    shares: Floats
    """The part of the sum up to each fixing that lies inside it."""
    spans: Floats
    """The time from each fixing to the next one out."""
    reflected: bool
    thresholds: Floats
    tolerance: float
    derivative: int = 0
    """If n > 0, aⁿ·dⁿ/daⁿ of the values is wanted, where a is the innermost amount and the others stay put."""


class Law(NamedTuple):
    values: Floats
    """E min(L, κ), P(L > κ) and perhaps the density of L: [set, order, threshold]."""
    errors: Floats
    """Of the first: [set, threshold]."""
    bandwidths: Floats
    """About what a derivative by log κ multiplies each error by."""


def shares_of(amounts: Floats) -> tuple[Floats, float]:
    """The `shares` of a sum with these expected amounts, and their total."""
    totals = np.add.accumulate(amounts)
    return 1.0 - amounts / totals, totals.item(-1)


def laws(dynamics: Dynamics, sums: Sequence[Sum], orders: int) -> list[Law]:
    found: dict[int, Law] = {}
    for group in _groups(sums) if len(sums) > 1 else [[0]] * len(sums):
        members = [sums[index] for index in group]
        longest = members[-1]
        ends = np.array([one.spans.size for one in members])
        last_spans = np.array([one.spans.item(-1) for one in members])
        thresholds = np.array([one.thresholds for one in members]) if len(members) > 1 else longest.thresholds[None]
        tolerances = np.array([min(max(one.tolerance, 1e-14), 1e-4) for one in members])
        shape = len(dynamics.rows), len(members)
        values, errors = np.empty((*shape, orders, thresholds.shape[1])), np.empty((*shape, thresholds.shape[1]))
        bandwidths = np.zeros(errors.shape)
        chain = longest.shares, longest.spans, ends, last_spans, longest.derivative
        recurse(
            dynamics.code.rates,
            dynamics.rows,
            longest.reflected,
            chain,
            thresholds,
            tolerances,
            values,
            errors,
            bandwidths,
        )
        for contract, index in enumerate(group):
            found[index] = Law(values[:, contract], errors[:, contract], bandwidths[:, contract])
    return [found[index] for index in range(len(sums))]


def _groups(sums: Sequence[Sum]) -> list[list[int]]:
    """Indices that can share a recursion, the shortest first."""
    groups: dict[tuple[bool, float, int], list[list[int]]] = {}
    years = [np.add.reduce(one.spans) for one in sums]
    for index in sorted(range(len(sums)), key=lambda index: -sums[index].spans.size):
        one = sums[index]
        similar = groups.setdefault((one.reflected, round(one.spans.item(0), 9), one.thresholds.size), [])
        for group in similar[-4:]:
            alike = 1 / _LONGEST_OVER_SHORTEST < years[group[0]] / years[index] < _LONGEST_OVER_SHORTEST
            if alike and _continues(sums[group[0]], one):
                group.append(index)
                break
        else:
            similar.append([index])
    return [group[::-1] for similar in groups.values() for group in similar]


def _continues(longer: Sum, shorter: Sum) -> bool:
    """The first share is always 0, and the last span is the contract's own."""
    steps = shorter.spans.size
    gaps = abs(longer.shares[1:steps] - shorter.shares[1:]) + abs(longer.spans[: steps - 1] - shorter.spans[:-1])
    return steps == 1 or largest(gaps) < _SAME
