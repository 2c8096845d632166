"""Our prices beside the standard benchmarks, and beside those of independent implementations."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from asiangrid.grids import Job
from asiangrid.pricing import Method

from .papers import ROOT, load

comparison = load("comparison")
Case = dict[str, Any]
_INDEPENDENT = {
    "transform": "Independent transforms",
    "arithmetic": "Independent recursions",
    "simulation": "Independent simulations",
}


def tables() -> Iterator[Any]:
    sources: dict[str, list[Case]] = defaultdict(list)
    for case in _cases("published"):
        sources[case["source"]].append(case)
    for source, cases in sources.items():
        yield _table(source, cases, tolerance=1e-11)
    for name, title in _INDEPENDENT.items():
        yield _table(title, _cases(name))


def _cases(name: str) -> list[Case]:
    return json.loads((ROOT / "tests/reference" / f"{name}.json").read_text(encoding="utf-8"))


def _table(title: str, cases: Iterable[Case], **numerics: float) -> Any:
    parts = []
    for case in cases:
        ours = Job.from_dict({**case["job"], "numerics": numerics}).dataset().compute(scheduler="synchronous")
        columns = {name: ours[name].values.ravel() for name in ("price", "error", "method")}
        parts.append(pd.DataFrame({"reference": np.ravel(case["price"]), "accuracy": case["accuracy"], **columns}))
    rows = pd.concat(parts)
    simulated = rows.method == Method.MONTE_CARLO
    ours = comparison.Estimate(rows.price, rows.error * ~simulated, rows.error * simulated)
    return comparison.Table(title, rows, comparison.Estimate(rows.reference, rows.accuracy), ours)
