"""Models defined outside the package, as docs/models.md describes them."""

import math
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from asiangrid.pricing import Asian, Heston, InputError, Interval, Market, Model, VarianceGamma, price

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
    page = (Path(__file__).parents[1] / "docs" / "models.md").read_text(encoding="utf-8")
    (tmp_path / "bilateral.py").write_text(re.search(r"```python\n(.*?)quote = ", page, re.DOTALL)[1], encoding="utf-8")
    (tmp_path / "script.py").write_text(SCRIPT, encoding="utf-8")
    subprocess.run([sys.executable, "script.py", "out.zarr"], cwd=tmp_path, check=True, timeout=300)

    surface = xr.open_zarr(tmp_path / "out.zarr")
    assert np.all(surface.status.sel(up=0.5) == 3)
    same = VarianceGamma(sigma=math.sqrt(10 / 450), nu=0.2, theta=5 / 30 - 5 / 15)
    for average in ("arithmetic", "geometric"):
        expected = price(same, Asian(strike=STRIKES, maturity=1, fixings=12, average=average), MARKET)
        np.testing.assert_allclose(surface.price.sel(up=30, average=average), expected.price, atol=2e-6)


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
    expected = price(Heston(v0=0.04, kappa=2, theta=0.04, xi=0.5, rho=0), geometric, MARKET)
    np.testing.assert_allclose(price(model, geometric, MARKET).price, expected.price, atol=2e-6)
    with pytest.raises(InputError, match="path"):
        price(model, Asian(**contract), MARKET)
    with pytest.raises(InputError, match=r"model\.xi is -1"):
        TwoVariances(v0=0.02, kappa=2, xi=-1)
