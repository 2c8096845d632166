"""The risk of a book of trades under a job's model and market."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import xarray as xr

from asiangrid.grids.book.risk.dataset import risk_of
from asiangrid.grids.book.risk.ladder import PRICE_SHIFTS, VOL_SHIFTS, Shifts
from asiangrid.grids.book.risk.output import check_risk_name, write_risk

from ..runtime.fanout import Fanout
from .book import load_book

if TYPE_CHECKING:
    from distributed import Client


def book_risk(
    trades: str | os.PathLike[str],
    job: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    price_shifts: Iterable[float] = PRICE_SHIFTS,
    vol_shifts: Iterable[float] = VOL_SHIFTS,
    workers: int | None = None,
    scheduler: str | None = None,
    client: "Client | None" = None,
    columns: Mapping[str, str] | None = None,
    ignore: Iterable[str] = (),
    encoding: str | None = None,
) -> xr.Dataset:
    """The value and the hedges of each trade, and the book's change in value in moved markets.

    Args:
        trades: A table with a contract in each row, and its signed `quantity` or `lots`, or a Buy/Sell column.
        job: The job file that gives the model and the market.
        out: Where to write the result too: a name that ends in .xlsx, .html or .zarr.
        price_shifts: The ladder's moves of all prices, as fractions. With none, there is no ladder.
        vol_shifts: Its moves of all volatilities, in points. Without `market.volatility` they are 0 alone.
        workers: The number of local workers. With no choice of cluster, a small book is valued in this process.
        scheduler: The address of a running Dask scheduler.
        client: A Dask client to use.
        columns: The header of each key that the table calls otherwise.
        ignore: Headers that change nothing.
        encoding: The code page of tables that are not Unicode.

    Returns:
        `value`, `error`, `theta`, `gamma`, `rho`, `quantity`, `status`, `method` and `reason` by `trade`; `delta` by
        `trade` and `future`; `vega` by `trade` and `expiry`; and `ladder` by `price_shift` and `vol_shift`. A trade
        that cannot be valued is NaN, has a `reason`, and is not in the ladder.

    Example:
        >>> risk = book_risk("positions.csv", "job.toml")
        >>> risk.value.values.round(), risk.delta.sel(future="spot").values.round()
        (array([5940., -547.]), array([585.,  73.]))
    """
    shifts = Shifts.checked(price_shifts, vol_shifts)
    if out is not None:
        check_risk_name(out, inputs=[Path(trades), Path(job)])
    book, single, model = load_book(trades, job, columns=columns, ignore=ignore, encoding=encoding, with_positions=True)
    with Fanout(single.cluster, workers, scheduler, client) as executor:
        risk = risk_of(book, model, single.market, single.numerics, shifts, executor)
    if out is not None:
        write_risk(risk, book.table, Path(out))
    return risk
