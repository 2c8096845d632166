"""What the risk page shows. Its layout is the template risk.html."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from asiangrid.pricing.inputs.errors import InputError
from asiangrid.pricing.inputs.tables import Table
from asiangrid.pricing.inputs.values import Floats

from ...analysis.plots.figures import BLUE, GREY, RED, check_matplotlib, new_figure, style
from ...analysis.report.templates import Picture, write_page
from ..output import own_columns
from .totals import buckets, caveat, ladder_headers, shown, subject, totals, trade_columns

_MOST_TRADES = 20_000  # beyond it a browser takes minutes to lay the table out
_MOST_TICKS = 18
_DECIMALS = {"held": 0, "delta": 0, "delta_lots": 3}


def write_risk_page(risk: xr.Dataset, table: Table, path: Path) -> None:
    lot_size, results = risk.attrs.get("lot_size"), trade_columns(risk)
    own_headers, own = own_columns(table, results, for_workbook=False)
    troubled = np.flatnonzero(risk["reason"].values != "").tolist()
    # The trades with a reason must not be among those that are cut.
    listed = np.sort(np.argsort(risk["reason"].values == "", kind="stable")[:_MOST_TRADES]).tolist()
    deltas = risk["delta"].values / (lot_size or 1)
    futures = risk["future"].values.tolist()
    words = {name: results.pop(name) for name in ("status", "method", "reason")}
    rows = (
        (
            ["" if column[row] is None else column[row] for column in own],
            [_cell(name, values[row]) for name, values in results.items()],
            _by_future(futures, deltas[row]),
            [values[row] for values in words.values()],
        )
        for row in listed
    )
    write_page(
        path,
        Path(__file__).with_name("risk.html"),
        title=f"asiangrid risk: {table.path.name}",
        subject=subject(risk),
        risk=risk,
        lot_size=lot_size,
        totals=totals(risk),
        troubles=[(risk["trade"].values[row], words["reason"][row]) for row in troubled],
        delta=buckets(risk, "delta"),
        vega=buckets(risk, "vega"),
        ladder_headers=ladder_headers(risk),
        ladder_caveat=caveat(risk, "value"),
        pictures=list(_pictures(risk)),
        own_headers=own_headers,
        number_headers=[name.replace("delta_lots", "delta in lots") for name in results],
        rows=rows,
        listed=len(listed),
        shown=shown,
    )


def _cell(name: str, amount: object) -> str:
    assert isinstance(amount, float)
    if name in ("error", "held") and not np.isnan(amount):
        return f"{amount:.2g}" if name == "error" else f"{amount:,.12g}"
    return shown(amount, _DECIMALS.get(name, 2))


def _by_future(futures: Sequence[str], deltas: Floats) -> str:
    read = np.flatnonzero(np.nan_to_num(deltas)).tolist()
    return ", ".join(f"{futures[at]}:\u00a0{shown(deltas[at], 3)}" for at in read)


def _pictures(risk: xr.Dataset) -> Iterator[Picture]:
    try:
        check_matplotlib()
    except InputError as error:
        yield Picture(f"There are no charts: {error}.", quiet=False)
        return
    yield _delta_chart(risk)
    if risk["ladder"].size:
        yield _ladder_chart(risk)


def _delta_chart(risk: xr.Dataset) -> Picture:
    (labels, amounts, left_out), lot_size = buckets(risk, "delta"), risk.attrs.get("lot_size")
    title, figure = _titled("Delta by future", left_out), new_figure(6.4, 3.8)
    axes, every = figure.add_subplot(), max(1, -(-len(labels) // _MOST_TICKS))
    axes.bar(range(len(labels)), amounts / (lot_size or 1), color=np.where(amounts < 0, RED, BLUE))
    axes.set_xticks(range(0, len(labels), every), labels[::every], rotation=60, ha="right", rotation_mode="anchor")
    axes.axhline(0, color=GREY, linewidth=0.8)
    style(axes, title, "", "lots" if lot_size else "units of the underlying")
    return Picture.of(figure, title)


def _ladder_chart(risk: xr.Dataset) -> Picture:
    title, figure = _titled("Change in value", caveat(risk, "value")), new_figure(6.4, 3.8)
    axes = figure.add_subplot()
    for label, changes in zip(ladder_headers(risk)[1], risk["ladder"].values.T, strict=True):
        axes.plot(100 * risk["price_shift"].values, changes, marker=".", label=label)
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.yaxis.set_major_formatter("{x:,.10g}")
    axes.legend(frameon=False, fontsize="small")
    style(axes, title, "move of all prices, %", "money")
    return Picture.of(figure, title)


def _titled(title: str, left_out: str) -> str:
    return f"{title} ({left_out})" if left_out else title
