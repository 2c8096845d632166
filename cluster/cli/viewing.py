"""What `export`, `plot` and `report` share: a store, a selection from it and a file to write."""

import argparse
import logging
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import xarray as xr

    from asiangrid.pricing.codes import Status

logger = logging.getLogger("asiangrid")


def add_view_arguments(parser: argparse.ArgumentParser, name: str, formats: str) -> None:
    parser.add_argument("store", metavar="STORE", help="a store, finished or not")
    parser.add_argument("--out", type=Path, required=True, metavar=name, help=formats)
    parser.add_argument(
        "--sel",
        action="extend",
        nargs="+",
        default=[],
        metavar="KEY=VALUE",
        help="keep part of an axis: maturity=1Y, monitoring=weekly,daily or strike=90:110; may be repeated",
    )


def selection(args: argparse.Namespace) -> "xr.Dataset":
    from asiangrid.grids.analysis.selection import select
    from asiangrid.grids.store import open_surface
    from asiangrid.pricing.inputs.tables.writer import check_writable

    check_writable(args.out)
    return select(open_surface(args.store, dask=False), args.sel)


def conclude(path: Path, counts: "Mapping[Status, int]") -> int:
    """Say what was written, and give the exit status: 1 if any of its cells has failed."""
    from asiangrid.pricing.codes import Status

    print(f"{path}: {sum(counts.values()):,} cells")
    others = [f"{count:,} {status.name.lower()}" for status, count in counts.items() if count and status != Status.OK]
    if others:
        logger.warning("not every cell is ok: %s", ", ".join(others))
    return 1 if counts[Status.FAILED] else 0
