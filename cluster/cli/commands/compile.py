"""`asiangrid compile`: fill the cache of kernels ahead of a run, as when building an image."""

import argparse
import time

from asiangrid.grids.dataset.job import Job
from asiangrid.grids.job.jobfile import read_job_file, sections
from asiangrid.grids.job.single import SingleJob
from asiangrid.pricing.kernels.cache import cache_folder

from ...runs.compilation import compile_kernels
from ...runtime.progress import duration


def compile(args: argparse.Namespace) -> int:
    started = time.monotonic()
    compile_kernels(None if args.job is None else _read(args.job))
    print(f"kernels   {cache_folder()}")
    print(f"time      {duration(time.monotonic() - started)}")
    return 0


def _read(path: str) -> Job | SingleJob:
    """A job for a book or a fit leaves the maturity to a table."""
    terms = sections(read_job_file(path)).get("contract", {})
    has_grid = any(key.strip().lower() in ("maturity", "period") for key in terms)
    return Job.from_file(path) if has_grid else SingleJob.from_file(path)
