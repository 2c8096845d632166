"""This checkout against the first release, which is taken from the history. Each runs in a process of its own."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from asiangrid.grids import Job

from . import workloads
from .calibration import four_factor_quotes
from .harness import Row

RELEASE = "d35aea6"
ROOT = Path(__file__).parents[1]
DEMO = ROOT / "examples" / "demo.toml"
_TURNS, _TURN_SECONDS = 8, 0.03  # the two take turns, so that a change in the machine's speed touches both


class Version:
    """A process that runs workloads with the code in `source`. Its cache of kernels starts empty."""

    def __init__(self, source: Path, folder: Path) -> None:
        package = folder / "asiangrid"
        package.mkdir(parents=True)
        (package / "__init__.py").touch()  # so that it is found before the installed one
        for part in ("pricing", "grids", "cluster"):
            (package / part).symlink_to(source / part)
        paths = os.pathsep.join(filter(None, (str(folder), os.environ.get("PYTHONPATH"))))
        self._folder = folder
        self._environment = os.environ | {"PYTHONPATH": paths, "ASIANGRID_CACHE_DIR": str(folder / "cache")}
        command, pipe = [sys.executable, "-P", workloads.__file__], subprocess.PIPE
        self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, env=self._environment, text=True)

    def seconds(self, workload: str, *arguments: object, repeat_for: float = 0.0) -> float:
        print(json.dumps([workload, repeat_for, *arguments]), file=self._process.stdin, flush=True)
        return float(self._process.stdout.readline())

    def command_seconds(self, *arguments: str | Path) -> float:
        command, started = [sys.executable, "-m", "asiangrid.cluster", *arguments], time.perf_counter()
        subprocess.run(command, cwd=self._folder, env=self._environment, check=True, capture_output=True)
        return time.perf_counter() - started

    def close(self) -> None:
        self._process.communicate()


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, check=True, capture_output=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder / "source", filter="data")
        now, then = Version(ROOT, folder / "now"), Version(folder / "source", folder / "then")
        with closing(now), closing(then):
            yield _time_row("first Kou and Heston arithmetic prices, empty cache", 0.5, now, then, "first_prices")
            yield from (_call_row(call, now, then) for call in workloads.CALLS)
            quotes, _ = four_factor_quotes()
            for version in (now, then):
                version.seconds("fit", quotes, 0, 1)  # compiles
            yield _time_row("the four-factor fit, from 5,000 starts", 0.5, now, then, "fit", quotes, 5000, 10)
            yield from _demo_rows(now, then, folder)


def _time_row(workload: str, target: float, now: Version, then: Version, *request: object) -> Row:
    own, other = now.seconds(*request), then.seconds(*request)
    return Row(workload, own / other, target, "of the release's time", True, f"{own:.3g} s against {other:.3g} s")


def _call_row(call: str, now: Version, then: Version) -> Row:
    turns = [[one.seconds("call", call, repeat_for=_TURN_SECONDS) for one in (now, then)] for _ in range(_TURNS)]
    own, other = map(min, zip(*turns, strict=True))
    return Row(call, own / other, 1, "of the release's time", True, f"{own * 1e3:.3g} ms against {other * 1e3:.3g} ms")


def _demo_rows(now: Version, then: Version, folder: Path) -> Iterator[Row]:
    cells, corner = Job.from_file(DEMO).layout.cells, folder / "corner.toml"
    corner.write_text(DEMO.read_text().replace("num = 12", "num = 2").replace("rho = [", "rho = -0.5 # ["))
    for version in (now, then):
        version.seconds("surface", str(corner))  # compiles
    for workload, (own, other) in {
        "pricing alone, on one core": [one.seconds("surface", str(DEMO)) for one in (now, then)],
        "the whole command": [one.command_seconds("run", DEMO, "--out", "demo.zarr") for one in (now, then)],
    }.items():
        detail = f"{cells / own:,.0f} cells a second against {cells / other:,.0f}: {own:.1f} s and {other:.1f} s"
        yield Row(f"the demo, {workload}", other / own, 5, "times the release", detail=detail)
