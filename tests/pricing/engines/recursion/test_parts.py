import numba
import numpy as np
import pytest
from scipy.interpolate import BSpline

from asiangrid.pricing.engines.recursion import fft, splines


@numba.njit
def _there_and_back(points):
    size = points.size
    table, slots, work = np.empty(2 * size + 128), np.empty(size // 2), np.concatenate((points, points))
    fft.prepare(size, table, slots)
    at = fft.forward(size, table, work, 0, size)
    spectrum = work[at : at + size].copy()
    at = fft.backward(size, table, work, at, size - at)
    return spectrum, work[at : at + size], slots


@numba.njit
def _spread(positions, masses, work):
    splines.deposit(positions.size, positions, masses, work, splines.MARGIN)


@pytest.mark.parametrize("least", [1, 96, 128, 129, 190, 200, 256, 700, 5000])
def test_the_transform_is_the_sum_that_it_stands_for(least):
    size = fft.good_size.py_func(least)
    half = size // 2
    assert least <= size <= max(64, 1.26 * least)
    points = np.random.default_rng(least).normal(size=size)
    spectrum, restored, slots = _there_and_back(points)
    expected = np.fft.ifft(points * np.exp(1j * np.pi * np.arange(size) / size))[:half] * size
    expected[1::2] = expected[1::2].conj()
    np.testing.assert_allclose((spectrum[:half] + 1j * spectrum[half:])[slots.astype(int)], expected, atol=1e-11)
    np.testing.assert_allclose(restored / half, points, atol=1e-13)


def test_depositing_gives_the_b_spline_of_each_mass():
    size, random = 64, np.random.default_rng(1)
    positions, masses = np.sort(random.uniform(0, size - 1, size)), random.normal(size=size)
    work = np.full(size + 2 * splines.MARGIN, np.nan)
    _spread(positions, masses, work)
    spline = BSpline.basis_element(np.arange(-8, 9), extrapolate=False)
    gaps = np.arange(size)[:, None] - positions
    expected = sum((-1) ** turn * np.nan_to_num(spline(gaps + turn * size)) @ masses for turn in (-1, 0, 1))
    np.testing.assert_allclose(work[splines.MARGIN : -splines.MARGIN], expected, atol=1e-14)
