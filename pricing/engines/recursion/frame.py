"""Choose the range, the tilt and the first bandwidth of a recursion from the tolerance."""

import math
from typing import NamedTuple

from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.kernels.compile import inline, routine
from asiangrid.pricing.kernels.intrinsics import call_address
from asiangrid.pricing.kernels.lanes import LANES, PHI, P, read, write


class Exponent(NamedTuple):
    """A Lévy exponent F, as the recursion reads it."""

    address: int
    coefficients: Floats
    reflected: bool
    """Whether it is read as F(1 − z), which reverses time in the share measure."""
    drift: float
    """F(1), which is taken off so that the process is a martingale."""


class Frame(NamedTuple):
    """The range of log L that the grid covers."""

    low: float
    width: float
    tilt: float
    """The real part of the transform's variable."""
    room: float
    """Between the range's ends and any spike. The taper's ripples must die within it, which sets its width."""
    digits: float
    """−log of the error that a tail or a ripple may cause."""


BAND = 4 * LANES
FIRST_POINTS = 4096
"""A transform that needs more than this to start with decays slowly, and is better refined by trial."""
_RUNGS = LANES // 2  # moments tried on each side in one band
_SHARES = 4  # groups of steps that move a like share of the average


@routine
def exponents(exponent: Exponent, band: Floats) -> None:
    """Row PHI of `band` gets the exponent at row P."""
    if exponent.reflected:
        for lane in range(LANES):
            write(band, P, lane, 1.0 - read(band, P, lane))
    call_address(exponent.address, (exponent.coefficients, band, band, 0.0, LANES))
    if exponent.drift:
        for lane in range(LANES):
            write(band, PHI, lane, read(band, PHI, lane) - exponent.drift * read(band, P, lane))


@routine
def excess_growth(address: int, coefficients: Floats, band: Floats) -> float:
    """F(1), which is 0 for a martingale."""
    for lane in range(LANES):
        write(band, P, lane, complex(1.0, 0.0))
    call_address(address, (coefficients, band, band, 0.0, LANES))
    drift = read(band, PHI, 0).real
    return 0.0 if abs(drift) < 1e-15 else drift


@routine
def deviation_of(exponent: Exponent, years: float, band: Floats) -> float:
    """A standard deviation for any tail. It also bounds E|e^X − 1|."""
    for lane in range(LANES):
        write(band, P, lane, complex(0.5, 0.0))
    exponents(exponent, band)
    # A normal return of variance σ² has F(1/2) = −σ²/8.
    return math.sqrt(8.0 * abs(years * read(band, PHI, 0).real))


@inline
def _far_bound(exponent: Exponent, years: float, digits: float, band: Floats) -> float:
    """For tails too heavy for Chernoff's bound. E(1 − e^(X/4))⁴ always exists, and hardly counts the bulk."""
    for lane in range(LANES):
        write(band, P, lane, complex(0.25 * (1 + lane % 3), 0.0))
    exponents(exponent, band)
    moment = 1e-14
    for lane, weight in enumerate((-4.0, 6.0, -4.0)):
        moment += weight * math.expm1(years * read(band, PHI, lane).real)
    return min(digits, max(8.0, digits + math.log(moment / (1.0 - math.exp(-2.0)) ** 4)))


@routine
def tail_bounds(
    exponent: Exponent, years: float, deviation: float, digits: float, log_strike: float, band: Floats
) -> tuple[float, float]:
    """Ends that each cost at most e^−digits, by Chernoff's bound. An average's moments are below the final price's."""
    down = _far_bound(exponent, years, digits, band)
    up = down + log_strike
    falling = rising = 0.25
    ratio = (4.0 * max(12.0 / deviation, 4.0)) ** (1 / (_RUNGS - 1))
    for _ in range(2):  # a wide ladder of moments, and then a fine one around the best
        fall, rise = falling, rising
        for rung in range(_RUNGS):
            write(band, P, 2 * rung, complex(-fall, 0.0))
            write(band, P, 2 * rung + 1, complex(1.0 + rise, 0.0))
            fall, rise = fall * ratio, rise * ratio
        exponents(exponent, band)
        fall, rise = falling, rising
        for rung in range(_RUNGS):
            below, above = years * read(band, PHI, 2 * rung).real, years * read(band, PHI, 2 * rung + 1).real
            reach = (abs(below) + digits) / (1.0 + fall)
            if reach < down:
                down, falling = reach, fall
            reach = min((abs(above) + digits + log_strike) / (1.0 + rise), (abs(above) + digits) / rise)
            if reach < up:
                up, rising = reach, rise
            fall, rise = fall * ratio, rise * ratio
        falling, rising, ratio = falling / ratio, rising / ratio, ratio ** (2 / _RUNGS)
    return -down, up


@routine
def bandwidth(
    exponent: Exponent, shares: Floats, spans: Floats, last_span: float, width: float, tolerance: float, band: Floats
) -> float:
    """The frequency beyond which the geometric average's transform does not matter. It stands in for the arithmetic.

    `band` is twice the usual size. The steps are put in a few groups, by the share of the average that they move.
    """
    years, moved, decay = band[BAND:], band[BAND + _SHARES :], band[BAND + LANES :]
    for index in range(2 * LANES):
        years[index] = 0.0
    share = 1.0
    for step in range(shares.size - 1, -1, -1):
        span, group = last_span if step == shares.size - 1 else spans[step], min(_SHARES - 1, int(_SHARES * share))
        years[group] += span
        moved[group] += span * share * share
        share *= shares[step]
    lowest, ratio = 4.0 * math.pi / width, (FIRST_POINTS / 4) ** (1 / (LANES - 1))
    for group in range(_SHARES):
        if years[group] > 0.0:
            share, u = math.sqrt(moved[group] / years[group]), lowest
            for lane in range(LANES):
                write(band, P, lane, complex(0.5 * share, share * u))
                u *= ratio
            exponents(exponent, band)
            for lane in range(LANES):
                decay[lane] += years[group] * read(band, PHI, lane).real
    spare = 0.0
    for lane in range(LANES - 1, -1, -1):
        excess = decay[lane] - math.log(tolerance * lowest) - lane * math.log(ratio)
        if excess > 0.0:
            return float(lowest * ratio ** (lane + excess / (excess + spare)))
        spare = -excess
    return lowest


@inline
def _drift(exponent: Exponent, u: float, band: Floats) -> float:
    """How fast the sharpest part of the density moves."""
    for lane in range(LANES):
        write(band, P, lane, complex(0.5, u))
    exponents(exponent, band)
    return read(band, PHI, 0).imag / u


@routine
def framed(
    exponent: Exponent, years: float, low: float, high: float, digits: float, log_strike: float, u: float, band: Floats
) -> Frame:
    """Widen the tails' range until the ripples that the taper puts around a spike die before its ends.

    The tilt shares the width between the two tails, so that what wraps around costs no more than what is cut off.
    """
    tilt = (min(log_strike, high) - low) / (high - low)
    moved = min(max(years * _drift(exponent, u, band), low), high)
    left, right = min(moved, 0.0), max(moved, 0.0)
    room = max(min(left - low, high - right), 3.0 * digits / u, math.sqrt(digits * (high - low) / u))
    low, high = min(low, left - room), max(high, right + room)
    return Frame(low, high - low, tilt, room, digits)
