"""From a sweep to calls and puts: add bands of frequencies until the rest is within the tolerance."""

import math

import numpy as np

from asiangrid.pricing.affine.sweep import LOADS, Loads, PlainCode, PlainLoads, usable_lanes
from asiangrid.pricing.affine.work import new_work
from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.kernels.compile import allocating, inline, kernel, routine
from asiangrid.pricing.kernels.lanes import LANES
from asiangrid.pricing.kernels.maths import exp
from asiangrid.pricing.models.sets import FORMAL, Code

from .bands import (
    MODULUS,
    MOVE_ONE,
    MOVE_START,
    MOVE_ZERO,
    ROWS,
    SCALE_ONE,
    SCALE_ZERO,
    WEIGHTED,
    Problem,
    add_band,
    peak,
    ripple,
)
from .ranges import (
    CENTRE,
    DEVIATION,
    DRIFT,
    DRIFT_BY_START,
    DRIFT_ERROR,
    HIGH,
    LAW,
    LEVEL,
    LEVEL_ERROR,
    LOW,
    TAILS,
    bound,
    locate,
)
from .series import SCRATCH, Moments, Series, capped_payoffs, frequency

_MAX_TERMS = 2**20
_MAX_STEPS = 4e6  # of a band in one price: a few seconds
_DELTA_ERROR = 1e-4
_FIRST_FILTER = 512  # terms; a series that is still going then decays slowly


@inline
def _moments(linear: bool, law: Floats, scales: Floats, order: int) -> Moments:
    """For one order of derivative."""
    if linear:
        mass = 1.0 if order == 0 else 0.0
        return Moments(mass, mass, scales[MOVE_ONE] + scales[MOVE_START] * law[DRIFT_BY_START] if order == 1 else 0.0)
    at_zero, at_centre, at_one = 1.0, exp(law[CENTRE]), 1.0
    for _ in range(order):
        at_zero *= scales[MOVE_ZERO]
        at_centre *= 0.5 * (scales[MOVE_ZERO] + scales[MOVE_ONE])
        at_one *= scales[MOVE_ONE]
    return Moments(at_zero, at_centre, at_one)


@routine
def _sum(
    problem: Problem,
    terms: Floats,
    count: int,
    filtered: bool,
    order: int,
    points: Floats,
    scratch: Floats,
    out: Floats,
) -> None:
    law = problem.law
    series = Series(filtered, problem.linear, problem.cosine, law[LOW], law[HIGH] - law[LOW])
    moments = _moments(problem.linear, law, problem.scales, order)
    capped_payoffs(terms[2 * order :], count, series, moments, points, terms[WEIGHTED:], scratch, out)


@allocating
def _with_room(terms: Floats, count: int) -> Floats:
    if count + LANES <= terms.shape[1]:
        return terms
    larger = np.empty((ROWS, 2 * terms.shape[1]))
    for part in range(WEIGHTED):
        for index in range(count):
            larger[part, index] = terms[part, index]
    return larger


@inline
def _least_term(modulus: Floats, start: int, end: int, least: int, cosine: bool) -> tuple[int, bool]:
    """Where the terms are least so far, and whether they have since grown tenfold."""
    smallest = size = modulus[least] / frequency(least, 1.0, cosine) ** 2
    for index in range(start, end):
        size = modulus[index] / frequency(index, 1.0, cosine) ** 2
        if size < smallest:
            smallest, least = size, index
    return least, not size < 10.0 * smallest


@inline
def _filtered_errors(sums: Floats, history: Floats, unseen: float, errors: Floats) -> None:
    """Compare with the sums of half and a quarter of the terms. Convergence is of first order at worst."""
    for k in range(sums.size):
        # Two differences guard against one that vanishes by chance.
        errors[k] = unseen + max(2.0 * abs(sums[k] - history[0, k]), 0.5 * abs(history[0, k] - history[1, k]))
        history[1, k], history[0, k] = history[0, k], sums[k]


@allocating
def _expand(
    problem: Problem, points: Floats, tolerance: float, work: Floats, capped: Floats, errors: Floats, curved: Floats
) -> None:
    """Fill `capped`, a row for each derivative; the series' `errors`; and `curved`, those of its second derivative.

    Terms are added until a bound on the rest is small. Where they decay slowly, a filtered sum may settle first.
    """
    linear, cosine, law = problem.linear, problem.cosine, problem.law
    low, width, greeks = law[LOW], law[HIGH] - law[LOW], capped.shape[0] > 1
    spacing, lanes = math.pi / width, usable_lanes(problem.loads)
    terms, trace, history = np.empty((ROWS, 8 * LANES)), np.empty((0, 0)), np.empty((2, points.size))
    scratch = np.zeros((SCRATCH, (points.size + 17) // 16 * 16))
    reach = 0.0  # the largest √k inside the range, which scales every error
    for x in points:
        if low < x < low + width:
            reach = max(reach, 1.0 if linear else exp(0.5 * x))

    count, summed, least, checkpoint, checks, spare = 0, 0, 0, _FIRST_FILTER // 4, 0, 2 * greeks
    solver, steps, tail, filtered = 0.0, 0.0, math.inf, False
    while reach:
        terms, bands = _with_room(terms, count), count / lanes
        # These shares sum to half the tolerance, however many bands there are.
        budget = 0.5 * tolerance * (1.0 / math.sqrt(bands + 1.0) - 1.0 / math.sqrt(bands + 2.0))
        band_error, band_steps = add_band(problem, count, budget, reach, greeks, work, terms, trace)
        modulus, steps = terms[MODULUS], steps + band_steps
        if problem.row[FORMAL]:  # the transform grows again, so the series is only asymptotic: stop at its least term
            least, grown = _least_term(modulus, count, count + lanes, least, cosine)
            if grown:
                count, filtered = least + 1, False
                tail = 4.0 * modulus[least] / (math.pi * frequency(least, spacing, cosine))
                break
        if not band_error < math.inf:  # the solver gave up; keep what there is
            break
        solver, count = solver + band_error, count + lanes
        per_height = 4.0 * reach / (math.pi * frequency(count - 1, spacing, cosine))
        # Gamma's terms lack the factor 1/u², so they need the transform itself to be small.
        enough = min(0.4 * tolerance / per_height, 1e-9 if greeks else math.inf)
        rest, exhausted = peak(modulus, count - 8, count), count >= _MAX_TERMS - LANES or steps > _MAX_STEPS
        revival = ripple(problem, work, trace) if rest <= enough or count >= checkpoint or exhausted else 0.0
        tail = max(rest, revival) * per_height
        if max(rest, revival) <= enough:
            filtered = False
            break
        if count >= checkpoint:
            checkpoint, checks, filtered, summed = 2 * count, checks + 1, checks >= 2, count
            _sum(problem, terms, count, True, 0, points, scratch, capped[0])
            unseen = revival * per_height if revival > 4.0 * peak(modulus, count // 2, count) else 0.0
            _filtered_errors(capped[0], history, unseen, errors)
            # Delta's terms are those of the price times the frequency, and so is its error.
            wanted = min(0.4 * tolerance, _DELTA_ERROR / frequency(count, spacing, cosine) if greeks else math.inf)
            spare -= filtered and peak(errors, 0, errors.size) <= max(wanted, min(0.4 * tolerance, 1e-13 * reach))
        if exhausted or spare < 0:
            break

    for order in range(capped.shape[0]):
        _sum(problem, terms, summed if filtered else count, filtered, order, points, scratch, capped[order])
    rounding = 4e-16 * math.sqrt(16.0 + count) * (width if linear else reach)
    for k in range(points.size):
        errors[k] = (errors[k] if filtered else tail) + solver + rounding if low < points[k] < low + width else 0.0
    if greeks and filtered:
        _sum(problem, terms, summed // 2, True, 2, points, scratch, curved)
    for k in range(points.size):  # a derivative multiplies each term by its frequency
        curved[k] = 2.0 * abs(capped[2, k] - curved[k]) if greeks and filtered else errors[k] * (spacing * count) ** 2


@kernel(
    f"void(UniTuple(i8, 3), f8[:, ::1], {LOADS}, b1, b1, f8[:, ::1], f8[::1], f8, f8[:, :, :, ::1], f8[:, ::1],"
    " f8[:, ::1])",
    "the transform inversion",
)
def invert(
    plain_code: PlainCode,
    rows: Floats,
    plain_loads: PlainLoads,
    linear: bool,
    cosine: bool,
    scales: Floats,
    strikes: Floats,
    tolerance: float,
    values: Floats,
    errors: Floats,
    bandwidths: Floats,
) -> None:
    """Undiscounted E(U − k·V)⁺ and E(k·V − U)⁺ with M(z) = E[U^z·V^(1−z)], or E(Y − K)⁺ and E(K − Y)⁺ if `linear`.

    `values` is [set, derivative in ε, call or put, strike], with one derivative order or three. Each derivative
    multiplies an error by about its entry of `bandwidths`.
    """
    code, loads, orders = Code(*plain_code), Loads(*plain_loads), values.shape[1]
    work, law, trace = new_work(), np.empty(LAW), np.empty((0, 0))
    raw, points, capped = np.empty(strikes.size), np.empty(strikes.size), np.empty((orders, strikes.size))
    for k in range(strikes.size):
        raw[k] = strikes[k] if linear else math.log(strikes[k]) if strikes[k] > 0.0 else -math.inf
    highest = -1e3
    for x in raw:
        highest = max(highest, x)

    for number in range(rows.shape[0]):
        row, scale, error = rows[number], scales[number], errors[number]
        size = 1.0 if linear else max(exp(scale[SCALE_ONE]), exp(scale[SCALE_ZERO] + highest))
        locate(code, row, loads, linear, min(1e-7, max(1e-14, 0.01 * tolerance / size)), work, law, trace)
        if linear:
            forward, per_strike, unit, shift = law[DRIFT] + scale[SCALE_ONE], 1.0, 1.0, law[DRIFT] + scale[SCALE_ONE]
        else:
            shift = law[DRIFT] + scale[SCALE_ONE] - scale[SCALE_ZERO]
            unit = forward = math.exp(law[LEVEL] + law[DRIFT] + scale[SCALE_ONE])
            per_strike = math.exp(law[LEVEL] + scale[SCALE_ZERO])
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

        problem = Problem(code, row, loads, linear, cosine, law, scale)
        _expand(problem, points, wanted, work, capped, error, bandwidths[number])
        smooth = (not linear) + 12.0 / max(law[DEVIATION], 1e-8 * width + 1e-12)  # the fastest that a tail falls
        for order in range(orders):
            at_zero, _, at_one = _moments(linear, law, scale, order)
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
                    bandwidths[number, k] = smooth + math.sqrt(unit * bandwidths[number, k] / (error[k] + 1e-300))
                values[number, order, 0, k] = unit * (at_one - value)
                values[number, order, 1, k] = unit * (strike - value)
