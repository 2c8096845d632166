"""`asiangrid calibrate`: from option quotes to a job with fitted parameters."""

import argparse
import logging
import math
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from ..options import add_cluster_arguments

if TYPE_CHECKING:
    from asiangrid.pricing.calibration import Fit

HELP = "fit a job's model to option quotes"

logger = logging.getLogger("asiangrid")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("quotes", type=Path, metavar="QUOTES.csv", help="maturity, strike, and implied_vol or price with option")
    add("--job", type=Path, required=True, help="the job that names the model and gives the market")
    add("--out", type=Path, required=True, metavar="FITTED.toml", help="the job with the fitted parameters")
    add("--loss", type=str.lower, choices=("vol", "price"), help="what to minimise (default: what is quoted)")
    add("--american", action="store_true", help="the quotes are American, unless an exercise column says otherwise")
    add("--fix", type=_fixed, action="append", default=[], metavar="KEY[=VALUE]", help="hold a parameter; repeatable")
    add("--bound", type=_bound, action="append", default=[], metavar="KEY=LOW:HIGH", help="either end may be empty")
    add("--starts", type=int, metavar="N", help="random starts to screen; 0 fits from the job's values (default: 1000)")
    add("--polish", type=int, metavar="N", help="how many of the best starts to polish (default: 8)")
    add("--seed", type=int, metavar="N", help="seed of the starts (default: the job's numerics.seed)")
    add("--table", type=Path, metavar="FILE", help="market against model (default: FITTED-fit.csv)")
    add("--plot", type=Path, metavar="FILE", help="its plot (default: FITTED-fit.png, if matplotlib is installed)")
    add_cluster_arguments(parser)


def _fixed(text: str) -> tuple[str, float | None]:
    key, equals, value = text.partition("=")
    try:
        return key, float(value) if equals else None
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not KEY or KEY=VALUE, as in kappa or rho=-0.5") from None


def _bound(text: str) -> tuple[str, tuple[float | None, float | None]]:
    key, _, ends = text.partition("=")
    try:
        low, high = (float(end) if end.strip() else None for end in ends.split(":"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not KEY=LOW:HIGH, as in xi=0.1:2 or kappa=:10") from None
    return key, (low, high)


def execute(args: argparse.Namespace) -> int:
    from asiangrid.cluster.runs.calibration import calibrate_job
    from asiangrid.grids.analysis.plots.calibration import plot_fit
    from asiangrid.grids.analysis.plots.figures import image_format, save
    from asiangrid.pricing.inputs.tables.writer import check_table_name, check_writable, write_table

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
    )
    print("\n".join(_summary(fit)))
    for warning in fit.warnings:
        logger.warning("%s", warning)
    columns = {**fit.table, "vol_error_points": fit.vol_errors}
    write_table(table, list(columns), zip(*(column.tolist() for column in columns.values()), strict=True))
    written = [args.out, table]
    if args.plot or find_spec("matplotlib"):
        save(plot_fit(fit), plot)
        written.append(plot)
    else:
        logger.info('for a plot of the fit, run pip install ".[plot]" in the asiangrid checkout')
    print(f"\nWrote {', '.join(map(str, written))}")
    return 0


def _summary(fit: "Fit") -> Iterator[str]:
    errors = fit.vol_errors
    yield f"Fitted {fit.model.name} to {len(errors):,} quotes"
    if fit.loss == "price":
        yield f"mean of (market - model)^2 / market: {fit.value:.6g}"
    yield f"sum of squared volatility errors: {errors @ errors:.6g} (percentage points squared)"
    yield f"\n{'parameter':<18}{'value':>12}{'std error':>12}"
    for key, (value, error, remark) in fit.parameters.items():
        yield f"{key:<18}{value:>12.6g}{f'{error:.2g}' if 0 < error < math.inf else '-':>12}  {remark}".rstrip()
    yield f"\n{'maturity':<30}{'quotes':>7}{'rms':>9}{'worst':>9}  (model - market, volatility points)"
    for title, rows in fit.slices():
        part = errors[rows]
        yield f"{title:<30}{len(part):>7}{(part @ part / len(part)) ** 0.5:>9.3f}{part[abs(part).argmax()]:>+9.3f}"
    if fit.left_out:
        yield f"\nLeft out ({len(fit.left_out):,}):"
        yield from fit.left_out
