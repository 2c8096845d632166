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

from ..values import Floats
from .controls import Outline
from .layout import BOUND, EXTREMES, MEAN, NONE, OWN, TOTAL, TWIN
from .legs import Run
from .sample import Sample

_FEWEST_TO_FIT = 100  # with fewer remainders than this, a fitted coefficient would fit them away
_IMAGINARY, _LASTING = 4.0, 1.0
_WILD = 1.5
_PUTS = np.array([[0.0], [1.0]])
_QUIET = 0.01  # the volatility below which a step's bias stops shrinking with it


class Estimate(NamedTuple):
    """Present values, by [leg, call or put, strike]."""

    price: Floats
    variance: Floats
    """Of one path."""
    unseen: Floats
    """The sum of the squares of the imaginary remainders."""
    bias: Floats
    control_error: Floats
    paths: int

    def standard_error(self) -> Floats:
        return np.sqrt(self.variance / self.paths + self.unseen / self.paths**2)

    def floor(self) -> Floats:
        """What is added to the standard error: the control's error, and a bias that is over a quarter of it."""
        return self.control_error + np.where(self.bias > 0.2501 * self.standard_error(), self.bias, 0.0)

    def error(self) -> Floats:
        return self.standard_error() + self.floor()

    def paths_for(self, tolerance: Floats, floor: Floats) -> float:
        """How many paths reach the tolerance; or, where `floor` forbids it, a standard error well below that."""
        target = np.where(floor < 0.9 * tolerance, tolerance - floor, 0.25 * floor) ** 2
        half = 0.5 * self.variance / target
        return float(np.fmax.reduce(half + np.sqrt(half**2 + self.unseen / target), axis=None, initial=0.0))


def estimate(run: Run, outlines: Sequence[Outline], biases: Floats, sample: Sample) -> Estimate:
    def column(values: Sequence[float] | Floats) -> NDArray[Any]:
        return np.reshape(values, (-1, 1, 1))

    paths, schedules = sample.paths, [leg.schedule for leg in run.legs]
    size, spread, wildness = (column(values) for values in zip(*outlines, strict=True))
    fixed, floating = (column([s.strike_type == name for s in schedules]) for name in ("fixed", "floating"))
    wild = wildness > _WILD
    kind = column([control.kind for control in run.controls])
    known = np.array([control.mean for control in run.controls])
    moments = np.where(kind[..., None] == BOUND, sample.moments[:, :1], sample.moments)
    hits, rest, control, rest_squares, cross, control_squares = np.moveaxis(moments, 2, 0)
    rare = np.where(kind == MEAN, np.minimum(hits, paths - hits), hits)
    fitted = ((kind == MEAN) | (kind == TWIN)) & (rare >= _FEWEST_TO_FIT) & (control_squares > 0)
    slope = np.where(fitted, cross / (control_squares + 1e-300), -1.0 * ((kind == MEAN) & (2 * hits > paths)))
    slope = np.where(wild & fixed & (kind == MEAN), -_PUTS, slope)  # both sides from the put, which is bounded
    price = np.maximum(known + rest - slope * (control - known), 0.0)
    variance = np.maximum(rest_squares - slope * (2 * cross - slope * control_squares), 0.0) / (paths - 1)

    strikes = np.array([schedule.strikes for schedule in schedules])[:, None]
    extremes = sample.summaries[:, EXTREMES:]
    first, second, gap = (column(ranges) for ranges in (extremes[:, ::2] + extremes[:, 1::2]).T)
    swing = first + abs(strikes) * second
    gap = gap * np.where(floating, abs(strikes), np.where(fixed, np.clip(strikes / size, 1.0, 3.0), 1.0))
    blur = size * column([control.noise for control in run.controls])
    blur = blur + np.where(fixed | floating, 0.0, np.minimum(abs(strikes), size) * spread)
    plausible = np.where(kind >= TWIN, gap / 4 + blur * (kind == BOUND), swing / 8)
    unbounded = ~(fixed & np.where(kind == MEAN, wild, _PUTS > 0)) & (kind < OWN)
    plausible = plausible * np.where(unbounded, np.clip(first / (5 * size), 1.0, 8.0), 1.0)  # a tail like a power's
    floors = column([s.known if s.average == "arithmetic" else 0.0 for s in schedules])
    uncertain = (kind != OWN) & ~(fixed & (strikes <= floors) & (kind >= MEAN) & (hits == 0))
    # Where a few large remainders outweigh the rest, the sample has in effect only those.
    effective = (paths * rest) ** 2 / (rest_squares + paths * rest**2 + 1e-300)
    rare = np.where((kind == NONE) | (kind == BOUND), effective, rare)
    unseen = uncertain * plausible**2 * (_LASTING + _IMAGINARY / (1 + rare))
    # A sample narrower than the law itself has missed the rare events that make its variance.
    variance = variance * (1 + 10 / (1 + rare)) + uncertain * np.maximum((size * spread) ** 2 - swing**2, 0.0)

    calm = _QUIET * np.sqrt(column([schedule.last_time for schedule in schedules]))
    deviation = np.sqrt(variance + unseen / paths) + (kind == NONE) * size * np.maximum(calm - spread, 0.0)
    control_error = np.array([control.error for control in run.controls]) * np.maximum(abs(1 + slope), 1.0)
    control_error += 1e-12 * (size + price) + 0.0 * column(sample.summaries[:, TOTAL])  # and NaN if any path was
    beyond = column([0.5 * math.erfc(math.sqrt(math.log(paths)) - (0.7 + one.wildness) / 2**0.5) for one in outlines])
    control_error += (wild & unbounded) * beyond * size * np.where(floating, np.maximum(abs(strikes), 1.0), 1.0)
    discount = column([schedule.discount for schedule in schedules])
    bias = discount * column(biases) * deviation
    return Estimate(
        discount * price, discount**2 * variance, discount**2 * unseen, bias, discount * control_error, paths
    )
