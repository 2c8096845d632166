"""Pricing a book of trades under a job's model and market."""

import logging
import os
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING

from asiangrid.grids.book.lookup import contract_in, find_row
from asiangrid.grids.book.output import write_book
from asiangrid.grids.book.trades import Book, read_book
from asiangrid.grids.book.valuation import Valuation, value_book
from asiangrid.grids.job.single import SingleJob
from asiangrid.pricing.inputs.tables.writer import check_table_name, check_writable
from asiangrid.pricing.models import ModelSet
from asiangrid.pricing.valuation.explanation import explanation
from asiangrid.pricing.valuation.request import Request

from ..runtime.fanout import Fanout

if TYPE_CHECKING:
    from distributed import Client

logger = logging.getLogger("asiangrid")


def price_book(
    trades: str | os.PathLike[str],
    job: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    client: "Client | None" = None,
) -> Valuation:
    """Value the file `trades`, one contract a row, under the file `job`, and write it to `out` if that is given.

    The result's `values` maps price, error, status, method and the job's variables to arrays in row order, and its
    `reasons` says why a row has no price. `workers`, `scheduler` or `client` chooses a cluster, as in `run`; with
    none of them, a small book is priced in this process.

    >>> price_book("trades.csv", "job.toml", "priced.csv").values["price"].round(2)
    array([5.94, 1.09])
    """
    if out is not None:
        check_table_name(Path(out))
        check_writable(Path(out), inputs=[Path(trades), Path(job)])
    book, single, models = _read(trades, job)
    with Fanout(single.cluster, workers, scheduler, client) as executor:
        valuation = value_book(book, models[0], single.market, single.numerics, single.variables, executor)
    if out is not None:
        write_book(valuation, Path(out))
    return valuation


def explain_trade(trades: str | os.PathLike[str], job: str | os.PathLike[str], trade: str) -> str:
    """One row as it was understood. `trade` is its identifier, or its number from 1."""
    book, single, models = _read(trades, job)
    row = find_row(book.table, trade)
    request = Request(models, (contract_in(book, row),), single.market, single.numerics)
    return f"trade: {book.table.place(row)}\n{explanation(request)}"


def _read(trades: str | os.PathLike[str], job: str | os.PathLike[str]) -> tuple[Book, SingleJob, ModelSet]:
    single = SingleJob.from_file(job)
    models = ModelSet.from_table(single.model_table)
    book = read_book(trades, single.contract, single.folder, single.market.commodity is not None)
    _announce_sources(book, single, models)
    return book, single, models


def _announce_sources(book: Book, job: SingleJob, models: ModelSet) -> None:
    """Say where a value comes from wherever the user might expect it to come from the other file."""
    if inherited := [key for key in job.contract if key not in book.table]:
        logger.info("the book has no column for %s, so the job's [contract] applies", ", ".join(inherited))
    job_keys = {*models.columns, *(field.name for field in fields(job.market))}
    if unused := [column for column in book.table.unknown if column in job_keys]:
        logger.warning("the book's %s is kept but not used: the model and the market are the job's", ", ".join(unused))
