"""Published and independently computed prices, through a job's lazy Dataset."""

import json
from pathlib import Path

import numpy as np
import pytest

from asiangrid.grids import Job
from asiangrid.pricing.codes import Method, Status

TOLERANCE, MC_TOLERANCE = 1e-8, 1e-5
FOLDER = Path(__file__).parents[2] / "reference"
CASES = [
    pytest.param(case, id=f"{path.stem}/{case['id']}")
    for path in sorted(FOLDER.glob("*.json"))
    for case in json.loads(path.read_text(encoding="utf-8"))
]
CASES += [
    pytest.param(case | {"job": case["job"] | {"numerics": {"method": method}}}, id=f"{method}/{case['id']}")
    for method in ("monte_carlo", "conditional")
    for case in json.loads((FOLDER / "simulation.json").read_text(encoding="utf-8"))
]


@pytest.mark.parametrize("case", CASES)
def test_price_is_within_its_error_and_the_error_within_tolerance(case):
    values = case.get("values", {})
    job = case["job"] | {"output": {"variables": list(values)}}
    result = Job.from_dict(job).dataset().compute(scheduler="synchronous")
    price, error, status, method = (result[name].values.ravel() for name in ("price", "error", "status", "method"))
    simulated = method == Method.MONTE_CARLO
    scale = 1.0 if job["contract"].get("underlying") == "variance" else case.get("scale", result["spot"].item())
    # A simulation aims at its tolerance from a pilot, so it may land a little above.
    tolerance = scale * np.select(
        [simulated, method == Method.CONDITIONAL], [1.1 * MC_TOLERANCE, MC_TOLERANCE], TOLERANCE
    )

    assert price.size == len(case["price"])
    assert {Status(code).name.lower() for code in status} <= set(case.get("status", "ok").split(" or "))
    assert np.all((error <= tolerance)[status == Status.OK]), error
    assert np.all(abs(price - case["price"]) <= np.where(simulated, 4, 1) * error + case["accuracy"]), (price, error)
    assert np.all(price >= 0)
    if "method" in case:
        assert {Method(code).name.lower() for code in method} == {case["method"]}
        assert np.all(abs(price - case["price"]) <= case.get("within", np.inf)), price
    for name, expected in values.items():
        tolerances = {"rtol": case.get("relative", 1e-6), "atol": case.get("absolute", 1e-9)}
        np.testing.assert_allclose(result[name].values.ravel(), expected, **tolerances, err_msg=name)
