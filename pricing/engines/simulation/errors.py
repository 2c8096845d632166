"""From moments to prices, with errors that allow for what a sample has not seen.

Far from the money, or under a good control, few paths leave any remainder. A sample that happens to hold fewer than
its share has a low price and a low variance at once, so its studentised error has a mean of about −skewness/(2√n), with
any path count or stopping rule. Each cell is therefore charged for imaginary paths, whose remainder has a size that the
model and the whole sample make plausible. They do not vanish with the cell's own, and fade once those are many.

With h real remainders of one size and u imaginary ones, that mean is −h/(2(h + u)^1.5), which is at worst −0.19/√u.
Real ones differ in size, so the counts and shares below are fitted: `benchmarks.coverage` measures what they achieve.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from asiangrid.pricing.contracts.payoff import Average, Payoff
from asiangrid.pricing.inputs.values import Floats

from .claims import Run
from .controls import Outline
from .layout import BOUND, EXTREMES, MEAN, NONE, OWN, TOTAL, TWIN
from .sample import Sample
from .scheme import BIAS_SHARE


class _Charge(NamedTuple):
    paths: float
    """How many imaginary paths there are at most, beside one that always stays."""
    fading: float
    """The effective number of real remainders at which half of them are gone."""
    of_range: float
    """An imaginary remainder over the sample's range: that of the gain, or of the gap between the two averages."""


_ON_GAIN = _Charge(60.0, 90.0, 1 / 8)
_CHARGES = {
    NONE: _ON_GAIN,
    MEAN: _ON_GAIN,
    OWN: _ON_GAIN,
    TWIN: _Charge(24.0, 1e3, 1 / 4),
    BOUND: _Charge(7.0, 58.0, 1 / 4),
}
# A cell with no remainder at all most likely expects none, and is charged a sixth. It is charged half with two.
_CHARGE_AT_NONE, _HALF_CHARGED = 1 / 6, 2.4
_MOST_JUMP_GAPS = 16.0  # the cap on a far strike's imaginary remainder, in gaps that the model's large jumps leave
_DOUBLED_VARIANCE = 6.0  # a variance from this many remainders counts double, as Student's t would have it
_FEWEST_TO_FIT = 400  # with fewer effective remainders, a fitted coefficient would fit the largest away
_HEAVY_LOG_DEVIATION = 1.5  # from here on, the paths that make a lognormal's mean are too rare for a usual sample
_FAR_STRIKE = 10.0  # in sizes of the underlying; the strike of such a put limits its payoff no more than a call's does
_QUIET = 0.01  # the volatility below which a step's bias stops shrinking with it
_ROUNDING = 1e-12  # relative, of sums over many fixings and paths
_PUTS = np.array([[False], [True]])


class SampledPrice(NamedTuple):
    """Present values, by [claim, call or put, strike]."""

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
        """What is added to the standard error: `fixed_error`, and a bias that is clearly over its share."""
        return self.fixed_error + np.where(self.bias > 1.0004 * BIAS_SHARE * self.standard_error(), self.bias, 0.0)

    def error(self) -> Floats:
        return self.standard_error() + self.floor()

    def paths_for(self, tolerance: Floats, floor: Floats) -> float:
        """How many paths reach the tolerance; or, where `floor` forbids it, a standard error well below that."""
        target = np.where(floor < 0.9 * tolerance, tolerance - floor, np.maximum(0.04 * floor, 0.25 * tolerance)) ** 2
        half = 0.5 * self.variance / target
        return float(np.fmax.reduce(half + np.sqrt(half**2 + self.unseen / target), axis=None, initial=0.0))


class Estimator:
    """Holds what is known of a run without paths, as columns that broadcast over [claim, call or put, strike]."""

    def __init__(self, run: Run, outlines: Sequence[Outline]) -> None:
        schedules, controls = [claim.schedule for claim in run.claims], run.controls
        self.size, self.deviation, self.log_deviation, self.jump_size, self.jump_count = _columns(outlines)
        self.charged_paths, self.fading, self.of_range = _columns([_CHARGES[control.kind] for control in controls])
        kind, self.discount = _column([c.kind for c in controls]), _column([s.discount for s in schedules])
        self.known, self.known_error = np.array([c.mean for c in controls]), np.array([c.error for c in controls])
        self.strikes = strikes = np.array([schedule.strikes for schedule in schedules])[:, None]
        fixed, floating = (_column([s.payoff is kind for s in schedules]) for kind in (Payoff.FIXED, Payoff.FLOATING))
        self.on_mean, self.on_twin, self.on_own, self.on_bound = (kind == each for each in (MEAN, TWIN, OWN, BOUND))
        self.on_gap = self.on_twin | self.on_own | self.on_bound  # only a gap between two averages leaves a remainder

        # Under a heavy law the sample mean of the gain is useless, so a fixed strike takes both sides from the put.
        self.heavy = self.log_deviation > _HEAVY_LOG_DEVIATION
        self.from_put = self.on_mean & fixed & self.heavy
        capped_by_strike = fixed & _PUTS & ~self.on_mean & (strikes < _FAR_STRIKE * self.size)
        self.unbounded = ~(self.on_own | self.on_bound | self.from_put | capped_by_strike)
        past = _column([s.known if s.average is Average.ARITHMETIC else 0.0 for s in schedules])
        self.surely_exercised = fixed & (strikes <= past) & (kind != NONE)
        self.known_error = np.where(self.on_bound & self.surely_exercised, 0.0, self.known_error)

        # How a gap between the two averages shows in a remainder, and what else blurs the lower bound's signal.
        self.gearing = np.where(floating, abs(strikes), np.where(fixed, np.clip(strikes / self.size, 1.0, 3.0), 1.0))
        spread_strike = np.where(fixed | floating, 0.0, np.minimum(abs(strikes), self.size) * self.deviation)
        self.blur = self.on_bound * (self.size * _column([control.noise for control in controls]) + spread_strike)
        # A path that jumps to a far strike parts the averages by about the square of its distance, or more if it
        # jumps past it. The control's call less its put is the mean gain.
        mean_gain = (self.known[:, :1] - self.known[:, 1:]) / self.size
        distance = abs(np.log(np.clip(1 - mean_gain, 0.05, 20.0)))
        self.gap_at_strike = self.on_gap * self.size * distance * (1.2 * distance + 0.5 * self.jump_size)

        # A step's bias is in units of the deviation, but some outlives it: that of the drift, where no control holds
        # the mean. None holds that of a factor's logarithm over a window, which is singular if it starts from zero.
        calm = (kind == NONE) * _QUIET * np.sqrt(_column([schedule.last_time for schedule in schedules]))
        logs = (
            _column([s.density > 0 and s.average is Average.GEOMETRIC for s in schedules])
            & run.claims[0].process.linear
        )
        self.drift = self.size * np.maximum(np.maximum(calm, 0.05 * logs) - self.deviation, 0.0)

    def __call__(self, sample: Sample, biases: Floats) -> SampledPrice:
        paths, moments = sample.paths, np.where(self.on_bound[..., None], sample.moments[:, :1], sample.moments)
        hits, rest, control, rest_squares, cross, control_squares = moments.transpose(2, 0, 1, 3)
        # Kish's effective count: where a few large remainders outweigh the rest, the sample has in effect only those.
        effective = (paths * rest) ** 2 / (rest_squares + paths * rest**2 + 1e-300)
        effective = np.where(self.on_mean, np.minimum(effective, effective[:, ::-1]), effective)  # of the rarer side

        fitted = (self.on_mean | self.on_twin) & (effective >= _FEWEST_TO_FIT) & (control_squares > 0)
        mostly_unexercised = self.on_mean & (2 * hits > paths)  # the payoff alone then varies less
        slope = np.where(fitted, cross / (control_squares + 1e-300), -1.0 * mostly_unexercised)
        slope = np.where(self.from_put, -1.0 * _PUTS, slope)
        price = np.maximum(self.known + rest - slope * (control - self.known), 0.0)
        variance = np.maximum(rest_squares - slope * (2 * cross - slope * control_squares), 0.0) / (paths - 1)

        uncertain = ~(self.on_own | (self.surely_exercised & (hits == 0)))
        unseen, hidden = (uncertain * part for part in self._unseen(sample, effective))
        variance = variance * (1 + _DOUBLED_VARIANCE / (1 + effective)) + hidden

        bias = biases[:, None, None] * (np.sqrt(variance + unseen / paths) + self.drift)
        overflow = 0.0 * sample.summaries[:, TOTAL, None, None]  # NaN if any path was
        rounding = _ROUNDING * (self.size + price) + overflow
        fixed_error = self.known_error * np.maximum(abs(1 + slope), 1.0) + rounding + self._out_of_reach(paths)
        discount = self.discount
        return SampledPrice(
            price=discount * price,
            variance=discount**2 * variance,
            unseen=discount**2 * unseen,
            bias=discount * bias,
            fixed_error=discount * fixed_error,
            paths=paths,
        )

    def _unseen(self, sample: Sample, effective: Floats) -> tuple[Floats, Floats]:
        """The imaginary remainders' sum of squares, and the variance that a sample narrower than its law has missed."""
        extremes = sample.summaries[:, EXTREMES:]
        received_range, paid_range, gap_range = (extremes[:, ::2] + extremes[:, 1::2]).T[..., None, None]
        gain_range = received_range + abs(self.strikes) * paid_range
        # Large jumps count while the sample can expect about one. A jump parts the two averages by its square.
        jumps = sample.paths * self.jump_count
        jump = self.size * self.jump_size * np.minimum(3 * jumps, 1.0) / np.sqrt(1 + jumps)
        jump_gap = jump * self.jump_size
        gap_range = np.maximum(gap_range, np.where(self.on_bound, 0.15, 0.6) * jump_gap)
        widest = np.where(self.on_gap, gap_range * self.gearing, np.maximum(gain_range, 2 * jump))
        power_tail = np.clip(received_range / (5 * self.size), 1.0, 8.0)  # no lighter tail gives such a range
        usual = (self.of_range * widest + self.blur) * np.where(self.unbounded, power_tail, 1.0)
        far = np.minimum(self.gap_at_strike, _MOST_JUMP_GAPS * jump_gap)  # only where the model has such jumps

        onset = (effective + _CHARGE_AT_NONE * _HALF_CHARGED) / (effective + _HALF_CHARGED)
        share = onset / (1 + (effective / self.fading) ** 2)
        hidden = np.maximum((self.size * self.deviation) ** 2 - gain_range**2, 0.0)
        return usual**2 + share * (self.charged_paths * usual**2 + far**2), hidden

    def _out_of_reach(self, paths: int) -> Floats | float:
        """The part of a lognormal mean that lies beyond the largest of so many paths."""
        if not self.heavy.any():
            return 0.0
        largest_normal = math.sqrt(2 * math.log(paths)) - 0.7  # a little below its median
        share = 0.5 * np.vectorize(math.erfc)((largest_normal - self.log_deviation) / math.sqrt(2))
        missed: Floats = (self.unbounded & self.heavy) * share * self.size * np.maximum(self.gearing, 1.0)
        return missed


def _columns(records: Sequence[tuple[float, ...]]) -> Floats:
    """A column for each field."""
    return np.array(records).T[..., None, None]


def _column(values: Sequence[float]) -> NDArray[Any]:
    return np.array(values)[:, None, None]
