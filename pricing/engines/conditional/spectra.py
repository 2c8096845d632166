"""The frequencies that a law needs, and the steps that its Riccati equations need at them."""

import math
from typing import NamedTuple

import numpy as np

from asiangrid.pricing.affine.sweep import Complexes, PlainCode
from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.kernels.compile import kernel
from asiangrid.pricing.kernels.lanes import LANES
from asiangrid.pricing.models.sets import COEFFICIENTS, REVERSION

from .basket import Basket
from .densities import FILTER_ONSET
from .tree import ENVELOPE, PLAIN, PROBING, SPLITTING, moment_transforms

_MOST_STEPS = 2**11  # in one interval of a basket with few fixings
_ODD = 1.0007  # keeps a step from dividing an interval exactly, where a bump would change their number
_ASYMPTOTIC = 1e-3  # an error below which it falls as the fourth power of the step
_NEARLY = 0.99  # of a step. The first of a window's groups lies half a span from its start, and needs no check
_LAST = 6  # frequencies, whose largest modulus stands for all that follow
_SPARE = 4  # frequencies, since the true basket's transform may fall a little more slowly
_CHEAP_BANDS, _MOST_BANDS = 4, 64
# The transform where the excess's series ends, over the accuracy; and where the gap's filter sets in, over its root.
_EXCESS_HEIGHT, _GAP_HEIGHT = 300.0, 20.0
_VECTOR = 4  # lanes, of which a band takes a whole number
_MULTIPLES, _ANY_STEP = 1j * np.arange(_MOST_BANDS * LANES), np.ones(1)


class NoMomentsError(Exception):
    """A moment that the method needs is infinite, or its equations are too stiff."""


class Sweeps(NamedTuple):
    """A basket under one parameter set."""

    code: PlainCode
    row: Floats
    basket: Basket
    probe_step: float
    """A step that is short enough for low frequencies."""

    @property
    def are_exact(self) -> bool:
        _, exact_step, factors = self.code
        return not self.row[REVERSION] and bool(exact_step or not factors)

    @property
    def ripples(self) -> bool:
        """Whether the transform may revive after it has died away."""
        coefficients = self.row[COEFFICIENTS:].tolist()
        return bool(coefficients[: len(coefficients) // 2] != coefficients[len(coefficients) // 2 :])

    def over(self, basket: Basket) -> "Sweeps":
        return Sweeps(self.code, self.row, basket, self.probe_step)

    def transforms(self, highest: int, z: Complexes, steps: Floats, origin: float, mode: int = PLAIN) -> Complexes:
        fixings, numeraire, *_ = self.basket
        found: Complexes = moment_transforms(self.code, self.row, mode, fixings, numeraire, highest, z, steps, origin)
        return found

    def real_moments(self, orders: Complexes) -> Complexes:
        """E e^(order·Y) for one band of real orders, as one row; NaN or nonsense where it does not exist."""
        return self.transforms(0, orders, np.array([self.probe_step]), 0.0, PROBING)


class Frequencies(NamedTuple):
    """The multiples of 2π/period that the base needs. The excess and the gap are smaller, and need only the first."""

    z: Complexes
    """With a real part of one."""
    excess_count: int
    gap_count: int
    fine_steps: Floats
    """For each band, the longest step of the base."""
    steps: Floats
    """That of the excess."""
    gap_steps: Floats
    error: float
    """What the fine steps, and a revival beyond the last frequency, can do to a time value."""

    @property
    def highest(self) -> float:
        return float(self.z[-1].imag)


def frequencies_of(sweeps: Sweeps, origin: float, period: float, accuracy: float) -> Frequencies:
    """Add bands until the transform of a basket with few fixings has died away. `accuracy` is that of a time value."""
    spacing, size, error = 2 * math.pi / period, 0.0, 0.0
    step = fine_step = _ODD * sweeps.basket.longest_span
    ripples, are_exact = sweeps.ripples, sweeps.are_exact
    shortest_span = 0.0 if are_exact else min(filter(None, sweeps.basket.spans), default=0.0)
    moduli, steps = np.empty(_MULTIPLES.size), np.ones((3, _MOST_BANDS))
    for number in range(_MOST_BANDS):
        end = LANES * (number + 1)
        z: Complexes = (1.0 + spacing * _MULTIPLES[:end]).astype(complex, copy=False)
        band, heights = z[-LANES:], moduli[end - LANES : end]
        if are_exact:
            values = sweeps.transforms(0, band, _ANY_STEP, origin)[0]
        else:
            values, fine_step, step = _stepped(sweeps, band, origin, size, step, accuracy, shortest_span)
            error += accuracy / (1 + number)
        size, revival = size or float(values[0].real), 0.0
        steps[:, number] = fine_step, step, step
        np.abs(values, out=heights)
        if ripples:
            envelope = abs(sweeps.transforms(0, np.append(1.0, band[1:]), np.array([step]), origin, ENVELOPE)[0])
            heights[1:], revival = (
                np.maximum(heights[1:], envelope[1:] * size / envelope[0]),
                envelope[-1] / envelope[0],
            )
        # The series' terms fall as the transform over u². Once they have become dear, a digit less will do.
        negligible = math.pi * spacing * end * accuracy * (1 if number < _CHEAP_BANDS else 10)
        levels = size * negligible, size * _EXCESS_HEIGHT * accuracy, size * _GAP_HEIGHT * math.sqrt(accuracy)
        count, excess_count, gap_count, has_died = _counts(moduli[:end], levels)
        if has_died:
            break
    if not count:
        raise NoMomentsError
    error += revival / (math.pi * spacing * end)
    return Frequencies(z[:count], excess_count, gap_count, steps[0], steps[1], steps[2], error)


@kernel("UniTuple(i8, 4)(f8[::1], UniTuple(f8, 3))", "the conditional method's frequencies")
def _counts(moduli: Floats, heights: tuple[float, float, float]) -> tuple[int, int, int, int]:
    """How many frequencies take the transform below each height, with room for a margin or the filter; 0 for NaN.

    The fourth number says whether the last frequencies are below the first height.
    """
    base = excess = gap = 0
    for index in range(moduli.size):
        if not moduli[index] < math.inf:
            return 0, 0, 0, 1
        base = index + 1 + _SPARE if moduli[index] > heights[0] else base
        excess = index + 3 if moduli[index] > heights[1] else excess
        gap = math.ceil((index + 1) / FILTER_ONSET) if moduli[index] > heights[2] else gap
    has_died = int(base - _SPARE + _LAST <= moduli.size)
    base = min(-(-max(base, excess, gap) // _VECTOR) * _VECTOR, moduli.size)
    return base, min(-(-excess // _VECTOR) * _VECTOR, base), min(-(-gap // _VECTOR) * _VECTOR, base), has_died


def _stepped(
    sweeps: Sweeps, band: Complexes, origin: float, size: float, step: float, wanted: float, shortest_span: float
) -> tuple[Complexes, float, float]:
    """Halve the step until the band settles. Returns its transform, the fine step and the other one."""
    spacing, loose = (band[1] - band[0]).imag, math.sqrt(wanted)
    reach = spacing / math.pi / (1 + band.imag**2)  # of each term into a time value
    coarse = sweeps.transforms(0, band, np.array([step]), origin)[0]
    shortest = sweeps.basket.longest_span / _MOST_STEPS

    def hides_error(fine: Complexes, fine_step: float) -> bool:
        """An interval within the finer step is the same in both runs, so their agreement says nothing of it."""
        if shortest_span > _NEARLY * fine_step:
            return False
        split = sweeps.transforms(0, band, np.array([fine_step]), origin, SPLITTING)[0]
        return not abs(split - fine) @ reach <= wanted * abs(size or fine[0])

    while step > shortest:
        fine = sweeps.transforms(0, band, np.array([0.5 * step]), origin)[0]
        change = abs(fine - coarse) / abs(size or fine[0])
        worst = change.max()
        if worst < _ASYMPTOTIC and not hides_error(fine, 0.5 * step):
            # An interval shorter than the step was not halved, so neither step may grow.
            shrink = (
                min((wanted / (change @ reach + 1e-300)) ** 0.25, 1.0),
                min((loose / (worst + 1e-300)) ** 0.25, 1.0),
            )
            return fine, step * min(shrink), step * shrink[1]
        coarse, step = fine, 0.5 * step
    raise NoMomentsError
