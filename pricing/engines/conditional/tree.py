"""The transforms E[(R − 1)^j·e^(zY)] for j ≤ 3, where Y = Σ ωᵢxᵢ is the log of the geometric average and R = L/e^Y.

E[R^j·e^(zY)] is a sum over all choices of j fixings. Each term is a backward sweep with the load (z − j)·ωᵢ at every
fixing, and one unit more at each chosen one. Sweeps that agree on the later fixings share that part, so they form a
tree, which is walked depth first with one state for each unit placed.

The powers of R − 1 are small differences of these sums. So every branch takes the same fixed steps: their errors are
then smooth in the loads, and cancel as the terms do.
"""

import math

import numpy as np

from asiangrid.pricing.affine.sweep import Complexes, PlainCode
from asiangrid.pricing.affine.work import STATE, lane_value, set_lane
from asiangrid.pricing.inputs.values import Floats, Integers
from asiangrid.pricing.kernels.compile import inline, kernel, routine
from asiangrid.pricing.kernels.intrinsics import call_address
from asiangrid.pricing.kernels.lanes import LANES, PHI, PSI, read
from asiangrid.pricing.kernels.maths import cexp, exp, times
from asiangrid.pricing.kernels.vectors import WIDTH, aligned, load, splat, store
from asiangrid.pricing.models.sets import COEFFICIENTS, REVERSION, START, Code

from .basket import LOADINGS, TIME, WEIGHT

HIGHEST = 3
_ROW = 2 * LANES
# The work array holds a state for each number of units placed; three of scratch; z; and the sum for each power.
_TRIAL, _SLOPE, _CHANGE, _Z = ((HIGHEST + 1 + index) * STATE for index in range(4))
_USED, _SUMS = _Z + _ROW, _Z + _ROW + WIDTH  # the former is how many lanes the band has
_SHORTEST_SHARE = 2.0**-10  # of an interval. An exact step that fails even on this has met an explosion
PLAIN, PROBING, ENVELOPE, SPLITTING = range(4)
"""When probing, a lane that explodes ends as NaN and spares the others. The envelope is the model's, for ripples.
When splitting, even an interval that is shorter than the step takes two."""


@inline
def _add_load(work: Floats, state: int, rows: int, fixing: Floats, constant: float, by_z: float) -> None:
    """Add constant + by_z·z units of a fixing's logarithm."""
    lanes = int(work[_USED])
    for row in range(rows):
        loading = fixing[LOADINGS + row]
        if loading:
            shift, scale = splat(loading * constant), splat(loading * by_z)
            for lane in range(0, lanes, WIDTH):
                at = state + row * _ROW + lane
                store(work, at, load(work, at) + (shift + scale * load(work, _Z + lane)))
                store(work, at + LANES, load(work, at + LANES) + scale * load(work, _Z + LANES + lane))


@inline
def _scaled_copy(work: Floats, target: int, source: int, size: int, factor: float) -> None:
    for at in range(0, size, WIDTH):
        store(work, target + at, splat(factor) * load(work, source + at))


@inline
def _exact_steps(code: Code, coefficients: Floats, work: Floats, state: int, span: float, probing: bool) -> bool:
    """A step that may have left the logarithm's principal branch gives NaN, and is taken again in halves."""
    left, piece, lanes = span, span, int(work[_USED])
    while left > 0.5 * piece:
        call_address(
            code.step if code.factors else code.rates, (coefficients, work[state:], work[_TRIAL:], piece, lanes)
        )
        failures = 0
        for lane in range(lanes):
            failures += math.isnan(work[_TRIAL + PHI * _ROW + lane])
        if failures and not probing:
            piece *= 0.5
            if piece < _SHORTEST_SHARE * span:
                return False
            continue
        scale = splat(1.0 if code.factors else piece)
        for at in range(PHI * _ROW, PSI * _ROW, WIDTH):
            store(work, state + at, load(work, state + at) + scale * load(work, _TRIAL + at))
        _scaled_copy(work, state + PSI * _ROW, _TRIAL + PSI * _ROW, code.factors * _ROW, 1.0)
        left -= piece
    return True


@inline
def _runge_kutta(code: Code, coefficients: Floats, work: Floats, state: int, step: float, decay: float) -> None:
    """The classical step of order four. Over half of it, p shrinks by the factor `decay`."""
    first, end, lanes = PHI * _ROW, (PSI + code.factors) * _ROW, int(work[_USED])
    half, sixth, third = splat(0.5 * step), splat(step / 6), splat(step / 3)
    call_address(code.rates, (coefficients, work[state:], work[_SLOPE:], 0.0, lanes))
    _scaled_copy(work, _TRIAL, state, _ROW, decay)
    for at in range(first, end, WIDTH):
        start, slope = load(work, state + at), load(work, _SLOPE + at)
        store(work, _CHANGE + at, start + sixth * slope)
        store(work, _TRIAL + at, start + half * slope)
    for reach in (0.5 * step, step):
        call_address(code.rates, (coefficients, work[_TRIAL:], work[_SLOPE:], 0.0, lanes))
        for at in range(first, end, WIDTH):
            slope = load(work, _SLOPE + at)
            store(work, _CHANGE + at, load(work, _CHANGE + at) + third * slope)
            store(work, _TRIAL + at, load(work, state + at) + splat(reach) * slope)
    if decay != 1.0:
        _scaled_copy(work, state, state, _ROW, decay * decay)
        _scaled_copy(work, _TRIAL, state, _ROW, 1.0)
    call_address(code.rates, (coefficients, work[_TRIAL:], work[_SLOPE:], 0.0, lanes))
    for at in range(first, end, WIDTH):
        store(work, state + at, load(work, _CHANGE + at) + sixth * load(work, _SLOPE + at))


@routine
def _advance(code: Code, row: Floats, mode: int, work: Floats, state: int, span: float, longest: float) -> bool:
    """Go back by `span`. False if a moment is infinite."""
    if span <= 0.0:
        return True
    coefficients = row[COEFFICIENTS + (mode == ENVELOPE) * ((row.size - COEFFICIENTS) // 2) :]
    if row[REVERSION] == 0.0 and (code.step != 0 or code.factors == 0):
        return _exact_steps(code, coefficients, work, state, span, mode == PROBING)
    parts = max(math.ceil(span / longest), 2 if mode == SPLITTING else 1)
    decay = exp(-0.5 * row[REVERSION] * span / parts)
    for _ in range(parts):
        _runge_kutta(code, coefficients, work, state, span / parts, decay)
    return True


@routine
def _add_leaf(work: Floats, state: int, row: Floats, factors: int, power: int, weight: float) -> None:
    logs, sums = work[state:], work[_SUMS + power * _ROW :]
    for factor in range(factors):
        for at in range(state + PHI * _ROW, state + PSI * _ROW, WIDTH):
            store(work, at, load(work, at) + splat(row[START + factor]) * load(work, at + (1 + factor) * _ROW))
    for lane in range(int(work[_USED])):
        set_lane(sums, 0, lane, lane_value(sums, 0, lane) + times(weight, cexp(read(logs, PHI, lane))))


@routine
def _walk(
    code: Code,
    row: Floats,
    mode: int,
    fixings: Floats,
    numeraire: Floats,
    power: int,
    longest: float,
    work: Floats,
    places: Integers,
    weights: Floats,
) -> bool:
    """Sum E[R^power·e^(zY)]. The state with c units is at the fixing places[c], with the weight weights[c]."""
    rows, last = PSI + code.factors, len(fixings) - 1
    for at in range(0, rows * _ROW, WIDTH):
        store(work, at, splat(0.0))
    _add_load(work, 0, rows, numeraire, 1.0, -1.0)
    if not _advance(code, row, mode, work, 0, numeraire[TIME] - fixings[last, TIME], longest):
        return False
    _add_load(work, 0, rows, fixings[last], -power * fixings[last, WEIGHT], fixings[last, WEIGHT])
    units, places[0], weights[0] = 0, last, 1.0
    while units >= 0:
        while units < power:  # branch off, with one more unit at the same fixing
            place, repeats = places[units], 1
            for earlier in range(units):
                repeats += places[earlier] == place
            _scaled_copy(work, (units + 1) * STATE, units * STATE, rows * _ROW, 1.0)
            weights[units + 1] = weights[units] * fixings[place, WEIGHT] * (units + 1) / repeats
            units += 1
            places[units] = place
            _add_load(work, units * STATE, rows, fixings[place], 1.0, 0.0)
        if places[units] == 0:
            if not _advance(code, row, mode, work, units * STATE, fixings[0, TIME], longest):
                return False
            _add_leaf(work, units * STATE, row, code.factors, power, weights[units])
            while units >= 0 and places[units] == 0:
                units -= 1
        if units >= 0:
            places[units] -= 1
            fixing = fixings[places[units]]
            span = fixings[places[units] + 1, TIME] - fixing[TIME]
            if not _advance(code, row, mode, work, units * STATE, span, longest):
                return False
            _add_load(work, units * STATE, rows, fixing, -power * fixing[WEIGHT], fixing[WEIGHT])
    return True


@kernel(
    "c16[:, ::1](UniTuple(i8, 3), f8[::1], i8, f8[:, ::1], f8[::1], i8, c16[::1], f8[::1], f8)",
    "the conditional method's tree",
)
def moment_transforms(
    plain_code: PlainCode,
    row: Floats,
    mode: int,
    fixings: Floats,
    numeraire: Floats,
    highest: int,
    z: Complexes,
    steps: Floats,
    origin: float,
) -> Complexes:
    """E[(R − 1)^j·e^(z(Y − origin))] by [j ≤ highest, z]. `steps` has the longest step for each band of z."""
    code, work = Code(*plain_code), aligned(_SUMS + (HIGHEST + 1) * _ROW)
    places, weights = np.empty(HIGHEST + 1, np.int64), np.empty(HIGHEST + 1)
    out = np.empty((highest + 1, z.size), np.complex128)
    solved = True
    for at in range(work.size):
        work[at] = 0.0
    for first in range(0, z.size, LANES):
        for lane in range(LANES):
            set_lane(work, _Z, lane, z[min(first + lane, z.size - 1)])
        work[_USED] = min(LANES, z.size - first)
        for at in range(_SUMS, work.size):
            work[at] = 0.0
        for power in range(highest + 1):
            step = steps[first // LANES]
            solved = solved and _walk(code, row, mode, fixings, numeraire, power, step, work, places, weights)
        for order in range(highest):  # differences turn the powers of R into those of R − 1
            for at in range(_SUMS + (highest + 1) * _ROW - WIDTH, _SUMS + (order + 1) * _ROW - 1, -WIDTH):
                store(work, at, load(work, at) - load(work, at - _ROW))
        for lane in range(min(LANES, z.size - first)):
            shift = cexp(times(-origin, z[first + lane])) if solved else complex(math.nan, math.nan)
            for power in range(highest + 1):
                out[power, first + lane] = shift * lane_value(work, _SUMS + power * _ROW, lane)
    return out
