"""Sweep the next band of a series' frequencies, each no more accurately than its term deserves."""

import math
from typing import NamedTuple

from asiangrid.pricing.affine.sweep import Loads, sweep, usable_lanes
from asiangrid.pricing.affine.work import ALLOWED, ERROR, RESULT, STEPS, Z, lane_value, set_lane
from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.kernels.compile import inline, routine
from asiangrid.pricing.kernels.lanes import LANES, PSI, read
from asiangrid.pricing.kernels.maths import cexp, exp, norm, times
from asiangrid.pricing.models.sets import COEFFICIENTS, Code

from .ranges import CENTRE, DEVIATION, DRIFT, HIGH, LEVEL, LOW
from .series import frequency

# The columns of `scales`. The two legs are scaled by e^SCALE (a linear Y is shifted by SCALE_ONE). Moving the spot by
# ε multiplies the transform by exp(ε·g), with g = MOVE_ZERO·(1 − z) + MOVE_ONE·z + MOVE_START·ψ(0).
SCALE_ZERO, SCALE_ONE, MOVE_ZERO, MOVE_ONE, MOVE_START, SCALES = range(6)
# Rows of `terms`: two for the transform and for each of its two derivatives, then its modulus, then two of scratch.
MODULUS, WEIGHTED, ROWS = 6, 7, 9


class Problem(NamedTuple):
    """One parameter set's inversion."""

    code: Code
    row: Floats
    loads: Loads
    linear: bool
    """Whether Y is a sum of a factor, and no logarithm."""
    cosine: bool
    """Whether the series is COS, and not the midpoint rule."""
    law: Floats
    scales: Floats


@routine
def peak(values: Floats, start: int, end: int) -> float:
    highest = 0.0
    for index in range(start, end):
        highest = max(highest, values[index])
    return highest


@inline
def _guess_moduli(law: Floats, work: Floats, modulus: Floats, count: int) -> None:
    """Expect a decay that is on the slow side: from the standard deviation at first, and then from the terms so far."""
    if count:
        last, earlier = peak(modulus, count - 4, count), peak(modulus, count - 20, count - 16)
        value, ratio = last, min(last / (earlier + 1e-300), 1.0) ** (1 / 32)
        for lane in range(LANES):
            modulus[count + lane], value = value, value * ratio
    else:
        for lane in range(LANES):
            x = law[DEVIATION] * work[Z + LANES + lane]
            modulus[lane] = exp(law[CENTRE] + 2.0 - math.sqrt(4.0 + x * x))


@inline
def _keep(law: Floats, work: Floats, terms: Floats, count: int, lanes: int) -> float:
    """Put the swept band in `terms`. Returns the sum of its terms' errors."""
    level, drift, low = law[LEVEL], law[DRIFT], law[LOW]
    real, imaginary, modulus, errors = terms[0, count:], terms[1, count:], terms[MODULUS, count:], terms[WEIGHTED]
    for lane in range(LANES):
        z = lane_value(work, Z, lane)
        value = cexp(lane_value(work, RESULT, lane) - level - times(drift, z) - complex(0.0, low * z.imag))
        real[lane], imaginary[lane], modulus[lane] = value.real, value.imag, math.sqrt(norm(value))
        errors[lane] = modulus[lane] * work[ERROR + lane] / norm(z)
    total = 0.0
    for lane in range(lanes):
        total += errors[lane]
    return total


@inline
def _keep_derivatives(scales: Floats, work: Floats, terms: Floats, count: int) -> None:
    for lane in range(LANES):
        z, at = lane_value(work, Z, lane), count + lane
        move = times(scales[MOVE_ZERO], 1.0 - z) + times(scales[MOVE_ONE], z)
        move += times(scales[MOVE_START], read(work, PSI, lane)) if scales[MOVE_START] else 0j
        first = complex(terms[0, at], terms[1, at]) * move
        second = first * move
        terms[2, at], terms[3, at], terms[4, at], terms[5, at] = first.real, first.imag, second.real, second.imag


@routine
def add_band(
    problem: Problem, count: int, budget: float, reach: float, greeks: bool, work: Floats, terms: Floats, trace: Floats
) -> tuple[float, float]:
    """Fill `terms` from `count` on. Returns what the solver's error can do to a price, and the steps that it took.

    The first try trusts a guess at the moduli. If it overspends the `budget`, the second knows them.
    """
    code, row, loads, linear, cosine, law, scales = problem
    width, modulus = law[HIGH] - law[LOW], terms[MODULUS]
    per_error, loosest = 4.0 * reach / width, 1e-4 if greeks else 1e-2
    for lane in range(LANES):
        set_lane(work, Z, lane, complex(0.0 if linear else 0.5, frequency(count + lane, math.pi / width, cosine)))
    _guess_moduli(law, work, modulus, count)
    steps = 0.0
    for sharing in (LANES / 6, 1.0 * LANES):  # usually a few lanes set the step, and the others err far less
        for lane in range(LANES):
            allowed = budget * norm(lane_value(work, Z, lane)) / (sharing * per_error * modulus[count + lane] + 1e-300)
            work[ALLOWED + lane] = max(allowed, 1e-14) if allowed < loosest else loosest
        sweep(code, row, False, loads, 0.0, work, trace)
        steps += work[STEPS] + 1.0
        error = per_error * _keep(law, work, terms, count, usable_lanes(loads))
        if not error > max(budget, 1e-14 * per_error):
            break
    if greeks:
        _keep_derivatives(scales, work, terms, count)
    return error, steps


@routine
def ripple(problem: Problem, work: Floats, trace: Floats) -> float:
    """How high the transform can revive beyond the band just swept; 0 if it does not ripple."""
    row, loads = problem.row, problem.loads
    half = (row.size - COEFFICIENTS) // 2
    same = True
    for index in range(COEFFICIENTS, COEFFICIENTS + half):
        same = same and row[index] == row[index + half]
    if same or problem.linear:
        return 0.0
    set_lane(work, Z, 0, complex(work[Z], 0.0))
    for lane in range(LANES):
        work[ALLOWED + lane] = 0.1
    sweep(problem.code, row, True, loads, 0.0, work, trace)
    height = exp(work[RESULT + usable_lanes(loads) - 1] - work[RESULT] + problem.law[CENTRE])
    return height if height < 1.0 else 1.0
