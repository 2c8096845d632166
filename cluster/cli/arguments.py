"""Every command's arguments. Nothing heavy is imported here, so the help prints at once."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

_Add = Callable[..., argparse.Action]


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="asiangrid",
        description="Price grids of Asian options on a Dask cluster, into a Zarr store.",
        epilog="Exit status: 0 done, 1 failed, damaged or stalled, 2 bad input, 130 or 143 stopped by a signal.",
    )
    parser.add_argument("--version", action=_ShowVersion, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, module: str, summary: str) -> _Add:
        """Add a command, which the function `name` in `commands/<module>.py` carries out."""
        added = commands.add_parser(name, help=summary, description=summary)
        added.set_defaults(command=name, module=module)
        return added.add_argument

    add = command("run", "run", "price a job's grid into a store, or resume it")
    add("job", metavar="JOB", help="a job file (TOML)")
    add("--out", required=True, metavar="STORE", help="a folder, such as surface.zarr, or s3://...")
    _add_cluster_arguments(commands.choices["run"])
    add("--overwrite", action="store_true", help="replace the store instead of resuming it")
    add("--reuse", metavar="OLD", help="copy the cells that this earlier store holds for the same inputs")
    add_table_arguments(commands.choices["run"])
    add("--stall-timeout", metavar="TIME", help="give up after this long with no usable worker or no S3: 300, 10m, 2h")

    add = command("plan", "plan", "show a job's axes, cells, blocks, methods, bytes and CPU time; writes nothing")
    add("job", metavar="JOB", help="the job file")
    add("--out", metavar="STORE", default=".", help="where the store must fit (default: this folder)")
    add("--reuse", metavar="OLD", help="count the cells that a run would copy from this earlier store")
    add_table_arguments(commands.choices["plan"])

    add = command("compile", "compile", "compile what a job needs, or everything, on all cores; once for a machine")
    add("job", metavar="JOB", nargs="?", help="the job file (default: every model and method)")

    add = command("explain", "explain", "show one contract of a job as it was understood: fixings, futures, payment")
    add("job", metavar="JOB", help="the job file")
    _add_selection(add, "choose the cell: period=Jun27 or strike=70; an axis that is left out takes its first value")
    add_table_arguments(commands.choices["explain"])

    add = command("status", "stores", "show a store's progress and its cells by status")
    _add_store(add)

    add = command("verify", "stores", "check a store's checksums and that it is complete")
    _add_store(add)
    add("--repair", action="store_true", help="unmark damaged blocks, so that `run` prices them again")

    add = command("models", "models", "list the models, or show one's parameters and domain in a job to start from")
    add("name", metavar="NAME", nargs="?", help="a model; the output is then a job file")

    add = command("export", "views", "write a store's cells as a table or a NetCDF file")
    _add_view_arguments(add, "FILE", "a .csv, .tsv, .xlsx, .parquet or .nc file")
    add("--implied-vol", action="store_true", help="add implied_vol, if the job did not ask for it")

    add = command("plot", "views", "draw a smile, a surface or another view of a store")
    _add_view_arguments(add, "FILE", "a .png, .svg or .pdf file")
    add("--kind", help="smile (the default, given strikes), heatmap, surface, sweep, convergence, models or density")
    add("--variable", metavar="NAME", help="what to draw, such as price, implied_vol, delta or error")
    add("--x", metavar="AXIS", help="the horizontal axis")
    add("--by", metavar="AXIS", help="the axis of the lines, or of a map's rows")
    add("--benchmark", metavar="LABEL", help="the model to subtract (default: the first)")
    add("--log", action="store_true", help="draw a density on a logarithmic scale, which shows its tails")

    add = command(
        "report", "views", "write one HTML page on a store: did the run work, and what does the surface look like?"
    )
    _add_view_arguments(add, "FILE.html", "the page, which needs no other file")

    add = command("book", "book", "price a book of trades, one contract a row")
    add("trades", type=Path, metavar="TRADES.csv", help="a table whose columns are [contract] keys")
    add("--job", type=Path, required=True, help="the job that gives the model and the market")
    add("--out", type=Path, metavar="FILE", help="the priced book: .csv or .xlsx")
    add("--explain", metavar="TRADE", help="show one trade as it was understood, by its identifier or its number")
    add_table_arguments(commands.choices["book"])
    _add_cluster_arguments(commands.choices["book"])

    add = command("risk", "risk", "value a book of positions, with its delta by future, vega by expiry and ladder")
    add("trades", type=Path, metavar="TRADES.csv", help="[contract] keys, and a signed quantity or lots, or Buy/Sell")
    add("--job", type=Path, required=True, help="the job that gives the model and the market")
    add("--out", metavar="FILE", help="a workbook (.xlsx), a page (.html) or a store (.zarr)")
    add("--explain", metavar="TRADE", help="show one trade as it was understood, by its identifier or its number")
    add("--price-shifts", type=_shifts, metavar="N,N", help="the ladder's moves up and down, %% (default: 5,10,15,20)")
    add("--vol-shifts", type=_shifts, metavar="N,N", help="likewise, in volatility points (default: 5,10)")
    add("--no-ladder", action="store_true", help="leave out the ladder, which takes most of the time")
    add_table_arguments(commands.choices["risk"])
    _add_cluster_arguments(commands.choices["risk"])

    add = command("calibrate", "calibrate", "fit a job's model to option quotes")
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
    add_table_arguments(commands.choices["calibrate"])
    _add_cluster_arguments(commands.choices["calibrate"])

    add = command("implied", "implied", "give each quoted premium its lognormal and its normal volatility")
    add("quotes", type=Path, metavar="QUOTES.csv", help="maturity or period, strike, option, and price or bid and ask")
    add("--job", type=Path, required=True, help="the job that gives the market, and the terms that rows leave open")
    add("--out", type=Path, required=True, metavar="FILE", help="the quotes with their volatilities: .csv or .xlsx")
    add("--american", action="store_true", help="the quotes are American, unless an exercise column says otherwise")
    add_table_arguments(commands.choices["implied"])
    _add_cluster_arguments(commands.choices["implied"])

    add = command("jumps", "jumps", "find the jumps in a price history and test them for clustering")
    add("prices", type=Path, metavar="PRICES.csv", help="a table with the columns date and price")
    add("--from", dest="start", metavar="DATE", help="the first date to use")
    add("--to", dest="end", metavar="DATE", help="the last date to use")
    add_table_arguments(commands.choices["jumps"], bare_key="price")
    add("--threshold", type=float, default=3.0, metavar="N", help="standard deviations that make a jump (default: 3)")
    add("--seed", type=int, default=0, metavar="N", help="seed of the simulated p-value (default: 0)")
    add("--out", type=Path, metavar="FILE", help="write every jump to a .csv or .xlsx file")
    add("--plot", type=Path, metavar="FILE", help="draw the jumps and their gaps: .png, .svg or .pdf")
    return parser


def add_table_arguments(parser: argparse.ArgumentParser, bare_key: str | None = None) -> None:
    """Add `--column`, `--ignore` and `--encoding`. A `--column` without a key names the column `bare_key`."""

    def pair(text: str) -> tuple[str, str]:
        key, equals, header = text.partition("=")
        if bare_key and not (equals and key.strip().lower() in ("date", bare_key)):
            return bare_key, text
        if not (key.strip() and header.strip()):
            raise argparse.ArgumentTypeError(f"{text!r} is not KEY=HEADER, as in strike=K or 'start=First Day'")
        return key.strip().lower(), header

    add = parser.add_argument
    add(
        "--column",
        type=pair,
        action="append",
        default=[],
        metavar="KEY=HEADER",
        help="say what a column is; repeatable" + f". A bare HEADER is the {bare_key}" * bool(bare_key),
    )
    add("--ignore", action="append", default=[], metavar="HEADER", help="leave a column unread; repeatable")
    add("--encoding", metavar="NAME", help="the code page of tables that are not Unicode, such as cp1251")


def table_options(args: argparse.Namespace) -> dict[str, Any]:
    """What `add_table_arguments` parsed, as keywords."""
    columns = {key: [header for other, header in args.column if other == key] for key, _ in args.column}
    return {"columns": columns, "ignore": args.ignore, "encoding": args.encoding}


def _add_store(add: _Add) -> None:
    add("store", metavar="STORE", help="a store, finished or not")


def _add_view_arguments(add: _Add, name: str, formats: str) -> None:
    _add_store(add)
    add("--out", type=Path, required=True, metavar=name, help=formats)
    _add_selection(add, "keep part of an axis: maturity=1Y, monitoring=weekly,daily or strike=90:110; may be repeated")


def _add_selection(add: _Add, purpose: str) -> None:
    add("--sel", action="extend", nargs="+", default=[], metavar="KEY=VALUE", help=purpose)


def _add_cluster_arguments(parser: argparse.ArgumentParser) -> None:
    """Add `--workers` and `--scheduler`, which `connect` takes under the same names."""
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=_worker_count, metavar="N", help="worker processes (default: one a core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="use a running Dask scheduler, such as tcp://host:8786")


def _worker_count(text: str) -> int:
    if not text.strip().isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of workers; give a whole number, 1 or more")
    return int(text)


def _shifts(text: str) -> list[float]:
    """No move, and each size down and up."""
    try:
        return [0.0, *(side * float(size.strip(" %")) for size in text.split(",") for side in (-1, 1))]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of numbers, as in 5,10,25") from None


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


class _ShowVersion(argparse.Action):
    """Looks the version up only when asked, which takes longer than printing the help."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"asiangrid {version('asiangrid')}")
        parser.exit()
