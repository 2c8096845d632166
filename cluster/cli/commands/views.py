"""`asiangrid export`, `plot` and `report`: a selection from a store, written to a file."""

import argparse
import logging
from collections.abc import Mapping
from pathlib import Path

import xarray as xr

from asiangrid.grids.analysis.export import export as write_cells
from asiangrid.grids.analysis.plots.figures import image_format, save
from asiangrid.grids.analysis.plots.kinds import plot as draw
from asiangrid.grids.analysis.report.page import write_report
from asiangrid.grids.analysis.selection import select
from asiangrid.grids.store import open_surface
from asiangrid.grids.store.store import Store
from asiangrid.pricing.codes import Status
from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.tables.writer import check_writable

logger = logging.getLogger("asiangrid")


def _selection(args: argparse.Namespace) -> xr.Dataset:
    check_writable(args.out)
    return select(open_surface(args.store, dask=False), args.sel)


def _conclude(path: Path, counts: Mapping[Status, int]) -> int:
    """Say what was written, and give the exit status: 1 if any of its cells has failed."""
    print(f"{path}: {sum(counts.values()):,} cells")
    others = [f"{count:,} {status.name.lower()}" for status, count in counts.items() if count and status != Status.OK]
    if others:
        logger.warning("not every cell is ok: %s", ", ".join(others))
    return 1 if counts[Status.FAILED] else 0


def export(args: argparse.Namespace) -> int:
    return _conclude(args.out, write_cells(_selection(args), args.out, args.implied_vol))


def plot(args: argparse.Namespace) -> int:
    image_format(args.out)
    figure = draw(
        _selection(args),
        args.kind,
        variable=args.variable,
        x=args.x,
        by=args.by,
        benchmark=args.benchmark,
        log=args.log,
    )
    save(figure, args.out)
    print(args.out)
    return 0


def report(args: argparse.Namespace) -> int:
    if args.out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{args.out} is not the name of a page; end it in .html")
    surface = _selection(args)
    store = Store.open(args.store)
    failures = {store.describe(block): str(marker.reason) for block, marker in sorted(store.survey().failed.items())}
    name = args.store.rstrip("/").rpartition("/")[2]
    return _conclude(args.out, write_report(surface, args.out, name, failures))
