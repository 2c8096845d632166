"""Command-line options that several commands share."""

import argparse


def add_cluster_arguments(parser: argparse.ArgumentParser) -> None:
    """Add `--workers` and `--scheduler`, which `connect` takes under the same names."""
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=_worker_count, metavar="N", help="worker processes (default: one a core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="use a running Dask scheduler, such as tcp://host:8786")


def _worker_count(text: str) -> int:
    if not text.strip().isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of workers; give a whole number, 1 or more")
    return int(text)
