"""`asiangrid jumps`: the jumps in a price history, and whether they cluster."""

import argparse
import math
from collections.abc import Iterator

from asiangrid.grids.analysis.plots.figures import FORMATS, save
from asiangrid.grids.analysis.plots.jumps import plot_jumps
from asiangrid.pricing.calibration.jumps import FEWEST_JUMPS, Jumps, find_jumps
from asiangrid.pricing.inputs.tables.writer import check_writable, write_table

from ..arguments import table_options

_LEVEL = 0.05
_LISTED = 10


def jumps(args: argparse.Namespace) -> int:
    if args.out and not args.plot and args.out.suffix[1:].lower() in FORMATS:  # as `asiangrid plot` takes it
        args.out, args.plot = None, args.out
    for path in filter(None, (args.out, args.plot)):
        check_writable(path, inputs=[args.prices])
    jumps = find_jumps(
        args.prices, start=args.start, end=args.end, threshold=args.threshold, seed=args.seed, **table_options(args)
    )
    if args.out:
        found = zip(jumps.dates[jumps.flagged].tolist(), jumps.returns[jumps.flagged].tolist(), strict=True)
        write_table(args.out, ("date", "log_return"), found)
    if args.plot:
        save(plot_jumps(jumps), args.plot)
    print("\n".join(_summary(jumps)))
    return 0


def _summary(jumps: Jumps) -> Iterator[str]:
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
