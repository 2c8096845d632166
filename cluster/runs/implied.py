"""Turning quoted premiums into volatilities, on a job's market."""

import logging
import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from asiangrid.grids.book.output import write_results
from asiangrid.grids.job.single import SingleJob
from asiangrid.pricing.calibration.implied import implied_of
from asiangrid.pricing.calibration.quotes import QuoteSheet, read_quotes
from asiangrid.pricing.calibration.quotes.columns import AVERAGING_KEYS
from asiangrid.pricing.calibration.quotes.premiums import volatilities_of
from asiangrid.pricing.calibration.quotes.sheet import flat_market
from asiangrid.pricing.calibration.quotes.terms import Defaults
from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.tables.hints import hinted
from asiangrid.pricing.inputs.tables.limits import MAX_ROWS
from asiangrid.pricing.inputs.tables.writer import check_table_name, check_writable
from asiangrid.pricing.inputs.values import Floats

from ..runtime.fanout import Fanout

_FAR = 1.25  # a ratio of volatilities that no difference in rates or day counts explains

logger = logging.getLogger("asiangrid")


class ImpliedQuotes(NamedTuple):
    sheet: QuoteSheet
    values: Mapping[str, Floats]
    """`premium`, `forward`, `implied_vol` and `normal_vol`, each with one entry a row."""
    reasons: Mapping[int, str]
    """Why a row lacks a volatility."""


def imply(
    quotes: str | os.PathLike[str],
    job: str | os.PathLike[str],
    out: Path,
    *,
    american: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    **hints: Any,
) -> ImpliedQuotes:
    """Write the table `quotes` to `out` with its volatilities. The job's `[contract]` fills what rows leave open."""
    check_table_name(out)
    check_writable(out, inputs=[Path(quotes), Path(job)])
    with hinted(**hints):
        single = SingleJob.from_file(job, needs_model=False)
        defaults = Defaults(single.single_terms(), american, averaged=True)
        sheet = read_quotes(quotes, single.market, defaults, prefer_prices=True, most=MAX_ROWS)
    if not sheet.table.known & set(AVERAGING_KEYS) and any(it.contract.average != "none" for it in sheet.contracts):
        remedy = 'if they are European options, set contract.average = "none"'
        logger.warning("the quotes name no average, so they take that of the job's [contract]; %s", remedy)
    values = {name: np.full(len(sheet.table), np.nan) for name in ("premium", "forward", "implied_vol", "normal_vol")}
    reasons = dict(sheet.left_out)
    work = partial(implied_of, market=flat_market(sheet.market), numerics=single.numerics)
    with Fanout(single.cluster, workers, scheduler, None) as executor:
        for quoted, found in zip(sheet.contracts, executor(work, sheet.contracts, "contracts"), strict=True):
            values["premium"][quoted.rows], values["forward"][quoted.rows] = quoted.price, quoted.forward
            if isinstance(found, Exception):
                reasons |= dict.fromkeys(quoted.rows.tolist(), str(found))
                continue
            values["implied_vol"][quoted.rows], values["normal_vol"][quoted.rows] = found.vol, found.normal_vol
            reasons |= found.reasons
    if np.isnan([values["implied_vol"], values["normal_vol"]]).all():
        raise sheet.nothing_usable(reasons)
    _compare_with_quoted(sheet, values["implied_vol"])
    own = {header.lower() for header in sheet.table.headers}
    results: dict[str, list[Any]] = {
        name: column.tolist() for name, column in values.items() if name.endswith("vol") or name not in own
    }
    write_results(sheet.table, results | {"reason": [reasons.get(row) for row in range(len(sheet.table))]}, out)
    return ImpliedQuotes(sheet, values, reasons)


def _compare_with_quoted(sheet: QuoteSheet, vols: Floats) -> None:
    """Some venues quote premiums in cents, or in units of the underlying."""
    try:
        ratios = vols / np.where((quoted := volatilities_of(sheet.table, quietly=True).values) > 0, quoted, np.nan)
    except InputError:
        return
    if np.isfinite(ratios).any() and not 1 / _FAR < (ratio := np.nanmedian(ratios)) < _FAR:
        message = "the premiums imply %.2g times the file's own volatilities; check their units and the job's market"
        logger.warning(message, ratio)
