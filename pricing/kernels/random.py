"""Random numbers that are a function of (key, path, index), with no state to carry or to put out of step.

A draw is SplitMix64's output (Steele, Lea and Flood) at the place key + path·_PATH_STRIDE + index·_INDEX_STRIDE. A loop
across paths therefore vectorises, and a rejection on one path leaves every other draw as it was.
"""

import math
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from .compile import inline, routine
from .intrinsics import from_bits, typed_intrinsic
from .maths import exp, log

_PATH_STRIDE, _INDEX_STRIDE = 0x9E3779B97F4A7C15, 0xD1342543DE82EF95
_ROUNDS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))
_ONE_BITS, _FRACTION_BITS = 0x3FF0000000000000, 2**52 - 1
_LONGEST_SEARCH = 100.0  # the largest Poisson mean whose distribution function is searched
# Chebyshev interpolants, good to 5e-8: log(1 + x)/x for 1 + x within a factor √2 of 1; sin(πt/2)/t and cos(πt/2) in t².
_LOG = (
    0.999999974, -0.499999964, 0.333341933, -0.250013522, 0.199559334,
    -0.165779929, 0.149774013, -0.142692582, 0.0853331305,
)  # fmt: skip
_SINE = (1.57079632, -0.64596376, 0.0796899183, -0.00467414384, 0.000151671704)
_COSINE = (0.999999953, -1.2336982, 0.253650674, -0.0208105152, 0.000858134467)
_SQRT_HALF_BITS = 0x3F3504F3
_WORD, _HALF, _SINGLE = ir.IntType(64), ir.IntType(32), ir.FloatType()
_PAIR = types.UniTuple(types.float64, 2)


def _emit_place(builder: Any, key: Any, path: Any, index: Any) -> Any:
    offset = builder.add(builder.mul(path, _WORD(_PATH_STRIDE)), builder.mul(index, _WORD(_INDEX_STRIDE)))
    return builder.add(key, offset)


def _emit_bits(builder: Any, *place: Any) -> Any:
    word = _emit_place(builder, *place)
    for shift, factor in _ROUNDS:
        word = builder.mul(builder.xor(word, builder.lshr(word, _WORD(shift))), _WORD(factor))
    return builder.xor(word, builder.lshr(word, _WORD(31)))


def _emit_halves(builder: Any, *place: Any) -> tuple[Any, Any]:
    word = _emit_bits(builder, *place)
    return builder.trunc(builder.lshr(word, _WORD(32)), _HALF), builder.trunc(word, _HALF)


def _emit_series(builder: Any, x: Any, coefficients: tuple[float, ...]) -> Any:
    total = _SINGLE(coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        total = builder.fadd(builder.fmul(total, x, flags=["contract"]), _SINGLE(coefficient), flags=["contract"])
    return total


def _emit_exponential(builder: Any, half: Any) -> Any:
    """−log(half/2³²), with the half made odd."""
    pattern = builder.bitcast(builder.uitofp(builder.or_(half, _HALF(1)), _SINGLE), _HALF)
    exponent = builder.ashr(builder.sub(pattern, _HALF(_SQRT_HALF_BITS)), _HALF(23))
    x = builder.fsub(builder.bitcast(builder.sub(pattern, builder.shl(exponent, _HALF(23))), _SINGLE), _SINGLE(1))
    octaves = builder.fmul(builder.sitofp(builder.sub(_HALF(32), exponent), _SINGLE), _SINGLE(math.log(2)))
    return builder.fsub(octaves, builder.fmul(x, _emit_series(builder, x, _LOG)))


def _emit_pair(builder: Any, first: Any, second: Any) -> Any:
    return cgutils.pack_array(builder, [builder.fpext(value, ir.DoubleType()) for value in (first, second)])


def _emit_exponentials(builder: Any, *place: Any) -> Any:
    return _emit_pair(builder, *(_emit_exponential(builder, half) for half in _emit_halves(builder, *place)))


def _emit_normals(builder: Any, *place: Any) -> Any:
    """Box and Muller's method. The angle covers a half circle, and its last bit picks the side."""
    high, low = _emit_halves(builder, *place)
    energy = _emit_exponential(builder, high)
    radius = builder.call(builder.module.declare_intrinsic("llvm.sqrt", [_SINGLE]), [builder.fadd(energy, energy)])
    angle = builder.fmul(builder.sitofp(builder.or_(low, _HALF(1)), _SINGLE), _SINGLE(2.0**-31))
    square = builder.fmul(angle, angle)
    sine = builder.fmul(builder.fmul(radius, angle), _emit_series(builder, square, _SINE))
    signed = builder.bitcast(builder.xor(builder.bitcast(radius, _HALF), builder.shl(low, _HALF(31))), _SINGLE)
    return _emit_pair(builder, sine, builder.fmul(signed, _emit_series(builder, square, _COSINE)))


def _of_place(result: Any, emit: Callable[..., Any]) -> Callable[[int, int, int], Any]:
    """Written as LLVM instructions, since numba widens every small number and its signed words must not overflow."""

    def definition(_: Any, key: Any, path: Any, index: Any) -> Any:
        return result(types.int64, types.int64, types.int64), lambda _c, builder, _s, args: emit(builder, *args)

    return typed_intrinsic(definition)


moved_key: Callable[[int, int, int], int] = _of_place(types.int64, _emit_place)
"""The key under which (path, index) is (0, 0)."""
bits: Callable[[int, int, int], int] = _of_place(types.int64, _emit_bits)
"""64 random bits, which also serve as the key of a new stream."""
normals: Callable[[int, int, int], tuple[float, float]] = _of_place(_PAIR, _emit_normals)
"""Two independent normals. Single precision halves their cost; they are good to 1e-7 and reach 6.6."""
exponentials: Callable[[int, int, int], tuple[float, float]] = _of_place(_PAIR, _emit_exponentials)
"""Two independent exponentials, likewise."""


@inline
def uniform(key: int, path: int, index: int) -> float:
    """Strictly between 0 and 1."""
    value: float = from_bits(bits(key, path, index) & _FRACTION_BITS | _ONE_BITS) - (1.0 - 2.0**-53)
    return value


@inline
def exponential(key: int, path: int, index: int) -> float:
    """In full precision, for the wait until a rare event or a jump whose far tail matters."""
    return -log(uniform(key, path, index))


@inline
def gamma_trial(shape: float, normal: float, key: int, path: int, index: int) -> float:
    """One try of Marsaglia and Tsang's method, negative if rejected.

    Every shape is drawn as Gamma(shape + 1)·U^(1/shape), so that the variate moves smoothly with the shape.
    """
    size = shape + 2.0 / 3.0
    root = 1.0 + normal * (1.0 / math.sqrt(9.0 * size))
    cube = root * root * root
    test, shrinkage = exponentials(key, path, index)
    accepted = -test < 0.5 * normal * normal + size * (1.0 - cube + log(cube))
    value = size * cube * exp(-(shrinkage + 1e-30) * (1.0 / shape))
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
