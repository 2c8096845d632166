"""`asiangrid calibrate`: from option quotes to a job with fitted parameters."""

import argparse
import logging
import math
from collections.abc import Iterator
from importlib.util import find_spec

from asiangrid.grids.analysis.plots.calibration import plot_fit
from asiangrid.grids.analysis.plots.figures import image_format, save
from asiangrid.pricing.calibration import Fit
from asiangrid.pricing.inputs.tables.writer import check_table_name, check_writable, write_table

from ...runs.calibration import calibrate_job
from ..arguments import table_options

logger = logging.getLogger("asiangrid")


def calibrate(args: argparse.Namespace) -> int:
    table = args.table or args.out.parent / f"{args.out.stem}-fit.csv"
    plot = args.plot or args.out.parent / f"{args.out.stem}-fit.png"
    check_table_name(table)
    image_format(plot)
    check_writable(args.out)
    for path in (table, plot):
        check_writable(path, inputs=[args.quotes, args.job])
    search = {key: value for key in ("starts", "polish", "seed") if (value := getattr(args, key)) is not None}
    fit = calibrate_job(
        args.quotes,
        args.job,
        args.out,
        workers=args.workers,
        scheduler=args.scheduler,
        loss=args.loss,
        american=args.american,
        fixed=dict(args.fix),
        bounds=dict(args.bound),
        **search,
        **table_options(args),
    )
    print("\n".join(_summary(fit)))
    for warning in fit.warnings:
        logger.warning("%s", warning)
    columns = {**fit.table, "vol_error" if fit.is_normal else "vol_error_points": fit.vol_errors}
    write_table(table, list(columns), zip(*(column.tolist() for column in columns.values()), strict=True))
    written = [args.out, table]
    if args.plot or find_spec("matplotlib"):
        save(plot_fit(fit), plot)
        written.append(plot)
    else:
        logger.info('for a plot of the fit, run pip install ".[plot]" in the asiangrid checkout')
    print(f"\nWrote {', '.join(map(str, written))}")
    return 0


def _summary(fit: Fit) -> Iterator[str]:
    errors, unit = fit.vol_errors, "price units of normal volatility" if fit.is_normal else "volatility points"
    yield f"Fitted {fit.model.name} to {len(errors):,} quote{'s' * (len(errors) != 1)}"
    if fit.loss == "price":
        yield f"mean of (market - model)^2 / market: {fit.value:.6g}"
    squared = "price units" if fit.is_normal else "percentage points"
    yield f"sum of squared volatility errors: {errors @ errors:.6g} ({squared} squared)"
    yield f"\n{'parameter':<18}{'value':>12}{'std error':>12}"
    for key, (value, error, remark) in fit.parameters.items():
        yield f"{key:<18}{value:>12.6g}{f'{error:.2g}' if 0 < error < math.inf else '-':>12}  {remark}".rstrip()
    width = max(30, *(len(title) for title, _ in fit.slices()))
    yield f"\n{'maturity':<{width}}{'quotes':>7}{'rms':>9}{'worst':>9}  (model - market, {unit})"
    for title, rows in fit.slices():
        part = errors[rows]
        yield f"{title:<{width}}{len(part):>7}{(part @ part / len(part)) ** 0.5:>9.3f}{part[abs(part).argmax()]:>+9.3f}"
    if fit.left_out:
        yield f"\nLeft out ({len(fit.left_out):,}):"
        yield from fit.left_out
