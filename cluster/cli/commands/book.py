"""`asiangrid book`: one contract a row, priced under a job's model and market."""

import argparse
import logging
from collections import Counter
from pathlib import Path

from ..options import add_cluster_arguments

HELP = "price a book of trades, one contract a row"

_LISTED = 5
logger = logging.getLogger("asiangrid")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("trades", type=Path, metavar="TRADES.csv", help="a table whose columns are [contract] keys")
    parser.add_argument("--job", type=Path, required=True, help="the job that gives the model and the market")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="the priced book: .csv or .xlsx")
    add_cluster_arguments(parser)


def execute(args: argparse.Namespace) -> int:
    from asiangrid.cluster.runs.book import price_book
    from asiangrid.pricing.codes import Status

    valuation = price_book(args.trades, args.job, args.out, workers=args.workers, scheduler=args.scheduler)
    table, reasons = valuation.book.table, valuation.reasons
    counts = Counter(valuation.values["status"].tolist())
    for row in sorted(reasons)[:_LISTED]:
        place = table.place(row)
        logger.warning("%s", reasons[row] if reasons[row].startswith(place) else f"{place}: {reasons[row]}")
    if reasons:
        logger.warning("no price for %s of %s rows; see the column reason", f"{len(reasons):,}", f"{len(table):,}")
    if counts[Status.INEXACT] or counts[Status.FORMAL]:
        logger.warning("some prices are inexact or formal; their error column says how far they may be off")
    tally = ", ".join(f"{counts[status]:,} {status.name.lower()}" for status in Status if counts[status])
    print(f"{len(table):,} trade{'s' * (len(table) != 1)} written to {args.out}: {tally}")
    return 1 if reasons else 0
