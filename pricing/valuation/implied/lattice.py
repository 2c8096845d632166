"""Contracts that Black-Scholes prices only numerically.

One pricing gives every strike at one volatility, and a smile needs each strike at its own. So the contract is priced
on a lattice in log σ, and each price is turned into the deviation s at which lognormal legs would have it. log s is
nearly a straight line in log σ, even far from the money, so six nodes interpolate it to about eight digits. Strikes,
and parameter sets with the same forwards, share the nodes.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from asiangrid.pricing.inputs.values import Floats

from .strip import StripTarget
from .target import Target

Nodes = NDArray[np.int64]
Pricer = Callable[[float, Sequence[int]], tuple[Floats, Floats]]
"""Black-Scholes prices and errors of some contracts at one volatility: [contract, call or put, strike]."""

_SPACING, _POINTS, _BELOW = 0.125, 6, 2
_MOST_ROUNDS, _LONGEST_MOVE = 12, 6
_LARGEST_DEVIATION = 12.0  # σ·√variance
_BENT = 1.5  # beyond this deviation the line bends, and the nodes stand closer
_CLEAR = 30.0  # a node's price must be this many times its error
_TO_POWERS = np.linalg.inv(np.vander(np.arange(_POINTS), increasing=True))


class Search:
    """The volatilities of one contract. Each cell moves its stencil of nodes until it holds the root."""

    def __init__(self, target: Target | StripTarget, variance: float) -> None:
        self.vols, self.vegas = np.full((2, *target.price.shape), np.nan)
        self._variance = variance
        self._cells = np.nonzero(np.isfinite(target.price))
        self._target = target.take(self._cells)
        self._deviation = self._target.deviation(self._target.price)
        self._spacing = _SPACING / 2 if (self._deviation > _BENT).any() else _SPACING
        guess = np.log(self._deviation / np.sqrt(variance)) / self._spacing
        self._first: Nodes = np.floor(np.nan_to_num(guess)).astype(np.int64) - _BELOW
        self._lowest: Nodes = np.full(guess.size, np.iinfo(np.int32).min)
        self._priced: dict[int, tuple[Floats, Floats]] = {}
        self._keep(np.isfinite(guess))

    def tolerance(self) -> float:
        """The error in a node that matters to no cell: well within its own, or 1e-8 in its volatility."""
        vega = self._target.vega(self._deviation) * np.sqrt(self._variance)
        return float(np.maximum(self._target.error / 10, 1e-8 * vega).min(initial=np.inf))

    def missing(self) -> set[float]:
        """The values of log σ that are still to be priced."""
        nodes = {int(first) + step for first in np.unique(self._first) for step in range(_POINTS)}
        return {self._spacing * node for node in nodes - self._priced.keys()}

    def add(self, log_vol: float, prices: Floats, errors: Floats) -> None:
        self._priced[round(log_vol / self._spacing)] = prices, errors

    def advance(self) -> None:
        """Solve the cells whose stencil is in place, and move the others'."""
        if not self._first.size:
            return
        logs = self._log_deviations()
        wanted = np.log(self._deviation)
        # Far from the money, the prices at the lowest nodes are lost in their errors.
        lost = np.isfinite(logs).argmax(axis=0) + _POINTS * np.isnan(logs).all(axis=0)
        self._lowest = np.where(lost > 0, self._first + lost, self._lowest)
        root, slope = _root(logs, wanted)
        move = np.floor(np.nan_to_num(root)).clip(-_LONGEST_MOVE, _LONGEST_MOVE).astype(np.int64) - _BELOW
        inside = (root >= _BELOW - 1) & (root <= _BELOW + 2)
        at_the_edge = (self._first == self._lowest) & (root < _BELOW) & (root > -3)
        solved = (inside | at_the_edge) & (slope > 0)

        vols = np.exp(self._spacing * (self._first + root))
        vegas = self._target.vega(self._deviation)
        cells = tuple(index[solved] for index in self._cells)
        self.vols[cells] = vols[solved]
        self.vegas[cells] = (vegas * self._deviation * slope / (self._spacing * vols))[solved]
        first = np.maximum(np.where(lost > 0, self._first, self._first + move), self._lowest)
        going, self._first = ~solved & (first != self._first) & ((lost > 0) | (slope > 0)), first
        self._keep(going)

    def _log_deviations(self) -> Floats:
        """[point of the stencil, cell]"""
        nodes = np.array(sorted(self._priced))
        rows = np.searchsorted(nodes, self._first + np.arange(_POINTS)[:, None])
        at = (rows, (~self._target.is_call).astype(int), self._cells[1])
        prices, errors = (np.array([self._priced[node][part] for node in nodes])[at] for part in (0, 1))
        return np.log(self._target.deviation(np.where(prices > _CLEAR * errors, prices, np.nan)))

    def _keep(self, cells: NDArray[np.bool_]) -> None:
        cells = cells & (np.exp(self._spacing * (self._first + _BELOW)) * np.sqrt(self._variance) < _LARGEST_DEVIATION)
        self._cells, self._target = tuple(index[cells] for index in self._cells), self._target.take(cells)
        self._deviation, self._first, self._lowest = self._deviation[cells], self._first[cells], self._lowest[cells]


def solve(searches: Mapping[int, Search], pricer: Pricer) -> None:
    """Finish the searches, by contract. Those that need the same node are priced together, as they may share work."""
    for _ in range(_MOST_ROUNDS):
        missing = {index: search.missing() for index, search in searches.items()}
        for node in sorted(set().union(*missing.values())):
            wanted = [index for index in searches if node in missing[index]]
            for index, prices, errors in zip(wanted, *pricer(float(np.exp(node)), wanted), strict=True):
                searches[index].add(node, prices, errors)
        for search in searches.values():
            search.advance()


def _root(values: Floats, wanted: Floats) -> tuple[Floats, Floats]:
    """Where the polynomial through equally spaced values takes the one wanted, and its slope. Beyond them, a secant."""
    rise = (values[-1] - values[0]) / (_POINTS - 1)
    secant = (wanted - values[0]) / rise
    powers = _TO_POWERS @ values
    slopes = powers[1:] * np.arange(1, _POINTS)[:, None]
    near = abs(secant - _BELOW) < _POINTS
    root = np.where(near, secant, 0.0)
    for _ in range(5):
        slope = np.polynomial.polynomial.polyval(root, slopes, tensor=False)
        root = root - (np.polynomial.polynomial.polyval(root, powers, tensor=False) - wanted) / slope
    return np.where(near, root, secant), np.where(near, slope, rise)
