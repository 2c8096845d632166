"""Elementary functions without calls or branches, so that a loop over them vectorises. All are good to a few ulps.

The C library's versions stop LLVM from vectorising, and numba's complex division checks for zero.
"""

import math

from .compile import inline
from .intrinsics import from_bits, polynomial, to_bits

_ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number, which is then in the low bits
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_HALF_PI = (1.5707963267341256, 6.077100506303966e-11, 2.0222662487959506e-21)  # in three parts, after Cody and Waite
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_TINY = 1e-300

_EXPREL = tuple(1 / math.factorial(n + 1) for n in range(13))
_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(8))
_COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in range(9))
_ARTANH = tuple(2 / (2 * n + 1) for n in range(11))
_ARCTAN = tuple((-1) ** n / (2 * n + 1) for n in range(11))


@inline
def _exp_parts(x: float) -> tuple[float, float]:
    """2^k and e^r − 1, where x = k·log 2 + r."""
    x = -708.0 if x < -708.0 else x
    x = 709.0 if x > 709.0 else x
    shifted = x * (1 / math.log(2)) + _ROUNDER
    k = shifted - _ROUNDER
    r = x - k * _LN2_HIGH - k * _LN2_LOW
    return from_bits((to_bits(shifted) + 1023) << 52), r * polynomial(r, _EXPREL)


@inline
def exp(x: float) -> float:
    power, rest = _exp_parts(x)
    value = power + power * rest
    value = 0.0 if x < -700.0 else value  # subnormal numbers are slow
    return math.inf if x > 709.0 else value


@inline
def expm1(x: float) -> float:
    power, rest = _exp_parts(x)
    return math.inf if x > 709.0 else power * rest + (power - 1.0)


@inline
def log(x: float) -> float:
    """The logarithm of a positive number; about −709 at zero, so that a power of zero is zero and not NaN."""
    exponent = (to_bits(x) - _SQRT_HALF_BITS) >> 52
    mantissa: float = from_bits(to_bits(x) - (exponent << 52))
    k: float = from_bits(to_bits(_ROUNDER) + exponent) - _ROUNDER
    s = (mantissa - 1.0) / (mantissa + 1.0)
    value: float = k * _LN2_HIGH + (s * polynomial(s * s, _ARTANH) + k * _LN2_LOW)
    value = value if x < math.inf else x
    return value if x >= 0.0 else math.nan


@inline
def log1p(x: float) -> float:
    total = 1.0 + x
    return log(total) + (x - (total - 1.0)) / (total + _TINY)


@inline
def sincos(x: float) -> tuple[float, float]:
    shifted = x * (2 / math.pi) + _ROUNDER
    k = shifted - _ROUNDER
    r = x - k * _HALF_PI[0] - k * _HALF_PI[1] - k * _HALF_PI[2]
    r = 0.0 if abs(r) > 1.0 else r  # beyond 2^52 the angle has no digits left; stay bounded
    sine, cosine = r * polynomial(r * r, _SINE), polynomial(r * r, _COSINE)
    quadrant = to_bits(shifted)
    first = cosine if quadrant & 1 else sine
    second = sine if quadrant & 1 else cosine
    return -first if quadrant & 2 else first, -second if (quadrant + 1) & 2 else second


@inline
def atan2(y: float, x: float) -> float:
    steep = abs(y) > abs(x)
    small = abs(x) if steep else abs(y)
    large = abs(y) if steep else abs(x)
    # Measure the angle from the nearest of 0, π/8 and π/4.
    high, middle = small > 0.668 * large, small > 0.199 * large
    tangent = 1.0 if high else (math.sqrt(2) - 1 if middle else 0.0)
    start = math.pi / 4 if high else (math.pi / 8 if middle else 0.0)
    t = (small - tangent * large) / (large + tangent * small + _TINY)
    angle: float = start + t * polynomial(t * t, _ARCTAN)
    angle = math.pi / 2 - angle if steep else angle
    angle = math.pi - angle if x < 0.0 else angle
    return -angle if y < 0.0 else angle


@inline
def norm(z: complex) -> float:
    """|z|²."""
    return z.real * z.real + z.imag * z.imag


@inline
def times(x: float, z: complex) -> complex:
    """A real number times a complex one, in two multiplications and not four."""
    return complex(x * z.real, x * z.imag)


@inline
def inverse(z: complex) -> complex:
    """1/z, and 0 at 0."""
    return times(1.0 / (norm(z) + _TINY), z.conjugate())


@inline
def right_half(z: complex) -> complex:
    """z where Re z > 0, else NaN: past a pole or a branch point the expectation is infinite."""
    return complex(z.real if z.real > 0.0 else math.nan, z.imag)


@inline
def csqrt(z: complex) -> complex:
    large = math.sqrt(0.5 * (math.sqrt(norm(z)) + abs(z.real)))
    small = 0.5 * abs(z.imag) / (large + _TINY)
    imaginary = small if z.real >= 0.0 else large
    return complex(large if z.real >= 0.0 else small, -imaginary if z.imag < 0.0 else imaginary)


@inline
def cexp(z: complex) -> complex:
    sine, cosine = sincos(z.imag)
    return times(exp(z.real), complex(cosine, sine))


@inline
def cexpm1(z: complex) -> complex:
    sine, cosine = sincos(0.5 * z.imag)
    growth, drop = expm1(z.real), 2.0 * sine * sine
    return complex(growth * (1.0 - drop) - drop, (1.0 + growth) * 2.0 * sine * cosine)


@inline
def clog(z: complex) -> complex:
    return complex(0.5 * log(norm(z)), atan2(z.imag, z.real))


@inline
def clog1p(z: complex) -> complex:
    size = norm(1.0 + z)
    rounding = (2.0 * z.real + norm(z) - (size - 1.0)) / size if norm(z) < 0.25 else 0.0
    return complex(0.5 * (log(size) + rounding), atan2(z.imag, 1.0 + z.real))


@inline
def cexprel(z: complex) -> complex:
    """(e^z − 1)/z."""
    value = cexpm1(z) * inverse(z)
    return 1.0 + times(0.5, z) if norm(z) < 1e-18 else value


@inline
def clogrel(z: complex) -> complex:
    """log(1 + z)/z."""
    value = clog1p(z) * inverse(z)
    return 1.0 - times(0.5, z) if norm(z) < 1e-18 else value
