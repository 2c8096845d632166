"""A real Fourier transform at half-integer frequencies, for short arrays that are transformed thousands of times.

For N points it gives Σ gⱼ·exp(2πi·q·j/N) at N/2 values of q, one of each pair ±(k + 1/2), in an order of its own
that `prepare` lists. A dense pass splits the points into a few blocks, and each block takes Pease's radix-2 passes,
which all read and write whole vectors. A library's FFT cannot be called from a kernel, and costs more than a step here.

A spectrum is N numbers: the real parts, then the imaginary parts.
"""

import math

from asiangrid.pricing.inputs.values import Floats
from asiangrid.pricing.kernels.compile import inline, routine
from asiangrid.pricing.kernels.maths import sincos
from asiangrid.pricing.kernels.vectors import WIDTH, Vector, load, shuffle, splat, store

_MATRIX = 2 * 8 * 8
_SHORT_PASSES = 3  # later passes have one twiddle for a whole vector
_low_halves, _high_halves = shuffle(0, 8, 1, 9, 2, 10, 3, 11), shuffle(4, 12, 5, 13, 6, 14, 7, 15)
_evens, _odds = shuffle(*range(0, 16, 2)), shuffle(*range(1, 16, 2))


@routine
def good_size(least: float) -> int:
    """The first size that the transform takes from `least` on: 64, 96, 128, 160, 192, 224, 256, 320, …"""
    step = 32
    while 8 * step < least:
        step *= 2
    return step * max(2, math.ceil(least / step))


@inline
def _split(size: int) -> tuple[int, int, int]:
    """The number of blocks, their length and their passes."""
    blocks, length, passes = size // 32, 16, 4
    while blocks % 2 == 0 and blocks > 2:
        blocks, length, passes = blocks // 2, 2 * length, passes + 1
    return blocks, length, passes


@routine
def prepare(size: int, table: Floats, slots: Floats) -> None:
    """Fill the twiddles, and for each k the place of the frequency k + 1/2; for an odd k, of its negative.

    The table takes up to 2·size + 128 numbers.
    """
    blocks, length, passes = _split(size)
    half = size // 2
    for block in range(blocks):
        for part in range(blocks):
            at = 2 * (block * blocks + part)
            table[at + 1], table[at] = sincos(2.0 * math.pi * (0.25 * part + block * part % blocks) / blocks)
        cosines, sines = table[_MATRIX + block * length :], table[_MATRIX + half + block * length :]
        for j in range(length):
            sines[j], cosines[j] = sincos(math.pi * (1 + 4 * block) * j / size)
    cosines, sines = table[_MATRIX + size :], table[_MATRIX + size + length // 2 :]
    for j in range(length // 2):
        sines[j], cosines[j] = sincos(2.0 * math.pi * j / length)
    for number in range(1, _SHORT_PASSES):
        for j in range(length):
            cosines[number * length + j] = cosines[j >> number << number]

    reversed_bits = 0
    for index in range(length):
        for block in range(blocks):
            doubled = 2 * (block + blocks * index)
            slots[doubled if doubled < half else size - 1 - doubled] = block * length + reversed_bits
        bit = 1 << (passes - 1)
        while reversed_bits & bit:
            reversed_bits, bit = reversed_bits ^ bit, bit >> 1
        reversed_bits |= bit


@inline
def _twiddle(table: Floats, size: int, length: int, number: int, j: int) -> tuple[Vector, Vector]:
    if number < _SHORT_PASSES:
        at = _MATRIX + size + number * length + j
        return load(table, at), load(table, at + length // 2)
    at = _MATRIX + size + (j >> number << number)
    return splat(table[at]), splat(table[at + length // 2])


@routine
def forward(size: int, table: Floats, work: Floats, source: int, spare: int) -> int:
    """Transform the points at offset `source` of `work`. Returns where the spectrum is: `source` or `spare`."""
    blocks, length, passes = _split(size)
    half, gap = size // 2, length // 2
    for j in range(0, length, WIDTH):
        for block in range(blocks):
            real = imaginary = splat(0.0)
            for part in range(blocks):
                at, entry = source + part * length + j, 2 * (block * blocks + part)
                x, y, cosine, sine = load(work, at), load(work, at + half), splat(table[entry]), splat(table[entry + 1])
                real, imaginary = real + (x * cosine - y * sine), imaginary + (x * sine + y * cosine)
            at = block * length + j
            cosine, sine = load(table, _MATRIX + at), load(table, _MATRIX + half + at)
            store(work, spare + at, real * cosine - imaginary * sine)
            store(work, spare + half + at, real * sine + imaginary * cosine)
    for number in range(passes):
        source, spare = spare, source
        for j in range(0, gap, WIDTH):
            cosine, sine = _twiddle(table, size, length, number, j)
            for start in range(0, half, length):
                at, to = source + start + j, spare + start + 2 * j
                x, y = load(work, at), load(work, at + half)
                far_x, far_y = load(work, at + gap), load(work, at + half + gap)
                sum_x, sum_y, x, y = x + far_x, y + far_y, x - far_x, y - far_y
                x, y = x * cosine - y * sine, x * sine + y * cosine
                store(work, to, _low_halves(sum_x, x))
                store(work, to + WIDTH, _high_halves(sum_x, x))
                store(work, to + half, _low_halves(sum_y, y))
                store(work, to + half + WIDTH, _high_halves(sum_y, y))
    return spare


@routine
def backward(size: int, table: Floats, work: Floats, source: int, spare: int) -> int:
    """The adjoint of `forward`, which is N/2 times its inverse."""
    blocks, length, passes = _split(size)
    half, gap = size // 2, length // 2
    for number in range(passes - 1, -1, -1):
        for j in range(0, gap, WIDTH):
            cosine, sine = _twiddle(table, size, length, number, j)
            for start in range(0, half, length):
                at, to = source + start + 2 * j, spare + start + j
                x, next_x = load(work, at), load(work, at + WIDTH)
                y, next_y = load(work, at + half), load(work, at + half + WIDTH)
                sum_x, sum_y, x, y = _evens(x, next_x), _evens(y, next_y), _odds(x, next_x), _odds(y, next_y)
                x, y = x * cosine + y * sine, y * cosine - x * sine
                store(work, to, sum_x + x)
                store(work, to + gap, sum_x - x)
                store(work, to + half, sum_y + y)
                store(work, to + half + gap, sum_y - y)
        source, spare = spare, source
    for at in range(0, half, WIDTH):
        x, y = load(work, source + at), load(work, source + half + at)
        cosine, sine = load(table, _MATRIX + at), load(table, _MATRIX + half + at)
        store(work, source + at, x * cosine + y * sine)
        store(work, source + half + at, y * cosine - x * sine)
    for j in range(0, length, WIDTH):
        for part in range(blocks):
            real = imaginary = splat(0.0)
            for block in range(blocks):
                at, entry = source + block * length + j, 2 * (block * blocks + part)
                x, y, cosine, sine = load(work, at), load(work, at + half), splat(table[entry]), splat(table[entry + 1])
                real, imaginary = real + (x * cosine + y * sine), imaginary + (y * cosine - x * sine)
            store(work, spare + part * length + j, real)
            store(work, spare + half + part * length + j, imaginary)
    return spare
