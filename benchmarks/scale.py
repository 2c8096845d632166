"""Whole runs: what the cluster and the store cost, how a run grows, and how well `plan` foresees it."""

import math
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from asiangrid.cluster import run
from asiangrid.cluster.backends.connect import connect
from asiangrid.cluster.runtime import tasks
from asiangrid.grids import Job
from asiangrid.grids.dataset.blocks import price_block, requests_of
from asiangrid.grids.dataset.timing import estimate
from asiangrid.grids.planning.survey import scattered
from asiangrid.pricing.valuation.results import price_request

from .commands import run_job
from .describe import HESTON, SURFACE
from .harness import Row

Table = dict[str, Any]

MARKET = {"spot": 100.0, "rate": 0.05}
SWEEPS = {
    "Heston geometric": SURFACE | {"average": "geometric"},
    "Heston European": {"average": "none", "strike": SURFACE["strike"], "maturity": SURFACE["maturity"]},
}
KOU = {"name": "kou", "intensity": 1.0, "p_up": 0.4, "eta_up": 10.0, "eta_down": 5.0}


def rows(size: float = 1.0) -> Iterator[Row]:
    """A `size` below 1 shrinks every job, for a quick try."""
    yield from _sweeps(60 * size)
    yield from _memory(round(10**8 * size))
    yield _task_cost(round(1000 * size))
    yield from _estimates(4 * size)


def _heston(contract: Table, sets: int) -> Table:
    return {"model": HESTON | {"xi": {"start": 0.1, "stop": 0.8, "num": sets}}, "market": MARKET, "contract": contract}


def _kou(contract: Table, sets: int) -> Table:
    return {"model": KOU | {"sigma": {"start": 0.1, "stop": 0.5, "num": sets}}, "market": MARKET, "contract": contract}


def _lasting(seconds: float, job_of: partial[Table], trial: int) -> Table:
    """The job with as many parameter sets as take that long."""
    each = estimate(Job.from_dict(job_of(trial))).cpu_seconds / trial
    return job_of(max(2, math.ceil(seconds / each)))


def _bare_seconds(job: Job) -> float:
    """The kernels' time for a whole job, from an even sample of its blocks, with no grid, cluster or store."""
    seconds, cells = 0.0, 0
    for block in scattered(job.layout.block_count, 0, 24):
        region = job.layout.region(int(block))
        requests = [request for _, request in requests_of(job.grid, region)]
        started = time.perf_counter()
        for request in requests:
            price_request(request)
        seconds += time.perf_counter() - started
        cells += math.prod(map(len, region.values()))
    return seconds * job.layout.cells / cells


def _sweeps(seconds: float) -> Iterator[Row]:
    for name, contract in SWEEPS.items():
        table = _lasting(seconds, partial(_heston, contract), trial=10_000)
        job = Job.from_dict(table)
        bare, one = _bare_seconds(job), run_job(table, workers=1).seconds
        detail = f"{job.layout.cells:,} cells: kernels {bare:.1f} s, the whole command {one:.1f} s"
        yield Row(f"{name} sweep through `run`", 100 * bare / one, 80, "% of the kernels' throughput", detail=detail)
        if name == "Heston geometric":
            two = run_job(table, workers=2).seconds
            yield Row("two workers against one", one / two, 1.8, "times", detail=f"{one:.1f} s and {two:.1f} s")
            third = Job.from_dict(_heston(contract, table["model"]["xi"]["num"] // 3))
            yield Row("worker time outside pricing", 100 * _share_outside_pricing(third), 10, "%", at_most=True)


def _time_pricing(dask_worker: Any) -> None:
    def timed(job: Job, block: int) -> Any:
        started = time.perf_counter()
        values = price_block(job, block)
        dask_worker.pricing_seconds += time.perf_counter() - started
        return values

    dask_worker.pricing_seconds = 0.0
    tasks.price_block = timed


def _share_outside_pricing(job: Job) -> float:
    """Of two workers' time, from the store's creation to the last marker."""
    with connect({}, workers=2) as client, tempfile.TemporaryDirectory() as store:
        client.run(_time_pricing)
        started = time.perf_counter()
        run(job, store, client=client)
        seconds = time.perf_counter() - started
        return 1 - np.mean(list(client.run(lambda dask_worker: dask_worker.pricing_seconds).values())) / seconds


def _memory(cells: int) -> Iterator[Row]:
    contract = {"average": "none", "strike": {"start": 50, "stop": 150, "num": 500}, "maturity": [0.25, 0.5, 1, 2]}
    tenth, whole = (run_job(_heston(contract, count // 2000), workers=2) for count in (cells // 10, cells))
    for who in ("driver", "worker"):
        small, large = (getattr(finished, f"{who}_bytes") / 1e6 for finished in (tenth, whole))
        detail = f"{whole.seconds:.0f} s on two workers"
        yield Row(f"{cells:,} cells: the {who}'s peak memory", large, 500, "MB", at_most=True, detail=detail)
        detail = f"{small:.0f} MB"
        yield Row("the same, against a tenth of the cells", large / small, 1.2, "times", at_most=True, detail=detail)


def _task_cost(blocks: int) -> Row:
    """The driver and its scheduler share a process, so their CPU time counts together. driver.py has many workers."""
    job = Job.from_dict(_heston({"average": "none", "strike": 100.0, "maturity": 1.0}, blocks)).with_layout(["xi"], [1])
    with connect({}, workers=2) as client, tempfile.TemporaryDirectory() as store:
        started = time.process_time()
        run(job, store, client=client)
        each = (time.process_time() - started) / blocks
    detail = f"{blocks:,} blocks of one cell, on two workers"
    return Row("CPU time of the driver and the scheduler for a block", 1e3 * each, None, "ms", detail=detail)


def _estimates(seconds: float) -> Iterator[Row]:
    discrete = SURFACE | {"monitoring": ["monthly", "weekly"]}
    kinds = {
        "transform": (partial(_heston, SWEEPS["Heston geometric"]), 10_000),
        "recursion": (partial(_kou, discrete), 100),
        "conditional": (partial(_heston, discrete), 20),
        "simulation": (lambda sets: _heston(discrete, sets) | {"numerics": {"method": "monte_carlo"}}, 2),
    }
    for name, (job_of, trial) in kinds.items():
        job = Job.from_dict(_lasting(seconds, job_of, trial))
        foreseen, started = estimate(job).cpu_seconds, time.process_time()
        for block in range(job.layout.block_count):
            price_block(job, block)
        taken = time.process_time() - started
        factor, detail = max(foreseen / taken, taken / foreseen), f"{foreseen:.1f} s foreseen, {taken:.1f} s taken"
        yield Row(f"`plan` against the CPU time of a {name} job", factor, 2, "times", at_most=True, detail=detail)
