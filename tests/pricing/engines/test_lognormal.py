import numba
import pytest
from scipy import stats

from asiangrid.pricing.engines.lognormal import shifted_put

put = numba.njit(lambda mean, deviation, skewness, strike: shifted_put(mean, deviation, skewness, strike))


@pytest.mark.parametrize("sigma", [0.02, 0.5, 2.0])
@pytest.mark.parametrize("chance", [1e-9, 0.1, 0.5, 0.9999])
def test_the_put_of_a_shifted_lognormal_is_exact_from_its_three_moments(sigma, chance):
    law = stats.lognorm(sigma, loc=3, scale=2)
    mean, variance, skewness = (float(value) for value in law.stats("mvs"))
    strike = law.ppf(chance)
    below = stats.norm.cdf(stats.norm.ppf(chance) - sigma)
    expected = (strike - 3) * chance - (mean - 3) * below
    assert put(mean, variance**0.5, skewness, strike) == pytest.approx(expected, rel=1e-7)
    assert put(mean, variance**0.5, skewness, 2.9) == pytest.approx(0, abs=1e-100)
