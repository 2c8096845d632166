"""`asiangrid run`."""

import argparse
import time

from ..options import add_cluster_arguments

HELP = "price a job's grid into a store, or resume it"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("job", metavar="JOB", help="a job file (TOML)")
    parser.add_argument("--out", required=True, metavar="STORE", help="a folder, such as surface.zarr, or s3://...")
    add_cluster_arguments(parser)
    parser.add_argument("--overwrite", action="store_true", help="replace the store instead of resuming it")
    parser.add_argument("--stall-timeout", metavar="TIME", help="give up after this long with no worker: 300, 10m, 2h")


def execute(args: argparse.Namespace) -> int:
    from asiangrid.cluster.backends.forks import start_fork_server

    started = time.monotonic()
    if args.scheduler is None:
        start_fork_server()

    from asiangrid.cluster.runs.summary import cell_counts, summary_lines
    from asiangrid.cluster.runs.surface import fill_store
    from asiangrid.cluster.runtime.progress import duration
    from asiangrid.grids.dataset.job import Job
    from asiangrid.pricing.codes import Status

    store, survey = fill_store(
        Job.from_file(args.job),
        args.out,
        client=None,
        workers=args.workers,
        scheduler=args.scheduler,
        overwrite=args.overwrite,
        patience=args.stall_timeout,
    )
    print(*summary_lines(store, survey), sep="\n")
    print(f"time         {duration(time.monotonic() - started)}")
    print(f"open with    xarray.open_zarr({store.files.location!r})")
    counts = cell_counts(store, survey)
    return 1 if counts[Status.FAILED] or counts[Status.PENDING] else 0
