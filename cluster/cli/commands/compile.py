"""`asiangrid compile`: fill the cache of kernels ahead of a run, as when building an image."""

import argparse
import time

from asiangrid.grids.dataset.job import Job
from asiangrid.pricing.kernels.cache import cache_folder

from ...runs.compilation import compile_kernels
from ...runtime.progress import duration


def compile(args: argparse.Namespace) -> int:
    started = time.monotonic()
    compile_kernels(None if args.job is None else Job.from_file(args.job))
    print(f"kernels   {cache_folder()}")
    print(f"time      {duration(time.monotonic() - started)}")
    return 0
