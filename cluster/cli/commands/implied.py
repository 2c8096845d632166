"""`asiangrid implied`: the lognormal and the normal volatility of each quoted premium."""

import argparse
import logging

from ...runs.implied import imply
from ..arguments import table_options

_LISTED = 5
logger = logging.getLogger("asiangrid")


def implied(args: argparse.Namespace) -> int:
    cluster = {"workers": args.workers, "scheduler": args.scheduler}
    sheet, _, reasons = imply(args.quotes, args.job, args.out, american=args.american, **cluster, **table_options(args))
    for row in sorted(reasons)[:_LISTED]:
        logger.warning("%s", sheet.reason(row, reasons[row]))
    count = len(sheet.table)
    lacking = f"; {len(reasons):,} with no implied_vol, for the cause in the column reason" * bool(reasons)
    print(f"{count:,} quote{'s' * (count != 1)} written to {args.out}{lacking}")
    return 0
