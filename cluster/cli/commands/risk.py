"""`asiangrid risk`: a book's value, and what hedges it."""

import argparse
import logging

import numpy as np

from asiangrid.grids.book.risk.ladder import PRICE_SHIFTS, VOL_SHIFTS
from asiangrid.grids.book.risk.totals import subject, totals
from asiangrid.pricing.inputs.errors import InputError

from ...runs.book import explain_trade
from ...runs.risk import book_risk
from ..arguments import table_options

_LISTED = 5
logger = logging.getLogger("asiangrid")


def risk(args: argparse.Namespace) -> int:
    hints = table_options(args)
    if args.explain is not None:
        print(explain_trade(args.trades, args.job, args.explain, with_positions=True, **hints))
        if args.out is None:
            return 0
    if args.out is None:
        raise InputError("--out is missing; give a name that ends in .xlsx, .html or .zarr, or --explain TRADE")
    price_shifts = [percent / 100 for percent in args.price_shifts] if args.price_shifts else PRICE_SHIFTS
    found = book_risk(
        args.trades,
        args.job,
        args.out,
        price_shifts=() if args.no_ladder else price_shifts,
        vol_shifts=args.vol_shifts or VOL_SHIFTS,
        workers=args.workers,
        scheduler=args.scheduler,
        **hints,
    )
    troubled = np.flatnonzero(found["reason"].values != "")
    for row in troubled[:_LISTED]:
        logger.warning("trade %s: %s", found["trade"].values[row], found["reason"].values[row])
    if troubled.size > _LISTED:
        logger.warning("and %s more; %s has the reason for each", f"{troubled.size - _LISTED:,}", args.out)
    print(f"risk of {subject(found)}, written to {args.out}")
    lines = totals(found)
    name_width, amount_width = max(len(it.name) for it in lines), max(len(it.text) for it in lines)
    for total in lines:
        notes = "; ".join(filter(None, (total.caveat, total.meaning)))
        print(f"{total.name:<{name_width}}  {total.text:>{amount_width}}  {notes}")
    return 1 if troubled.size or "ladder_problem" in found.attrs else 0
