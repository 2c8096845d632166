"""Pricing a book of trades under a job's model and market."""

import logging
import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from asiangrid.grids.book.lookup import find_row
from asiangrid.grids.book.output import write_book
from asiangrid.grids.book.trades import Book, read_book
from asiangrid.grids.book.valuation import Valuation, value_book
from asiangrid.grids.job.single import SingleJob
from asiangrid.pricing.inputs.tables.hints import Columns, hinted
from asiangrid.pricing.inputs.tables.writer import check_table_name, check_writable
from asiangrid.pricing.models import Model, ModelSet
from asiangrid.pricing.valuation.explanation import explanation
from asiangrid.pricing.valuation.request import Request

from ..runtime.fanout import Fanout

if TYPE_CHECKING:
    from distributed import Client

logger = logging.getLogger("asiangrid")


class LoadedBook(NamedTuple):
    book: Book
    job: SingleJob
    model: Model


def price_book(
    trades: str | os.PathLike[str],
    job: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    client: "Client | None" = None,
    columns: Columns | None = None,
    ignore: Iterable[str] = (),
    encoding: str | None = None,
) -> Valuation:
    """Value the file `trades`, one contract a row, under the file `job`, and write it to `out` if that is given.

    The result's `values` maps price, error, status, method and the job's variables to arrays in row order, and its
    `reasons` says why a row has no price. `workers`, `scheduler` or `client` chooses a cluster, as in `run`; with
    none of them, a small book is priced in this process.

    `columns` gives the header of each key that the book calls otherwise; a key may be a model parameter or `spot`,
    which then varies by row. `ignore` lists headers that change nothing, and `encoding` is a file's code page.

    >>> price_book("trades.csv", "job.toml", "priced.csv").values["price"].round(2)
    array([5.94, 1.09])
    """
    if out is not None:
        check_table_name(Path(out))
        check_writable(Path(out), inputs=[Path(trades), Path(job)])
    book, single, model = load_book(trades, job, columns=columns, ignore=ignore, encoding=encoding)
    with Fanout(single.cluster, workers, scheduler, client) as executor:
        valuation = value_book(book, model, single.market, single.numerics, single.variables, executor)
    if out is not None:
        write_book(valuation, Path(out))
    return valuation


def explain_trade(trades: str | os.PathLike[str], job: str | os.PathLike[str], trade: str, **hints: Any) -> str:
    """One row as it was understood. `trade` is its identifier, or its number from 1."""
    book, single, model = load_book(trades, job, **hints)
    row = find_row(book.table, trade)
    contract, group = book.trade(row)
    model, market = group.setting(model, single.market)
    request = Request(ModelSet.of(model), (contract,), market, single.numerics)
    position = "" if book.units is None else f"position: {book.units[row]:+,.12g} units, in each month of a strip\n"
    return f"trade: {book.table.place(row)}\n{position}{explanation(request)}"


def load_book(
    trades: str | os.PathLike[str],
    job: str | os.PathLike[str],
    *,
    columns: Columns | None = None,
    ignore: Iterable[str] = (),
    encoding: str | None = None,
    with_positions: bool = False,
) -> LoadedBook:
    """A job and its book, with the arguments of `price_book` and `read_book`."""
    with hinted(columns, ignore, encoding):
        single = SingleJob.from_file(job)
        model = ModelSet.from_table(single.model_table)[0]
        book = read_book(trades, single, model, with_positions)
    if inherited := [key for key in single.contract if key not in book.table]:
        logger.info("the book has no column for %s, so the job's [contract] applies", ", ".join(inherited))
    return LoadedBook(book, single, model)
