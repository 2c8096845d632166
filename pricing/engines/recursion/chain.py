"""One run of the recursion, at given resolutions.

From the innermost fixing outwards, L = e^Z·(1 − θ + θ·L'), where L' is the mean-one average of the fixings so far, θ
is their share and Z the next log-return. The state is the transform of log L on the line Re z = tilt, so the density
of Z, which can be a spike, is never needed. A step multiplies by the transform of Z, goes to a grid, moves each grid
point's mass to log(1 − θ + θ·eˣ), and comes back.

A contract may end after any step, with a last span and a resolution of its own.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.types import NamedTuple as NamedTupleType
from numba.types import NamedUniTuple, b1, f8, i8, range_state64_type, void

from asiangrid.pricing.inputs.values import Floats, Integers
from asiangrid.pricing.kernels.compile import allocating, inline, routine
from asiangrid.pricing.kernels.lanes import LANES, PHI, P, read, write
from asiangrid.pricing.kernels.maths import cexp, exp, expm1, inverse, log1p, times
from asiangrid.pricing.kernels.separate import separate
from asiangrid.pricing.kernels.vectors import WIDTH, aligned, load, splat, store

from ..transform.series import OFFSET, SCRATCH, oscillating_sum, summed
from . import fft, splines
from .frame import Exponent, Frame, exponents


class Chain(NamedTuple):
    """The steps from the innermost fixing outwards, and the contracts that end along them, the shortest first."""

    shares: Floats
    """Each step's θ."""
    spans: Floats
    ends: Integers
    """Each contract's number of steps."""
    last_spans: Floats
    derivative: int
    """As in `Sum`."""


# The rows of the work array. The first two take turns to hold the state. A complex row has the real parts first.
_ORDERED, _ORDERED_EXPONENT = 2, 3  # by rising frequency, with the imaginary parts in the second half of the row
_EXPONENT, _FACTOR, _FILTER, _TAPER, _RESPONSE, _SLOTS, _GROWTH, _UNTILT, _POSITIONS, _MASSES, _TABLE = range(4, 15)
_ROWS = _TABLE + 2  # the FFT's table takes two
_FRAME, _CHAIN = NamedUniTuple(f8, 5, Frame), NamedTupleType((f8[::1], f8[::1], i8[::1], f8[::1], i8), Chain)


@inline
def taper_shape(frame: Frame, size: int, wide: bool) -> tuple[float, float]:
    """The middle and the width of an erfc that ends at the grid's highest frequency.

    A narrow one keeps the most frequencies. A wide one keeps a kink in the density from disturbing distant strikes.
    """
    top, root = math.pi * size / frame.width, math.sqrt(frame.digits)
    # The ripples of an erfc of width s fall like exp(−(s·x/2)²). A wide one takes the upper two thirds of the band.
    slope = max(2.0 * root / frame.room, top / (3.0 * root) if wide else 0.0)
    return top - root * slope, slope


@separate(void(_FRAME, i8, b1, f8[::1], f8[:, ::1]), "the recursion's grid")
def _lay_out(frame: Frame, size: int, wide: bool, table: Floats, rows: Floats) -> None:
    """Fill the rows that depend on the size, and put the state in the order of the FFT, in the first row."""
    low, width, tilt = frame.low, frame.width, frame.tilt
    half, apart = size // 2, rows.shape[1] // 2
    fft.prepare(size, table, rows[_SLOTS])
    middle, slope = taper_shape(frame, size, wide)
    responses, growth, untilt = rows[_RESPONSE], rows[_GROWTH], rows[_UNTILT]
    for k in range(half):
        responses[k] = splines.response((k + 0.5) / size)
    for k in range(half):
        past = (2.0 * math.pi * (k + 0.5) / width - middle) / slope
        rows[_TAPER, k] = 0.5 * math.erfc(past) if past > -6.0 else 1.0
        slot, sign = int(rows[_SLOTS, k]), 1.0 - 2.0 * (k & 1)
        rows[_FILTER, slot] = 1.0 / (responses[k] * half)
        rows[_FILTER, half + slot] = math.log(rows[_TAPER, k]) if past > -6.0 else 0.0
        rows[_EXPONENT, slot] = rows[_ORDERED_EXPONENT, k]
        rows[_EXPONENT, half + slot] = sign * rows[_ORDERED_EXPONENT, apart + k]
        rows[0, splines.MARGIN + slot] = responses[k] * rows[_ORDERED, k]
        rows[0, splines.MARGIN + half + slot] = sign * responses[k] * rows[_ORDERED, apart + k]
    for j in range(size):
        x = low + j * (width / size)
        growth[j], untilt[j] = expm1(x), exp(-tilt * x)


@inline
def _set_factor(span: float, strength: float, half: int, rows: Floats) -> None:
    """The transform of the log-return, times a power of the taper, over the splines' response."""
    real, imaginary, scale, log_taper = rows[_EXPONENT], rows[_EXPONENT, half:], rows[_FILTER], rows[_FILTER, half:]
    out_real, out_imaginary = rows[_FACTOR], rows[_FACTOR, half:]
    for slot in range(half):
        value = cexp(complex(span * real[slot] + strength * log_taper[slot], span * imaginary[slot]))
        out_real[slot], out_imaginary[slot] = scale[slot] * value.real, scale[slot] * value.imag


@inline
def _move_masses(frame: Frame, size: int, share: float, total_mass: float, work: Floats, at: int, rows: Floats) -> None:
    """From the tilted density at offset `at`, each point's new position and its tilted mass there."""
    low, width, tilt, room = frame.low, frame.width, frame.tilt, frame.room
    positions, masses, growth = rows[_POSITIONS], rows[_MASSES], rows[_GROWTH]
    total = splat(0.0)
    for j in range(0, size, WIDTH):
        mass = load(work, at + j) * load(rows[_UNTILT], j)
        store(masses, j, mass)
        total = total + mass
    store(positions, 0, total)
    # What is missing lies to the left, where all points land on nearly the same spot. This tames a heavy left tail.
    missing = total_mass
    for j in range(WIDTH):
        missing -= positions[j]
    masses[int(min(0.5 * room, 0.7) * size / width)] += missing  # at the very end, it would wrap around
    for j in range(size):
        x = max(log1p(share * growth[j]), low)
        positions[j] = (x - low) * (size / width)
        masses[j] *= exp(tilt * x)


@separate(i8(_FRAME, i8, b1, _CHAIN, range_state64_type, b1, i8, f8[::1], f8[:, ::1]), "the recursion's step")
def _advance(
    frame: Frame, size: int, wide: bool, chain: Chain, steps: range, resized: bool, at: int, work: Floats, rows: Floats
) -> int:
    """Take the state at offset `at` through these steps' spans, and the fixing after each. Returns its new offset.

    A fixing squeezes the density by θ, which pushes frequencies up into the taper. The taper's strength follows that
    flow: applied in full thousands of times, it would sharpen into an edge, whose ripples reach the range's ends.
    """
    shares, spans, total_mass = chain.shares, chain.spans, 0.0 if chain.derivative else 1.0
    half, apart, table, factor = size // 2, rows.shape[1] // 2, work[_TABLE * rows.shape[1] :], rows[_FACTOR]
    per_flow = 2.2 / (1.0 - taper_shape(frame, size, wide)[0] * frame.width / (math.pi * size))
    both, span, strength = 2 * splines.MARGIN + rows.shape[1], -1.0, 1.0
    for step in steps:
        wanted = 1.0 if resized else min(1.0, per_flow * (1.0 - shares[step]))
        if spans[step] != span or not 0.8 * wanted <= strength <= 1.25 * wanted:
            span, strength = spans[step], wanted
            _set_factor(span, strength, half, rows)
        for j in range(0, half, WIDTH):
            x, y, a, b = load(work, at + j), load(work, at + half + j), load(factor, j), load(factor, half + j)
            store(work, at + j, x * a - y * b)
            store(work, at + half + j, x * b + y * a)
        at, resized = fft.backward(size, table, work, at, both - at), False
        _move_masses(frame, size, shares[step + 1], total_mass, work, at, rows)
        splines.deposit(size, rows[_POSITIONS], rows[_MASSES], work, at)
        at = fft.forward(size, table, work, at, both - at)
    for k in range(half):
        slot, scale = at + int(rows[_SLOTS, k]), 1.0 / rows[_RESPONSE, k]
        rows[_ORDERED, k] = scale * work[slot]
        rows[_ORDERED, apart + k] = (1.0 - 2.0 * (k & 1)) * scale * work[half + slot]
    return at


@routine
def mass_and_mean(chain: Chain, contract: int) -> tuple[float, float]:
    """The state's transform at 0 and at 1. Only the first derivative moves the mean, by the innermost share."""
    if chain.derivative == 0:
        return 1.0, 1.0
    innermost = 1.0 if chain.derivative == 1 else 0.0
    for step in range(1, chain.ends[contract]):
        innermost *= chain.shares[step]
    return 0.0, innermost


@separate(void(_FRAME, i8, _CHAIN, i8, f8[::1], f8[:, ::1], f8[:, ::1], f8[:, ::1]), "the recursion's prices")
def _read_out(
    frame: Frame, size: int, chain: Chain, contract: int, points: Floats, rows: Floats, scratch: Floats, out: Floats
) -> None:
    """E min(L, κ), P(L > κ) and, if `out` has a third row, the density of L, at κ = e^points.

    This is the midpoint rule on the damped Fourier integral. Its aliases are known, and are taken off.
    """
    low, width, tilt = frame.low, frame.width, frame.tilt
    span, (mass, mean) = chain.last_spans[contract], mass_and_mean(chain, contract)
    half, apart, spacing = size // 2, rows.shape[1] // 2, 2.0 * math.pi / width
    real, imaginary = rows[_POSITIONS], rows[_MASSES]
    state, rates, taper = rows[_ORDERED], rows[_ORDERED_EXPONENT], rows[_TAPER]
    for k in range(half):
        value = complex(state[k], state[apart + k]) * cexp(complex(span * rates[k], span * rates[apart + k]))
        value = times(taper[k] * 2.0 / width, value)
        real[k], imaginary[k] = value.real, value.imag
    for k in range(points.size):
        scratch[OFFSET, k] = min(max(points[k] - low, 0.0), width)
    from_above, from_below = mean / (1.0 + exp((1.0 - tilt) * width)), mass / (1.0 + exp(tilt * width))
    for order in range(2, -1, -1):
        if order < 2:
            for k in range(half):
                z = complex(tilt, spacing * (k + 0.5))
                value = complex(real[k], imaginary[k]) * inverse(z if order else 1.0 - z)
                real[k], imaginary[k] = value.real, value.imag
        if order < out.shape[0]:
            oscillating_sum(real, imaginary, half, spacing, 0.5 * spacing, scratch)
            for k in range(points.size):
                x = points[k]
                exact = (mass * exp(x) if x < 0.0 else mean) if order == 0 else mass * (order == 1 and x < 0.0)
                alias = from_above + exp(x) * from_below if order == 0 else from_below * (order == 1)
                inside = low < x < low + width
                out[order, k] = exp((1.0 - tilt - order) * x) * summed(scratch, k) + alias if inside else exact


@allocating
def run(
    exponent: Exponent,
    chain: Chain,
    frame: Frame,
    sizes: Integers,
    wide: bool,
    points: Floats,
    band: Floats,
    out: Floats,
) -> None:
    """Fill `out`, by [contract, order, strike], for each contract that has a size. Sizes never rise."""
    ends, low, width, tilt = chain.ends, frame.low, frame.width, frame.tilt
    # Rows are not a power of two apart, where they would evict each other.
    stride = sizes[0] + 2 * splines.MARGIN + 7 * 2 * WIDTH
    work = aligned(_ROWS * stride)
    rows, scratch = work.reshape(_ROWS, stride), np.zeros((SCRATCH, (points.shape[1] + 15) // 16 * 16))

    for first in range(0, sizes[0] // 2, LANES):
        for lane in range(LANES):
            u = 2.0 * math.pi * (first + lane + 0.5) / width
            write(band, P, lane, complex(tilt, u))
            start = cexp(complex(0.0, -u * low))
            for order in range(chain.derivative):  # aⁿ·dⁿ/daⁿ of aᶻ is z·(z − 1)⋯(z − n + 1)·aᶻ
                start *= complex(tilt - order, u)
            rows[_ORDERED, first + lane], rows[_ORDERED, stride // 2 + first + lane] = start.real, start.imag
        exponents(exponent, band)
        for lane in range(LANES):
            value = read(band, PHI, lane)
            rows[_ORDERED_EXPONENT, first + lane] = value.real
            rows[_ORDERED_EXPONENT, stride // 2 + first + lane] = value.imag

    done, at, resized = 0, splines.MARGIN, True
    for contract in range(sizes.size):
        if contract == 0 or sizes[contract] != sizes[contract - 1]:
            at, resized = splines.MARGIN, True
            _lay_out(frame, sizes[contract], wide, work[_TABLE * stride :], rows)
        at = _advance(frame, sizes[contract], wide, chain, range(done, ends[contract] - 1), resized, at, work, rows)
        _read_out(frame, sizes[contract], chain, contract, points[contract], rows, scratch, out[contract])
        done, resized = ends[contract] - 1, resized and done == ends[contract] - 1
