"""Advance the Riccati equations of a band of frequencies over one interval of the sweep.

The step is exact where p is constant and the model has one. Otherwise it is an embedded Runge-Kutta pair, with one
step size for the band. Only φ and ψ are integrated, since p has a closed form.
"""

import math

from ..inputs.values import Floats
from ..kernels.compile import inline, routine
from ..kernels.intrinsics import call_address, from_bits, to_bits
from ..kernels.lanes import LANES, PHI, PSI, P, read, write
from ..kernels.maths import exp, expm1, log
from ..kernels.vectors import WIDTH, Vector, load, splat, store
from ..models.sets import REVERSION, SIZE, Code
from .tableaus import EIGHTH, ERROR_ORDERS, ESTIMATE, FIFTH, NODES, ROUGH_ESTIMATE, STAGES, TABLES, THIRD
from .work import (
    ALLOWED,
    DURING,
    DURING_Z,
    ERROR,
    FIRST_LANE,
    FUTURE_LANE,
    HORIZON,
    LOCAL,
    NARROW,
    RESULT,
    SHAPE,
    SLOPES,
    STATE,
    STEP,
    STEPS,
    TRIAL,
    Z,
)

MAX_STEPS = 1_000_000
_SAFETY = (2.0, 2.0, 8.0)  # the estimate of order 8 is not that of a worse solution, so it has no margin of its own
Row = tuple[Vector, Vector, Vector, Vector]


@routine
def add_load(
    work: Floats, onto: Floats, source: Floats, rows: range, target: int, seed: float, constant: float, slope: float
) -> None:
    """Add (constant + slope·z) units of the underlying: row `target`, or else the futures price, to these `rows`.

    A futures price is affine in the state too. Its loadings are those of a lane that starts at delivery from `seed`.
    """
    for index in rows:
        loading = source[2 * LANES * index + FUTURE_LANE] / seed if seed else 1.0 * (index == target)
        if loading:
            kept, shift, scale = read(onto, index, FUTURE_LANE), splat(loading * constant), splat(loading * slope)
            for lane in range(0, LANES, WIDTH):
                at = 2 * LANES * index + lane
                store(onto, at, load(onto, at) + (shift + scale * load(work, Z + lane)))
                store(onto, at + LANES, load(onto, at + LANES) + scale * load(work, Z + LANES + lane))
            if seed:
                write(onto, index, FUTURE_LANE, kept)


@inline
def _weighted(work: Floats, at: int, pair: int, line: int, stages: int) -> Row:
    """A weighted sum of the stages' slopes, over the lanes of one real row."""
    first = second = third = fourth = splat(0.0)
    for stage in range(stages):
        if TABLES[pair, line, stage] != 0.0:
            weight, slope = splat(TABLES[pair, line, stage]), SLOPES + stage * STATE + at
            first, second = first + weight * load(work, slope), second + weight * load(work, slope + WIDTH)
            third = third + weight * load(work, slope + 2 * WIDTH)
            fourth = fourth + weight * load(work, slope + 3 * WIDTH)
    return first, second, third, fourth


@inline
def _weighted_narrow(work: Floats, at: int, pair: int, line: int, stages: int) -> tuple[Vector, Vector]:
    """The same over the narrow lanes of a complex row."""
    real = imaginary = splat(0.0)
    for stage in range(stages):
        weight, slope = splat(TABLES[pair, line, stage]), SLOPES + stage * STATE + at + NARROW
        real, imaginary = real + weight * load(work, slope), imaginary + weight * load(work, slope + LANES)
    return real, imaginary


@inline
def _set_stage(work: Floats, first_lane: int, rows: range, pair: int, stage: int, step: float) -> None:
    length = splat(step)
    if first_lane:
        for row in rows:
            at = 2 * row * LANES
            real, imaginary = _weighted_narrow(work, at, pair, stage, stage)
            store(work, TRIAL + at + NARROW, load(work, at + NARROW) + length * real)
            store(work, TRIAL + at + LANES + NARROW, load(work, at + LANES + NARROW) + length * imaginary)
        return
    for at in range(2 * rows.start * LANES, 2 * rows.stop * LANES, LANES):
        first, second, third, fourth = _weighted(work, at, pair, stage, stage)
        store(work, TRIAL + at, load(work, at) + length * first)
        store(work, TRIAL + at + WIDTH, load(work, at + WIDTH) + length * second)
        store(work, TRIAL + at + 2 * WIDTH, load(work, at + 2 * WIDTH) + length * third)
        store(work, TRIAL + at + 3 * WIDTH, load(work, at + 3 * WIDTH) + length * fourth)


@inline
def _set_p(work: Floats, reversion: float, years: float, knot: Floats, target: int, seed: float) -> None:
    """The trial p after `years` of p' = −reversion·p + load. A futures price's own p decays in the same way."""
    lost = -expm1(-reversion * years) if reversion else 0.0
    gain = (1.0 - lost) * years * work[FUTURE_LANE] / seed if seed else lost / reversion if lost else years
    gain *= target == P
    kept, shift, scale = splat(1.0 - lost), splat(gain * knot[DURING]), splat(gain * knot[DURING_Z])
    for lane in range(0, LANES, WIDTH):
        store(work, TRIAL + lane, kept * load(work, lane) + (shift + scale * load(work, Z + lane)))
        store(work, TRIAL + LANES + lane, kept * load(work, LANES + lane) + scale * load(work, Z + LANES + lane))
    if seed:
        work[TRIAL + FUTURE_LANE], work[TRIAL + LANES + FUTURE_LANE] = (1.0 - lost) * work[FUTURE_LANE], 0.0


@inline
def _add_squares(work: Floats, first_lane: int, to: int, weight: Vector, at: int, pair: int, line: int) -> None:
    """Add the weighted square of an error estimate, for the complex row at `at`."""
    if first_lane:
        real, imaginary = _weighted_narrow(work, at, pair, line, STAGES[pair])
        store(work, to + NARROW, load(work, to + NARROW) + weight * real * real + weight * imaginary * imaginary)
        return
    for part in range(at, at + 2 * LANES, LANES):
        first, second, third, fourth = _weighted(work, part, pair, line, STAGES[pair])
        store(work, to, load(work, to) + weight * first * first)
        store(work, to + WIDTH, load(work, to + WIDTH) + weight * second * second)
        store(work, to + 2 * WIDTH, load(work, to + 2 * WIDTH) + weight * third * third)
        store(work, to + 3 * WIDTH, load(work, to + 3 * WIDTH) + weight * fourth * fourth)


@inline
def _step_error(
    work: Floats, first_lane: int, row: Floats, factors: int, pair: int, step: float, share: float
) -> float:
    """Put each lane's error in the log-transform in LOCAL, and return the worst as a multiple of what is allowed."""
    rough, size = RESULT, RESULT + LANES
    for at in range(LOCAL, LOCAL + 3 * LANES, WIDTH):
        store(work, at, splat(0.0))
    for index in range(PHI, PSI + factors):
        at, weight = 2 * index * LANES, splat(1.0 if index == PHI else row[SIZE + index - PSI] ** 2)
        _add_squares(work, first_lane, LOCAL, weight, at, pair, ESTIMATE)
        if pair == EIGHTH:
            _add_squares(work, first_lane, rough, weight, at, pair, ROUGH_ESTIMATE)
        for lane in range(first_lane, LANES, WIDTH):
            real, imaginary = load(work, TRIAL + at + lane), load(work, TRIAL + at + LANES + lane)
            store(work, size + lane, load(work, size + lane) + weight * real * real + weight * imaginary * imaginary)
    worst, scale = 0, _SAFETY[pair] * step
    for lane in range(NARROW if first_lane else 0, LANES):
        error = scale * work[LOCAL + lane] / math.sqrt(work[LOCAL + lane] + 0.01 * work[rough + lane] + 1e-300)
        work[LOCAL + lane] = error
        ratio = error / (share * work[ALLOWED + lane] + 2e-15 * math.sqrt(work[size + lane]))
        # Bits order positive numbers as their values do, and a maximum of integers vectorises.
        worst = max(worst, to_bits(ratio if ratio + work[size + lane] < math.inf else 1e30))
    return float(from_bits(worst))


@inline
def _exact_step(code: Code, coefficients: Floats, work: Floats, first_lane: int, span: float, probing: bool) -> bool:
    rates, step, factors = code
    state, result = work[first_lane:], work[TRIAL + first_lane :]
    call_address(step if factors else rates, (coefficients, state, result, span, LANES - first_lane))
    if factors and not probing:
        failures = 0
        for lane in range(LANES - first_lane):
            failures += math.isnan(result[2 * PHI * LANES + lane])
        if failures:
            return False
    scale, stride = splat(1.0 if factors else span), LANES if first_lane else WIDTH
    for at in range(2 * PHI * LANES + first_lane, 2 * PSI * LANES, stride):
        store(work, at, load(work, at) + scale * load(work, TRIAL + at))
    for at in range(2 * PSI * LANES + first_lane, 2 * (PSI + factors) * LANES, stride):
        store(work, at, load(work, TRIAL + at))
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

    When `probing`, the steps stay as they are, and a lane that they do not suit ends as NaN or with a large error.
    """
    (rates, exact, factors), first_lane = code, int(work[FIRST_LANE])
    loaded = knot[DURING] != 0.0 or knot[DURING_Z] != 0.0
    if not loaded and row[REVERSION] == 0.0 and (exact != 0 or factors == 0):
        work[STEPS] += 0.5
        if _exact_step(code, coefficients, work, first_lane, span, probing):
            return True

    left, rows = span, PSI + factors
    while left > 0.0:
        pair = THIRD if left <= work[STEP + THIRD] else FIFTH if left <= work[STEP + FIFTH] or probing else EIGHTH
        parts = math.ceil(left / work[STEP + pair] - 1e-3)
        step, stages = left / parts if parts > 1 else left, STAGES[pair]
        for stage in range(stages + 1):
            years, state = TABLES[pair, NODES, stage] * step, work[TRIAL if stage else 0 :]
            if stage:
                _set_p(work, row[REVERSION], years, knot, target, seed)
                # No rate depends on φ, but the load of a futures price does.
                _set_stage(work, first_lane, range(PHI if stage == stages or seed else PSI, rows), pair, stage, step)
            if stage < stages:
                slope = work[SLOPES + stage * STATE :]
                call_address(rates, (coefficients, state[first_lane:], slope[first_lane:], 0.0, LANES - first_lane))
                if loaded and (seed or target != P):
                    shape = 0.0 if knot.size > SHAPE else 1.0
                    for column in range(knot.size - 1, SHAPE - 1, -1):
                        shape = shape * (left - years) + knot[column]
                    constant, by_z = shape * knot[DURING], shape * knot[DURING_Z]
                    add_load(work, slope, state, range(PHI, rows), target, seed, constant, by_z)
        work[STEPS] += stages / 6

        # A short step gets more than its share of the error, or a boundary layer would need endless ones.
        share = max(step / work[HORIZON], 1 / 64 if parts > 1 else 0.0)
        worst = _step_error(work, first_lane, row, factors, pair, step, share)
        if worst <= 1.0 or probing:
            left = left - step if parts > 1 else 0.0
            for at in range(first_lane, 2 * rows * LANES, LANES if first_lane else WIDTH):
                store(work, at, load(work, TRIAL + at))
            for lane in range(0, LANES, WIDTH):
                store(work, ERROR + lane, load(work, ERROR + lane) + load(work, LOCAL + lane))
        if not probing:
            wanted = step * min(4.0, max(0.25, 0.9 * exp(-log(worst + 1e-30) / ERROR_ORDERS[pair])))
            # A step that an interval's end cut short says little about a longer one.
            work[STEP + pair] = max(wanted, work[STEP + pair]) if worst <= 1.0 and parts <= 1 else wanted
            if work[STEP + EIGHTH] < 1e-15 * span or work[STEPS] > MAX_STEPS:
                return False
    return True
