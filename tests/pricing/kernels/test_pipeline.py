"""The shorter route through the compiler, against Python running the same function."""

import itertools
import math

import numba
import numpy as np
import pytest

from asiangrid.pricing.kernels import compile as compiling
from asiangrid.pricing.kernels import pipeline


def quick(function, signature):
    options = pipeline.jit_options(compiling.inline)  # those of any function of the package
    return numba.njit(signature, error_model="numpy", **options)(function)


def test_the_pinned_numba_takes_the_route_but_not_for_a_users_function(monkeypatch):
    monkeypatch.setattr(numba, "version_info", numba.version_info._replace(short=pipeline._NEWEST_TESTED))
    assert pipeline.jit_options(compiling.inline)
    assert not pipeline.jit_options(quick)
    monkeypatch.setattr(numba, "version_info", numba.version_info._replace(short=(99, 0)))
    assert not pipeline.jit_options(compiling.inline)


def test_a_range_gives_the_numbers_that_python_does():
    def visit(start, stop, step):
        count = digits = 0
        for number in range(start, stop, step):
            count, digits = count + 1, 20 * digits + number
        return count, digits

    compiled = quick(visit, "(i8, i8, i8)")
    for ends in itertools.product(range(-4, 5), range(-4, 5), (-3, -2, -1, 1, 2, 3)):
        assert compiled(*ends) == visit(*ends)


def test_slices_and_negative_indices_are_numpys():
    def views(cube, index, start, stop):
        return cube[index], cube[index, -1], cube[index, 1, start:stop], cube[index, start:], cube[:stop]

    compiled, cube = quick(views, "(f8[:, :, ::1], i8, i8, i8)"), np.arange(24.0).reshape(2, 3, 4)
    for place in itertools.product((-2, -1, 0, 1), range(-6, 7), range(-6, 7)):
        for found, wanted in zip(compiled(cube, *place), views(cube, *place), strict=True):
            np.testing.assert_array_equal(found, wanted, strict=True)
            assert found.size == 0 or np.shares_memory(found, cube)


def test_elements_and_complex_arithmetic_are_numpys():
    def fill(z, row):
        out = np.zeros((3, z.size), np.complex128)
        for index in range(-z.size, 0):
            out[row, index] = z[index] * z[0] - z[np.uint64(1)] + index
            out[-1, index] += z[index].imag
        return out

    z = np.array([1 + 2j, -3 + 0.5j, 0.25 - 4j])
    np.testing.assert_array_equal(quick(fill, "(c16[::1], i8)")(z, -2), fill(z, -2), strict=True)


def test_max_min_and_int_are_pythons_even_at_nan():
    def extremes(x, y):
        return max(x, y), min(x, y), max(0, x, y), min(y, 1, x)

    compiled = quick(extremes, "(f8, f8)")
    for pair in itertools.product((-2.5, 0.5, 3.0, math.inf, math.nan), repeat=2):
        np.testing.assert_array_equal(compiled(*pair), extremes(*pair))
    whole = quick(lambda x: (int(x), int(x > 0)), "(f8,)")
    assert [whole(x) for x in (-2.7, 2.7)] == [(-2, 0), (2, 1)]


def test_an_array_too_large_raises_and_others_are_freed():
    def scratch(size):
        total = 0.0
        for row in range(3):
            total += np.zeros((4, size))[row, 1:].size
        return total

    compiled, statistics = quick(scratch, "(i8,)"), numba.core.runtime._nrt_python
    with pytest.raises(MemoryError):
        compiled(2**55)
    statistics.memsys_enable_stats()
    try:
        held = statistics.memsys_get_stats_alloc() - statistics.memsys_get_stats_free()
        assert compiled(5) == 12
        assert statistics.memsys_get_stats_alloc() - statistics.memsys_get_stats_free() == held
    finally:
        statistics.memsys_disable_stats()


def test_a_library_may_extend_a_builtin_between_two_kernels():
    assert quick(lambda x: abs(x) + 1.0, "(f8,)")(-2.0) == 3.0
    numba.extending.overload(abs)(lambda value: None)
    assert quick(lambda x: abs(x) + 2.0, "(f8,)")(-2.0) == 4.0


def test_a_users_function_does_not_reach_a_kernels_own_copy_of_a_part():
    """LLVM changes how that copy takes its arguments, so calling it by name would crash."""
    from asiangrid.pricing.engines.recursion import fft

    def spectrum_twice(table, slots, work):
        fft.prepare(64, table, slots)
        at = fft.forward(64, table, work, 0, 64)
        return fft.forward(64, table, work, at, 64 - at)

    results = []
    for compiled in (quick(spectrum_twice, "(f8[::1], f8[::1], f8[::1])"), numba.njit(spectrum_twice)):
        results.append(work := np.arange(128.0))
        compiled(np.empty(256), np.empty(32), work)
    np.testing.assert_allclose(*results)
