"""Running the `asiangrid` command as a user does, and watching what it costs."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil
import tomli_w

COMMAND = Path(sys.executable).with_name("asiangrid")


class Finished(NamedTuple):
    seconds: float
    log: str
    driver_bytes: int
    worker_bytes: int
    """The peak of the largest worker."""


def run_job(table: Mapping[str, Any], workers: int | None = None, cache: Path | None = None) -> Finished:
    """Price a job into a store that is then thrown away. `cache` replaces the folder of compiled kernels."""
    environment = os.environ | ({"ASIANGRID_CACHE_DIR": str(cache)} if cache else {})
    arguments = [COMMAND, "run", "job.toml", "--out", "surface.zarr", *(["--workers", str(workers)] if workers else [])]
    peaks: dict[int, int] = {}
    with tempfile.TemporaryDirectory() as name, tempfile.TemporaryFile("w+") as log:
        (Path(name) / "job.toml").write_text(tomli_w.dumps(table))
        started = time.perf_counter()
        driver = subprocess.Popen(arguments, cwd=name, env=environment, stdout=log, stderr=log)
        while driver.returncode is None:
            with suppress(psutil.Error, OSError):
                for process in (psutil.Process(driver.pid), *psutil.Process(driver.pid).children(recursive=True)):
                    peaks[process.pid] = max(peaks.get(process.pid, 0), _peak_bytes(process))
            with suppress(subprocess.TimeoutExpired):
                driver.wait(0.25)
        seconds = time.perf_counter() - started
        log.seek(0)
        if driver.returncode:
            raise RuntimeError(log.read())
        return Finished(seconds, log.read(), peaks.pop(driver.pid), max(peaks.values()))


def _peak_bytes(process: psutil.Process) -> int:
    """Linux remembers the peak between two looks; elsewhere the present size must do."""
    with suppress(OSError, IndexError):
        return 1024 * int(Path(f"/proc/{process.pid}/status").read_text().split("VmHWM:")[1].split()[0])
    return int(process.memory_info().rss)
