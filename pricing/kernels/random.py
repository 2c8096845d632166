"""Random numbers that are a function of (key, path, index), with no state to carry or to put out of step.

A draw is SplitMix64's output (Steele, Lea and Flood) at the place key + path·_PATH_STRIDE + index·_INDEX_STRIDE. A loop
across paths therefore vectorises, and a rejection on one path leaves every other draw as it was.
"""

import math
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types

from .compile import inline, routine
from .intrinsics import from_bits, typed_intrinsic
from .maths import exp, log, sincos

_PATH_STRIDE, _INDEX_STRIDE = 0x9E3779B97F4A7C15, 0xD1342543DE82EF95
_ROUNDS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))
_ONE_BITS, _FRACTION_BITS = 0x3FF0000000000000, 2**52 - 1
_LONGEST_SEARCH = 100.0  # the largest Poisson mean whose distribution function is searched


def _word(value: int) -> Any:
    return ir.Constant(ir.IntType(64), value)


def _emit_place(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
    key, path, index = args
    offset = builder.add(builder.mul(path, _word(_PATH_STRIDE)), builder.mul(index, _word(_INDEX_STRIDE)))
    return builder.add(key, offset)


def _emit_bits(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    word = _emit_place(context, builder, signature, args)
    for shift, factor in _ROUNDS:
        word = builder.mul(builder.xor(word, builder.lshr(word, _word(shift))), _word(factor))
    return builder.xor(word, builder.lshr(word, _word(31)))


def _on_words(emit: Callable[..., Any]) -> Callable[[int, int, int], int]:
    """Written as LLVM instructions, since numba's signed arithmetic must not overflow."""

    def definition(_: Any, key: Any, path: Any, index: Any) -> Any:
        return types.int64(types.int64, types.int64, types.int64), emit

    return typed_intrinsic(definition)


moved_key = _on_words(_emit_place)
"""The key under which (path, index) is (0, 0)."""
bits = _on_words(_emit_bits)
"""64 random bits, which also serve as the key of a new stream."""


@inline
def uniform(key: int, path: int, index: int) -> float:
    """Strictly between 0 and 1."""
    value: float = from_bits(bits(key, path, index) & _FRACTION_BITS | _ONE_BITS) - (1.0 - 2.0**-53)
    return value


@inline
def exponential(key: int, path: int, index: int) -> float:
    return -log(uniform(key, path, index))


@inline
def normals(key: int, path: int, index: int) -> tuple[float, float]:
    """Two independent normals by Box and Muller's method, from `index` and the next."""
    radius = math.sqrt(2.0 * exponential(key, path, index))
    sine, cosine = sincos(2.0 * math.pi * uniform(key, path, index + 1))
    return radius * sine, radius * cosine


@inline
def gamma_trial(shape: float, normal: float, key: int, path: int, index: int) -> float:
    """One try of Marsaglia and Tsang's method, negative if rejected. It takes `index` and the next.

    Every shape is drawn as Gamma(shape + 1)·U^(1/shape), so that the variate moves smoothly with the shape.
    """
    size = shape + 2.0 / 3.0
    root = 1.0 + normal / math.sqrt(9.0 * size)
    cube = root * root * root
    accepted = -exponential(key, path, index) < 0.5 * normal * normal + size * (1.0 - cube + log(cube))
    value = size * cube * exp(-exponential(key, path, index + 1) / shape)
    return value if accepted | (shape > 1e9) else -1.0  # there the test is all rounding, and all but never fails


@routine
def gamma(shape: float, key: int, path: int, index: int) -> float:
    """A gamma variate of unit scale, for one path at a time."""
    stream, attempt, value = bits(key, path, index), 0, -1.0
    while value < 0.0 and attempt < 100:
        value = gamma_trial(shape, normals(stream, attempt, 0)[0], stream, attempt, 2)
        attempt += 1
    return value if value >= 0.0 else math.nan


@routine
def poisson(mean: float, level: float, key: int, path: int, index: int) -> float:
    """The Poisson count at the quantile `level`. Most of a large count is the time of one arrival, a gamma variate."""
    count, stream, attempt = 0.0, bits(key, path, index), 0
    while _LONGEST_SEARCH < mean < math.inf:
        arrivals = (mean - 7.0 * math.sqrt(mean)) // 1.0
        count += arrivals
        mean = max(mean - gamma(arrivals, stream, attempt, 0), 0.0)
        attempt += 1
    term, found = exp(-mean), 0.0
    while level > term > 0.0:
        level -= term
        found += 1.0
        term *= mean / found
        term = term if term > 1e-18 or found < mean else 0.0
    return count + found


@inline
def inverse_gaussian(mean: float, variance: float, normal: float, level: float) -> float:
    """By Michael, Schucany and Haas's method, from a normal and a uniform."""
    half = min(0.5 * normal * normal * variance / (mean * mean + 1e-300), 1e100)
    ratio = 1.0 + half + math.sqrt(half * (half + 2.0))
    return mean / ratio if level * (1.0 + ratio) < ratio else mean * ratio
