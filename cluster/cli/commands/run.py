"""`asiangrid run`. Its heavy imports come after the start of the fork server, so that the two load side by side."""

import argparse
import time

from ...backends.forks import start_fork_server
from ..arguments import table_options


def run(args: argparse.Namespace) -> int:
    started = time.monotonic()
    if args.scheduler is None:
        start_fork_server(preload="asiangrid.cluster.runtime.tasks")

    from asiangrid.grids.dataset.job import Job
    from asiangrid.pricing.codes import Status

    from ...runs.summary import cell_counts, summary_lines
    from ...runs.surface import fill_store
    from ...runtime.progress import duration

    job = Job.from_file(args.job, **table_options(args))
    store, survey = fill_store(
        job, args.out, None, args.workers, args.scheduler, args.overwrite, args.stall_timeout, args.reuse
    )
    print(*summary_lines(store, survey), sep="\n")
    print(f"time         {duration(time.monotonic() - started)}")
    print(f"open with    xarray.open_zarr({store.files.location!r})")
    counts = cell_counts(store, survey)
    return 1 if counts[Status.FAILED] or counts[Status.PENDING] else 0
