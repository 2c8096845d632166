"""Models defined outside the package, as docs/models.md describes them."""

import math
import re
import subprocess
import sys
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from asiangrid.pricing import (
    Asian,
    BlackScholes,
    CIRTimeChanged,
    Heston,
    InputError,
    Interval,
    Kou,
    Levy,
    Market,
    Model,
    Status,
    VarianceGamma,
    density,
    moments,
    price,
)

MARKET = Market(spot=100, rate=0.03)
STRIKES = [80, 100, 125]
SCRIPT = """
import sys

import bilateral
from asiangrid.cluster import run
from asiangrid.grids import Job

if __name__ == "__main__":
    model = {"name": "bilateral_gamma", "activity": 5, "up": [0.5, 30], "down": 15}
    contract = {"average": ["arithmetic", "geometric"], "strike": [80, 100, 125], "maturity": 1, "fixings": 12}
    job = Job.from_dict({"model": model, "market": {"spot": 100, "rate": 0.03}, "contract": contract})
    run(job, sys.argv[1], workers=1)
"""


def test_the_documented_levy_model_runs_in_a_job_and_matches_variance_gamma(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "models.md").read_text(encoding="utf-8")
    (tmp_path / "bilateral.py").write_text(re.search(r"```python\n(.*?)quote = ", page, re.DOTALL)[1], encoding="utf-8")
    (tmp_path / "script.py").write_text(SCRIPT, encoding="utf-8")
    subprocess.run([sys.executable, "script.py", "out.zarr"], cwd=tmp_path, check=True, timeout=300)

    surface = xr.open_zarr(tmp_path / "out.zarr")
    assert np.all(surface.status.sel(up=0.5) == 3)
    same = VarianceGamma(sigma=math.sqrt(10 / 450), nu=0.2, theta=5 / 30 - 5 / 15)
    for average in ("arithmetic", "geometric"):
        expected = price(same, Asian(strike=STRIKES, maturity=1, fixings=12, average=average), MARKET)
        np.testing.assert_allclose(surface.price.sel(up=30, average=average), expected.price, atol=2e-6)


HESTON_KOU_SCRIPT = """
import heston_kou
from asiangrid.cluster import run
from asiangrid.grids import Job

if __name__ == "__main__":
    run(Job.from_dict({job}), "out.zarr", workers=1)
"""


def test_the_documented_heston_with_kous_jumps_gets_prices_greeks_paths_and_workers(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "models.md").read_text(encoding="utf-8")
    source = re.search(r"heston_kou.py -->\n```python\n(.*?)```", page, re.DOTALL)[1]
    (tmp_path / "heston_kou.py").write_text(source, encoding="utf-8")
    variance = {"v0": 0.04, "kappa": 2, "theta": 0.04, "xi": 0.5, "rho": -0.6}
    jumps = {"intensity": 1.5, "p_up": 0.3, "eta_up": 20, "eta_down": 10}
    terms, greeks = {"strike": STRIKES, "maturity": 1, "fixings": 12}, ["delta", "gamma", "d_v0"]
    job = {
        "model": {"name": "heston_kou", **variance, **jumps, "xi": [0, 0.5], "intensity": [0, 1.5]},
        "market": {"spot": 100, "rate": 0.03},
        "contract": {"average": ["arithmetic", "geometric"], **terms},
        "numerics": {"mc_tolerance": 1e-4},
        "output": {"variables": greeks},
    }
    (tmp_path / "script.py").write_text(HESTON_KOU_SCRIPT.format(job=job), encoding="utf-8")
    subprocess.run([sys.executable, "script.py"], cwd=tmp_path, check=True, timeout=300)
    surface = xr.open_zarr(tmp_path / "out.zarr").load()
    assert np.all(surface.status == Status.OK)

    monkeypatch.syspath_prepend(tmp_path)
    model = import_module("heston_kou").HestonKou(**variance, **jumps)
    for average, allowed in (("geometric", 2e-6), ("arithmetic", 5e-4)):
        contract, cells = Asian(**terms, average=average), surface.sel(average=average)
        for at, same, names in (
            ({"xi": 0, "intensity": 1.5}, Kou(sigma=0.2, **jumps), greeks[:2]),
            ({"xi": 0.5, "intensity": 0}, Heston(**variance), greeks),
        ):
            expected = price(same, contract, MARKET, variables=names, mc_tolerance=1e-4)
            for name in ("price", *names):
                np.testing.assert_allclose(
                    cells[name].sel(at), getattr(expected, name), atol=allowed, rtol=allowed / 10
                )
        paths = price(model, contract, MARKET, method="monte_carlo", control="none", paths=100_000)
        assert np.all(abs(paths.price - cells.price.sel(xi=0.5, intensity=1.5)) < 4 * paths.error)


def test_a_model_with_factors_needs_only_its_rates():
    @dataclass(frozen=True, kw_only=True)
    class TwoVariances(Model):
        """Two independent Heston variances with the same parameters, which add up to one with twice the level."""

        v0: float
        kappa: float
        xi: float

        name = "two_variances"
        domain = dict.fromkeys(("v0", "kappa", "xi"), Interval(0))

        def rates(parameters, p, psi):
            v0, kappa, xi = parameters
            first = (p * p - p) / 2 + psi[0] * (xi * xi / 2 * psi[0] - kappa)
            second = (p * p - p) / 2 + psi[1] * (xi * xi / 2 * psi[1] - kappa)
            return kappa * v0 * (psi[0] + psi[1]), first, second

        def factors(self):
            return self.v0, self.v0

    model, contract = TwoVariances(v0=0.02, kappa=2, xi=0.5), {"strike": STRIKES, "maturity": 2, "fixings": 8}
    geometric = Asian(**contract, average="geometric")
    same = Heston(v0=0.04, kappa=2, theta=0.04, xi=0.5, rho=0)
    np.testing.assert_allclose(price(model, geometric, MARKET).price, price(same, geometric, MARKET).price, atol=2e-6)
    arithmetic, expected = price(model, Asian(**contract), MARKET), price(same, Asian(**contract), MARKET, paths=10**5)
    assert np.all(abs(arithmetic.price - expected.price) < arithmetic.error + 4 * expected.error)
    assert np.all(price(model, Asian(**contract), MARKET, mc_tolerance=1e-9).status == Status.INEXACT)
    with pytest.raises(InputError, match="path"):
        price(model, Asian(**contract), MARKET, method="monte_carlo")
    with pytest.raises(InputError, match=r"model\.xi is -1"):
        TwoVariances(v0=0.02, kappa=2, xi=-1)


def brownian_model(gearing=1.0, drift=0.0, claims_martingale=True):
    @dataclass(frozen=True, kw_only=True)
    class Geared(Levy):
        sigma: float

        name = "geared"
        domain = {"sigma": Interval(0)}  # noqa: RUF012
        martingale = claims_martingale

        def exponent(parameters, p):
            return (gearing * parameters[0]) ** 2 * (p * p - p) / 2 + drift * p

    return Geared(sigma=0.2)


def test_models_from_one_factory_keep_their_own_closures():
    european = Asian(strike=100, maturity=1, average="none")
    for gearing, expected in ((1.0, 7.965567), (1.5, 11.923538)):
        assert price(brownian_model(gearing), european, Market(spot=100)).price == pytest.approx(expected, abs=2e-6)


@pytest.mark.parametrize(
    "terms",
    [
        {"average": "none"},
        {"average": "geometric", "fixings": 4},
        {"fixings": 12},
        {"monitoring": "continuous"},
        {"fixings": 6, "underlying": "future", "delivery": 2},
        {"fixings": 6, "strike_type": "floating", "strike": [0.9, 1.1], "past_fixings": [95]},
    ],
    ids=str,
)
def test_a_drift_in_a_model_that_is_no_martingale_acts_as_a_lower_dividend(terms):
    model, contract = (
        brownian_model(drift=0.1, claims_martingale=False),
        Asian(**{"strike": STRIKES, "maturity": 1} | terms),
    )
    same, variables = (
        (BlackScholes(sigma=0.2), contract, Market(spot=100, rate=0.03, dividend=-0.1)),
        ["delta", "forward"],
    )
    expected = price(*same, variables=variables)
    for method in ("cos", "fourier", "recursion") if terms == {"average": "none"} else ("auto",):
        quote = price(model, contract, MARKET, method=method, variables=variables)
        for name in ("price", *variables):
            np.testing.assert_allclose(getattr(quote, name), getattr(expected, name), atol=2e-6)
    np.testing.assert_allclose(moments(model, contract, MARKET), moments(*same), rtol=1e-9)
    np.testing.assert_allclose(density(model, contract, MARKET, STRIKES), density(*same, STRIKES), atol=1e-8)


def test_a_clock_passes_on_the_drift_of_its_model():
    model = CIRTimeChanged(v0=1, kappa=1, theta=1, xi=0, levy=brownian_model(drift=0.1, claims_martingale=False))
    contract = Asian(strike=STRIKES, maturity=1, fixings=4, average="geometric")
    market = Market(spot=100, forward_curve=[(1, 105)])
    expected = price(BlackScholes(sigma=0.2), contract, market)
    np.testing.assert_allclose(price(model, contract, market).price, expected.price, atol=2e-6)


def test_a_false_claim_to_be_a_martingale_is_refused():
    with pytest.raises(InputError, match=r"model geared has .* = 0\.1 and not 0; .* martingale = False"):
        price(brownian_model(drift=0.1), Asian(strike=100, maturity=1, fixings=12), MARKET)
