"""Deposit masses that lie between the points of a grid onto it, with B-splines of order 16.

That keeps the first fifteen moments, so the low frequencies, which carry the price, are nearly exact.
"""

import math

import numpy as np

from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.kernels.compile import inline, routine
from asiangrid.pricing.kernels.maths import sincos
from asiangrid.pricing.kernels.vectors import WIDTH, first_lane, load, shuffle, splat, store

ORDER = 2 * WIDTH
MARGIN = 2 * WIDTH
"""The room that `deposit` needs on each side of its result."""


def _coefficient(power: int, point: int) -> float:
    """Of t^power in the weight of a grid point near a mass, which is t from the middle of its cell."""
    degree, distance = ORDER - 1, 2 * point + 1
    total = sum((-1) ** k * math.comb(ORDER, k) * (distance - 2 * k) ** (degree - power) for k in range(point + 1))
    return float((-1) ** power * math.comb(degree, power) * total / (2 ** (degree - power) * math.factorial(degree)))


# The spline is symmetric, so the points to the right take the same polynomials at −t.
_COEFFICIENTS = np.array([_coefficient(power, point) for power in range(ORDER) for point in range(WIDTH)])
_mirrored, _shifted = shuffle(*range(WIDTH - 1, -1, -1)), shuffle(*range(1, WIDTH + 1))


@inline
def _power_16(x: float) -> float:
    x = x * x
    x = x * x
    x = x * x
    return x * x


@inline
def response(fraction: float) -> float:
    """What depositing does to a frequency, given as a fraction of the sampling rate. Dividing by it never amplifies."""
    sine = sincos(math.pi * fraction)[0] / math.pi
    return _power_16(sine / fraction) + _power_16(sine / (1.0 - fraction))


@routine
def deposit(size: int, positions: Floats, masses: Floats, work: Floats, start: int) -> None:
    """Fill `size` points of `work` from `start` on. Positions rise, in grid steps; past the end, the sign flips.

    The sums for the current cell stay in registers, since overlapping stores would stall.
    """
    for at in range(start - MARGIN, start + size + MARGIN, WIDTH):
        store(work, at, splat(0.0))
    left = right = splat(0.0)
    cell = int(positions[0])
    middle, at = cell + 0.5, start + cell - (WIDTH - 1)
    for j in range(size):
        while positions[j] - middle > 0.5:
            work[at] = first_lane(left)
            left, right = _shifted(left, right), _shifted(right, splat(0.0))
            middle, at = middle + 1.0, at + 1
        t, mass = splat(positions[j] - middle), splat(masses[j])
        square = t * t
        even, odd = load(_COEFFICIENTS, (ORDER - 2) * WIDTH), load(_COEFFICIENTS, (ORDER - 1) * WIDTH)
        for power in range(ORDER - 4, -1, -2):
            even = even * square + load(_COEFFICIENTS, power * WIDTH)
            odd = odd * square + load(_COEFFICIENTS, (power + 1) * WIDTH)
        falling = even - t * odd
        left, right = left + mass * (even + t * odd), right + mass * _mirrored(falling, falling)
    store(work, at, left)
    store(work, at + WIDTH, right)
    for at in range(start, start + MARGIN, WIDTH):
        store(work, at, load(work, at) - load(work, at + size))
        store(work, at + size - MARGIN, load(work, at + size - MARGIN) - load(work, at - MARGIN))
