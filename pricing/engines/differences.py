"""Derivatives from differences of prices, with a step that each cell shrinks until its own estimate settles.

No fixed step suits both a one-year option and one with a day to run. A parabola is fitted through the price and two
moved ones, the step is cut, and the two parabolas are compared. A cell keeps the first result on which they agree, so
it owes nothing to its neighbours.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..inputs.values import Floats

FIRST_STEP = 4e-3  # of the input's size. On a smooth price the second parabola then settles nearly every cell
_SHRINK = 4.0
_MOST_LEVELS = 11  # which takes the step down a millionfold
_AGREEMENT = 1e-4  # between two levels. Extrapolation squares it where the price is smooth


class Moved(NamedTuple):
    """Prices after an input has moved by `offset`. The three arrays broadcast together."""

    offset: Floats
    price: Floats
    error: Floats


class Derivative(NamedTuple):
    value: Floats
    error: Floats


class _Parabola(NamedTuple):
    slope: Floats
    curvature: Floats
    reach: Floats
    """The distance to the nearer of the moved prices."""
    truncation: Floats
    """What the error of the slope is proportional to: the product of the two offsets."""
    noise: Floats
    """What the prices' errors can do to the slope."""

    @classmethod
    def through(cls, centre: Moved, first: Moved, second: Moved) -> "_Parabola":
        near, far = ((side.price - centre.price) / side.offset for side in (first, second))
        half_curvature = (far - near) / (second.offset - first.offset)
        reach = np.minimum(abs(first.offset), abs(second.offset))
        noise = (centre.error + first.error + second.error) / reach
        return cls(near - half_curvature * first.offset, 2 * half_curvature, reach, first.offset * second.offset, noise)


@np.errstate(all="ignore")
def over_one_step(centre: Moved, first: Moved, second: Moved, order: int = 1) -> Derivative:
    """For simulated prices, whose noise a shrinking step would magnify. The error is at least the standard error."""
    fit = _Parabola.through(centre, first, second)
    return Derivative(fit.slope, fit.noise / 3) if order == 1 else Derivative(fit.curvature, fit.noise / fit.reach)


@np.errstate(all="ignore")  # an input with no room to move has no derivative
def differentiate(
    centre: Moved, moved: Callable[[float, NDArray[np.bool_]], tuple[Moved, Moved]], negligible: Floats, order: int = 1
) -> Derivative:
    """The first or second derivative of `centre.price`.

    `moved(step, wanted)` moves the input twice, by about `step` times its size; only the `wanted` cells are read.
    A change in the derivative that is below `negligible` counts as none.
    """
    wanted = np.isfinite(centre.price)
    value, error = np.full((2, *wanted.shape), np.nan)
    coarse = _Parabola.through(centre, *moved(FIRST_STEP, wanted))
    last_change: Floats = np.full(wanted.shape, np.inf)
    for level in range(1, _MOST_LEVELS):
        fine = _Parabola.through(centre, *moved(FIRST_STEP / _SHRINK**level, wanted))
        old, new = (coarse.slope, fine.slope) if order == 1 else (coarse.curvature, fine.curvature)
        # At a kink all slopes agree, whatever the step, and only the curvatures show that it is too long.
        bending = abs(fine.curvature - coarse.curvature)
        change = abs(new - old) + bending * fine.reach if order == 1 else bending
        noise = fine.noise if order == 1 else 2 * fine.noise / fine.reach
        drowned = (change <= 4 * noise) & (change > last_change / 2)
        better = wanted & ~drowned & np.isfinite(change)
        extrapolated = new + (new - old) * fine.truncation / (coarse.truncation - fine.truncation)
        # Where the change may be noise alone, the longer step has the less of it.
        unsettled = change > _AGREEMENT * abs(new) + negligible
        value = np.where(better, np.where(unsettled & (change <= noise), old, extrapolated), value)
        error = np.where(better, change + noise, error)
        wanted = better & unsettled
        if not wanted.any():
            break
        coarse, last_change = fine, change
    return Derivative(value, error)
