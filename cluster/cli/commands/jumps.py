"""`asiangrid jumps`: the jumps in a price history, and whether they cluster."""

import argparse
import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from asiangrid.pricing.calibration.jumps import Jumps

HELP = "find the jumps in a price history and test them for clustering"

_LEVEL = 0.05
_LISTED = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("prices", type=Path, metavar="PRICES.csv", help="a table with the columns date and price")
    parser.add_argument("--from", dest="start", metavar="DATE", help="the first date to use")
    parser.add_argument("--to", dest="end", metavar="DATE", help="the last date to use")
    parser.add_argument("--column", metavar="NAME", help="the column of prices, if there are several")
    parser.add_argument(
        "--threshold", type=float, default=3.0, metavar="N", help="standard deviations that make a jump (default: 3)"
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="seed of the simulated p-value (default: 0)")
    parser.add_argument("--out", type=Path, metavar="FILE", help="write every jump to a .csv or .xlsx file")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the jumps and their gaps: .png, .svg or .pdf")


def execute(args: argparse.Namespace) -> int:
    from asiangrid.grids.analysis.plots.figures import FORMATS, save
    from asiangrid.pricing.calibration.jumps import find_jumps
    from asiangrid.pricing.inputs.tables.writer import check_writable, write_table

    if args.out and not args.plot and args.out.suffix[1:].lower() in FORMATS:  # as `asiangrid plot` takes it
        args.out, args.plot = None, args.out
    for path in filter(None, (args.out, args.plot)):
        check_writable(path, inputs=[args.prices])
    jumps = find_jumps(
        args.prices, column=args.column, start=args.start, end=args.end, threshold=args.threshold, seed=args.seed
    )
    if args.out:
        found = zip(jumps.dates[jumps.flagged].tolist(), jumps.returns[jumps.flagged].tolist(), strict=True)
        write_table(args.out, ("date", "log_return"), found)
    if args.plot:
        from asiangrid.grids.analysis.plots.jumps import plot_jumps

        save(plot_jumps(jumps), args.plot)
    print("\n".join(_summary(jumps)))
    return 0


def _summary(jumps: "Jumps") -> Iterator[str]:
    from asiangrid.pricing.calibration.jumps import FEWEST_JUMPS

    dates, sizes = jumps.dates[jumps.flagged], jumps.returns[jumps.flagged]
    yield (
        f"{jumps.count:,} jump{'s' * (jumps.count != 1)} beyond {jumps.threshold:g} standard deviations "
        f"in {len(jumps.returns):,} returns, {jumps.dates[0]} to {jumps.dates[-1]}"
    )
    if math.isnan(jumps.p_value):
        yield f"Clustering is not tested: that takes at least {FEWEST_JUMPS} jumps."
    else:
        yield f"Kolmogorov-Smirnov test of the gaps: distance {jumps.statistic:.3f}, p-value {jumps.p_value:.4f}"
        if jumps.p_value > _LEVEL:
            yield f"A constant arrival rate is not rejected at the {_LEVEL:.0%} level."
        else:
            # Exponential gaps vary as much as they are long; clusters make them vary more.
            how = "come in clusters" if jumps.gaps.std() > jumps.gaps.mean() - 1 else "are too evenly spaced"
            yield f"A constant arrival rate is rejected at the {_LEVEL:.0%} level: the jumps {how}."
    yield from (f"Note: {note}." for note in jumps.notes)
    yield f"\nsigma      {jumps.volatility:8.4f}  yearly volatility without the jumps"
    yield f"intensity  {jumps.intensity:8.4f}  jumps a year"
    if jumps.count > 1:
        yield f"jump_mean  {sizes.mean():8.4f}  mean of their log-returns"
        yield f"jump_std   {sizes.std(ddof=1):8.4f}  standard deviation of their log-returns"
    if jumps.count:
        yield "\nJumps:" if jumps.count <= _LISTED else "\nThe largest (--out writes them all):"
        yield from (f"{dates[index]}  {sizes[index]:+.4f}" for index in sorted((-abs(sizes)).argsort()[:_LISTED]))
