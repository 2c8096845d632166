"""Run the recursion at rising resolutions until two of them agree."""

import math

import numpy as np

from asiangrid.pricing.inputs.values import Floats, Integers
from asiangrid.pricing.kernels.compile import allocating, inline, kernel
from asiangrid.pricing.kernels.maths import exp
from asiangrid.pricing.models.sets import COEFFICIENTS

from .chain import Chain, mass_and_mean, run, taper_shape
from .fft import good_size
from .frame import BAND, FIRST_POINTS, Exponent, Frame, bandwidth, deviation_of, excess_growth, framed, tail_bounds

_MAX_POINTS = 2**18
_MAX_WORK = 2e8  # points times steps in one run: a second or two
_TAIL_SHARE = 0.04  # of the tolerance, for each of five: two tails, what wraps around from each, and the ripples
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
        worst = max(worst, errors[k] * GREEK_MARGIN / frequency ** (derivative - 1.0) if derivative else errors[k])
        if new.shape[0] > 2:
            worst = max(worst, errors[k] * GREEK_MARGIN * frequency)
    return worst


@allocating
def _refine(
    exponent: Exponent,
    chain: Chain,
    frame: Frame,
    sizes: Integers,
    points: Floats,
    tolerances: Floats,
    band: Floats,
    values: Floats,
    errors: Floats,
    frequencies: Floats,
) -> None:
    ends, contracts = chain.ends, sizes.size
    fresh, settled = np.empty(values.shape), np.zeros(contracts, np.bool_)
    level, wide = 0, sizes[0] >= FIRST_POINTS
    while contracts:
        run(exponent, chain, frame, sizes[:contracts], wide, points, band, fresh)
        for contract in range(contracts):
            frequency = taper_shape(frame, sizes[contract], wide)[0]
            if not settled[contract]:
                if level:
                    gain = max(frequency / frequencies[contract], 1.1)
                    worst = _compare(
                        fresh[contract],
                        values[contract],
                        points[contract],
                        chain.derivative,
                        frequencies[contract],
                        gain,
                        errors[contract],
                    )
                    spent = sizes[contract] >= _MAX_POINTS or sizes[contract] * ends[contract] >= _MAX_WORK
                    settled[contract] = spent or worst <= 0.7 * tolerances[contract] + _rounding(ends[contract])
                for order in range(values.shape[1]):
                    for k in range(values.shape[2]):
                        values[contract, order, k] = fresh[contract, order, k]
                frequencies[contract] = frequency
        while contracts and settled[contracts - 1]:
            contracts -= 1
        # The first guess is usually enough, and is checked on the next grid. Later steps are ever longer.
        growth = 1.14 if level == 0 else 1.33 if level == 1 and not wide else 2.0
        level, wide = level + 1, wide or level == 2
        least_growth = 2.0 * growth
        for contract in range(contracts - 1, -1, -1):
            size = 0 if settled[contract] else good_size(growth * sizes[contract])
            least_growth = min(least_growth, size / sizes[contract]) if size else least_growth
            sizes[contract] = max(size, sizes[contract + 1]) if contract + 1 < contracts else size
        # The taper widens with the grid. If it kept its width, so would its ripples, which are large where the inner
        # states are much narrower than the last; two runs would then agree on the same wrong value.
        frame = Frame(frame.low, frame.width, frame.tilt, frame.room / least_growth, frame.digits)


@inline
def _rounding(steps: int) -> float:
    return 4e-15 + 5e-16 * steps


@kernel(
    "void(i8, f8[:, ::1], b1, Tuple((f8[::1], f8[::1], i8[::1], f8[::1], i8)),"
    " f8[:, ::1], f8[::1], f8[:, :, :, ::1], f8[:, :, ::1], f8[:, :, ::1])",
    "the recursion",
)
def recurse(
    address: int,
    rows: Floats,
    reflected: bool,
    steps: tuple[Floats, Floats, Integers, Floats, int],
    thresholds: Floats,
    tolerances: Floats,
    values: Floats,
    errors: Floats,
    bandwidths: Floats,
) -> None:
    """E min(L, κ), P(L > κ) and perhaps the density, for the mean-one average L and the thresholds κ of each contract.

    `values` is [set, contract, order, strike]. `errors`, by [set, contract, strike], are those of the first order.
    Each derivative multiplies an error by about its entry of `bandwidths`.
    """
    chain = Chain(*steps)  # numba is slow to take a named tuple from Python
    shares, spans, ends, last_spans, derivative = steps
    contracts, strikes = thresholds.shape
    band, points = np.empty(2 * BAND), np.empty((contracts, strikes))
    frequencies, sizes = np.empty(contracts), np.empty(contracts, np.int64)
    years, tightest, log_strike = 0.0, 1.0, 0.0
    for contract in range(contracts):
        total = last_spans[contract]
        for step in range(ends[contract] - 1):
            total += spans[step]
        years, tightest = max(years, total), min(tightest, tolerances[contract])
        for k in range(strikes):
            points[contract, k] = math.log(thresholds[contract, k]) if thresholds[contract, k] > 0.0 else -math.inf
            log_strike = max(log_strike, min(points[contract, k], 300.0) if points[contract, k] < math.inf else 0.0)
    digits = -math.log(_TAIL_SHARE * tightest)

    for number in range(rows.shape[0]):
        own, peaks = rows[number, COEFFICIENTS:], rows[number, (rows.shape[1] + COEFFICIENTS) // 2 :]
        exponent = Exponent(address, own, reflected, excess_growth(address, own, band))
        envelope = Exponent(address, peaks, reflected, excess_growth(address, peaks, band))
        deviation = deviation_of(exponent, years, band)
        certain = not 0.5 * tightest < deviation < math.inf
        if not certain:
            low, high = tail_bounds(exponent, years, deviation, digits, log_strike, band)
            highest = 0.3 * digits  # a lower bandwidth would need a range so wide that the tilt overflows
            for contract in range(contracts - 1, -1, -1):
                own_shares = shares[: ends[contract]]
                needed = bandwidth(
                    envelope, own_shares, spans, last_spans[contract], high - low, tolerances[contract], band
                )
                frequencies[contract] = highest = max(highest, needed)
            frame = framed(exponent, years, low, high, digits, log_strike, frequencies[contracts - 1], band)
            for contract in range(contracts):
                top = max(1.15 * frequencies[contract], frequencies[contract] + 2.0 * digits / frame.room)
                sizes[contract] = good_size(top * frame.width / math.pi)
            _refine(
                exponent,
                chain,
                frame,
                sizes,
                points,
                tolerances,
                band,
                values[number],
                errors[number],
                frequencies,
            )
        for contract in range(contracts):
            for k in range(strikes):
                ceiling, value = min(thresholds[contract, k], 1.0), values[number, contract, 0, k]
                if certain or ceiling <= 0.0:
                    value = mass_and_mean(chain, contract)[1] * (ceiling == 1.0) if derivative else ceiling
                    errors[number, contract, k] = deviation * (ceiling > 0.0)
                    for order in range(1, values.shape[2]):
                        values[number, contract, order, k] = order == 1 and ceiling < 1.0
                else:
                    change = errors[number, contract, k]  # only this part of the error has the grid's high frequencies
                    errors[number, contract, k] += 5.0 * _TAIL_SHARE * tightest + _rounding(ends[contract])
                    share = math.sqrt(change / errors[number, contract, k])
                    bandwidths[number, contract, k] = 12.0 / deviation + share * frequencies[contract]
                bounded = value == value and not derivative
                values[number, contract, 0, k] = min(max(value, min(ceiling, 0.0)), ceiling) if bounded else value
