"""Extrapolate a part of the time value from coarse baskets, and add the parts up with their errors.

A coarse basket's error goes as the share of the true one's `spread` that it loses: 1/m² for m groups of an even
schedule. A part's table has a column for each probe, then for each strike, and one more for a known check.
"""

import numpy as np

from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.kernels.compile import inline, kernel

from .basket import SPREAD, Sizes

VALUE, ERROR, FIT, DOUBT, BLUR, ROWS = range(6)
"""A value; the error of its inversion; that of the gap's fit; the error of extrapolating; and the share of the
excess that a gap hidden by noise may come to."""
PROBES = np.sinh(np.linspace(-2.8, 2.8, 15))
"""Strikes that every contract prices, in deviations of Y: 0.4 apart in the middle, and out to eight."""
_PROBE_COUNT = PROBES.size
# Fitted to exact values: a doubt is so many times a parabola's distance from a line, and so much of what the known
# sizes miss by, since they err together only in part.
_BEND_MARGIN, _MISS_SHARE = 2.8, 0.3
# At the edge of a narrow core, paths with and without a rare jump give the same G. The law of A/G then has two modes,
# which coarse baskets hide. Against the recursion that costs up to a third of the gap or of its error, if small.
_MIXTURE_SHARE, _MOST_MIXTURE = 0.4, 1e-6
_NEIGHBOURS = 2  # the probes on each side whose errors a strike shares, which is about one deviation


@inline
def _to_no_loss(first: float, second: float, last: float, lost: tuple[float, float, float]) -> tuple[float, float]:
    """The step from the last value by a parabola, and its doubt: above all, its distance from a line."""
    near, far = last - second, last - first
    if lost[0] == lost[1] and lost[2] < 0.9 * lost[1]:  # there are only two levels, and so a line
        step = near * lost[2] / (lost[1] - lost[2])
        return step, abs(step) + abs(lost[2] * last)
    if not lost[2] < 0.9 * lost[1] < 0.81 * lost[0]:  # a lumpy schedule, which no parabola fits
        return 0.0, abs(near) + abs(far) + abs(lost[2] * last)
    near, far = near / (lost[2] - lost[1]), far / (lost[2] - lost[0])
    bend = (near - far) * lost[2] * lost[1] / (lost[1] - lost[0])
    step = bend - lost[2] * near
    doubt = _BEND_MARGIN * abs(bend) + abs(lost[2] * step)
    return step, doubt * (1.0 + 3.0 * doubt / (doubt + abs(last) + 1e-300))  # a large one is itself unsure


@kernel(
    "Tuple((f8[:, ::1], f8, f8))(UniTuple(f8[:, ::1], 3), UniTuple(UniTuple(f8, 6), 4), UniTuple(i8, 2), f8)",
    "the conditional method's extrapolation",
)
def extrapolate(
    tables: tuple[Floats, Floats, Floats],
    sizes: tuple[Sizes, Sizes, Sizes, Sizes],
    kinds: tuple[int, ...],
    check: float,
) -> tuple[Floats, float, float]:
    """From three coarse baskets' tables, of which the first may be given twice. `sizes` are theirs and the true one's.

    The tables are scaled by the first size in the range `kinds`. The others are extrapolated alike, and so is the last
    column, which should come to `check` unless that is 0. What these miss by, any value may miss by.
    Also returns the largest doubt and the largest error of fit among the probes.
    """
    (first, second, last), whole = tables, sizes[3]
    out: Floats = np.zeros(last.shape)
    lost = (
        1 - sizes[0][SPREAD] / whole[SPREAD],
        1 - sizes[1][SPREAD] / whole[SPREAD],
        1 - sizes[2][SPREAD] / whole[SPREAD],
    )
    scales, miss = np.empty(3), 0.0
    for level in range(3):
        scales[level] = whole[kinds[0]] / (sizes[level][kinds[0]] + 1e-300) if kinds[1] else 1.0
    for kind in range(kinds[0] + 1, kinds[1]):
        value = scales[2] * sizes[2][kind]
        step, _ = _to_no_loss(scales[0] * sizes[0][kind], scales[1] * sizes[1][kind], value, lost)
        miss = max(miss, _MISS_SHARE * abs((value + step) / whole[kind] - 1.0))
    for point in range(out.shape[1]):
        value = scales[2] * last[VALUE, point]
        step, doubt = _to_no_loss(scales[0] * first[VALUE, point], scales[1] * second[VALUE, point], value, lost)
        out[VALUE, point], out[DOUBT, point], out[BLUR, point] = value + step, doubt, last[BLUR, point]
        out[ERROR, point], out[FIT, point] = scales[2] * last[ERROR, point], scales[2] * last[FIT, point]
    miss += abs(out[VALUE, -1] / check - 1.0) if check else 0.0
    for point in range(out.shape[1]):
        out[DOUBT, point] += miss * abs(out[VALUE, point])
    most_doubt = most_fit = 0.0
    for point in range(_PROBE_COUNT):
        most_doubt = max(most_doubt, out[DOUBT, point])
        most_fit = max(most_fit, out[FIT, point])
    return out, most_doubt, most_fit


@kernel("f8[:, ::1](f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[::1], f8)", "the conditional method's errors")
def total(base: Floats, excess: Floats, gap: Floats, points: Floats, floor: float) -> Floats:
    """The strikes' time values, their errors, and the part of those from the base's series.

    An estimate may pass through zero where the error does not, so each strike takes the largest of those near it.
    """
    out, estimates = np.empty((3, points.size - _PROBE_COUNT)), np.empty(points.size)
    for point in range(points.size):
        doubt = base[DOUBT, point] + excess[DOUBT, point] + gap[DOUBT, point]
        estimates[point] = doubt + gap[FIT, point] + gap[BLUR, _PROBE_COUNT // 2] * abs(excess[VALUE, point])
    for point in range(_PROBE_COUNT, points.size):
        above, error = 0, estimates[point]
        while above < _PROBE_COUNT and points[above] < points[point]:
            above += 1
        for probe in range(max(above - _NEIGHBOURS, 0), min(above + _NEIGHBOURS, _PROBE_COUNT)):
            error = max(error, estimates[probe])
        error += gap[BLUR, point] * (abs(excess[VALUE, point]) + abs(gap[VALUE, point]))  # this rises steeply outwards
        error += base[ERROR, point] + excess[ERROR, point] + gap[ERROR, point]
        error += min(_MIXTURE_SHARE * (abs(gap[VALUE, point]) + error), _MOST_MIXTURE)
        out[VALUE, point - _PROBE_COUNT] = base[VALUE, point] + excess[VALUE, point] + gap[VALUE, point]
        out[ERROR, point - _PROBE_COUNT] = floor + error
        out[2, point - _PROBE_COUNT] = base[ERROR, point]
    return out
