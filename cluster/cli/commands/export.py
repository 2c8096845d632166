"""`asiangrid export`."""

import argparse

from ..viewing import add_view_arguments, conclude, selection

HELP = "write a store's cells as a table or a NetCDF file"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_view_arguments(parser, "FILE", "a .csv, .tsv, .xlsx, .parquet or .nc file")
    parser.add_argument("--implied-vol", action="store_true", help="add implied_vol, if the job did not ask for it")


def execute(args: argparse.Namespace) -> int:
    from asiangrid.grids.analysis.export import export

    return conclude(args.out, export(selection(args), args.out, args.implied_vol))
