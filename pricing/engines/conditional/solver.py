"""The time value of a basket, as four parts that each get only the work that their size deserves.

| part   | what it is                                           | usual size | sweeps for m fixings |
|--------|------------------------------------------------------|------------|----------------------|
| base   | the option on G, scaled to the basket's mean         | 1          | 1                    |
| excess | the lower bound, from the mean of R given G, less it | 1e-2       | m                    |
| gap    | the rest, as the variance of R given G has it        | 1e-3       | m²/2                 |
| skew   | what the third moment adds to the gap                | 1e-4       | m³/6                 |

A part that is too dear on the basket itself is extrapolated from coarse ones.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from asiangrid.pricing.affine.sweep import Complexes
from asiangrid.pricing.inputs.values import Floats

from .basket import JUMPS, SCATTER, SPREAD, WEIGHT, Basket, Sizes
from .bound import bound_values
from .gap import gap_values
from .ladder import BLUR, ERROR, FIT, PROBES, ROWS, VALUE, extrapolate, total
from .spectra import Frequencies, NoMomentsError, Sweeps, frequencies_of
from .tree import HIGHEST
from .window import Window, window_of

_PROBED_GROUPS = 4  # of the basket that sets the range, the frequencies and the steps
_STRIKE_STEP = 0.1  # over the highest frequency: differences in the strike then err by about 1e-4
_RETRIES = 2  # with halved steps, since a branch of the tree may be stiffer than its trunk
_FIT_SHARE = 0.25  # of the fit's error, below which there is no use in refining the gap
_LEAST_LOG_RATIO = 1e-6  # of E L/E G. Below it, the steps' errors drown it
_LARGE_GAP = 50.0  # times the tolerance, in (E L/E G − 1)² over the deviation. Two groups are then too few to be of use
# A fixing with this much of the weight fills whole groups, so coarse baskets agree while they all miss the same part.
# Up to so many fixings, the basket itself is priced instead.
_LUMP, _AFFORDABLE = 0.25, 14
_ITSELF = math.inf


class _Ladder(NamedTuple):
    """The coarse baskets from which a part is extrapolated."""

    groups: tuple[int, ...]
    few: float
    """Up to this many fixings, the basket itself is cheaper than the first coarse ones."""
    share: float
    """Of the tolerance, at which the extrapolation is good enough."""
    kinds: tuple[int, int]
    """The range of the basket's sizes that the part goes as."""
    least: int = 3
    """How many coarse baskets will do. No more than the last three are used."""

    def rungs(self, basket: Basket, skipped: int) -> Iterator[float]:
        count = basket.fixing_count
        if self.few < count <= _AFFORDABLE and basket.fixings[:, WEIGHT].max() > _LUMP:
            yield _ITSELF
            return
        for groups in self.groups[skipped:]:
            if count <= max(self.few, 1.2 * groups):
                yield _ITSELF
                return
            yield groups


_BASE = _Ladder((16, 32, 64, 128, 256, 512), 1e300, 0.01, (0, 0))
_EXCESS = _Ladder((3, 6, 12, 24, 48, 96), 14, 0.06, (SPREAD, SCATTER))
_GAP = _Ladder((2, 3, 4, 6, 8, 12, 16, 24), 8, 0.25, (SCATTER, JUMPS + 1))
_SKEW = _Ladder((2, 3, 4, 6, 8, 12), 5, 0.15, (SCATTER, JUMPS + 1), least=2)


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
            return np.outer([0.0, 1.0, 0.0], np.where(near, window.deviation + 1e-8, 1e-12))
        points = np.concatenate([np.exp(window.deviation * PROBES), strikes])
        for _ in range(self._tries):
            found = self._parts_added(plan, points)
            if math.isfinite(found.sum()):
                return found
            plan.frequencies.fine_steps[:] *= 0.5
            plan.frequencies.steps[:] *= 0.5
        raise NoMomentsError

    @property
    def _tries(self) -> int:
        return 1 if self._is_held or self._sweeps.are_exact else 1 + _RETRIES

    def _parts_added(self, plan: Discretisation, points: Floats) -> Floats:
        base, _ = self._climb(plan, _BASE, partial(self._base, plan.frequencies, points))
        if self._sweeps.basket.sizes[SPREAD]:
            log_ratio = base[VALUE, -1] - plan.window.origin
            check = log_ratio * (log_ratio > _LEAST_LOG_RATIO)
            excess, _ = self._climb(plan, _EXCESS, partial(self._excess, plan.frequencies, points), check=check)
            gap = self._gap_or_its_bound(plan, points, abs(log_ratio)) if log_ratio < math.inf else excess
        else:
            excess = gap = np.zeros(base.shape)
        return np.asarray(total(base, excess, gap, points, plan.frequencies.error + 2 * self._accuracy))

    def _gap_or_its_bound(self, plan: Discretisation, points: Floats, most: float) -> Floats:
        """Without a third moment, all that is known of the gap is that it lies below E[L − G] and below the strike."""
        skipped = int(most * most > _LARGE_GAP * self._tolerance * plan.window.deviation)
        for _ in range(self._tries if plan.has_gap else 0):
            tables: dict[float, Floats] = {}
            level = partial(self._gap, plan.frequencies, points, tables)
            skew, fit = self._climb(plan, _SKEW, partial(level, HIGHEST), skipped)
            gap = skew + self._climb(plan, _GAP, partial(level, 2), skipped, fit=fit)[0]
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
        table_of: Callable[[float], Floats],
        skipped: int = 0,
        check: float = 0.0,
        fit: float = 0.0,
    ) -> tuple[Floats, float]:
        """A part's table, and the largest error of the gap's fit, whether that is its own or given."""
        whole, levels, own_fit = self._sweeps.basket, list[_Level](), 0.0
        rungs = plan.groups[ladder] if self._is_held else ladder.rungs(whole, skipped)
        for groups in rungs:
            table = table_of(groups)
            if groups == _ITSELF:
                plan.groups[ladder] = (groups,)
                return table, table[FIT, : PROBES.size].max() if ladder is _SKEW else fit
            levels = [*levels[-2:], _Level(groups, table, self._basket(groups).sizes)]
            if len(levels) >= ladder.least:
                plan.groups[ladder] = [level.groups for level in levels]
                _, tables, sizes = zip(levels[0], *levels[-2:], strict=True)
                table, doubt, own_fit = extrapolate(tables, (*sizes, whole.sizes), ladder.kinds, check)
                if not self._is_held and not doubt > self._allowed(ladder, fit + own_fit):
                    break
        return table, fit + own_fit

    def _allowed(self, ladder: _Ladder, fit: float) -> float:
        """A part's share of the tolerance; less where the fit leaves little of it, and more where the fit misses it."""
        if fit > self._tolerance:
            return _FIT_SHARE * fit
        return self._tolerance * min(ladder.share, max(0.4 * (1 - fit / self._tolerance), 0.03))

    def _basket(self, groups: float) -> Basket:
        if groups not in self._baskets:
            self._baskets[groups] = self._sweeps.basket.coarse(groups)
        return self._baskets[groups]

    def _transforms(self, groups: float, highest: int, z: Complexes, steps: Floats) -> Complexes:
        return self._sweeps.over(self._basket(groups)).transforms(highest, z, steps, self._window.origin)

    def _base(self, frequencies: Frequencies, points: Floats, groups: float) -> Floats:
        transforms = self._transforms(groups, 0, frequencies.z, frequencies.fine_steps)
        return np.asarray(bound_values(transforms, self._window.period, points))

    def _excess(self, frequencies: Frequencies, points: Floats, groups: float) -> Floats:
        transforms = self._transforms(groups, 1, frequencies.z[: frequencies.excess_count], frequencies.steps)
        return np.asarray(bound_values(transforms, self._window.period, points))

    def _gap(
        self, frequencies: Frequencies, points: Floats, known: dict[float, Floats], highest: int, groups: float
    ) -> Floats:
        """The table of the gap if `highest` is 2, and of the skew if it is 3. The latter gives both at once."""
        if groups not in known:
            z = frequencies.z[: frequencies.gap_count] + (self._window.tilt - 1)
            transforms = self._transforms(groups, highest, z, frequencies.gap_steps)
            known[groups] = gap_values(transforms, tuple(self._window), points)
        return np.asarray(known[groups][highest - 2])
