"""From a sweep to calls and puts: add bands of frequencies until the rest is within the tolerance."""

import math

import numpy as np

from ..kernels.compile import allocating, inline, kernel, routine
from ..kernels.lanes import LANES, PSI, read
from ..kernels.maths import cexp, exp, norm, times
from ..models.sets import COEFFICIENTS, FORMAL
from ..values import Floats
from .ranges import CENTRE, DRIFT, DRIFT_BY_START, DRIFT_ERROR, HIGH, LAW, LEVEL, LEVEL_ERROR, LOW, TAILS, bound, locate
from .riccati import ALLOWED, ERROR, RESULT, STEPS, WORK, Code, Z, lane_value, set_lane
from .series import SCRATCH, capped_payoffs, frequency
from .sweep import LOADS, Sweep, sweep, usable_lanes

# The columns of `legs`. The two legs are scaled by e^SCALE (a linear Y is shifted by SCALE_ONE), and moving the spot by
# ε multiplies the transform by exp(ε·g), with g = MOVE_ZERO·(1 − z) + MOVE_ONE·z + MOVE_START·ψ(0).
SCALE_ZERO, SCALE_ONE, MOVE_ZERO, MOVE_ONE, MOVE_START = range(5)

_MAX_TERMS = 2**20
_MAX_STEPS = 1.5e6  # Runge-Kutta steps of a band in one price: a few seconds
_FIRST_FILTER = 512
# Rows of `terms`: two for the transform and for each of its two derivatives, then its modulus, then two of scratch.
_MODULUS, _WEIGHTED, _ROWS = 6, 7, 9


@inline
def _add_band(
    linear: bool,
    cosine: bool,
    law: Floats,
    legs: Floats,
    work: Floats,
    terms: Floats,
    count: int,
    lanes: int,
    reach: float,
) -> float:
    """Append the swept band to `terms`, and return what the solver's error in it can do to a price."""
    width = law[HIGH] - law[LOW]
    level, drift, low = law[LEVEL], law[DRIFT], law[LOW]
    real, imaginary, modulus = terms[0, count:], terms[1, count:], terms[_MODULUS, count:]
    for lane in range(lanes):
        z = lane_value(work, Z, lane)
        value = cexp(lane_value(work, RESULT, lane) - level - times(drift, z) - complex(0.0, low * z.imag))
        real[lane], imaginary[lane], modulus[lane] = value.real, value.imag, math.sqrt(norm(value))
    error = 0.0
    for lane in range(lanes):
        z = lane_value(work, Z, lane)
        error += modulus[lane] * work[ERROR + lane] / norm(z)
        if legs[MOVE_ZERO] != 0.0 or legs[MOVE_ONE] != 0.0 or legs[MOVE_START] != 0.0:
            move = (
                times(legs[MOVE_ZERO], 1.0 - z)
                + times(legs[MOVE_ONE], z)
                + times(legs[MOVE_START], read(work, PSI, lane))
            )
            first = complex(real[lane], imaginary[lane]) * move
            second = first * move
            terms[2, count + lane], terms[3, count + lane] = first.real, first.imag
            terms[4, count + lane], terms[5, count + lane] = second.real, second.imag
        else:
            for part in range(2, 6):
                terms[part, count + lane] = 0.0
    return float(4.0 * reach * error / width)


@routine
def _peak(values: Floats, start: int, end: int) -> float:
    peak = 0.0
    for index in range(start, end):
        peak = max(peak, values[index])
    return peak


@inline
def _ripple(code: Code, row: Floats, loads: Sweep, law: Floats, work: Floats, trace: Floats) -> float:
    """How high the transform can revive beyond the band just swept; 0 if it does not ripple."""
    half = (row.size - COEFFICIENTS) // 2
    same = True
    for index in range(COEFFICIENTS, COEFFICIENTS + half):
        same = same and row[index] == row[index + half]
    if same:
        return 0.0
    set_lane(work, Z, 0, complex(work[Z], 0.0))
    for lane in range(LANES):
        work[ALLOWED + lane] = 1e-2
    sweep(code, row, True, loads, 0.0, work, trace)
    height = exp(work[RESULT + usable_lanes(loads) - 1] - work[RESULT] + law[CENTRE])
    return height if height < 1.0 else 1.0


@inline
def _moments(linear: bool, law: Floats, legs: Floats, order: int) -> tuple[float, float, float]:
    """The `moments` of `capped_payoffs`, for one order of derivative."""
    if linear:
        mass = 1.0 if order == 0 else 0.0
        return mass, mass, legs[MOVE_ONE] + legs[MOVE_START] * law[DRIFT_BY_START] if order == 1 else 0.0
    at_zero, at_centre, at_one = 1.0, exp(law[CENTRE]), 1.0
    for _ in range(order):
        at_zero *= legs[MOVE_ZERO]
        at_centre *= 0.5 * (legs[MOVE_ZERO] + legs[MOVE_ONE])
        at_one *= legs[MOVE_ONE]
    return at_zero, at_centre, at_one


@allocating
def _expand(
    code: Code,
    row: Floats,
    loads: Sweep,
    linear: bool,
    cosine: bool,
    law: Floats,
    legs: Floats,
    points: Floats,
    tolerance: float,
    strictness: float,
    work: Floats,
    capped: Floats,
    errors: Floats,
) -> float:
    """Fill `capped`, a row for each derivative, and the series' `errors`. Returns the solver's share of them."""
    low, width, orders = law[LOW], law[HIGH] - law[LOW], capped.shape[0]
    spacing, lanes = math.pi / width, usable_lanes(loads)
    terms, scratch, trace = (
        np.empty((_ROWS, 8 * LANES)),
        np.zeros((SCRATCH, (points.size + 17) // 16 * 16)),
        np.empty((0, 0)),
    )
    history = np.empty((2, points.size))  # the filtered sums at half and a quarter of the terms
    reach, inside = 0.0, False  # the largest √k inside the range, which scales every error
    for x in points:
        if low < x < low + width:
            reach, inside = max(reach, 1.0 if linear else exp(0.5 * x)), True

    count, bands, checkpoint, checks, spare = 0, 0, _FIRST_FILTER // 4, 0, 2 * (orders > 1)
    height, solver, steps, tail, least, least_at = exp(law[CENTRE]), 0.0, 0.0, 0.0, math.inf, 0
    filtered = False
    while inside:
        if count + LANES > terms.shape[1]:
            larger = np.empty((_ROWS, 2 * terms.shape[1]))
            for part in range(_WEIGHTED):
                for index in range(count):
                    larger[part, index] = terms[part, index]
            terms = larger
        bands += 1
        share = strictness * tolerance * width / (800.0 * bands * bands * reach * height + 1e-300)
        for lane in range(LANES):
            z = complex(0.0 if linear else 0.5, frequency(count + lane, spacing, cosine))
            set_lane(work, Z, lane, z)
            work[ALLOWED + lane] = min(1e-3 if orders == 1 else 1e-5, max(1e-14, share * norm(z)))
        sweep(code, row, False, loads, 0.0, work, trace)
        steps += work[STEPS] + 1.0
        band_error = _add_band(linear, cosine, law, legs, work, terms, count, lanes, reach)
        modulus = terms[_MODULUS]

        if row[FORMAL]:  # the transform grows again, so the series is only asymptotic: stop at its least term
            for index in range(count, count + lanes):
                term = modulus[index] / frequency(index, spacing, cosine) ** 2
                if term < least:
                    least, least_at = term, index
            if not term < 10.0 * least:
                count, filtered = least_at + 1, False
                tail = 4.0 * least * frequency(least_at, spacing, cosine) / math.pi if least < math.inf else math.inf
                break
        if not band_error < math.inf:  # the solver gave up; keep what there is
            tail = tail if count else math.inf
            break
        solver += band_error
        count += lanes
        height = _peak(modulus, count - lanes, count)
        per_height = 4.0 * reach / (math.pi * frequency(count - 1, spacing, cosine))
        # Gamma's terms lack the factor 1/u², so they need the transform itself to be small.
        enough = 0.4 * tolerance / per_height if orders == 1 else min(0.4 * tolerance / per_height, 1e-9)
        rest = _peak(modulus, count - 8, count)
        exhausted = count >= _MAX_TERMS - LANES or steps > _MAX_STEPS
        if rest <= enough or count >= checkpoint or exhausted:
            ripple = 0.0 if linear else _ripple(code, row, loads, law, work, trace)
            rest = max(rest, ripple)
        tail = rest * per_height
        if rest <= enough:
            filtered = False
            break
        if count >= checkpoint:
            checkpoint, checks, filtered = 2 * count, checks + 1, checks >= 2
            summed = count
            moments = _moments(linear, law, legs, 0)
            capped_payoffs(
                terms, count, True, linear, cosine, low, width, moments, points, terms[_WEIGHTED:], scratch, capped[0]
            )
            unseen = ripple * per_height if ripple > 4.0 * _peak(modulus, count // 2, count) else 0.0
            for k in range(points.size):
                # Convergence is of first order at worst. Two differences guard against one that vanishes by chance.
                change = max(2.0 * abs(capped[0, k] - history[0, k]), 0.5 * abs(history[0, k] - history[1, k]))
                errors[k] = change + unseen
                history[1, k], history[0, k] = history[0, k], capped[0, k]
            if filtered and _peak(errors, 0, errors.size) <= 0.4 * tolerance:
                spare -= 1
                if spare < 0:
                    break
        if exhausted:
            break

    for order in range(orders):
        moments = _moments(linear, law, legs, order)
        used = summed if filtered else count
        capped_payoffs(
            terms[2 * order :],
            used,
            filtered,
            linear,
            cosine,
            low,
            width,
            moments,
            points,
            terms[_WEIGHTED:],
            scratch,
            capped[order],
        )
    for k in range(points.size):
        rounding = 4e-16 * math.sqrt(16.0 + count) * (width if linear else reach)
        errors[k] = (errors[k] if filtered else tail) + solver + rounding if low < points[k] < low + width else 0.0
    return solver


@kernel(
    f"void(UniTuple(i8, 3), f8[:, ::1], {LOADS}, b1, b1, f8[:, ::1], f8[::1], f8, f8[:, :, :, ::1], f8[:, ::1])",
    "the transform inversion",
)
def invert(
    code: Code,
    rows: Floats,
    loads: Sweep,
    linear: bool,
    cosine: bool,
    legs: Floats,
    strikes: Floats,
    tolerance: float,
    values: Floats,
    errors: Floats,
) -> None:
    """Undiscounted E(U − k·V)⁺ and E(k·V − U)⁺ with M(z) = E[U^z·V^(1−z)], or E(Y − K)⁺ and E(K − Y)⁺ if `linear`.

    `values` is [set, derivative in ε, call or put, strike], with one derivative order or three.
    """
    orders = values.shape[1]
    work, law, trace = np.zeros(WORK), np.empty(LAW), np.empty((0, 0))
    raw, points, capped = np.empty(strikes.size), np.empty(strikes.size), np.empty((orders, strikes.size))
    for k in range(strikes.size):
        raw[k] = strikes[k] if linear else math.log(strikes[k]) if strikes[k] > 0.0 else -math.inf
    highest = -1e3
    for x in raw:
        highest = max(highest, x)

    for number in range(rows.shape[0]):
        row, leg, error = rows[number], legs[number], errors[number]
        size = 1.0 if linear else max(exp(leg[SCALE_ONE]), exp(leg[SCALE_ZERO] + highest))
        locate(code, row, loads, linear, min(1e-7, max(1e-14, 0.01 * tolerance / size)), work, law, trace)
        if linear:
            forward, per_strike, unit, shift = law[DRIFT] + leg[SCALE_ONE], 1.0, 1.0, law[DRIFT] + leg[SCALE_ONE]
        else:
            shift = law[DRIFT] + leg[SCALE_ONE] - leg[SCALE_ZERO]
            forward, per_strike = (
                math.exp(law[LEVEL] + law[DRIFT] + leg[SCALE_ONE]),
                math.exp(law[LEVEL] + leg[SCALE_ZERO]),
            )
            unit = forward
        for k in range(strikes.size):
            points[k] = raw[k] - shift
        wanted = max(tolerance / unit, 1e-15 * (abs(forward) + 1e-100) / unit)
        wanted = wanted if linear else min(wanted, 1e-2)
        tail = wanted * (0.02 if orders == 1 else 1e-4)
        bound(code, row, loads, linear, tail, max(highest - shift, 0.0), work, law, trace)
        width = law[HIGH] - law[LOW]
        if not abs(shift) + width < math.inf:
            values[number], errors[number] = math.nan, math.nan
            continue
        if width < 0.1 * wanted:  # as good as certain: put every strike outside the range
            law[TAILS] += width
            law[LOW], law[HIGH] = 0.0, 1e-300

        strictness = 1.0
        for _ in range(2):
            solver = _expand(
                code, row, loads, linear, cosine, law, leg, points, wanted, strictness, work, capped, error
            )
            if solver <= 0.5 * wanted or wanted < 1e-13:
                break
            strictness *= 0.1 * wanted / solver

        for order in range(orders):
            at_zero, _, at_one = _moments(linear, law, leg, order)
            for k in range(strikes.size):
                strike = at_zero * (points[k] if linear else strikes[k] * per_strike / unit)
                value = capped[order, k] if points[k] > law[LOW] else strike
                if order == 0:  # no price below its intrinsic value, or above its leg
                    value = min(value if linear else max(value, 0.0), at_one, strike) if value == value else value
                    legs_error = law[DRIFT_ERROR] + abs(strike) * law[LEVEL_ERROR]
                    rounding = (
                        2e-15 * (abs(forward) + abs(strikes[k]) * per_strike) * (1.0 if linear else 1.0 + abs(shift))
                    )
                    error[k] = unit * (error[k] + law[TAILS] + legs_error) + rounding
                values[number, order, 0, k], values[number, order, 1, k] = (
                    unit * (at_one - value),
                    unit * (strike - value),
                )
