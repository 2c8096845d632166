"""`asiangrid book`: one contract a row, priced under a job's model and market."""

import argparse
import logging
from collections import Counter

from asiangrid.pricing.codes import Status
from asiangrid.pricing.inputs.errors import InputError

from ...runs.book import explain_trade, price_book
from ..arguments import table_options

_LISTED = 5
logger = logging.getLogger("asiangrid")


def book(args: argparse.Namespace) -> int:
    hints = table_options(args)
    if args.explain is not None:
        print(explain_trade(args.trades, args.job, args.explain, **hints))
        if args.out is None:
            return 0
    if args.out is None:
        raise InputError("--out is missing; give the file for the priced book, or --explain TRADE")
    valuation = price_book(args.trades, args.job, args.out, workers=args.workers, scheduler=args.scheduler, **hints)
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
