"""The mean of the variable that is inverted, and a range that holds all but a known part of the price.

Ranges come from Chernoff bounds on the real moments, not from cumulants, so they hold for any tail. For a log-price
Y the moments are scaled so that M(0) = M(1) = 1; a linear Y is measured from its mean.
"""

import math

from asiangrid.pricing.affine.sweep import Loads, sweep
from asiangrid.pricing.affine.tableaus import EIGHTH
from asiangrid.pricing.affine.work import (
    ALLOWED,
    ERROR,
    FIRST_LANE,
    HORIZON,
    NARROW,
    RESULT,
    STEP,
    STEPS,
    Z,
    lane_value,
    set_lane,
)
from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.kernels.compile import inline, routine
from asiangrid.pricing.kernels.lanes import LANES, PSI, read
from asiangrid.pricing.models.sets import SIZE, Code

# What is known of the law: log M(z) ≈ LEVEL + DRIFT·z is divided out, and CENTRE is then log M on the contour at u = 0.
LEVEL, DRIFT, CENTRE, DEVIATION, LEVEL_ERROR, DRIFT_ERROR, DRIFT_BY_START, PROBE_STEP, LOW, HIGH, TAILS = range(11)
LAW = 11
_RUNGS = 15  # moments tried on each side, which fill a band but for the lane of a future


@routine
def locate(
    code: Code, row: Floats, loads: Loads, linear: bool, accuracy: float, work: Floats, law: Floats, trace: Floats
) -> None:
    """Find the level, the drift and the deviation. `accuracy` is relative for a log-price, and else absolute."""
    size = row[SIZE] + 1e-300
    tiny, small = 1e-12 / size, 1e-2 / size
    for lane in range(LANES):
        place = max(lane - NARROW, 0)
        if linear:  # the mean by a complex step
            set_lane(work, Z, lane, complex(0.0, small if place else tiny))
            work[ALLOWED + lane] = 1e-7 if place else accuracy * tiny
        else:
            set_lane(work, Z, lane, complex(place if place < 2 else 0.5, 0.0))
            work[ALLOWED + lane] = accuracy
    work[FIRST_LANE] = NARROW
    sweep(code, row, False, loads, 0.0, work, trace)
    work[FIRST_LANE], results, errors = 0, work[RESULT + NARROW :], work[ERROR + NARROW :]
    if linear:
        law[LEVEL] = law[CENTRE] = law[LEVEL_ERROR] = 0.0
        law[DRIFT], law[DRIFT_ERROR] = lane_value(work, RESULT, NARROW).imag / tiny, errors[0] / tiny
        law[DRIFT_BY_START] = read(work, PSI, NARROW).imag / tiny
        law[DEVIATION] = max(math.sqrt(2.0 * abs(results[1])) / small, 1e-14 * size)
    else:
        law[LEVEL], law[DRIFT], law[DRIFT_BY_START] = results[0], results[1] - results[0], 0.0
        law[LEVEL_ERROR], law[DRIFT_ERROR] = errors[0], errors[1]
        law[CENTRE] = results[2] - law[LEVEL] - 0.5 * law[DRIFT]
        # A normal law has CENTRE = −variance/8.
        law[DEVIATION] = math.sqrt(-8.0 * law[CENTRE]) if law[CENTRE] < -1e-15 else 1e-14
    steps = max(8.0, (work[STEPS] - 2.0 * loads.knots.shape[0]) / (1.0 if linear else 3.0))
    law[PROBE_STEP] = min(work[HORIZON] / steps, 0.5 * work[STEP + EIGHTH]) + 1e-300


@inline
def _reach(linear: bool, rising: bool, s: float, log_moment: float, log_tail: float, log_strike: float) -> float:
    """How far the range must go for one moment to bound that side's error by e^log_tail."""
    if linear:  # twice E(Y − b)⁺ ≤ 2·M(s)·e^(−s·b)/(e·s)
        return (log_moment - log_tail - math.log(s)) / s
    if not rising:  # M(−s)·e^((1 + s)·a)
        return (log_moment - log_tail) / (1.0 + s)
    # M(1 + s)·min(k, e^b)·e^(−(1 + s)·b)
    return min((log_moment - log_tail + log_strike) / (1.0 + s), (log_moment - log_tail) / s)


@routine
def bound(
    code: Code,
    row: Floats,
    loads: Loads,
    linear: bool,
    tail: float,
    log_strike: float,
    work: Floats,
    law: Floats,
    trace: Floats,
) -> None:
    """Set LOW and HIGH so that each side costs at most `tail`, for strikes up to e^log_strike. Infinite on failure."""
    log_tail = math.log(tail)
    down = math.inf if linear else -log_tail
    up = math.inf if linear else log_strike - log_tail
    top = 12.0 / law[DEVIATION] if linear else max(12.0 / law[DEVIATION], 4.0)
    for _ in range(4):
        bottom = top / 2e4 if linear else 0.25
        ratio = math.exp(math.log(top / bottom) / (_RUNGS - 1))
        s = bottom
        for rung in range(_RUNGS + 1):
            set_lane(work, Z, 2 * rung, complex(-s, 0.0))
            set_lane(work, Z, 2 * rung + 1, complex(s if linear else 1.0 + s, 0.0))
            s *= ratio
        sweep(code, row, False, loads, law[PROBE_STEP], work, trace)
        for lane in range(2 * _RUNGS):
            z, error = work[Z + lane], work[ERROR + lane]
            log_moment = work[RESULT + lane] - law[LEVEL] - law[DRIFT] * z + 4.0 * error
            # Jensen's inequality keeps a true value above zero.
            if (
                error < 0.3 + 1e-14 * abs(work[RESULT + lane]) + 1e-3 * linear * abs(z) * row[SIZE]
                and -0.1 < log_moment < math.inf
            ):
                s = abs(z) if linear or z < 0.0 else z - 1.0
                reach = _reach(linear, z > 0.0, s, max(log_moment, 0.0), log_tail, log_strike)
                down, up = (down, min(up, reach)) if z > 0.0 else (min(down, reach), up)
        if down + up < math.inf:
            break
        top = bottom
    law[LOW], law[HIGH], law[TAILS] = -max(down, 0.0), max(up, 0.0), 2.0 * tail
