"""Describing a grid of 10^8 cells: reading the job and building its lazy Dataset."""

import tracemalloc
from collections.abc import Iterator
from functools import partial
from typing import Any

from asiangrid.grids import Job

from .harness import Row, best_time

HESTON = {"name": "heston", "v0": 0.09, "kappa": 1.15, "theta": 0.348, "xi": 0.39, "rho": -0.64}
SURFACE = {
    "strike": {"start": 80, "stop": 120, "num": 41},
    "maturity": {"start": "1M", "stop": "12M", "num": 12},
    "monitoring": ["monthly", "weekly", "daily", "continuous"],
}


def _job(sets: int, contract: dict[str, Any]) -> dict[str, Any]:
    axes = {"xi": {"start": 0.1, "stop": 1.0, "num": sets}, "rho": {"start": -0.9, "stop": 0.0, "num": sets}}
    return {"model": HESTON | axes, "market": {"spot": 100.0, "rate": 0.05}, "contract": contract}


JOBS = {
    "transform surfaces": _job(226, SURFACE | {"average": "geometric"}),
    "simulated surfaces": _job(226, SURFACE),
    "parameter sets": _job(10_000, {"average": "none", "strike": 100.0, "maturity": 1.0}),
}


def _describe(job: dict[str, Any]) -> int:
    return int(Job.from_dict(job).dataset().price.size)


def rows() -> Iterator[Row]:
    for name, job in JOBS.items():
        cells = f"{_describe(job):,} cells"
        seconds = best_time(partial(_describe, job))
        yield Row(f"describe 10^8 cells, {name}: time", seconds, 1.0, "s", at_most=True, detail=cells)
        tracemalloc.start()
        _describe(job)
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        yield Row(f"describe 10^8 cells, {name}: memory allocated", peak / 1e6, 200.0, "MB", at_most=True, detail=cells)
