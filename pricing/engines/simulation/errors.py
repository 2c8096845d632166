"""From moments to prices, with errors that allow for what a sample has not seen.

Far from the money, or under a good control, few paths leave any remainder, and their variance says little. Each cell
is therefore charged for a few imaginary paths whose remainder has the size that the whole sample makes plausible. The
charge fades as real ones turn up.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from asiangrid.pricing.affine.forwards import is_linear
from asiangrid.pricing.inputs.values import Floats

from .controls import Outline
from .layout import BOUND, EXTREMES, MEAN, NONE, OWN, TOTAL, TWIN
from .legs import Run
from .sample import Sample

_FEWEST_TO_FIT = 100  # with fewer remainders than this, a fitted coefficient would fit them away
_IMAGINARY, _LASTING = 4.0, 1.0  # imaginary paths: those that fade, and those that stay
_DOUBT = 10.0  # a variance from this many remainders counts double
_WILD = 1.5
_PUTS = np.array([[False], [True]])
_QUIET = 0.01  # the volatility below which a step's bias stops shrinking with it


class Estimate(NamedTuple):
    """Present values, by [leg, call or put, strike]."""

    price: Floats
    variance: Floats
    """Of one path."""
    unseen: Floats
    """The sum of the squares of the imaginary remainders."""
    bias: Floats
    fixed_error: Floats
    """That of the control's mean, and whatever else is no noise."""
    paths: int

    def standard_error(self) -> Floats:
        return np.sqrt(self.variance / self.paths + self.unseen / self.paths**2)

    def floor(self) -> Floats:
        """What is added to the standard error: `fixed_error`, and a bias that is over a quarter of it."""
        return self.fixed_error + np.where(self.bias > 0.2501 * self.standard_error(), self.bias, 0.0)

    def error(self) -> Floats:
        return self.standard_error() + self.floor()

    def paths_for(self, tolerance: Floats, floor: Floats) -> float:
        """How many paths reach the tolerance; or, where `floor` forbids it, a standard error well below that."""
        target = np.where(floor < 0.9 * tolerance, tolerance - floor, np.maximum(0.04 * floor, 0.25 * tolerance)) ** 2
        half = 0.5 * self.variance / target
        return float(np.fmax.reduce(half + np.sqrt(half**2 + self.unseen / target), axis=None, initial=0.0))


class Estimator:
    """Holds what is known of a run's legs without paths, as columns that broadcast over [leg, call or put, strike]."""

    def __init__(self, run: Run, outlines: Sequence[Outline]) -> None:
        schedules, controls = [leg.schedule for leg in run.legs], run.controls
        self.size, self.spread, self.wildness, self.leap, self.leaps = np.array(outlines).T[..., None, None]
        self.kind, self.discount = _column([c.kind for c in controls]), _column([s.discount for s in schedules])
        self.known, self.known_error = np.array([c.mean for c in controls]), np.array([c.error for c in controls])
        self.strikes = strikes = np.array([schedule.strikes for schedule in schedules])[:, None]
        fixed, floating = (_column([s.strike_type == name for s in schedules]) for name in ("fixed", "floating"))
        self.on_bound, self.on_mean = self.kind == BOUND, self.kind == MEAN

        # Under a wild law the sample mean of the gain is useless, so a fixed strike takes both sides from the put.
        self.from_put = self.on_mean & fixed & (self.wildness > _WILD)
        self.unbounded = (
            (self.kind < OWN) & ~self.from_put & ~(fixed & _PUTS & ~self.on_mean & (strikes < 10 * self.size))
        )
        past = _column([s.known if s.average == "arithmetic" else 0.0 for s in schedules])
        self.certain = (self.kind == OWN) | (fixed & (strikes <= past) & (self.kind != NONE))
        # How a gap between the two averages shows in a remainder, and what else blurs the lower bound's signal.
        self.gearing = np.where(floating, abs(strikes), np.where(fixed, np.clip(strikes / self.size, 1.0, 3.0), 1.0))
        ignored = np.where(fixed | floating, 0.0, np.minimum(abs(strikes), self.size) * self.spread)
        self.blur = self.on_bound * (self.size * _column([control.noise for control in controls]) + ignored)
        calm = _QUIET * np.sqrt(_column([schedule.last_time for schedule in schedules]))
        # No control holds the mean of a factor's logarithm over a window, which is singular if it starts from zero.
        logs = _column([s.density > 0 and s.average == "geometric" and is_linear(run.models, s) for s in schedules])
        self.drift = self.size * np.maximum(np.maximum((self.kind == NONE) * calm, 0.05 * logs) - self.spread, 0.0)

    def __call__(self, sample: Sample, biases: Floats) -> Estimate:
        paths, moments = sample.paths, np.where(self.on_bound[..., None], sample.moments[:, :1], sample.moments)
        hits, rest, control, rest_squares, cross, control_squares = moments.transpose(2, 0, 1, 3)
        rare = np.where(self.on_mean, np.minimum(hits, paths - hits), hits)
        fitted = (self.on_mean | (self.kind == TWIN)) & (rare >= _FEWEST_TO_FIT) & (control_squares > 0)
        slope = np.where(fitted, cross / (control_squares + 1e-300), -1.0 * (self.on_mean & (2 * hits > paths)))
        slope = np.where(self.from_put, -1.0 * _PUTS, slope)
        price = np.maximum(self.known + rest - slope * (control - self.known), 0.0)
        variance = np.maximum(rest_squares - slope * (2 * cross - slope * control_squares), 0.0) / (paths - 1)

        # Where a few large remainders outweigh the rest, the sample has in effect only those.
        effective = (paths * rest) ** 2 / (rest_squares + paths * rest**2 + 1e-300)
        rare = 1 + np.where((self.kind == NONE) | self.on_bound, effective, rare)
        plausible, hidden = self._unseen(sample)
        uncertain = ~(self.certain & ((hits == 0) | (self.kind == OWN)))
        unseen = uncertain * plausible**2 * (_LASTING + _IMAGINARY / rare)
        variance = variance * (1 + _DOUBT / rare) + uncertain * hidden

        bias = biases[:, None, None] * (np.sqrt(variance + unseen / paths) + self.drift)
        rounding = 1e-12 * (self.size + price) + 0.0 * sample.summaries[:, TOTAL, None, None]  # NaN if any path was
        fixed_error = self.known_error * np.maximum(abs(1 + slope), 1.0) + rounding + self._out_of_reach(paths)
        discount = self.discount
        return Estimate(
            discount * price,
            discount**2 * variance,
            discount**2 * unseen,
            discount * bias,
            discount * fixed_error,
            paths,
        )

    def _unseen(self, sample: Sample) -> tuple[Floats, Floats]:
        """The size of an imaginary remainder, and the variance that a sample narrower than its law has missed."""
        extremes = sample.summaries[:, EXTREMES:]
        first, second, gap = (extremes[:, ::2] + extremes[:, 1::2]).T[..., None, None]
        swing = first + abs(self.strikes) * second
        # Large jumps count while the sample can expect about one. A jump parts the two averages by its square.
        leaps = sample.paths * self.leaps
        leap = self.size * self.leap * np.minimum(3 * leaps, 1.0) / np.sqrt(1 + leaps)
        gap = np.maximum(gap, np.where(self.on_bound, 0.15, 0.6) * leap * self.leap)
        plausible = np.where(self.kind >= TWIN, gap * self.gearing / 4 + self.blur, np.maximum(swing, 2 * leap) / 8)
        heaviness = np.minimum(
            np.maximum(first / (5 * self.size), 1.0), 8.0
        )  # such a range means a tail like a power's
        hidden = np.maximum((self.size * self.spread) ** 2 - swing**2, 0.0)
        return plausible * np.where(self.unbounded, heaviness, 1.0), hidden

    def _out_of_reach(self, paths: int) -> Floats | float:
        """The part of a lognormal mean that lies beyond the largest of so many paths."""
        if not self.wildness.max() > _WILD:
            return 0.0
        distance = math.sqrt(2 * math.log(paths)) - 0.7 - self.wildness
        share = 0.5 * np.vectorize(math.erfc)(distance / math.sqrt(2))
        missed: Floats = (self.unbounded & (self.wildness > _WILD)) * share * self.size * np.maximum(self.gearing, 1.0)
        return missed


def _column(values: Sequence[float]) -> NDArray[Any]:
    return np.array(values)[:, None, None]
