"""Run the recursion at rising resolutions until two of them agree."""

import math

import numpy as np

from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.kernels.compile import allocating, inline, kernel
from asiangrid.pricing.kernels.maths import exp
from asiangrid.pricing.models.sets import COEFFICIENTS

from .chain import CHAIN, Chain, Integers, mass_and_mean, run, taper_shape
from .fft import good_size
from .frame import BAND, FIRST_POINTS, Frame, Process, bandwidth, excess_growth, framed, spread_of, tail_bounds

_MAX_POINTS = 2**18
_MAX_WORK = 2e8  # points times steps in one run: a second or two
_TAIL_SHARE = 0.04
GREEK_MARGIN = 1e-3
"""Each derivative in the strike loses digits, so Greeks are read from a run with this share of the tolerance."""


@inline
def _compare(
    new: Floats, old: Floats, points: Floats, derivative: int, frequency: float, gain: float, errors: Floats
) -> float:
    """Each strike's error from the change between two runs, the second `gain` times as fine.

    The change oscillates with the strike, so its slope is counted too, lest it vanish by chance. Convergence is of
    first order at worst, which is at a kink. Returns the worst error, with those of Greeks put on the scale of a price.
    """
    worst = 0.0
    for k in range(points.size):
        change = new[0, k] - old[0, k]
        slope = (new[1, k] - old[1, k]) * exp(min(points[k], 700.0)) / frequency
        errors[k] = math.sqrt(change * change + slope * slope) / (gain - 1.0)
        worst = max(worst, errors[k] * GREEK_MARGIN / frequency ** (derivative - 1) if derivative else errors[k])
        if new.shape[0] > 2:
            worst = max(worst, errors[k] * GREEK_MARGIN * frequency)
    return worst


@allocating
def _refine(
    process: Process,
    chain: Chain,
    frame: Frame,
    sizes: Integers,
    points: Floats,
    tolerances: Floats,
    band: Floats,
    values: Floats,
    errors: Floats,
) -> None:
    ends, taps = chain[2], sizes.size
    fresh, frequencies, settled = np.empty_like(values), np.zeros(taps), np.zeros(taps, np.bool_)
    level, wide = 0, sizes[0] >= FIRST_POINTS
    while taps:
        run(process, chain, frame, sizes[:taps], wide, points, band, fresh)
        for tap in range(taps):
            frequency = taper_shape(frame, sizes[tap], wide)[0]
            if not settled[tap]:
                if level:
                    gain = max(frequency / frequencies[tap], 1.1)
                    worst = _compare(
                        fresh[tap], values[tap], points[tap], chain[4], frequencies[tap], gain, errors[tap]
                    )
                    spent = sizes[tap] >= _MAX_POINTS or sizes[tap] * ends[tap] >= _MAX_WORK
                    settled[tap] = spent or worst <= 0.7 * tolerances[tap] + _rounding(ends[tap])
                for order in range(values.shape[1]):
                    for k in range(values.shape[2]):
                        values[tap, order, k] = fresh[tap, order, k]
                frequencies[tap] = frequency
        while taps and settled[taps - 1]:
            taps -= 1
        growth = 1.14 if level == 0 else 1.33 if level == 1 and not wide else 2.0
        level, wide = level + 1, wide or level == 2
        # The taper widens with the grid. If it kept its width, so would its ripples, which are large where the inner
        # states are much narrower than the last; two runs would then agree on the same wrong value.
        frame = frame[0], frame[1], frame[2], frame[3] / growth, frame[4]
        for tap in range(taps - 1, -1, -1):
            size = 0 if settled[tap] else good_size(growth * sizes[tap])
            sizes[tap] = max(size, sizes[tap + 1]) if tap + 1 < taps else size


@inline
def _rounding(steps: int) -> float:
    return 4e-15 + 5e-16 * steps


@kernel(
    f"void(i8, f8[:, ::1], b1, {CHAIN}, f8[:, ::1], f8[::1], f8[:, :, :, ::1], f8[:, :, ::1])",
    "the recursion",
)
def recurse(
    address: int,
    rows: Floats,
    reflected: bool,
    chain: Chain,
    thresholds: Floats,
    tolerances: Floats,
    values: Floats,
    errors: Floats,
) -> None:
    """E min(L, κ), P(L > κ) and perhaps the density, for the mean-one average L and the thresholds κ of each tap.

    `values` is [set, tap, order, strike]. `errors`, by [set, tap, strike], are those of the first order.
    """
    shares, spans, ends, last_spans, derivative = chain
    taps, strikes = thresholds.shape
    band, points = np.empty(2 * BAND), np.empty((taps, strikes))
    frequencies, sizes = np.empty(taps), np.empty(taps, np.int64)
    years, tightest, log_strike = 0.0, 1.0, 0.0
    for tap in range(taps):
        total = last_spans[tap]
        for step in range(ends[tap] - 1):
            total += spans[step]
        years, tightest = max(years, total), min(tightest, tolerances[tap])
        for k in range(strikes):
            points[tap, k] = math.log(thresholds[tap, k]) if thresholds[tap, k] > 0.0 else -math.inf
            log_strike = max(log_strike, min(points[tap, k], 300.0) if points[tap, k] < math.inf else 0.0)
    digits = -math.log(_TAIL_SHARE * tightest)

    for number in range(rows.shape[0]):
        own, peaks = rows[number, COEFFICIENTS:], rows[number, (rows.shape[1] + COEFFICIENTS) // 2 :]
        process = address, own, reflected, excess_growth(address, own, band)
        envelope = address, peaks, reflected, excess_growth(address, peaks, band)
        spread = spread_of(process, years, band)
        certain = not 0.5 * tightest < spread < math.inf
        if not certain:
            low, high = tail_bounds(process, years, spread, digits, log_strike, band)
            highest = 0.3 * digits  # a lower bandwidth would need a range so wide that the tilt overflows
            for tap in range(taps - 1, -1, -1):
                steps = shares[: ends[tap]]
                needed = bandwidth(envelope, steps, spans, last_spans[tap], high - low, tolerances[tap], band)
                frequencies[tap] = highest = max(highest, needed)
            frame = framed(process, years, low, high, digits, log_strike, frequencies[taps - 1], band)
            for tap in range(taps):
                top = max(1.15 * frequencies[tap], frequencies[tap] + 2.0 * digits / frame[3])
                sizes[tap] = good_size(top * frame[1] / math.pi)
            _refine(process, chain, frame, sizes, points, tolerances, band, values[number], errors[number])
        for tap in range(taps):
            for k in range(strikes):
                ceiling, value = min(thresholds[tap, k], 1.0), values[number, tap, 0, k]
                if certain or ceiling <= 0.0:
                    value = mass_and_mean(chain, tap)[1] * (ceiling == 1.0) if derivative else ceiling
                    errors[number, tap, k] = spread * (ceiling > 0.0)
                    for order in range(1, values.shape[2]):
                        values[number, tap, order, k] = order == 1 and ceiling < 1.0
                else:
                    errors[number, tap, k] += 5.0 * _TAIL_SHARE * tightest + _rounding(ends[tap])
                bounded = value == value and not derivative
                values[number, tap, 0, k] = min(max(value, min(ceiling, 0.0)), ceiling) if bounded else value
