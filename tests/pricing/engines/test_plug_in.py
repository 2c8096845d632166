"""A new method is one folder and one line. The proof adds one to a copy of the package."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

from asiangrid.pricing import Asian, BlackScholes, Market, price

ROOT = Path(__file__).parents[3]
ENGINE = """
import numpy as np

from asiangrid.pricing.codes import Method
from asiangrid.pricing.contracts.payoff import Average, Payoff
from asiangrid.pricing.valuation.black import black_price

from ..deterministic import Deterministic, Prices


class Black(Deterministic):
    method, rank = Method.BLACK, 5

    def can_price(self, process, schedule):
        european = schedule.average is Average.SINGLE and schedule.payoff is Payoff.FIXED
        return european and process.models.model.name == "black_scholes"

    def prices(self, cases, tolerance, greeks=False):
        found = []
        for process, schedule in cases:
            forward, sigma = process.mean(schedule.times)[:, None], process.models.columns["sigma"][:, None, None]
            sides = np.array([[True], [False]])
            price = black_price(forward, schedule.strikes, schedule.times[0], sigma, sides, schedule.discount)
            found.append(Prices(price, 1e-15 * price.sum(axis=1)))
        return found

    def seconds(self, workload):
        return 1e-6 * workload.contracts


ENGINES = (Black(),)
"""
SCRIPT = """
from asiangrid.grids import Job

contract = {"average": "none", "strike": [90, 110], "maturity": 1}
tables = {"model": {"name": "black_scholes", "sigma": 0.2}, "market": {"spot": 100, "rate": 0.03}, "contract": contract}
for method in ("auto", "black"):
    job = Job.from_dict({**tables, "numerics": {"method": method}, "output": {"variables": ["delta", "d_sigma"]}})
    result = job.dataset().compute(scheduler="synchronous")
    assert result.method.attrs["flag_meanings"].endswith("black") and (result.method == 99).all()
print(*result[["status", "price", "delta", "d_sigma"]].to_array().values.ravel())
"""


def test_a_new_method_gets_jobs_statuses_and_greeks_from_one_folder_and_one_line(tmp_path):
    package = tmp_path / "asiangrid"
    for layer in ("pricing", "grids"):
        shutil.copytree(ROOT / layer, package / layer)
    (package / "__init__.py").touch()
    (package / "pricing/engines/black").mkdir()
    (package / "pricing/engines/black/__init__.py").write_text(ENGINE, encoding="utf-8")
    with (package / "pricing/codes.py").open("a", encoding="utf-8") as codes:
        codes.write("    BLACK = 99\n")

    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])}
    run = subprocess.run([sys.executable, "-c", SCRIPT], env=environment, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    european = Asian(strike=[90, 110], maturity=1, average="none")
    quote = price(BlackScholes(sigma=0.2), european, Market(spot=100, rate=0.03), variables=["delta", "d_sigma"])
    expected = [quote.status, quote.price, quote.delta, quote.d_sigma]
    np.testing.assert_allclose(np.array(run.stdout.split(), float), np.ravel(expected), rtol=1e-6)
