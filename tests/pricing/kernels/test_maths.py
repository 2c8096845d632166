"""The kernels' own elementary functions, against numpy's."""

import numba
import numpy as np
import pytest

from asiangrid.pricing.kernels import maths

RANDOM = np.random.default_rng(0)
SIZES = 10 ** RANDOM.uniform(-12, 2.5, 2000)
REALS = SIZES * RANDOM.choice([-1, 1], SIZES.size)
COMPLEXES = SIZES * np.exp(1j * RANDOM.uniform(-np.pi, np.pi, SIZES.size))


@numba.njit
def _real_functions(values):
    out = np.empty((6, values.size))
    for index, x in enumerate(values):
        out[0, index], out[1, index] = maths.exp(x), maths.expm1(x)
        out[2, index], out[3, index] = maths.log(x), maths.log1p(x)
        out[4, index], out[5, index] = maths.sincos(x)
    return out


@numba.njit
def _complex_functions(values):
    out = np.empty((5, values.size), np.complex128)
    for index, z in enumerate(values):
        out[0, index], out[1, index], out[2, index] = maths.cexp(z), maths.cexpm1(z), maths.csqrt(z)
        out[3, index], out[4, index] = maths.clog(z), maths.clog1p(z)
    return out


@pytest.mark.filterwarnings("ignore:invalid value")
def test_real_functions_are_good_to_a_few_ulps():
    exact = [function(REALS) for function in (np.exp, np.expm1, np.log, np.log1p, np.sin, np.cos)]
    np.testing.assert_allclose(_real_functions(REALS), exact, rtol=1e-15)


def test_complex_functions_are_good_to_a_few_ulps():
    from scipy.special import expm1, log1p

    exact = np.array([function(COMPLEXES) for function in (np.exp, expm1, np.sqrt, np.log, log1p)])
    np.testing.assert_allclose(_complex_functions(COMPLEXES), exact, rtol=3e-15)


def test_nan_and_overflow_come_through():
    exp, expm1, log, *_ = _real_functions(np.array([np.nan, 800.0, -800.0, np.inf]))
    np.testing.assert_array_equal(exp, [np.nan, np.inf, 0, np.inf])
    np.testing.assert_array_equal(expm1, [np.nan, np.inf, -1, np.inf])
    np.testing.assert_allclose(log, [np.nan, np.log(800), np.nan, np.inf])
