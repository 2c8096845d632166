"""How long the command takes before it does any work, with compiled kernels and without."""

import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from .commands import COMMAND, run_job
from .describe import HESTON
from .harness import Row, best_time

ONE_CELL = {
    "model": HESTON,
    "market": {"spot": 100.0, "rate": 0.05},
    "contract": {"average": "geometric", "strike": 100.0, "maturity": 1.0, "fixings": 12},
}


def rows() -> Iterator[Row]:
    seconds = best_time(lambda: subprocess.run([COMMAND, "--help"], check=True, capture_output=True))
    yield Row("`asiangrid --help`", seconds, 0.3, "s", at_most=True)
    with tempfile.TemporaryDirectory() as cache:
        cold, *warm = (run_job(ONE_CELL, cache=Path(cache)) for _ in range(4))
    compiled, recompiled = cold.log.count("compiling"), sum(run.log.count("compiling") for run in warm)
    yield Row("one-cell `run`, empty cache", cold.seconds, None, "s", detail=f"Heston; {compiled} kernels compiled")
    seconds = min(run.seconds for run in warm)
    yield Row("one-cell `run`, warm cache", seconds, 4.0, "s", at_most=True, detail=f"{recompiled} kernels compiled")
