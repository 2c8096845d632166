"""The backward sweep: log E exp(Σ loads) for a band of z, where each load is (a + b·z) times the underlying."""

import math
from typing import NamedTuple

import numpy as np
from numba.types import NamedTuple as NamedTupleType
from numba.types import NamedUniTuple, b1, f8, i8, void
from numpy.typing import NDArray

from ..inputs.values import Floats
from ..kernels.compile import inline, kernel, routine
from ..kernels.lanes import LANES, PHI, PSI, P, read
from ..kernels.maths import times
from ..kernels.separate import separate
from ..models.sets import COEFFICIENTS, START, Code, Dynamics, ModelSet
from .riccati import add_load, advance
from .tableaus import EIGHTH, FIFTH, THIRD
from .work import (
    ALLOWED,
    AT,
    AT_Z,
    DELIVERY,
    DURING,
    DURING_Z,
    ERROR,
    FIRST_LANE,
    FUTURE_LANE,
    HORIZON,
    NARROW,
    RESULT,
    SAVED,
    SHAPE,
    STATE,
    STEP,
    STEPS,
    TIME,
    Z,
    lane_value,
    new_work,
    set_lane,
)

Complexes = NDArray[np.complex128]
PlainCode = tuple[int, int, int]
PlainLoads = tuple[Floats, int, float]
"""Kernels take these, as numba is slow to take a named tuple from Python."""
LOADS = "Tuple((f8[:, ::1], i8, f8))"


class Loads(NamedTuple):
    knots: Floats
    """A row for each time, rising; `work` names the columns."""
    target: int
    """The row of the state that the underlying is: P for the log-price, PSI for the first factor."""
    seed: float
    """0, or for a futures price the loading that it starts from at the last knot, which is its delivery."""


@routine
def usable_lanes(loads: Loads) -> int:
    return FUTURE_LANE if loads.seed else LANES


@inline
def _roll(
    code: Code, row: Floats, coefficients: Floats, loads: Loads, span: float, probing: bool, work: Floats
) -> bool:
    """Give the future's lane the loadings of a future that is delivered `span` later. The other lanes wait."""
    knots, target, seed = loads
    for index in range(STATE):
        work[SAVED + index], work[index] = work[index], 0.0
    work[2 * LANES * target + FUTURE_LANE] = seed
    first_lane, work[FIRST_LANE] = work[FIRST_LANE], NARROW
    solved = span <= 0.0 or advance(code, row, coefficients, knots[-1], span, target, seed, probing, work)
    work[FIRST_LANE] = first_lane
    for index in range(STATE):
        if index % LANES != FUTURE_LANE:
            work[index] = work[SAVED + index]
    return solved


_CODE, _LOADS = NamedUniTuple(i8, 3, Code), NamedTupleType((f8[:, ::1], i8, f8), Loads)


@separate(void(_CODE, f8[::1], b1, _LOADS, f8, f8[::1], f8[:, ::1]), "the Riccati solver")
def sweep(
    code: Code, row: Floats, envelope: bool, loads: Loads, probe_step: float, work: Floats, trace: Floats
) -> None:
    """Read Z, ALLOWED and FIRST_LANE from `work`, and leave the log-transform in RESULT and its error in ERROR.

    A positive `probe_step` is a fixed step, for real z whose moments may be infinite. `trace`, unless empty, gets the
    first lane's state on arrival at each knot.
    """
    knots, target, seed = loads
    factors = code.factors
    coefficients = row[COEFFICIENTS + envelope * ((row.size - COEFFICIENTS) // 2) :]
    for index in range(STATE):
        work[index] = 0.0
    for lane in range(LANES):
        work[ERROR + lane] = 0.0
    if seed:
        work[2 * LANES * target + FUTURE_LANE] = seed
        tightest = 1e-3
        for lane in range(FUTURE_LANE):
            tightest = min(tightest, work[ALLOWED + lane] / (2.0 * abs(lane_value(work, Z, lane)) + 1e-300))
        work[ALLOWED + FUTURE_LANE] = tightest * seed
    work[HORIZON] = knots[-1, TIME]
    work[STEP + EIGHTH], work[STEPS] = work[HORIZON] / 4, 0.0
    work[STEP + FIFTH] = probe_step if probe_step else work[HORIZON] / 11.5
    work[STEP + THIRD] = work[STEP + FIFTH] / 4

    solved, first_lane = True, work[FIRST_LANE]
    work[FIRST_LANE] = NARROW if seed else first_lane  # until the first load, only a future's lane moves
    for index in range(knots.shape[0] - 1, -1, -1):
        knot = knots[index]
        if knot[AT] or knot[AT_Z] or knot[DURING] or knot[DURING_Z]:
            work[FIRST_LANE] = first_lane
        if knot[DELIVERY] != 0.0 and solved:
            solved = _roll(code, row, coefficients, loads, knot[DELIVERY] - knot[TIME], probe_step > 0.0, work)
        if knot[AT] != 0.0 or knot[AT_Z] != 0.0:
            add_load(work, work, work, range(PSI + factors), target, seed, knot[AT], knot[AT_Z])
        for column in range(trace.shape[1]):
            trace[index, column] = work[2 * LANES * column + int(first_lane)] if solved else math.nan
        span = knot[TIME] - (knots[index - 1, TIME] if index else 0.0)
        if span > 0.0 and solved:
            solved = advance(code, row, coefficients, knot, span, target, seed, probe_step > 0.0, work)
    work[FIRST_LANE] = first_lane

    rounding = 4e-16 * math.sqrt(4.0 * work[STEPS] + knots.shape[0])
    inherited = 2.0 * work[ERROR + FUTURE_LANE] / seed if seed else 0.0
    for lane in range(LANES):
        total = read(work, PHI, lane) if solved else complex(math.nan, math.nan)
        for factor in range(factors):
            total += times(row[START + factor], read(work, PSI + factor, lane))
        set_lane(work, RESULT, lane, total)
        z = lane_value(work, Z, lane)
        work[ERROR + lane] += rounding * (abs(total.real) + abs(total.imag)) + inherited * (abs(z.real) + abs(z.imag))


@kernel(
    f"void(UniTuple(i8, 3), f8[:, ::1], {LOADS}, c16[::1], f8[::1], f8, c16[:, ::1], f8[:, ::1], f8[:, :, ::1])",
    "the backward sweep",
)
def _sweep_all(
    plain_code: PlainCode,
    rows: Floats,
    plain_loads: PlainLoads,
    z: Complexes,
    allowed: Floats,
    probe_step: float,
    out: Complexes,
    errors: Floats,
    traces: Floats,
) -> None:
    code, loads, work = Code(*plain_code), Loads(*plain_loads), new_work()
    first_lane = NARROW if z.size <= usable_lanes(loads) - NARROW else 0
    width, work[FIRST_LANE] = usable_lanes(loads) - first_lane, first_lane
    for number in range(rows.shape[0]):
        for first in range(0, z.size, width):
            for lane in range(LANES):
                index = min(first + max(lane - first_lane, 0), z.size - 1)
                set_lane(work, Z, lane, z[index])
                work[ALLOWED + lane] = allowed[index]
            sweep(code, rows[number], False, loads, probe_step, work, traces[number])
            for lane in range(min(width, z.size - first)):
                out[number, first + lane] = lane_value(work, RESULT, first_lane + lane)
                errors[number, first + lane] = work[ERROR + first_lane + lane]


def log_transform(
    dynamics: Dynamics, loads: Loads, z: Complexes, allowed: float | Floats = 1e-12, probe_step: float = 0.0
) -> tuple[Complexes, Floats]:
    """The log-transform and its error, by parameter set and z. A band with an infinite moment in it is all NaN.

    With a `probe_step`, as in `sweep`, only that z is NaN or has a large error.
    """
    shape = (len(dynamics.rows), z.size)
    values, errors = np.empty(shape, complex), np.empty(shape)
    traces = np.empty((shape[0], 0, 0))
    _sweep_all(
        tuple(dynamics.code),
        dynamics.rows,
        tuple(loads),
        z,
        allowed + np.zeros(z.size),
        probe_step,
        values,
        errors,
        traces,
    )
    return values, errors


def levy_exponents(models: ModelSet, z: Complexes) -> Complexes:
    """F(z) of a Lévy model, by [set, z]; NaN where that moment does not exist."""
    one_year = np.zeros((1, SHAPE))
    one_year[0, [TIME, AT_Z]] = 1.0
    return log_transform(models.dynamics(1.0), Loads(one_year, P, 0.0), z)[0]


def loadings(dynamics: Dynamics, target: int, seed: float, spans: Floats) -> Floats:
    """(p, φ, ψ₁, …) after each span from `seed` on the row `target`, per unit of seed: [set, span, loading]."""
    end = float(spans.max(initial=0.0))
    distinct, position = np.unique(end - np.append(spans, 0.0), return_inverse=True)
    knots = np.zeros((distinct.size, SHAPE))
    knots[:, TIME], knots[-1, AT] = distinct, seed
    sets = len(dynamics.rows)
    traces = np.empty((sets, distinct.size, PSI + dynamics.code.factors))
    outputs = np.empty((sets, 1), complex), np.empty((sets, 1))
    _sweep_all(
        tuple(dynamics.code),
        dynamics.rows,
        (knots, target, 0.0),
        np.zeros(1, complex),
        np.array([1e-12 * seed]),
        0.0,
        *outputs,
        traces,
    )
    return traces[:, position[:-1]] / seed
