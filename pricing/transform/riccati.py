"""Advance the Riccati equations of a band of frequencies over one interval of the sweep.

The step is exact where p is constant and the model has one. Otherwise it is Dormand and Prince's 5(4) pair, with one
step size for the band. The fifth-order solution is kept and the fourth-order error is reported, so the estimate is
on the safe side.
"""

import math

from ..kernels.compile import inline, routine
from ..kernels.intrinsics import call_address
from ..kernels.lanes import LANES, MAX_FACTORS, PHI, PSI, P, read, write
from ..kernels.maths import times
from ..models.sets import REVERSION, SIZE
from ..values import Floats

Code = tuple[int, int, int]

# The work array: a row each for the state, the trial state and the seven slopes, and then values for each lane.
WIDTH = 2 * (PSI + MAX_FACTORS) * LANES
TRIAL, SLOPES = WIDTH, 2 * WIDTH
Z, ALLOWED, ERROR, LOCAL, RESULT = (9 * WIDTH + LANES * row for row in (0, 2, 3, 4, 5))
STEP, STEPS, HORIZON = (RESULT + 2 * LANES + offset for offset in range(3))
WORK = HORIZON + 1

# The columns of a knot: its time, the load a + b·z put on there, and that of a year of the interval before it.
# Further columns are a polynomial in the time since the knot before, which multiplies the latter.
TIME, AT, AT_Z, DURING, DURING_Z, SHAPE = range(6)
FUTURE_LANE = LANES - 1
MAX_STEPS = 400_000

_A2 = (1 / 5,)
_A3 = (3 / 40, 9 / 40)
_A4 = (44 / 45, -56 / 15, 32 / 9)
_A5 = (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729)
_A6 = (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656)
_A7 = (35 / 384, 0.0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84)
_NODES = (0.0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1.0, 1.0)
_DIFFERENCE = (71 / 57600, 0.0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40)


@inline
def lane_value(work: Floats, start: int, lane: int) -> complex:
    return complex(work[start + lane], work[start + LANES + lane])


@inline
def set_lane(work: Floats, start: int, lane: int, value: complex) -> None:
    work[start + lane], work[start + LANES + lane] = value.real, value.imag


@routine
def add_load(
    work: Floats, onto: Floats, source: Floats, factors: int, target: int, seed: float, constant: float, slope: float
) -> None:
    """Add (constant + slope·z) units of the underlying: row `target`, or else the futures price.

    A futures price is affine in the state too. Its loadings are those of a lane that starts at delivery from `seed`.
    """
    if seed == 0.0:
        row = onto[2 * LANES * target :]
        for lane in range(LANES):
            row[lane] += constant + slope * work[Z + lane]
            row[LANES + lane] += slope * work[Z + LANES + lane]
        return
    for index in range(PSI + factors):
        loading = source[2 * LANES * index + FUTURE_LANE] / seed
        for lane in range(FUTURE_LANE):
            load = times(loading, constant + times(slope, lane_value(work, Z, lane)))
            write(onto, index, lane, read(onto, index, lane) + load)


@inline
def _combination(work: Floats, index: int, weights: tuple[float, ...]) -> float:
    total = 0.0
    for stage in range(len(weights)):
        total += weights[stage] * work[SLOPES + stage * WIDTH + index]
    return total


@inline
def _combine(work: Floats, size: int, step: float, weights: tuple[float, ...]) -> None:
    for index in range(size):
        work[TRIAL + index] = work[index] + step * _combination(work, index, weights)


@inline
def _stage_state(work: Floats, size: int, step: float, stage: int) -> None:
    if stage == 1:
        _combine(work, size, step, _A2)
    elif stage == 2:
        _combine(work, size, step, _A3)
    elif stage == 3:
        _combine(work, size, step, _A4)
    elif stage == 4:
        _combine(work, size, step, _A5)
    elif stage == 5:
        _combine(work, size, step, _A6)
    else:
        _combine(work, size, step, _A7)


@inline
def _step_error(work: Floats, row: Floats, factors: int, step: float, share: float) -> float:
    """Put each lane's error in the log-transform in LOCAL, and return the worst as a multiple of what is allowed."""
    for lane in range(LANES):
        work[LOCAL + lane] = work[RESULT + lane] = 0.0
    for part in range(2 * (PSI + factors)):
        weight = 1.0 if part < 2 * PSI else row[SIZE + part // 2 - PSI]
        for lane in range(LANES):
            work[LOCAL + lane] += weight * step * abs(_combination(work, part * LANES + lane, _DIFFERENCE))
            work[RESULT + lane] += weight * abs(work[TRIAL + part * LANES + lane])
    worst = 0.0
    for lane in range(LANES):
        ratio = work[LOCAL + lane] / (share * work[ALLOWED + lane] + 1e-15 * work[RESULT + lane])
        worst = max(worst, ratio if ratio < 1e10 else 1e10)
    return worst


@inline
def _exact_step(code: Code, coefficients: Floats, work: Floats, span: float, probing: bool) -> bool:
    rates, step, factors = code
    call_address(step if factors else rates, (coefficients, work, work[TRIAL:], span, LANES))
    if factors and not probing:
        failures = 0
        for lane in range(LANES):
            failures += math.isnan(work[TRIAL + 2 * PHI * LANES + lane])
        if failures:
            return False
    scale = 1.0 if factors else span
    for index in range(2 * PHI * LANES, 2 * PSI * LANES):
        work[index] += scale * work[TRIAL + index]
    for index in range(2 * factors * LANES):
        work[2 * PSI * LANES + index] = work[TRIAL + 2 * PSI * LANES + index]
    return True


@routine
def advance(
    code: Code,
    row: Floats,
    coefficients: Floats,
    knot: Floats,
    span: float,
    target: int,
    seed: float,
    probing: bool,
    work: Floats,
) -> bool:
    """Go back by `span` from a knot. False if the equations explode or take too many steps.

    When `probing`, the step stays as it is, and a lane that it does not suit ends as NaN or with a large error.
    """
    rates, exact, factors = code
    loaded = knot[DURING] != 0.0 or knot[DURING_Z] != 0.0
    if not loaded and row[REVERSION] == 0.0 and (exact != 0 or factors == 0):
        work[STEPS] += 0.25
        if _exact_step(code, coefficients, work, span, probing):
            return True

    size = 2 * (PSI + factors) * LANES
    left, first_stage = span, 0
    while left > 0.0:
        parts = math.ceil(left / work[STEP] - 1e-3)
        step = left / parts if parts > 1 else left
        for stage in range(first_stage, 7):
            if stage:
                _stage_state(work, size, step, stage)
            state, slope = work[TRIAL if stage else 0 :], work[SLOPES + stage * WIDTH :]
            call_address(rates, (coefficients, state, slope, 0.0, LANES))
            reversion = row[REVERSION]
            for index in range(2 * P * LANES, 2 * PHI * LANES):
                slope[index] = -reversion * state[index]
            if loaded:
                shape = 0.0 if knot.size > SHAPE else 1.0
                for column in range(knot.size - 1, SHAPE - 1, -1):
                    shape = shape * (left - _NODES[stage] * step) + knot[column]
                add_load(work, slope, state, factors, target, seed, shape * knot[DURING], shape * knot[DURING_Z])
        first_stage = 1
        work[STEPS] += 1.0

        # A short step gets more than its share of the error, or a boundary layer would need endless ones.
        worst = _step_error(work, row, factors, step, max(step / work[HORIZON], 1 / 128))
        if worst <= 1.0 or probing:
            left = left - step if parts > 1 else 0.0
            for index in range(size):
                work[index] = work[TRIAL + index]
                work[SLOPES + index] = work[SLOPES + 6 * WIDTH + index]
            for lane in range(LANES):
                work[ERROR + lane] += work[LOCAL + lane]
        if not probing:
            work[STEP] = step * min(4.0, max(0.2, 0.85 / math.sqrt(math.sqrt(worst + 1e-30))))
            if worst <= 1.0 and left == 0.0:
                work[STEP] = max(work[STEP], 1e-3 * work[HORIZON] * (span < 1e-3 * work[HORIZON]))
            elif work[STEP] < 1e-15 * span or work[STEPS] > MAX_STEPS:
                return False
    return True
