"""The kernels: walk batches of paths along a grid, and keep running moments of the payoffs or else the paths.

A claim is one contract in one market. Its call pays the positive part of the gain B − k·C at the strike k, where (B, C)
is (A, 1) for a fixed strike, (S, A) for a floating one and (S − A, 1) for a spread. The lower bound's control is the
gain where a signal Y is above a threshold. Any other is a twin gain B' − k·C', where that is above its threshold.
"""

from typing import Any

from numba import types

from asiangrid.pricing.inputs.values import Floats, Integers
from asiangrid.pricing.kernels.compile import inline, kernel, routine
from asiangrid.pricing.kernels.intrinsics import call_address, typed_intrinsic
from asiangrid.pricing.kernels.maths import exp, log
from asiangrid.pricing.kernels.random import bits, moved_key, normals
from asiangrid.pricing.samplers.stage import BATCH, CLOCK, FACTOR, LOG_PRICE, SCRATCH, SPARE, STATE

from .layout import (
    AMOUNT,
    BOUND,
    CLAIM,
    CONTROL,
    CROSS,
    EXTREMES,
    FINAL,
    FIXED,
    FLOATING,
    GEOMETRIC,
    HITS,
    KNOWN,
    LAST,
    LOG_LEVEL,
    MEAN_CONTROL,
    MEAN_REST,
    NODE,
    NOISE,
    SQUARES_CONTROL,
    SQUARES_REST,
    STRIKE_TYPE,
    TOTAL,
    TWIN,
    WEIGHT,
)

Program = tuple[Integers, Floats, Floats, Floats]
"""Each stage's address and first coefficient, all coefficients, the factors today, and the spans of the steps."""
_PROGRAM = "Tuple((i8[:, ::1], f8[::1], f8[::1], f8[::1]))"
_VALUE, _LOG_VALUE = SCRATCH, SPARE  # between steps these rows hold the underlying over its mean
_B, _C, _TWIN_B, _TWIN_C, _Y, _AVERAGE, _GAP, _PAYOFF = (row * BATCH for row in range(8))


def _any_order(_: Any, total: Any, term: Any) -> Any:
    """An addition that LLVM may regroup, so that a sum across paths vectorises."""
    signature = types.float64(types.float64, types.float64)
    return signature, lambda _c, builder, _s, args: builder.fadd(*args, flags=["reassoc", "nsz"])


_add = typed_intrinsic(_any_order)


@inline
def _key(seed: int, step: int, stage: int, first: int) -> int:
    """Every stage of every step has a stream of its own, in which a path's place is its number."""
    return moved_key(bits(bits(seed, 1, 1), step, stage), first, 0)  # not (seed, 0, 0): the hash maps 0 to itself


@routine
def _step(program: Program, state: Floats, step: int, seed: int, first: int) -> None:
    stages, coefficients, start, spans = program
    if step == 0:
        for index in range(STATE):
            state[index] = 0.0
        for index in range(start.size * BATCH):
            state[FACTOR + index] = start[index // BATCH]
    span = spans[step]
    for path in range(BATCH):
        state[CLOCK + path] = span
    for stage in range(stages.shape[0]):
        key = _key(seed, step, stage, first)
        call_address(stages[stage, 0], (coefficients[stages[stage, 1] :], state, span, key))


@inline
def _read(state: Floats, loadings: Floats, linear: bool) -> None:
    """The underlying, or its logarithm if it is not `linear`, is affine in the state."""
    constant, on_price, on_first, on_second = loadings[0], loadings[1], loadings[2], loadings[3]
    on_third, on_fourth = loadings[4], loadings[5]
    if linear:
        for path in range(BATCH):
            value = constant + on_first * state[FACTOR + path]
            state[_VALUE + path], state[_LOG_VALUE + path] = value, log(value) if value > 0.0 else -1e200
        return
    for path in range(BATCH):
        value = constant + on_price * state[LOG_PRICE + path] + on_first * state[FACTOR + path]
        value += on_second * state[FACTOR + BATCH + path] + on_third * state[FACTOR + 2 * BATCH + path]
        value += on_fourth * state[FACTOR + 3 * BATCH + path]
        state[_VALUE + path], state[_LOG_VALUE + path] = exp(value), value


@routine
def _settle(claim: Floats, sums: Floats, state: Floats, key: int, payoff: Floats) -> None:
    """From a claim's running sums to the parts of its payoff and of its control."""
    known, level, final, noise = claim[KNOWN], claim[LOG_LEVEL], claim[FINAL], claim[NOISE]
    geometric, fixed, floating = claim[GEOMETRIC] != 0.0, claim[STRIKE_TYPE] == FIXED, claim[STRIKE_TYPE] == FLOATING
    bound, twinned = claim[CONTROL] == BOUND, claim[CONTROL] == TWIN
    for path in range(BATCH):
        logs, last = sums[BATCH + path], final * state[_VALUE + path]
        total, product = known + sums[path], exp(level + logs)
        average, other = product if geometric else total, total if geometric else product
        twin = other if twinned else average
        twin_b, twin_c = twin if fixed else last if floating else last - twin, twin if floating else 1.0
        payoff[_B + path] = average if fixed else last if floating else last - average
        payoff[_C + path] = average if floating else 1.0
        payoff[_TWIN_B + path], payoff[_TWIN_C + path] = twin_b, twin_c
        payoff[_Y + path] = logs if fixed else state[_LOG_VALUE + path] - logs
        payoff[_AVERAGE + path] = average - other if twinned else average
        payoff[_GAP + path] = average - (product if bound else twin)
    if noise:
        for path in range(BATCH):
            payoff[_Y + path] += noise * normals(key, path, 0)[0]


@inline
def _parts(payoff: Floats, path: int, sign: float, strike: float, threshold: float) -> tuple[float, float]:
    """One path's payoff less its control, and the control. `sign` is 1 for a call and −1 for a put."""
    gain = sign * (payoff[_B + path] - strike * payoff[_C + path])
    twin = sign * (payoff[_TWIN_B + path] - strike * payoff[_TWIN_C + path])
    control = twin if twin > threshold else 0.0
    return (0.0 if gain < 0.0 else gain) - control, control


@routine
def _tally(payoff: Floats, count: int, before: int, sign: float, strikes: Floats, cuts: Floats, out: Floats) -> None:
    """Merge `count` paths into the moments of those `before`, by Chan, Golub and LeVeque's formulas."""
    share = count / (before + count)
    for k in range(strikes.size):
        strike, threshold = strikes[k], cuts[k]
        rest_origin, control_origin = _parts(payoff, 0, sign, strike, threshold)
        hits = rests = controls = rest_squares = cross = control_squares = 0.0
        for path in range(count):
            rest, control = _parts(payoff, path, sign, strike, threshold)
            hits = _add(hits, 1.0 if rest != 0.0 else 0.0)
            rest, control = rest - rest_origin, control - control_origin
            rests, controls = _add(rests, rest), _add(controls, control)
            rest_squares, control_squares = _add(rest_squares, rest * rest), _add(control_squares, control * control)
            cross = _add(cross, rest * control)
        rest_shift = rest_origin + rests / count - out[MEAN_REST, k]
        control_shift = control_origin + controls / count - out[MEAN_CONTROL, k]
        out[HITS, k] += hits
        out[MEAN_REST, k] += share * rest_shift
        out[MEAN_CONTROL, k] += share * control_shift
        out[SQUARES_REST, k] += rest_squares - rests * rests / count + before * share * rest_shift * rest_shift
        out[CROSS, k] += cross - rests * controls / count + before * share * rest_shift * control_shift
        out[SQUARES_CONTROL, k] += (
            control_squares - controls * controls / count + before * share * control_shift * control_shift
        )


@inline
def _tally_remainders(payoff: Floats, count: int, before: int, strikes: Floats, cuts: Floats, out: Floats) -> None:
    """`_tally` for the lower bound, whose control needs no moments and whose remainder is mostly zero."""
    share = count / (before + count)
    for k in range(strikes.size):
        strike, threshold = strikes[k], cuts[k]
        hits = rests = squares = 0.0
        for path in range(count):
            gain = payoff[_B + path] - strike * payoff[_C + path]
            rest = -gain if payoff[_Y + path] > threshold else gain
            rest = 0.0 if rest < 0.0 else rest
            hits, rests = _add(hits, 1.0 if rest > 0.0 else 0.0), _add(rests, rest)
            squares = _add(squares, rest * rest)
        shift = rests / count - out[MEAN_REST, k]
        out[HITS, k] += hits
        out[MEAN_REST, k] += share * shift
        out[SQUARES_REST, k] += squares - rests * rests / count + before * share * shift * shift


@inline
def _survey(payoff: Floats, count: int, summary: Floats) -> None:
    total = 0.0
    for path in range(count):
        total = _add(total, payoff[_AVERAGE + path])
    summary[TOTAL] += total
    for index, row in enumerate((_B, _C, _GAP)):
        highest, lowest = summary[EXTREMES + 2 * index], -summary[EXTREMES + 2 * index + 1]
        for path in range(count):
            value = payoff[row + path]
            highest, lowest = value if value > highest else highest, value if value < lowest else lowest
        summary[EXTREMES + 2 * index], summary[EXTREMES + 2 * index + 1] = highest, -lowest


@kernel(
    f"void({_PROGRAM}, i8, i8, i8, b1, f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[:, :, ::1], f8[::1],"
    " f8[:, :, :, ::1], f8[:, ::1])",
    "the path simulation",
)
def walk(
    program: Program,
    seed: int,
    first: int,
    count: int,
    linear: bool,
    loadings: Floats,
    entries: Floats,
    claims: Floats,
    strikes: Floats,
    thresholds: Floats,
    work: Floats,
    moments: Floats,
    summaries: Floats,
) -> None:
    """Fill `moments` and `summaries` from `count` paths. `work` has the size that `work_size` gives."""
    state, payoff, all_sums = work[:STATE], work[STATE : STATE + _PAYOFF], work[STATE + _PAYOFF :]
    for done in range(0, count, BATCH):
        size, entry = min(BATCH, count - done), 0
        for index in range(all_sums.size):
            all_sums[index] = 0.0
        for step in range(program[3].size):
            _step(program, state, step, seed, first + done)
            if entry < entries.shape[0] and entries[entry, NODE] == step + 1:
                _read(state, loadings[step + 1], linear)
            while entry < entries.shape[0] and entries[entry, NODE] == step + 1:
                claim, amount, weight = int(entries[entry, CLAIM]), entries[entry, AMOUNT], entries[entry, WEIGHT]
                sums = all_sums[2 * BATCH * claim :]
                for path in range(BATCH):
                    sums[path] += amount * state[_VALUE + path]
                    sums[BATCH + path] += weight * state[_LOG_VALUE + path]
                if entries[entry, LAST]:
                    _settle(claims[claim], sums, state, _key(seed, -1, 0, first + done), payoff)
                    _survey(payoff, size, summaries[claim])
                    if claims[claim, CONTROL] == BOUND:  # a put has the call's remainder
                        _tally_remainders(payoff, size, done, strikes[claim], thresholds[claim, 0], moments[claim, 0])
                    else:
                        for side in range(2):
                            sign = 1.0 - 2.0 * side
                            _tally(
                                payoff, size, done, sign, strikes[claim], thresholds[claim, side], moments[claim, side]
                            )
                entry += 1


def work_size(claims: int) -> int:
    return STATE + _PAYOFF + 2 * BATCH * claims


@kernel(f"void({_PROGRAM}, i8, i8[::1], f8[::1], f8[:, :, ::1])", "the path recorder")
def record(program: Program, seed: int, columns: Integers, state: Floats, out: Floats) -> None:
    """Write X and then the factors to `out`, by [row, path, column]. A step whose column is negative is not kept."""
    for first in range(0, out.shape[1], BATCH):
        for step in range(columns.size):
            _step(program, state, step, seed, first)
            if columns[step] >= 0:
                for row in range(out.shape[0]):
                    for path in range(min(BATCH, out.shape[1] - first)):
                        out[row, first + path, columns[step]] = state[row * BATCH + path]
