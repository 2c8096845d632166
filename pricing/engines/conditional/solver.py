"""The time value of a basket, as three parts that each get only the work that their size deserves.

| part   | what it is                                           | usual size | sweeps for m fixings |
|--------|------------------------------------------------------|------------|----------------------|
| base   | the option on G, scaled to the basket's mean         | 1          | 1                    |
| excess | the lower bound, from the mean of R given G, less it | 1e-2       | m                    |
| gap    | the rest, from the variance and skewness of R        | 1e-3       | m³/6                 |

A part that is too dear on the basket itself is extrapolated from coarse ones.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from asiangrid.pricing.inputs.values import Floats

from .basket import JUMPS, SCATTER, SPREAD, Basket, Sizes
from .bound import bound_values
from .gap import gap_values
from .ladder import BLUR, ERROR, PROBES, ROWS, VALUE, extrapolate, total
from .spectra import Frequencies, NoMomentsError, Sweeps, frequencies_of
from .tree import HIGHEST
from .window import Window, window_of

_PROBED_GROUPS = 4  # of the basket that sets the range, the frequencies and the steps
_STRIKE_STEP = 0.1  # over the highest frequency: differences in the strike then err by about 1e-4
_RETRIES = 2  # with halved steps, since a branch of the tree may be stiffer than its trunk
_FIT_SHARE = 0.25  # of the fit's error, below which there is no use in refining the gap
# Of the gap: the least error of its fit, and what is added where tails are so heavy that a fourth moment is in doubt.
_LEAST_FIT_SHARE, _HEAVY_FIT_SHARE = 0.02, 0.5
_LEAST_LOG_RATIO = 1e-6  # of E L/E G. Below it, the steps' errors drown it
_ITSELF = math.inf


class _Ladder(NamedTuple):
    """The coarse baskets from which a part is extrapolated, three at a time."""

    groups: tuple[int, ...]
    few: float
    """Up to this many fixings, the basket itself is cheaper than the first three."""
    share: float
    """Of the tolerance, at which the extrapolation is good enough."""
    kinds: tuple[int, int]
    """The range of the basket's sizes that the part goes as."""

    def rungs(self, count: float) -> Iterator[float]:
        for groups in self.groups:
            if count <= max(self.few, 1.2 * groups):
                yield _ITSELF
                return
            yield groups


_BASE = _Ladder((16, 32, 64, 128, 256, 512), 1e300, 0.01, (0, 0))
_EXCESS = _Ladder((3, 6, 12, 24, 48, 96), 14, 0.03, (SPREAD, SCATTER))
_GAP = _Ladder((2, 3, 4, 6, 8, 12, 16), 4, 0.2, (SCATTER, JUMPS + 1))


class Discretisation(NamedTuple):
    """All that is chosen adaptively. Held fixed, it makes prices smooth in every input."""

    window: Window
    frequencies: Frequencies
    groups: dict[_Ladder, Sequence[float]]
    """Those of the baskets that gave each part."""

    @property
    def has_gap(self) -> bool:
        """False if the third moment is infinite, so that the lower bound stands for the price."""
        return all(self.groups.values())

    @property
    def strike_step(self) -> float:
        """A relative step that is short beside the finest feature of the law."""
        return _STRIKE_STEP / self.frequencies.highest

    def bandwidths(self, strikes: Floats) -> Floats:
        """How fast the error varies with the log of the strike. A law has its fine features near its centre."""
        deviation, finest = self.window.deviation, 0.6 * self.frequencies.z[self.frequencies.gap_count - 1].imag
        distances = np.maximum(abs(np.log(strikes)) - deviation, 1e-300)
        return np.asarray(np.maximum(3 / deviation, np.minimum(4 / distances, finest)))


class _Level(NamedTuple):
    groups: float
    table: Floats
    sizes: Sizes


class Solver:
    """Prices one basket under one parameter set. `tolerance` is a fraction of the basket's mean.

    Only fixed probes decide how far it refines, so that no strike's price depends on another's.
    """

    def __init__(self, sweeps: Sweeps, tolerance: float, held: Discretisation | None = None) -> None:
        self._sweeps, self._tolerance, self._is_held = sweeps, tolerance, held is not None
        self._accuracy = min(max(1e-3 * tolerance, 1e-12), 1e-7)  # of the range and the series, which comes cheap
        self._baskets = {_ITSELF: sweeps.basket}
        self.discretisation = held
        """None if Y is as good as certain. Its groups are known once something has been priced."""
        probed = sweeps if held else sweeps.over(self._basket(_PROBED_GROUPS))
        self._window = window = held.window if held else window_of(probed, self._accuracy)
        if not held and window.period:
            frequencies = frequencies_of(probed, window.origin, window.period, self._accuracy)
            self.discretisation = Discretisation(window, frequencies, {})

    def time_values(self, strikes: Floats) -> Floats:
        """Rows of values, of errors, and of the part of those that varies as fast as the highest frequency."""
        plan, window = self.discretisation, self._window
        if plan is None:
            near = abs(strikes - 1) < 10 * window.deviation + 1e-6
            return np.array(
                [np.zeros(strikes.size), np.where(near, window.deviation + 1e-8, 1e-12), np.zeros(strikes.size)]
            )
        points = np.concatenate([np.exp(window.deviation * PROBES), strikes])
        base = self._climb(plan, _BASE, self._base, points)
        if self._sweeps.basket.sizes[SPREAD]:
            log_ratio = base[VALUE, -1] - window.origin
            excess = self._climb(plan, _EXCESS, self._excess, points, log_ratio * (log_ratio > _LEAST_LOG_RATIO))
            gap = self._gap_or_its_bound(plan, points, abs(log_ratio))
        else:
            excess = gap = np.zeros(base.shape)
        least_share = _LEAST_FIT_SHARE + _HEAVY_FIT_SHARE * window.heaviness**2
        found: Floats = total(base, excess, gap, points, plan.frequencies.error + 2 * self._accuracy, least_share)
        if not math.isfinite(found.sum()):
            raise NoMomentsError
        return found

    def _gap_or_its_bound(self, plan: Discretisation, points: Floats, most: float) -> Floats:
        """Without a third moment, all that is known of the gap is that it lies below E[L − G] and below the strike."""
        for _ in range(1 + _RETRIES * (not self._sweeps.are_exact) if plan.has_gap else 0):
            gap = self._climb(plan, _GAP, self._gap, points)
            if self._is_held or abs(gap[:BLUR, : PROBES.size]).max() < most + self._accuracy:
                return gap
            plan.frequencies.gap_steps[:] *= 0.5
        plan.groups[_GAP], gap = (), np.zeros((ROWS, points.size + 1))
        gap[ERROR, :-1] = np.minimum(points, most)
        return gap

    def _climb(
        self,
        plan: Discretisation,
        ladder: _Ladder,
        part: Callable[[Frequencies, Basket, Floats, bool], Floats],
        points: Floats,
        check: float = 0.0,
    ) -> Floats:
        whole, levels = self._sweeps.basket, list[_Level]()
        for groups in plan.groups[ladder] if self._is_held else ladder.rungs(whole.fixing_count):
            basket, may_end = self._basket(groups), groups == _ITSELF or len(levels) >= 2
            table = part(plan.frequencies, basket, points, may_end and not self._is_held)
            if groups == _ITSELF:
                plan.groups[ladder] = (groups,)
                return table
            levels = [*levels[-2:], _Level(groups, table, basket.sizes)]
            if may_end:
                plan.groups[ladder], tables, sizes = zip(*levels, strict=True)
                table, doubt, fit = extrapolate(tables, (*sizes, whole.sizes), ladder.kinds, check)
                if not doubt > max(ladder.share * self._tolerance, _FIT_SHARE * fit * (ladder is _GAP)):
                    break
        return table

    def _basket(self, groups: float) -> Basket:
        if groups not in self._baskets:
            self._baskets[groups] = self._sweeps.basket.coarse(groups)
        return self._baskets[groups]

    def _base(self, frequencies: Frequencies, basket: Basket, points: Floats, _: bool) -> Floats:
        transforms = self._sweeps.over(basket).transforms(0, frequencies.z, frequencies.fine_steps, self._window.origin)
        return np.asarray(bound_values(transforms, self._window.period, points))

    def _excess(self, frequencies: Frequencies, basket: Basket, points: Floats, _: bool) -> Floats:
        z = frequencies.z[: frequencies.excess_count]
        transforms = self._sweeps.over(basket).transforms(1, z, frequencies.steps, self._window.origin)
        return np.asarray(bound_values(transforms, self._window.period, points))

    def _gap(self, frequencies: Frequencies, basket: Basket, points: Floats, rough: bool) -> Floats:
        _, origin, period, tilt = self._window
        z = frequencies.z[: frequencies.gap_count] + (tilt - 1)
        transforms = self._sweeps.over(basket).transforms(HIGHEST, z, frequencies.gap_steps, origin)
        return np.asarray(gap_values(transforms, origin, period, tilt, points, rough))
