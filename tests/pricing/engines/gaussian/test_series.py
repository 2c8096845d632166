"""The series and the integral of conditioning share only their inputs, so each checks the other."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_less

from asiangrid.pricing.engines.gaussian import basket
from asiangrid.pricing.engines.gaussian.series import price_by_series

DEVIATIONS = np.array([-30, -5, -3, -2, -1, -0.3, 0, 0.3, 1, 2, 3, 5, 30])


def both(amounts, levels, vols, times, places):
    tables = np.tile(vols, (levels.size, 1)) * np.linspace(1.1, 1, levels.size)[:, None], times[None], places
    out, by_fixing = np.zeros((2, levels.size, basket.COLUMNS)), np.zeros((2, levels.size, 4, times.size))
    price_by_series(amounts, levels, *tables, out[0], by_fixing[0])
    basket.price_baskets(amounts[None], levels, *tables, False, out[1], by_fixing[1])
    return out, by_fixing


@pytest.mark.parametrize("seed", range(5))
def test_they_agree_wherever_the_series_claims_a_strike(seed):
    random, claimed = np.random.default_rng(seed), []
    for _ in range(100):
        count, start, window = map(random.choice, ([2, 3, 8, 21, 63], [0, 0.25, 2], [1 / 12, 1]))
        times, vol = start + window * np.arange(count) / count, random.uniform(0.05, 0.8)
        futures = (12 * (times - start) + random.random()).astype(int)
        amounts, vols = (np.exp(random.normal(0, 0.05, 14))[futures] * size for size in (1 / count, vol))
        deviation = vol * np.sqrt(start + window / 3)
        levels, places = amounts.sum() * np.exp(deviation * DEVIATIONS), random.choice([0, 0.2, 1.5]) * futures / 12
        out, by_fixing = both(amounts, levels, vols, times, places)
        claimed.append(done := out[0, :, basket.IS_DONE] > 0)
        (series, integral), slopes = out[:, done], by_fixing[:, done]
        assert_array_less(abs(series - integral)[:, basket.CALL], (series + integral)[:, basket.ERROR])
        assert_allclose(series[:, basket.EXERCISED], integral[:, basket.EXERCISED], atol=1e-5)
        assert_allclose(series[:, basket.DENSITY], integral[:, basket.DENSITY], atol=3e-4 / deviation)
        assert_allclose(slopes[0, :, : basket.AT_CROSSING], slopes[1, :, : basket.AT_CROSSING], atol=1e-5)
    assert 0.4 < np.mean(claimed) < 0.9


def test_a_call_beyond_all_mass_has_no_delta():
    times = 2 + np.arange(3) / 3
    for level in np.geomspace(2, 20, 200):
        out, by_fixing = both(np.full(3, 1 / 3), np.array([level]), np.array([0.14, 0.09, 0.11]), times, 1.5 * times)
        assert by_fixing[1, 0, basket.BY_AMOUNT].sum() < 2 * level * out[1, 0, basket.EXERCISED] + 1e-9
