"""`asiangrid report`."""

import argparse

from ..viewing import add_view_arguments, conclude, selection

HELP = "write one HTML page on a store: did the run work, and what does the surface look like?"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_view_arguments(parser, "FILE.html", "the page, which needs no other file")


def execute(args: argparse.Namespace) -> int:
    from asiangrid.grids.analysis.report import write_report
    from asiangrid.grids.store.store import Store
    from asiangrid.pricing.inputs.errors import InputError

    if args.out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{args.out} is not the name of a page; end it in .html")
    surface = selection(args)
    store = Store.open(args.store)
    failures = {store.describe(block): str(marker.reason) for block, marker in sorted(store.survey().failed.items())}
    name = args.store.rstrip("/").rpartition("/")[2]
    return conclude(args.out, write_report(surface, args.out, name, failures))
